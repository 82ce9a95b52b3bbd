// The tables and plots of a choice.

const [{ hypotheses }] = data.outcomes; // the first outcome's
const degrees = (df) => figure(Math.round(df * 10) / 10);
const sizeOf = (row) => `${row.clusters} clusters, ${row.periods} periods, m = ${row.m}`;
const outcomeLabel = ({ name }, label) => (name ? `${name}: ${label}` : label);
const powerColumns = (data.delta ? data.outcomes : []).flatMap((outcome) =>
  outcome.hypotheses.map((name, i) => ({
    column: `${outcome.prefix}power_${i + 1}`,
    label: outcomeLabel(outcome, `Power, ${name}`),
    stated: outcome.stated[i],
  })),
);
const show = (name, value) =>
  value === null ? "none" : name.includes("power_") ? value.toFixed(4) : name.startsWith("df") ? degrees(value) : figure(value);

function change(row, name) {
  const points = Math.round(((row[name] ?? NaN) / data.reference[name] - 1) * 1000) / 10;
  return Number.isFinite(points) ? `${points < 0 ? "−" : "+"}${Math.abs(points).toFixed(1)}%` : "";
}

function weight(w) {
  const gap = Math.min(w, 1 - w);
  return w.toFixed(gap > 1e-12 ? Math.max(3, 1 - Math.floor(Math.log10(gap))) : 3);
}

function table(header, rows) {
  const head = html("thead", {}, html("tr", {}, header.map((name) => html("th", { scope: "col" }, name))));
  return html("table", {}, head, html("tbody", {}, rows.map((row) => html("tr", {}, row.map((cell) => html("td", {}, cell))))));
}

// notes.py made the tables beforehand.
function stress({ index }) {
  if (!data.delta) return [];
  const blocks = data.notes.stress[index];
  if (!blocks) return [html("p", { class: "note" }, "For what this design delivers if an assumption is wrong, ask masw best.")];
  return blocks.map(({ header, rows, heading, text }) => {
    if (!header) return heading ? html("h3", {}, heading) : html("p", { class: "small" }, text);
    const node = table(header, rows);
    for (const line of node.tBodies[0].rows) line.classList.toggle("marked", line.textContent.includes("!"));
    return node;
  });
}

const capital = (text) => text[0].toUpperCase() + text.slice(1);

function figures(row) {
  const labels = { cost: "Cost" };
  for (const { column, label, stated } of powerColumns) labels[column] = `${label} (${stated})`;
  for (const outcome of data.delta ? data.outcomes : []) {
    if (outcome.hypotheses.length > 1) {
      labels[`${outcome.prefix}power_combined`] = outcomeLabel(outcome, "Power to reject at least one");
      labels[`${outcome.prefix}power_all`] = outcomeLabel(outcome, "Power to reject all");
    }
    if (outcome.uncertain) labels[`${outcome.prefix}power_worst`] = outcomeLabel(outcome, "Power in the worst scenario");
  }
  const adjusted = data.df === "kenward_roger";
  hypotheses.forEach((name, i) => {
    if (adjusted) Object.assign(labels, { [`adjusted_var_${i + 1}`]: `Adjusted variance, ${name}`, [`df_${i + 1}`]: `Degrees of freedom, ${name}` });
    else if (data.df) labels.df_1 = "Degrees of freedom";
  });
  for (const key of data.one_variance ? "D" : "DAE") labels[columnOf(key)] = capital(data.words.labels[key]);
  Object.assign(labels, {
    critical_value: adjusted && hypotheses.length > 1 ? "Largest critical value" : "Critical value",
    familywise_error: hypotheses.length > 1 ? "Familywise error" : "Type I error",
  });
  const compared = (name) => (data.reference ? [show(name, data.reference[name]), change(row, name)] : []);
  const rows = Object.entries(labels).map(([name, label]) => [label, show(name, row[name]), ...compared(name)]);
  const about = data.reference && `Reference design: ${sizeOf(data.reference)}; ${sequences(data.reference)}.`;
  return [table(["", "This design", ...(about ? ["Reference", "Change"] : [])], rows), html("p", { class: "small" }, about || "")];
}

