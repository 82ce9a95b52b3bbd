// Elements, and plots as inline SVG. Text always enters the page as text.

const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(2));
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function figure(value) {
  if (Math.abs(value) >= 1000 && Math.abs(value) < 1e15) return value.toLocaleString("en", { maximumFractionDigits: 2 });
  const rounded = Number(value.toPrecision(5));
  return rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

function axisOver(low, high) {
  const span = high - low || Math.abs(high) || 1;
  const unit = 10 ** Math.floor(Math.log10(span / 6));
  const step = unit * [1, 2, 5, 10].find((multiple) => span / (unit * multiple) <= 6.01);
  const first = Math.floor(low / step + 1e-9);
  const count = Math.max(1, Math.ceil(high / step - 1e-9) - first);
  return Array.from({ length: count + 1 }, (_, i) => (first + i) * step);
}

const MARKS = {
  dot: (colour) => svg("circle", { r: 2, fill: colour }),
  cross: (colour) => svg("path", { d: "M-2.5-2.5l5 5m0-5l-5 5", stroke: colour, "stroke-width": 0.8 }),
  disc: (colour) => svg("circle", { r: 4.5, fill: colour }),
  ring: (colour) => svg("circle", { r: 8, fill: "none", stroke: colour, "stroke-width": 3, "pointer-events": "none" }),
  diamond: (colour) => svg("path", { d: "M0-6l6 6l-6 6l-6-6z", fill: colour }),
};
const DASHES = { "-": "none", "--": "8 4", "-.": "8 3 2 3", ":": "2 3" };

const REACH = 16; // how far from a point the pointer may be

// Marks overlap, so the pointer means the one whose centre is nearest, and not the one on top.
function aimAtNearest(picture, targets) {
  const title = svg("title");
  const halo = svg("circle", { class: "halo", r: REACH, display: "none" }, title);
  let nearest = null;
  const aim = (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
    const distances = targets.map((target) => Math.hypot(target.x - at.x, target.y - at.y));
    nearest = least(distances) <= REACH ? targets[distances.indexOf(least(distances))] : null;
    halo.setAttribute("display", nearest ? "inline" : "none");
    if (!nearest) return;
    fill(halo, { cx: nearest.x, cy: nearest.y }, []);
    title.textContent = nearest.title;
  };
  picture.append(halo);
  picture.addEventListener("pointermove", aim);
  picture.addEventListener("pointerdown", aim); // a click's own position is rounded
  picture.addEventListener("pointerleave", () => halo.setAttribute("display", "none"));
  picture.addEventListener("click", (event) => {
    if (!event.target.closest(".pick")) nearest?.node.dispatchEvent(new Event("click"));
  });
}

// A series has a name, a colour and points {x, y, title, offer}; a mark, a line with its dashes and width, or both.
// A point that can be chosen has `offer`, which is given its element.
function plot(xLabel, xRange, yLabel, yRange, series) {
  const [width, height, left, right, top, bottom] = [540, 340, 72, 32, 12, 44];
  const [xs, ys] = [axisOver(...xRange), axisOver(...yRange)];
  const x = (value) => left + ((value - xs[0]) / (xs.at(-1) - xs[0])) * (width - left - right);
  const y = (value) => height - bottom - ((value - ys[0]) / (ys.at(-1) - ys[0])) * (height - top - bottom);
  const stroke = (s) => ({ fill: "none", stroke: s.colour, "stroke-width": s.width ?? 2, "stroke-dasharray": DASHES[s.line] });
  const text = (attributes, words) => svg("text", { "text-anchor": "middle", ...attributes }, words);
  const targets = [];
  const mark = (s, point) => {
    const node = svg("g", { transform: `translate(${x(point.x)} ${y(point.y)})` }, MARKS[s.mark](s.colour));
    if (point.title) node.append(svg("title", {}, point.title));
    if (point.offer) {
      point.offer(fill(node, { role: "button", "pointer-events": "none" }, []));
      targets.push({ node, x: x(point.x), y: y(point.y), title: point.title });
    } else node.setAttribute("aria-hidden", true);
    return node;
  };
  const shown = series.filter((s) => s.points.length);
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yLabel} against ${xLabel}` },
    ys.map((at) => svg("path", { d: `M${left} ${y(at)}H${width - right}`, stroke: "#e3e3e3" })),
    ys.map((at) => text({ x: left - 6, y: y(at) + 4, "text-anchor": "end" }, figure(at))),
    xs.map((at) => svg("path", { d: `M${x(at)} ${height - bottom}v5`, stroke: "#999" })),
    xs.map((at) => text({ x: x(at), y: height - bottom + 18 }, figure(at))),
    text({ x: (left + width - right) / 2, y: height - 6 }, xLabel),
    text({ transform: `translate(12 ${(top + height - bottom) / 2}) rotate(-90)` }, yLabel),
    shown.map((s) => [
      ...(s.line ? [svg("polyline", { ...stroke(s), points: s.points.map((p) => `${x(p.x)},${y(p.y)}`).join(" ") })] : []),
      ...(s.mark ? s.points.map((point) => mark(s, point)) : []),
    ]),
  );
  if (targets.length) aimAtNearest(fill(picture, { role: "group" }, []), targets);
  const key = (s) =>
    svg("svg", { viewBox: "-20 -10 40 20" }, s.line ? svg("path", { ...stroke(s), d: "M-20 0H20" }) : [], s.mark ? MARKS[s.mark](s.colour) : []);
  return [picture, html("div", { class: "legend" }, shown.map((s) => html("span", {}, key(s), s.name)))];
}
