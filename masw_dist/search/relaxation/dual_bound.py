"""Why a bound is valid. Whatever the other files compute can loosen a bound, and never falsify it.

1. Tangents. Let R be any lower triangular matrix, U its last q rows, and I_v a variable's information. For every
   identifiable design n,
       precision(n) <= sum over v of n_v trace(Q U I_v U'),
   where the form Q depends only on R's last q columns (`take_forms`). This is the Gauss-Markov theorem with the
   Cauchy-Schwarz inequality, or for D with that of the arithmetic and geometric means. It is an equality where R
   inverts the Cholesky factor of n's information.
2. Duality. Take any weights, none negative on a precision, and any rate b >= 0. Add the weighted surpluses, and each
   row's weighted distance from its limit: in the node, none of those but the aims' is negative. With w the aims'
   total weight, every design in the node has
       w (level - b spending) <= a linear function of n <= the dual value,
   which is that function's maximum over the counts' limits (`find_dual_value`).
3. The objective. level^-d is convex, so it lies above its tangent at any level t. Choose b = price t^(d+1) / d, and
   the spending cancels: the objective is at least t^-d (1 + d - d (dual value) / (w t)).
   Without a price, t = (dual value) / w.
4. Whole clusters. If all variables share W = V^-1 and each period has its own effect, step 1 gave away at least
       trace(Q E'W E) / units,    E = sum over v of n_v A_v U',
   since it could have taken the best U for the period effects. Where A_v is affine in some indicators (`lattice`), E
   is affine in their sums y, which are whole numbers. So the loss is a squared distance. If no y is near enough, the
   node holds no design below the cutoff. If a few are, its designs lie within their limits (`whole_sums`).

Each sum carries an allowance for its rounding.
"""

import numpy as np
from numba import uint64

from masw_dist.search.jit import inner
from masw_dist.search.relaxation.arrays import DETERMINANT, MEAN, SPENDING, Node, Precisions, Relaxation, Tangents
from masw_dist.search.relaxation.row_sums import add_multiple, combine
from masw_dist.trial.design import Floats


@inner
def take_forms(precisions: Precisions, tangents: Tangents) -> None:
    """From each R: the precisions' forms, and their values at the design that R came from."""
    roots = tangents.roots
    values = tangents.values
    forms = tangents.forms
    size = roots.shape[1]
    effects = forms.shape[1]
    nuisance = size - effects
    for index in range(len(values)):
        kind = precisions.kinds[index]
        root = roots[precisions.blocks[index]]
        variance = 0.0
        product = 1.0
        for first in range(effects):
            for second in range(effects):
                left = right = inner_product = 0.0
                for effect in range(effects):
                    one = root[nuisance + first, nuisance + effect]
                    other = root[nuisance + second, nuisance + effect]
                    left += one * precisions.contrasts[index, effect]
                    right += other * precisions.contrasts[index, effect]
                    inner_product += one * other
                if kind == DETERMINANT:
                    forms[index, first, second] = first == second
                else:
                    forms[index, first, second] = inner_product if kind == MEAN else left * right
            variance += forms[index, first, first]
            product *= root[nuisance + first, nuisance + first] ** (2 / effects)
        values[index] = precisions.scales[index] * (
            1 / product if kind == DETERMINANT else (effects if kind == MEAN else 1) / variance
        )
        for first in range(effects):
            for second in range(effects):
                forms[index, first, second] *= values[index] / variance


