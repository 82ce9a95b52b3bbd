// What goes into a protocol: the paragraph, the R code and the allocation. report/protocol wrote the rest beforehand.

function standing(point) {
  if (point.proved) return "proved optimal";
  if (!point.bound) return "the best found, with no bound";
  if (point.bound === 1) return "proved best at its cost, but not across costs";
  const gap = 100 * (1 - point.bound);
  const step = 10 ** (Math.floor(Math.log10(gap)) - 1); // rounded up, so that the claim stays true
  const within = `within ${figure(Math.max(0.01, Math.ceil(gap / step) * step))}% of the best possible`;
  return within + (point.anyCost ? "" : " at its cost") + (point.criterion === "D" ? data.words.root : "");
}

function costWords({ costBound }, target) {
  if (!(costBound > 0)) return "";
  const step = costBound >= 1000 ? 0.01 : 10 ** (Math.floor(Math.log10(costBound)) - 4); // the last digit shown
  const shown = figure(Math.floor((costBound / step) * (1 + 1e-12)) * step); // rounded down, so that the claim stays true
  return `Of the designs considered, no${target ? " adequate one" : "ne"} costs less than ${shown}.`;
}

function choiceWords({ best }, w, criterion, target) {
  const percent = (share) => `${Number((100 * share).toPrecision(10))}%`;
  const asked = `power of at least ${percent(target)}${data.words.scope}${data.words.everywhere}`;
  const among = target ? `those with ${data.fixed ? data.protocol.requirement : asked}` : "them";
  const precision = data.one_variance
    ? "the variance of the effect's estimate"
    : `the ${data.words.criteria[criterion]} of the effect estimates' covariance matrix (${criterion}-optimality)`;
  const balance = `for its balance of cost and precision, with ${percent(w)} of the weight on cost. Precision is measured ` +
    `by ${precision}, and both are scaled to their range over ${data.words.scale}`;
  const reason = w === 1 ? "as the cheapest" : w === 0 ? `as the most precise, by ${precision}` : balance;
  return `Among ${among}, this design was chosen ${reason}. It costs ${figure(best.row.cost)}, and is ${standing(best)}.`;
}

const protocolTexts = ({ index }) => data.protocol.by_design[index].map((places) => places.map((place) => data.protocol.texts[place]));

function methods(choice, w, criterion, target) {
  const [statement, cautions] = protocolTexts(choice.best);
  return [
    ...statement,
    ...cautions,
    data.protocol.search,
    choiceWords(choice, w, criterion, target) + data.words.basis,
    costWords(choice, target),
    ...data.protocol.by_stance[stanceOf(target)],
    ...(choice.best.proved ? [] : data.protocol.unproved),
    data.protocol.software,
  ].filter(Boolean).join(" ");
}

// A cell for each period, so that a spreadsheet has no leading zero to drop.
function allocationFile(row) {
  const { sites } = data.protocol;
  const periods = Array.from({ length: row.periods }, (_, period) => `period_${period + 1}`);
  const label = (i) => (sites.length ? `"${sites[i].replaceAll('"', '""')}"` : i + 1);
  const lines = [[sites.length ? "site" : "cluster", ...periods], ...row.design.split("|").map((sequence, i) => [label(i), ...sequence])];
  const text = lines.map((line) => `${line.join(",")}\n`).join("");
  const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : ""; // Excel needs it
  return `data:text/csv;charset=utf-8,${encodeURIComponent(mark + text)}`;
}