function scenarios({ index }, target) {
  const { keys, values, powers, name } = data.scenarios;
  const [own, reference] = [powers[index], data.reference && powers.at(-1)];
  const worst = own.indexOf(least(own));
  const bar = (power) => html("div", { class: "bar" }, html("i", { style: `width:${100 * power}%` }), html("b", { style: `left:${100 * target}%` }));
  const rows = values.map((scenario, i) => [
    [i ? "" : "stated", i === worst ? "worst" : ""].filter(Boolean).join(", "),
    ...scenario, own[i].toFixed(4), ...(reference ? [reference[i].toFixed(4)] : []), bar(own[i]),
  ]);
  return table(["Scenario", ...keys, name, ...(reference ? ["Reference"] : []), "From 0 to 1, with the target"], rows);
}

// `offer` makes an element choose the design at a place on the hull.
function tradeoff({ all, hull, best }, criterion, target, offer) {
  const at = (point) => ({ x: point.cost, y: point.value, title: `${sizeOf(point.row)}; cost ${figure(point.cost)}` });
  const reference = data.reference ? [{ row: data.reference, cost: data.reference.cost, value: data.reference[columnOf(criterion)] }] : [];
  const ceiling = 2 * greatest([...hull, ...reference].map((point) => point.value));
  const near = [...all.filter((point) => point.value <= ceiling), ...reference];
  const others = (adequate) => all.filter((p) => p.value <= ceiling && reaches(p.row.power, target) === adequate).map(at);
  const costs = near.map((point) => point.cost);
  const label = data.one_variance ? "Variance" : `Criterion ${data.words.labels[criterion]}`;
  const offered = hull.map((point, place) => ({ ...at(point), offer: (node) => offer(node, place) }));
  return plot("Cost", [least(costs), greatest(costs)], label, [0, greatest(near.map((point) => point.value))], [
    { name: "Below the power target", mark: "cross", colour: "#999", points: others(false) },
    { name: "Other efficient designs", mark: "dot", colour: "#999", points: others(true) },
    { name: "Admissible (click one)", mark: "disc", line: "-", colour: data.lines[0][0], points: offered },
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
  const levels = data.levels ?? (target ? [target] : []);
  const lowest = least([...levels, 0.9, ...series.flatMap((s) => s.points.map((point) => point.y))]);
  const across = (y) => [0, iccs.at(-1)].map((x) => ({ x, y }));
  const upright = [axisOver(lowest, 1)[0], 1].map((y) => ({ x: assumed[best.index], y }));
  return plot("Intracluster correlation (ICC)", [0, iccs.at(-1)], "Power", [lowest, 1], [
    ...levels.map((y) => ({ name: levels.length > 1 ? `Target ${y}` : "Target", line: "-", width: 1, colour: "#777", points: across(y) })),
    { name: "Assumed ICC", line: ":", width: 1, colour: "#000", points: upright },
    ...series,
  ]);
}

function admissible({ hull }, criterion, offer) {
  const names = ["cost", columnOf(criterion), ...powerColumns.map(({ column }) => column), ...(data.scenarios ? ["power_worst"] : [])];
  const dfs = (row) => (data.df ? [[...new Set(hypotheses.map((_, i) => show("df", row[`df_${i + 1}`])))].join(", ")] : []);
  const varied = hull.some((point) => !point.proved);
  const header = ["w", "Clusters", "Periods", "m", "Cost", data.one_variance ? "Variance" : criterion, ...powerColumns.map(({ label }) => label)];
  header.push(...(data.scenarios ? ["Worst power"] : []), ...(data.df ? ["df"] : []), "Allocation");
  const rows = hull.map(({ row, ...point }) => [
    `${weight(point.low)}–${weight(point.high)}`,
    row.clusters, row.periods, row.m,
    ...names.map((name) => show(name, row[name]) + (data.reference ? ` (${change(row, name)})` : "")),
    ...dfs(row),
    html("span", { class: "sequences" }, sequences(row)),
    ...(varied ? [standing(point)] : []),
  ]);
  const node = table([...header, ...(varied ? ["Standing"] : [])], rows);
  [...node.tBodies[0].rows].forEach(offer);
  // On paper the allocation and the standing go under the figures.
  for (const line of node.rows) for (const cell of [...line.cells].slice(header.length - 1)) cell.className = "under";
  node.style.setProperty("--figures", header.length - 2);
  return node;
}
