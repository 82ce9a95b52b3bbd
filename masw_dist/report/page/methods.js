// The paragraph for a protocol.

const listing = (items) => (items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : items.join(""));
const [{ hypotheses }] = data.outcomes; // the first outcome's
const JOINT_NAMES = { power_combined: "at least one", power_all: "every" };
const percent = (power) => `${(Math.floor(power * 1000) / 10).toFixed(1)}%`; // never rounded up to the target
const degrees = (df) => figure(Math.round(df * 10) / 10);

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

function testWords(row) {
  if (row.critical_value === null) return "The design cannot estimate its variances, so it allows no test.";
  const dfs = data.df ? [...new Set(hypotheses.map((_, i) => degrees(row[`df_${i + 1}`])))] : [];
  const error = `${hypotheses.length > 1 ? "familywise" : "type I"} error rate ${row.familywise_error.toPrecision(3)}`;
  const reference = dfs.length ? `The degrees of freedom are ${listing(dfs)}. ` : "";
  return `${reference}The ${dfs.length > 1 ? "largest " : ""}critical value is ${row.critical_value.toFixed(3)}, and the ${error}.`;
}

function outcomePowers(row, { prefix, hypotheses, joint }) {
  const each = listing(hypotheses.map((name, i) => `${percent(row[`${prefix}power_${i + 1}`])} for ${name}`));
  return joint ? `${each}, and ${percent(row[prefix + joint])} to reject ${JOINT_NAMES[joint]} hypothesis` : each;
}

function powerWords({ row, index }) {
  if (!data.delta) return "";
  const stated = outcomePowers(row, data.outcomes[0]);
  if (!data.scenarios) return `Power is ${stated}.`;
  const { keys, values, powers } = data.scenarios;
  const worst = values[powers[index].indexOf(least(powers[index]))].map((value, i) => `${keys[i]} = ${value}`);
  return `In the stated model power is ${stated}. It is at least ${percent(row.power_worst)}${data.words.scope}, ` +
    `the worst being ${listing(worst)}.`;
}

function outcomeWords(row) {
  const further = data.outcomes.slice(1).map((outcome) => {
    const worst = outcome.uncertain ? ` (${percent(row[`${outcome.prefix}power_worst`])} in its worst scenario)` : "";
    return `For the outcome ${outcome.name}, power is ${outcomePowers(row, outcome)}${worst}.`;
  });
  if (!further.length) return "";
  return `${further.join(" ")} Outcomes are powered one by one; by Bonferroni's inequality, the chance that all succeed ` +
    `is at least ${percent(row.power_outcomes_floor)}.`;
}

function methods(choice, w, criterion, target) {
  const { best } = choice;
  const { row } = best;
  const allocated = groups(row).map(([sequence, count]) => `${count} to ${row.design.includes(".") ? `“${sequence}”` : sequence}`);
  const precision = data.one_variance
    ? "variance of the effect's estimate"
    : `${data.words.criteria[criterion]} of the effect estimates' covariance matrix (criterion ${criterion})`;
  const required = data.fixed ? data.words.targets : `power of at least ${target}${data.words.scope}${data.words.everywhere}`;
  const among = target ? `the designs with ${required}` : "all these designs";
  return [
    `The trial has ${row.clusters} clusters and ${row.periods} periods, with ${data.words.average}${row.m} observations in each observed`,
    `cluster-period: ${figure(row.observations)} observations in all, at a cost of ${figure(row.cost)}.`,
    `Clusters are allocated to sequences as follows, where each digit is the arm in one period and ${data.words.arms}${row.design.includes(".") ? " (a dot is an unobserved period)" : ""}:`,
    `${listing(allocated)}.`,
    powerWords(best),
    testWords(row),
    outcomeWords(row),
    data.words.assumptions,
    `Among ${among}, the design was chosen to minimise ${w} times the cost plus ${Number((1 - w).toFixed(12))} times the`,
    `${precision}, each rescaled from 0 to 1 over`,
    `${data.words.scale}; it is ${standing(best)}.${data.words.basis}`,
    costWords(choice, target),
    data.words.software,
  ].filter(Boolean).join(" ");
}
