// Draws the choice, and again whenever the question changes.

const STEPS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -Infinity, End: Infinity, Enter: 0, " ": 0 };

let shown = null; // the choice on the page

function pick(place) {
  if (!shown) return;
  askFor(shown.hull[Math.max(0, Math.min(place, shown.hull.length - 1))]);
  answerAgain();
}

// Drawing replaces the point or row, and moves its holder. The reader keeps both the focus and the place.
function pickWithin(holder, place) {
  const before = holder.getBoundingClientRect().top;
  pick(place);
  scrollBy(0, holder.getBoundingClientRect().top - before);
  const chosen = holder.querySelector("[aria-current=true]");
  chosen.focus({ preventScroll: true });
  return chosen;
}

// Tab stops at the chosen point or row, and the arrows move on from there.
const offerIn = (holder) => (node, place) => {
  const chosen = place === shown.best.place;
  fill(node, { class: "pick", tabindex: chosen ? 0 : -1, "aria-current": chosen }, []);
  node.addEventListener("click", () => pickWithin(holder, place));
  node.addEventListener("keydown", (event) => {
    if (!(event.key in STEPS) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    pickWithin(holder, place + STEPS[event.key]).scrollIntoView({ block: "nearest" });
  });
};

function problemWords(asked) {
  if (!asked) return "Give a weight from 0 to 1, a criterion, and a power target from 0 to below 1.";
  if (data.fixed) return "No design found reaches every power target: lower them, or search larger trials.";
  const highest = Math.floor(greatest(data.designs.map((row) => row.power)) * 1e4) / 1e4;
  const doubt = data.corners[stanceOf(asked.target)][asked.criterion].length ? " The run did not see every design." : "";
  return `No design found reaches power ${asked.target}.${doubt} The highest is ${highest}: lower the target, or search larger trials.`;
}

// notes.py wrote them all beforehand.
function drawNotes({ hull, best }, criterion, target) {
  const { general, by_cheapest } = data.notes.by_stance[stanceOf(target)];
  const paragraphs = (notes) => notes.map((note) => html("p", { class: "note" }, note));
  const unproved = hull.every((point) => point.proved) ? [] : data.notes.unproved;
  const onCost = by_cheapest[criterion][hull[0].index] ?? [];
  byId("notes").replaceChildren(...paragraphs([...general, ...unproved, ...onCost]));
  byId("caveat").replaceChildren(...paragraphs(data.notes.by_design[best.index]));
}

function drawChoice(choice, { w, criterion, target }) {
  const { best } = choice;
  byId("headline").textContent = `Best design at w = ${w}${0 < w && w < 1 ? ` and scale = ${data.scale}` : ""}`;
  byId("size").textContent = `${sizeOf(best.row)}: ${figure(best.row.observations)} observations. It is ${standing(best)}.`;
  byId("allocation").replaceChildren(...allocation(best.row));
  byId("stress").replaceChildren(...stress(best));
  drawNotes(choice, criterion, target);
  byId("bound").textContent = costWords(choice, target);
  byId("scenarios")?.replaceChildren(scenarios(best, target));
  byId("information")?.replaceChildren(...information(best));
  byId("figures").replaceChildren(...figures(best.row));
  byId("tradeoff").replaceChildren(...tradeoff(choice, criterion, target, offerIn(byId("tradeoff"))));
  byId("curves")?.replaceChildren(...curves(best, target));
  byId("methods").textContent = methods(choice, w, criterion, target);
  byId("analysis").textContent = protocolTexts(best)[2][0];
  byId("download").href = allocationFile(best.row);
  byId("admissible").replaceChildren(admissible(choice, criterion, offerIn(byId("admissible"))));
}

// A page that got shorter would scroll. So it keeps the length that has been scrolled to, and a void answer its room.
function draw() {
  const main = document.querySelector("main");
  main.style.setProperty("--reached", `${scrollY && innerHeight - main.getBoundingClientRect().top}px`);
  const asked = question();
  shown = asked && choose(asked);
  if (!shown || shown.best.place === shown.cheapestBest) tiedPlace = null;
  showPlace(shown);
  byId("answer").classList.toggle("void", !shown);
  byId("answer").dataset.design = shown ? shown.best.row.design : "";
  byId("problem").hidden = Boolean(shown);
  byId("problem").textContent = shown ? "" : problemWords(asked);
  if (shown) drawChoice(shown, asked);
}

function answerAgain() {
  draw();
  writeAddress();
}

function answerAddress() {
  readAddress();
  draw();
}

for (const id of CONTROLS) {
  byId(id).addEventListener(id === "criterion" ? "change" : "input", () => {
    tiedPlace = null;
    answerAgain();
  });
}
byId("slider").addEventListener("input", () => pick(byId("slider").valueAsNumber));
for (const [id, step] of [["cheaper", -1], ["dearer", 1]]) {
  byId(id).addEventListener("click", () => shown?.hull[shown.best.place + step] && pick(shown.best.place + step));
}
byId("controls").addEventListener("submit", (event) => event.preventDefault());
addEventListener("hashchange", answerAddress);
addEventListener("pageshow", (event) => event.persisted && answerAddress());
document.querySelector("main").hidden = false;
answerAddress();