@inner
def take_slopes(precisions: Precisions, tangents: Tangents, weights: Floats) -> float:
    """Each variable's slope in the weighted sum of the tangents. Returns an allowance for rounding in any one."""
    roots = tangents.roots
    forms = tangents.forms
    mixed = tangents.mixed
    slopes = tangents.slopes
    turned = tangents.square
    by_entry = tangents.by_entry
    size = roots.shape[1]
    effects = forms.shape[1]
    rounding = 0.0
    common = 0.0
    nuisance = size - effects
    for variable in range(len(slopes)):
        slopes[variable] = 0.0
    for block in range(len(roots)):
        root = roots[block]
        magnitude = 0.0
        for first in range(effects):
            for second in range(effects):
                form = 0.0
                for index in range(len(forms)):
                    form += weights[index] * forms[index, first, second] * (precisions.blocks[index] == block)
                mixed[block, first, second] = form
            for column in range(size):
                form = 0.0
                for second in range(effects):
                    form += mixed[block, first, second] * root[nuisance + second, column]
                turned[first, column] = form  # QU
                length = abs(root[nuisance + first, column]) * precisions.extent[block, column]
                magnitude += np.sqrt(mixed[block, first, first]) * length
        rounding += 2e-16 * size * magnitude * magnitude
        for row in range(size):
            for column in range(row + 1):
                common += _outer(root, turned, effects, row, column) * precisions.shared[block, row, column]
        for entry in range(len(precisions.places)):
            by_entry[entry] = _outer(root, turned, effects, precisions.places[entry, 0], precisions.places[entry, 1])
        combine(tangents.block_slopes, by_entry, precisions.entries[block], 0, len(slopes))
        add_multiple(slopes, 1.0, tangents.block_slopes, len(slopes))
    for variable in range(len(slopes)):
        slopes[variable] += common
    return rounding


@inner
def _outer(root: Floats, turned: Floats, effects: int, row: int, column: int) -> float:
    """An entry of U'QU, doubled off the diagonal."""
    total = 0.0
    for effect in range(effects):
        total += root[len(root) - effects + effect, row] * turned[effect, column]
    return total if row == column else 2 * total


@inner
def find_dual_value(
    relaxation: Relaxation, node: Node, slopes: Floats, charge: float, rounding: float
) -> tuple[float, float, float]:
    """The dual value, or minus infinity for an empty node; the marginal slope; and what moving the counts could gain.

    `charge` is w b. It and the constraint rows' weights are taken off `slopes`.
    """
    needs = relaxation.needs
    constraints = relaxation.constraints
    lower = node.lower
    upper = node.upper
    counts = node.counts
    weights = node.weights
    variables = len(counts)
    curved = len(needs)
    units = left = upper[variables]
    dual_value = 0.0
    for index in range(curved):
        dual_value -= weights[index] * (needs[index] - 1e-14 * abs(needs[index]))
    for constraint in range(len(constraints)):
        weight = weights[curved + constraint]
        dual_value += weight * (upper[variables + constraint] if weight > 0 else lower[variables + constraint])
        rounding += 4e-16 * len(constraints) * abs(weight) * relaxation.reach[constraint] / units
        weight += charge * (constraint == SPENDING)
        if weight != 0:
            add_multiple(slopes, -weight, constraints[constraint], variables)
    spare = gain = 0.0
    for variable in range(variables):
        left = left - lower[variable]
        spare = spare + upper[variable]
    if left < 0 or spare < units:
        return -np.inf, 0.0, 0.0
    margin = _marginal_slope(slopes, lower, upper, left)
    for variable in range(variables):  # this sum bounds the maximum whatever the margin
        reduced = slopes[variable] - margin
        best = upper[variable] if reduced > 0 else lower[variable]
        dual_value += reduced * best
        rounding += 1e-15 * abs(reduced) * best / units
        gain += reduced * (best - counts[variable])
    return dual_value + (margin + rounding + 2e-15 * charge) * units, margin, gain


@inner
def _marginal_slope(slopes: Floats, lower: Floats, upper: Floats, left: float) -> float:
    """That of the last variable used, when the steepest are filled first."""
    margin = np.inf
    while True:
        steepest = -np.inf
        room = 0.0
        for variable in range(len(slopes)):
            if steepest <= slopes[variable] < margin and upper[variable] > lower[variable]:
                room = upper[variable] - lower[variable] + (room if slopes[variable] == steepest else 0.0)
                steepest = slopes[variable]
        if room == 0:
            return 0.0 if margin == np.inf else margin
        margin = steepest
        left = left - room
        if left <= 0:
            return margin


