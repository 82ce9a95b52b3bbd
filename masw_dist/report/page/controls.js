// The question that the controls ask, and its copy in the page's address.

const CONTROLS = ["w", "criterion", "power"];
const ADDRESS_PAUSE = 350; // milliseconds: browsers refuse an address that changes more often

let tiedPlace = null; // the design wanted, where several are best at w
let addressWritten = -Infinity;
let addressTimer;

// A box's step is for its arrows only: any number in its range may be typed.
const isUsable = ({ validity }) => !(validity.valueMissing || validity.badInput || validity.rangeUnderflow || validity.rangeOverflow);

// Null if a control is empty or out of range.
function question() {
  const controls = CONTROLS.map(byId);
  for (const control of controls) control.setAttribute("aria-invalid", !isUsable(control));
  if (!controls.every(isUsable)) return null;
  return { w: byId("w").valueAsNumber, criterion: byId("criterion").value, target: byId("power").valueAsNumber, place: tiedPlace };
}

// Sets w to a short number at which this point of the hull is best.
function askFor({ low, high, place }) {
  const middle = (low + high) / 2;
  const short = Number(weight(middle));
  byId("w").value = low < short && short < high ? short : middle;
  tiedPlace = place;
}

function showPlace(choice) {
  const count = choice ? choice.hull.length : 0;
  const place = choice ? choice.best.place : 0;
  byId("place").textContent = choice ? `Design ${place + 1} of ${count}` : "No design";
  byId("slider").max = Math.max(0, count - 1);
  byId("slider").value = place;
  byId("slider").setAttribute("aria-valuetext", choice ? sizeOf(choice.best.row) : "none");
  byId("cheaper").setAttribute("aria-disabled", place === 0); // a disabled button would drop the focus
  byId("dearer").setAttribute("aria-disabled", place >= count - 1);
}

function readAddress() {
  clearTimeout(addressTimer);
  const given = new URLSearchParams(location.hash.slice(1));
  byId("controls").reset();
  for (const id of CONTROLS) if (given.has(id) && !byId(id).disabled) byId(id).value = given.get(id);
  tiedPlace = given.has("design") ? given.get("design") - 1 : null;
}

function writeAddress() {
  clearTimeout(addressTimer);
  const wait = addressWritten + ADDRESS_PAUSE - performance.now();
  if (wait > 0) {
    addressTimer = setTimeout(writeAddress, wait);
    return;
  }
  const asked = new URLSearchParams(CONTROLS.filter((id) => !byId(id).disabled).map((id) => [id, byId(id).value]));
  if (tiedPlace !== null) asked.set("design", tiedPlace + 1);
  history.replaceState(null, "", `#${asked}`);
  addressWritten = performance.now();
}
