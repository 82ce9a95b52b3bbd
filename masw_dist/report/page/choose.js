// The choice among the page's designs. It follows query/hull.py and query/proof.py, and a test holds it to them.

const data = JSON.parse(document.getElementById("data").textContent);
const TIE = data.tie;
const END_COST_ROUNDING = 1e-5;

const columnOf = (criterion) => "crit_" + criterion.toLowerCase();
const reaches = (power, target) => power >= target - 1e-12;
const stanceOf = (target) => (target < data.aim ? "below" : target > data.aim ? "above" : "at");
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const greatest = (values) => -least(values.map((value) => -value));

function lowerHull(points) {
  const steps = [];
  for (const point of [...points].sort((a, b) => a.cost - b.cost || a.value - b.value)) {
    const last = steps.at(-1);
    if (last && point.value >= last.value * (1 - TIE)) continue;
    if (last && point.cost <= last.cost * (1 + TIE)) steps.pop();
    steps.push(point);
  }
  const hull = [];
  for (const right of steps) {
    while (hull.length > 1) {
      const [left, middle] = hull.slice(-2);
      const share = (middle.cost - left.cost) / (right.cost - left.cost);
      if (middle.value <= ((1 - share) * left.value + share * right.value) * (1 + TIE)) break;
      hull.pop();
    }
    hull.push(right);
  }
  return hull;
}

// Of the designs tied at a point of the hull: the highest power, then the first by text.
function preferred(points, at) {
  const tied = points.filter((p) => Math.abs(p.cost - at.cost) <= TIE * at.cost && p.value <= at.value * (1 + TIE));
  tied.sort((a, b) => b.row.power - a.row.power);
  const end = tied.findIndex((p, i) => i && p.row.power - tied[i - 1].row.power < -TIE * p.row.power);
  const byText = (a, b) => (a.row.design < b.row.design ? -1 : a.row.design > b.row.design ? 1 : a.row.m - b.row.m);
  return tied.slice(0, end < 0 ? tied.length : end).sort(byText)[0];
}

function ranges(hull, column, target) {
  const worst = (name) => data.worst[name].findLast(([power]) => reaches(power, target))[1];
  const [cheapest, dearest] = [hull[0], hull.at(-1)];
  const spans = {
    space: () => [data.ends.extremes.cost, data.ends.extremes[column]],
    feasible: () => [[cheapest.cost, worst("cost")], [dearest.value, worst(column)]],
    frontier: () => [[cheapest.cost, dearest.cost], [dearest.value, cheapest.value]],
  }[data.scale]();
  return spans.map(([low, high]) => (high > low ? high - low : high || 1));
}

const lowestAt = (corners, at) => least(corners.filter(([cost]) => cost <= at * (1 + TIE)).map(([, value]) => value));

function floorAt(corners, point) {
  const floor = lowestAt(corners, point.cost);
  return floor >= point.value * (1 - TIE) ? point.value : floor;
}

const leastCost = (corners, cheapest) => least([cheapest, ...corners.map(([cost]) => cost).filter((cost) => cost < cheapest * (1 - TIE))]);

// Whether no unseen design can take the place of either end of the hull, and so change the scale.
function sparesEnds(corners, cheapest, mostPrecise) {
  if (leastCost(corners, cheapest.cost) < cheapest.cost || floorAt(corners, cheapest) < cheapest.value) return false;
  if (floorAt(corners, { ...mostPrecise, cost: Infinity }) < mostPrecise.value) return false;
  return lowestAt(corners, mostPrecise.cost * (1 - END_COST_ROUNDING)) > mostPrecise.value * (1 + TIE);
}

// Whether no unseen design can beat this point, at any weight from low to high.
function isProved(corners, point, range, low, high) {
  for (const [cost, value] of corners) {
    const dearer = (cost * (1 + TIE) - point.cost * (1 - TIE)) / range[0];
    const worse = (value * (1 + TIE) - point.value * (1 - TIE)) / range[1];
    if ([low, high].some((w) => w * dearer + (1 - w) * worse < 0)) return false;
  }
  return floorAt(corners, point) === point.value;
}

// The admissible designs with their weights, the best at w, and a bound on cost. Null if no design reaches the target.
// Of several that are best at w, it takes the one at `place` on the hull, or else the cheapest.
function choose({ w, criterion, target, place }) {
  const column = columnOf(criterion);
  const all = data.designs.map((row, index) => ({ row, index, cost: row.cost, value: row[column] }));
  const points = all.filter((point) => reaches(point.row.power, target));
  if (!points.length) return null;
  const hull = lowerHull(points).map((at) => preferred(points, at));
  const range = ranges(hull, column, target);
  const corners = data.corners[stanceOf(target)][criterion];
  const scaleIsProved = data.scale === "space" ? !data.ends.unproved.includes(column) : sparesEnds(corners, hull[0], hull.at(-1));
  const isOptimal = (point, low, high) => (scaleIsProved || high === 0 || low === 1) && isProved(corners, point, range, low, high);
  const boundOn = (point) => (floorAt(corners, point) / point.value) ** (criterion === "D" ? 1 / data.effects.length : 1);
  hull.forEach((point, i) => {
    const next = hull[i + 1];
    const gain = next && (point.value - next.value) / range[1];
    point.high = i ? hull[i - 1].low : 1;
    point.low = next ? Math.min(point.high, gain / ((next.cost - point.cost) / range[0] + gain)) : 0;
    point.objective = (w * point.cost) / range[0] + ((1 - w) * point.value) / range[1];
    point.bound = boundOn(point);
    point.criterion = criterion;
    point.place = i;
    point.proved = isOptimal(point, point.low, point.high);
  });
  const lowest = least(hull.map((point) => point.objective));
  const tied = hull.filter((point) => point.objective <= lowest * (1 + TIE) || (point.place === place && point.low === w));
  const best = tied.find((point) => point.place === place) ?? tied[0];
  const proved = isOptimal(best, w, w);
  const bound = w === 0 ? boundOn({ ...best, cost: Infinity }) : best.bound;
  const costBound = leastCost(corners, hull[0].cost);
  return { all, hull, costBound, cheapestBest: tied[0].place, best: { ...best, proved, bound, anyCost: w === 0 } };
}
