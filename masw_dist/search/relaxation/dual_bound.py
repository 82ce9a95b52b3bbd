"""Why a bound is valid. Whatever the other files compute can loosen a bound, and never falsify it.

1. Tangents. Let R be any lower triangular matrix, U its last q rows, and I_s a sequence's information. For every
   identifiable design n,
       precision(n) <= sum over s of n_s trace(Q U I_s U'),
   where the form Q depends only on R's last q columns (`take_forms`). This is the Gauss-Markov theorem with the
   Cauchy-Schwarz inequality, or for D with that of the arithmetic and geometric means. It is an equality where R
   inverts the Cholesky factor of n's information.
2. Duality. Take any weights, none negative on a precision, and any rate b >= 0. Add the weighted surpluses, and each
   tally's weighted distance from its limit: in the node, none of those but the aims' is negative. With w the aims'
   total weight, every design in the node has
       w (level - b spending) <= a linear function of n <= ceiling,
   where the ceiling is that function's maximum over the counts' limits (`find_ceiling`).
3. The objective. level^-d is convex, so it lies above its tangent at any level t. Choose b = price t^(d+1) / d, and
   the spending cancels: the objective is at least t^-d (1 + d - d ceiling / (w t)). Without a price, t = ceiling / w.
4. Whole clusters. If all sequences share W = V^-1 and each period has its own effect, step 1 gave away exactly
       trace(U_e' Q U_e (Y - Y*)' W (Y - Y*)) / units,    Y = sum of n_s Z_s,    Y* = -units U_t' U_e^-T,
   where U_t and U_e are U's columns for the periods and the effects. Y is a matrix of whole numbers. If none is near
   enough to Y*, the node holds no design below the cutoff (`rounding_form`, and `closest_point` for the search).

Each sum carries an allowance for its rounding.
"""

import numpy as np

from masw_dist.search.jit import inner
from masw_dist.search.relaxation.problem import DETERMINANT, MEAN, SPENDING, Node, Point, Precisions, Problem
from masw_dist.trial.design import Floats


@inner
def take_forms(precisions: Precisions, point: Point) -> None:
    """From each R: the precisions' forms, and their values at the design that R came from."""
    roots, values, forms = point.roots, point.values, point.forms
    size, effects = roots.shape[1], forms.shape[1]
    nuisance = size - effects
    for index in range(len(values)):
        kind, root = precisions.kinds[index], roots[precisions.scenarios[index]]
        variance, product = 0.0, 1.0
        for first in range(effects):
            for second in range(effects):
                form = 1.0 if kind == DETERMINANT and first == second else 0.0
                for effect in range(effects):
                    if kind == MEAN or kind == effect:  # noqa: SIM109 (a tuple takes long to compile)
                        form += root[nuisance + first, nuisance + effect] * root[nuisance + second, nuisance + effect]
                forms[index, first, second] = form
            variance += forms[index, first, first]
            product *= root[nuisance + first, nuisance + first] ** (2 / effects)
        values[index] = precisions.scales[index] * (
            1 / product if kind == DETERMINANT else (effects if kind == MEAN else 1) / variance
        )
        for first in range(effects):
            for second in range(effects):
                forms[index, first, second] *= values[index] / variance


@inner
def take_slopes(precisions: Precisions, point: Point, weights: Floats) -> float:
    """Each sequence's slope in the weighted sum of the tangents. Returns an allowance for rounding in any one."""
    roots, forms, mixed = point.roots, point.forms, point.mixed
    slopes, turned = point.slopes, point.square
    size, effects, rounding, common = roots.shape[1], forms.shape[1], 0.0, 0.0
    nuisance = size - effects
    for sequence in range(len(slopes)):
        slopes[sequence] = 0.0
    for scenario in range(len(roots)):
        root, magnitude = roots[scenario], 0.0
        for first in range(effects):
            for second in range(effects):
                form = 0.0
                for index in range(len(forms)):
                    form += weights[index] * forms[index, first, second] * (precisions.scenarios[index] == scenario)
                mixed[scenario, first, second] = form
            for column in range(size):
                form = 0.0
                for second in range(effects):
                    form += mixed[scenario, first, second] * root[nuisance + second, column]
                turned[first, column] = form  # QU
                length = abs(root[nuisance + first, column]) * precisions.extent[scenario, column]
                magnitude += np.sqrt(mixed[scenario, first, first]) * length
        rounding += 2e-16 * size * magnitude * magnitude
        for row in range(size):
            for column in range(row + 1):
                common += _outer(root, turned, effects, row, column) * precisions.shared[scenario, row, column]
        for entry in range(len(precisions.places)):
            weight = _outer(root, turned, effects, precisions.places[entry, 0], precisions.places[entry, 1])
            for sequence in range(len(slopes)):
                slopes[sequence] += weight * precisions.entries[scenario, entry, sequence]
    for sequence in range(len(slopes)):
        slopes[sequence] += common
    return rounding


