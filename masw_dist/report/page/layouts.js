// A design's cells: the arm of each, and the information in each.

function groups(row) {
  const counts = new Map();
  for (const sequence of row.design.split("|")) counts.set(sequence, (counts.get(sequence) ?? 0) + 1);
  return [...counts];
}

// Each site's label and sequence, if the clusters are named. A given design brings its own lines.
const siteLines = (row) => data.given ?? data.sites?.[`${row.periods} ${row.m}`].map((label, i) => [label, row.design.split("|")[i]]);
const labelEms = (lines) => 0.55 * greatest(lines.map(([name]) => name.length));

const sequences = (row) => groups(row).map(([sequence, count]) => `${count}\u00a0×\u00a0${sequence}`).join(row.design.includes(".") ? " | " : ", ");
const armCell = (arm, tag = "td") => html(tag, { style: data.styles[arm], title: data.key[arm] ?? `arm ${arm}` }, arm);

// Each line is a label and its cells. `ems` is the most width that it needs, by which it is shrunk to fit paper.
function grid(label, periods, ems, lines) {
  const numbers = Array.from({ length: periods }, (_, period) => html("th", { scope: "col" }, period + 1));
  return html(
    "table",
    { class: "grid", "aria-label": label, style: `--ems:${ems}` },
    html("tr", {}, html("th", {}, "Period"), numbers),
    lines.map(([name, cells]) => html("tr", {}, html("th", { scope: "row" }, name), cells)),
  );
}

function allocation(row) {
  const lines = siteLines(row) ?? (row.clusters <= 12
    ? row.design.split("|").map((sequence, i) => [`Cluster ${i + 1}`, sequence])
    : groups(row).map(([sequence, count]) => [`${count} ×`, sequence]));
  const cells = lines.map(([name, sequence]) => [name, [...sequence].map((arm) => armCell(arm))]);
  const keyed = [..."0123456789."].filter((arm) => arm in data.key && (arm !== "." || row.design.includes(".")));
  return [
    grid("Arm of each cluster, by period", row.periods, Math.max(7, labelEms(lines)) + 2 * row.periods, cells),
    html("div", { class: "legend" }, keyed.map((arm) => html("span", {}, armCell(arm, "b"), data.key[arm]))),
  ];
}

// The shade of a cell whose loss adds this share of what the most informative one's does.
function heatStyle(share) {
  const [pale, deep] = data.heat;
  const mixed = pale.map((channel, i) => Math.round(channel + share * (deep[i] - channel)));
  return `color:${share > 0.65 ? "#fff" : "#000"};background:rgb(${mixed})`;
}

function information({ row, index }) {
  const maps = data.information[index];
  if (!maps) return [html("p", {}, "The page has no room for this design's map: masw evaluate --cells gives it.")];
  return maps.map((ratios, effect) => {
    const most = greatest([1.001, ...ratios.flat().map(Number)]);
    const cell = (arm, ratio) => {
      if (arm === ".") return armCell(arm);
      const style = heatStyle(ratio === null ? 1 : (ratio - 1) / (most - 1));
      return html("td", { style, title: data.key[arm] ?? `arm ${arm}` }, ratio === null ? "∞" : ratio.toFixed(most < 1.1 ? 3 : 2));
    };
    const named = siteLines(row) ?? groups(row).map(([sequence, count]) => [`${count} × ${sequence}`, sequence]);
    const lines = named.map(([label, sequence], i) => [
      label,
      [...sequence].map((arm, period) => cell(arm, ratios[i][period])),
    ]);
    const name = data.effects[effect];
    const map = grid(`Information on ${name}, by ${data.sites ? "site" : "sequence"} and period`, row.periods, (siteLines(row) ? labelEms(lines) : 5) + 4 * row.periods, lines);
    return html("div", {}, html("h3", {}, name), map);
  });
}
