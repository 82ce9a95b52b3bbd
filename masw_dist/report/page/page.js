// Draws the choice, and again whenever a control changes.

const byId = (id) => document.getElementById(id);
const greatest = (values) => -least(values.map((value) => -value));
const listing = (items) => (items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : items.join(""));
const sizeOf = (row) => `${row.clusters} clusters, ${row.periods} periods, m = ${row.m}`;
const powerColumns = data.delta ? data.effects.map((_, effect) => `power_${effect + 1}`) : [];
const show = (name, value) => (name.startsWith("power") ? value.toFixed(4) : figure(value));

function groups(row) {
  const counts = new Map();
  for (const sequence of row.design.split("|")) counts.set(sequence, (counts.get(sequence) ?? 0) + 1);
  return [...counts];
}

function change(row, name) {
  const percent = Math.round((row[name] / data.reference[name] - 1) * 1000) / 10;
  return Number.isFinite(percent) ? `${percent < 0 ? "−" : "+"}${Math.abs(percent).toFixed(1)}%` : "";
}

function weight(w) {
  const gap = Math.min(w, 1 - w);
  return w.toFixed(gap > 1e-12 ? Math.max(3, 1 - Math.floor(Math.log10(gap))) : 3);
}

function standing(point) {
  if (point.proved) return "proved optimal";
  if (!point.bound) return "the best found, with no bound";
  if (point.bound === 1) return "proved best at its cost, but not across costs";
  const gap = 100 * (1 - point.bound);
  const step = 10 ** (Math.floor(Math.log10(gap)) - 1); // rounded up, so that the claim stays true
  const within = `within ${figure(Math.max(0.01, Math.ceil(gap / step) * step))}% of the best possible`;
  return within + (point.anyCost ? "" : " at its cost") + (point.criterion === "D" ? data.words.root : "");
}

function table(header, rows) {
  const head = html("thead", {}, html("tr", {}, header.map((name) => html("th", { scope: "col" }, name))));
  return html("table", {}, head, html("tbody", {}, rows.map((row) => html("tr", {}, row.map((cell) => html("td", {}, cell))))));
}

function allocation(row) {
  const cell = (arm) => html("td", { style: `color:${data.cells[arm][0]};background:${data.cells[arm][1]}` }, arm);
  const apart = row.clusters <= 12;
  const lines = apart ? row.design.split("|").map((sequence, i) => [sequence, i + 1]) : groups(row);
  const periods = Array.from({ length: row.periods }, (_, period) => html("th", {}, period + 1));
  return html(
    "table",
    { class: "grid", "aria-label": "Arm of each cluster, by period" },
    html("tr", {}, html("th", {}, "Period"), periods),
    lines.map(([sequence, n]) => html("tr", {}, html("th", {}, apart ? `Cluster ${n}` : `${n} ×`), [...sequence].map(cell))),
  );
}

function figures(row) {
  const labels = { cost: "Cost" };
  powerColumns.forEach((name, i) => (labels[name] = `Power, ${data.effects[i]} (δ\u00a0=\u00a0${data.delta[i]})`));
  if (powerColumns.length > 1) labels.power_combined = "Power to reject at least one";
  for (const [key, name] of Object.entries(data.words.criteria).sort(([a], [b]) => "DAE".indexOf(a) - "DAE".indexOf(b)))
    labels[columnOf(key)] = `${key} (${name})`;
  Object.assign(labels, { critical_value: "Critical value", familywise_error: "Familywise error" });
  const compared = (name) => (data.reference ? [show(name, data.reference[name]), change(row, name)] : []);
  const rows = Object.entries(labels).map(([name, label]) => [label, show(name, row[name]), ...compared(name)]);
  const about = data.reference && `Reference design: ${sizeOf(data.reference)}; ${sequences(data.reference)}.`;
  return [table(["", "This design", ...(about ? ["Reference", "Change"] : [])], rows), html("p", { class: "small" }, about || "")];
}

const sequences = (row) => groups(row).map(([sequence, count]) => `${count}\u00a0×\u00a0${sequence}`).join(", ");

function pick(point) {
  byId("w").value = byId("slider").value = weight((point.low + point.high) / 2);
  if (!(byId("w").valueAsNumber > point.low && byId("w").valueAsNumber < point.high)) byId("w").value = (point.low + point.high) / 2;
  draw();
}

function tradeoff({ all, hull, best }, criterion, target) {
  const at = (point) => ({ x: point.cost, y: point.value, title: `${sizeOf(point.row)}; cost ${figure(point.cost)}` });
  const reference = data.reference ? [{ row: data.reference, cost: data.reference.cost, value: data.reference[columnOf(criterion)] }] : [];
  const ceiling = 2 * greatest([...hull, ...reference].map((point) => point.value));
  const near = [...all.filter((point) => point.value <= ceiling), ...reference];
  const others = (adequate) => all.filter((p) => p.value <= ceiling && reaches(p.row.power, target) === adequate).map(at);
  const costs = near.map((point) => point.cost);
  const label = `Criterion ${criterion} (${data.words.criteria[criterion]})`;
  return plot("Cost", [least(costs), greatest(costs)], label, [0, greatest(near.map((point) => point.value))], [
    { name: "Below the power target", mark: "cross", colour: "#999", points: others(false) },
    { name: "Other efficient designs", mark: "dot", colour: "#999", points: others(true) },
    { name: "Admissible (click one)", mark: "disc", line: "-", colour: data.lines[0][0], points: hull.map((p) => ({ ...at(p), pick: () => pick(p) })) },
    { name: "Best at this w", mark: "ring", colour: data.lines[1][0], points: [at(best)] },
    { name: "Reference design", mark: "diamond", colour: "#000", points: reference.map(at) },
  ]);
}