@inner
def _outer(root: Floats, turned: Floats, effects: int, row: int, column: int) -> float:
    """An entry of U'QU, doubled off the diagonal."""
    total = 0.0
    for effect in range(effects):
        total += root[len(root) - effects + effect, row] * turned[effect, column]
    return total if row == column else 2 * total


@inner
def find_ceiling(
    problem: Problem, node: Node, slopes: Floats, charge: float, rounding: float
) -> tuple[float, float, float]:
    """The ceiling, or minus infinity for an empty node; the marginal slope; and what moving the counts could gain.

    `charge` is w b. It and the tallies' weights are taken off `slopes`.
    """
    needs, tallies = problem.needs, problem.tallies
    lower, upper, counts, weights = node.lower, node.upper, node.counts, node.weights
    sequences, curved = len(counts), len(needs)
    units = left = upper[sequences]
    ceiling = 0.0
    for index in range(curved):
        ceiling -= weights[index] * (needs[index] - 1e-14 * abs(needs[index]))
    for tally in range(len(tallies)):
        weight = weights[curved + tally]
        ceiling += weight * (upper[sequences + tally] if weight > 0 else lower[sequences + tally])
        rounding += 4e-16 * len(tallies) * abs(weight) * problem.reach[tally] / units
        weight += charge * (tally == SPENDING)
        if weight != 0:
            for sequence in range(sequences):
                slopes[sequence] -= weight * tallies[tally, sequence]
    spare = gain = 0.0
    for sequence in range(sequences):
        left, spare = left - lower[sequence], spare + upper[sequence]
    if left < 0 or spare < units:
        return -np.inf, 0.0, 0.0
    margin = _marginal_slope(slopes, lower, upper, left)
    for sequence in range(sequences):  # this sum bounds the maximum whatever the margin
        reduced = slopes[sequence] - margin
        best = upper[sequence] if reduced > 0 else lower[sequence]
        ceiling += reduced * best
        rounding += 1e-15 * abs(reduced) * best / units
        gain += reduced * (best - counts[sequence])
    return ceiling + (margin + rounding + 2e-15 * charge) * units, margin, gain


@inner
def _marginal_slope(slopes: Floats, lower: Floats, upper: Floats, left: float) -> float:
    """That of the last sequence used, when the steepest are filled first."""
    margin = np.inf
    while True:
        steepest, room = -np.inf, 0.0
        for sequence in range(len(slopes)):
            if steepest <= slopes[sequence] < margin and upper[sequence] > lower[sequence]:
                room = upper[sequence] - lower[sequence] + (room if slopes[sequence] == steepest else 0.0)
                steepest = slopes[sequence]
        if room == 0:
            return 0.0 if margin == np.inf else margin
        margin, left = steepest, left - room
        if left <= 0:
            return margin


@inner
def price_terms(problem: Problem, level: float, cutoff: float) -> tuple[float, float]:
    """With t = level: the rate b, and the ceiling / w at which the bound reaches the cutoff."""
    if problem.price == 0:
        return 0.0, cutoff ** (-1 / problem.degree)
    power = level**problem.degree
    return problem.price * power * level / problem.degree, level * (1 + (1 - cutoff * power) / problem.degree)


@inner
def objective_bound(problem: Problem, level: float, weight: float, ceiling: float) -> float:
    if weight <= 0 or (problem.price == 0 and ceiling <= 0):
        return np.inf if ceiling < 0 else 0.0
    if problem.price == 0:
        return (weight / ceiling) ** problem.degree
    return (1 + problem.degree * (1 - ceiling / weight / level)) / level**problem.degree


@inner
def narrow(node: Node, slopes: Floats, margin: float, slack: float) -> None:
    """Each cluster moved from the linear function's maximum loses its reduced slope, and only `slack` can be lost."""
    lower, upper, counts = node.lower, node.upper, node.counts
    for sequence in range(len(counts)):
        reduced = slopes[sequence] - margin
        if abs(reduced) * (upper[sequence] - lower[sequence]) > slack:
            reach = np.floor(slack / abs(reduced) + 1e-6)
            if reduced < 0:
                upper[sequence] = lower[sequence] + reach
            else:
                lower[sequence] = upper[sequence] - reach


@inner
def rounding_form(problem: Problem, point: Point, units: float, form: Floats, centre: Floats) -> None:
    """Step 4's quadratic form and Y*, by period and then effect, for the first scenario. The others' are left out."""
    root, mixed, shared = point.roots[0], point.mixed[0], problem.precisions.shared[0]
    periods, effects = problem.periods, len(mixed)
    for first in range(effects):
        for period in range(periods):
            rest = -units * root[periods + first, period]
            for earlier in range(first):
                rest -= root[periods + first, periods + earlier] * centre[period * effects + earlier]
            centre[period * effects + first] = rest / root[periods + first, periods + first]
        for second in range(effects):
            total = 0.0
            for row in range(effects):
                for column in range(effects):
                    total += (
                        root[periods + row, periods + first]
                        * mixed[row, column]
                        * root[periods + column, periods + second]
                    )
            for row in range(periods):
                for column in range(periods):
                    form[row * effects + first, column * effects + second] = total * shared[row, column] / units