@inner
def price_terms(relaxation: Relaxation, level: float, cutoff: float) -> tuple[float, float]:
    """With t = level: the rate b, and the dual value over w at which the bound reaches the cutoff."""
    if relaxation.price == 0:
        return 0.0, cutoff ** (-1 / relaxation.degree)
    power = level**relaxation.degree
    return relaxation.price * power * level / relaxation.degree, level * (1 + (1 - cutoff * power) / relaxation.degree)


@inner
def objective_bound(relaxation: Relaxation, level: float, weight: float, dual_value: float) -> float:
    if weight <= 0 or (relaxation.price == 0 and dual_value <= 0):
        return np.inf if dual_value < 0 else 0.0
    if relaxation.price == 0:
        return (weight / dual_value) ** relaxation.degree
    return (1 + relaxation.degree * (1 - dual_value / weight / level)) / level**relaxation.degree


@inner
def fix_by_reduced_cost(node: Node, slopes: Floats, margin: float, slack: float) -> None:
    """Each cluster moved from the linear function's maximum loses its reduced slope, and only `slack` can be lost."""
    lower = node.lower
    upper = node.upper
    counts = node.counts
    for variable in range(len(counts)):
        reduced = slopes[variable] - margin
        if abs(reduced) * (upper[variable] - lower[variable]) > slack:
            reach = np.floor(slack / abs(reduced) + 1e-6)
            if reduced < 0:
                upper[variable] = lower[variable] + reach
            else:
                lower[variable] = upper[variable] - reach


@inner
def rounding_form(relaxation: Relaxation, tangents: Tangents, units: float, form: Floats, centre: Floats) -> float:
    """Step 4's loss in the first block, as a quadratic form about any centre. The other blocks' are left out.

    Returns at least the root of the loss at the centre itself, by which every distance may be less than the form's.
    """
    starts = relaxation.lattice.starts
    places = relaxation.lattice.places
    values = relaxation.lattice.values
    periods = relaxation.lattice.periods
    root = tangents.roots[0]
    mixed = tangents.mixed[0]
    weights = relaxation.precisions.even[0]  # its first rows and columns are W
    products = tangents.square
    size = len(root)
    effects = len(mixed)
    nuisance = size - effects
    for row in range(periods, size):  # U'QU, in the other columns
        for column in range(periods, size):
            total = 0.0
            for first in range(effects):
                for second in range(effects):
                    total += root[nuisance + first, row] * mixed[first, second] * root[nuisance + second, column]
            products[row, column] = total / units
    for one in range(len(centre)):
        for other in range(one + 1):
            total = 0.0
            for left in range(starts[one], starts[one + 1]):
                for right in range(starts[other], starts[other + 1]):
                    product = products[uint64(periods + places[left, 1]), uint64(periods + places[right, 1])]
                    total += (
                        values[left]
                        * values[right]
                        * weights[uint64(places[left, 0]), uint64(places[right, 0])]
                        * product
                    )
            form[one, other] = form[other, one] = total
    residual = products  # E at the centre, by period and effect
    loss = 0.0
    for first in range(effects):
        for period in range(periods):
            residual[period, first] = units * root[nuisance + first, period]
        for one in range(len(centre) + 1):
            amount = centre[one] if one < len(centre) else units
            for term in range(starts[one], starts[one + 1]):
                residual[places[term, 0], first] += (
                    amount * values[term] * root[nuisance + first, periods + places[term, 1]]
                )
        length = 0.0  # of that column, in W
        for period in range(periods):
            length += abs(residual[period, first]) * np.sqrt(weights[period, period])
        loss += length * np.sqrt(mixed[first, first] / units)
    return loss