function curves(best, target) {
  const { iccs, assumed, powers, names } = data.curves;
  const lines = (index, suffix, width) =>
    names.map((name, i) => {
      const [colour, line] = data.lines[i % data.lines.length];
      return { name: name + suffix, colour, line, width, points: iccs.map((x, step) => ({ x, y: powers[index][i][step] })) };
    });
  const series = [...lines(best.index, "", 2.5), ...(data.reference ? lines(powers.length - 1, ", reference", 1) : [])];
  const lowest = least([target || 1, 0.9, ...series.flatMap((s) => s.points.map((point) => point.y))]);
  const level = target ? [0, iccs.at(-1)].map((x) => ({ x, y: target })) : [];
  const upright = [axisOver(lowest, 1)[0], 1].map((y) => ({ x: assumed[best.index], y }));
  return plot("Intracluster correlation (ICC)", [0, iccs.at(-1)], "Power", [lowest, 1], [
    { name: "Target", line: "-", width: 1, colour: "#777", points: level },
    { name: "Assumed ICC", line: ":", width: 1, colour: "#000", points: upright },
    ...series,
  ]);
}

function methods(best, w, criterion, target) {
  const { row } = best;
  const allocated = groups(row).map(([sequence, count]) => `${count} to ${sequence}`);
  const powers = powerColumns.map((name, i) => `${(Math.floor(row[name] * 1000) / 10).toFixed(1)}% for ${data.effects[i]}`);
  const among = target ? `the designs with power of at least ${target}${data.words.scope}` : "all these designs";
  return [
    `The trial has ${row.clusters} clusters and ${row.periods} periods, with ${row.m} observations in each observed`,
    `cluster-period: ${figure(row.observations)} observations in all, at a cost of ${figure(row.cost)}.`,
    `Clusters are allocated to sequences as follows, where each digit is the arm in one period and arm 0 is the control${row.design.includes(".") ? " (a dot is an unobserved period)" : ""}:`,
    `${listing(allocated)}.`,
    powers.length ? `Power is ${listing(powers)}.` : "",
    `The critical value is ${row.critical_value.toFixed(3)}, and the ${data.effects.length > 1 ? "familywise" : "type I"} error rate ${row.familywise_error.toPrecision(3)}.`,
    data.words.assumptions,
    `Among ${among}, the design was chosen to minimise ${w} times the cost plus ${Number((1 - w).toFixed(12))} times the`,
    `${data.words.criteria[criterion]} of the effect estimates' covariance matrix (criterion ${criterion}), each rescaled from 0 to 1 over`,
    `${data.words.scale}; it is ${standing(best)}.`,
    data.words.software,
  ].filter(Boolean).join(" ");
}

function admissible({ hull, best }, criterion) {
  const names = ["cost", columnOf(criterion), ...powerColumns];
  const varied = hull.some((point) => !point.proved);
  const header = ["w", "Clusters", "Periods", "m", "Cost", criterion, ...powerColumns.map((_, i) => `Power ${i + 1}`), "Allocation"];
  const rows = hull.map(({ row, ...point }) => [
    `${weight(point.low)}–${weight(point.high)}`,
    row.clusters, row.periods, row.m,
    ...names.map((name) => show(name, row[name]) + (data.reference ? ` (${change(row, name)})` : "")),
    html("span", { class: "sequences" }, sequences(row)),
    ...(varied ? [standing(point)] : []),
  ]);
  const node = table([...header, ...(varied ? ["Standing"] : [])], rows);
  hull.forEach((point, i) => {
    node.tBodies[0].rows[i].className = point.index === best.index ? "pick chosen" : "pick";
    node.tBodies[0].rows[i].addEventListener("click", () => pick(point));
  });
  return node;
}

function draw() {
  const [w, criterion, target] = [byId("w").valueAsNumber, byId("criterion").value, byId("power").valueAsNumber];
  const valid = byId("controls").checkValidity();
  const choice = valid && choose(w, criterion, target);
  byId("problem").hidden = !(byId("answer").hidden = !choice);
  byId("answer").dataset.design = choice ? choice.best.row.design : "";
  if (!choice) {
    const highest = Math.floor(greatest(data.designs.map((row) => row.power)) * 1e4) / 1e4;
    byId("problem").textContent = valid
      ? `No design found reaches power ${target}. The highest is ${highest}: lower the target, or search larger trials.`
      : "Give a weight from 0 to 1, and a power target from 0 to below 1.";
    return;
  }
  const { best } = choice;
  byId("size").textContent = `${sizeOf(best.row)}: ${figure(best.row.observations)} observations. It is ${standing(best)}.`;
  byId("allocation").replaceChildren(allocation(best.row));
  byId("figures").replaceChildren(...figures(best.row));
  byId("tradeoff").replaceChildren(...tradeoff(choice, criterion, target));
  byId("curves")?.replaceChildren(...curves(best, target));
  byId("methods").textContent = methods(best, w, criterion, target);
  byId("admissible").replaceChildren(admissible(choice, criterion));
}

byId("slider").addEventListener("input", () => (byId("w").value = byId("slider").value));
byId("w").addEventListener("input", () => (byId("slider").value = byId("w").value));
byId("controls").addEventListener("input", draw);
byId("criterion").addEventListener("change", draw);
byId("controls").addEventListener("submit", (event) => event.preventDefault());
byId("copy").addEventListener("click", () => {
  getSelection().selectAllChildren(byId("methods"));
  navigator.clipboard?.writeText(byId("methods").textContent).catch(() => {}); // it stays selected, to copy by hand
});
document.querySelector("main").hidden = false;
draw();
