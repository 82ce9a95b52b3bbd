"""The continuous relaxation: clusters may be split between variables. Newton's method looks for a good dual bound.

At a root it minimises the objective. In a tree it asks only whether a node can beat the cutoff, and so maximises the
least margin, whether over the cutoff or over a need. That problem is never infeasible, and its weights add up to 1.
"""

from typing import NamedTuple

import numpy as np

from masw_dist.search.jit import inner, middle
from masw_dist.search.relaxation.arrays import SPENDING, Node, Relaxation, Tangents, blank_tangents
from masw_dist.search.relaxation.closest_point import Ellipsoid, blank_ellipsoid
from masw_dist.search.relaxation.curvature import (
    Moves,
    add_curvature,
    add_precision,
    blank_moves,
    take_moves,
    take_roots,
)
from masw_dist.search.relaxation.dual_bound import (
    find_dual_value,
    fix_by_reduced_cost,
    objective_bound,
    price_terms,
    take_forms,
    take_slopes,
)
from masw_dist.search.relaxation.quadratic import (
    HIGH,
    LOW,
    MULTIPLIER,
    PENALTY,
    START,
    STEP,
    VALUE,
    Programme,
    blank_programme,
    newton_step,
)
from masw_dist.search.relaxation.row_sums import add_multiple
from masw_dist.search.relaxation.whole_sums import holds_no_point, narrow
from masw_dist.trial.design import Floats, Ints

LEAST_RIDGE = 1e-6  # costs a bound about its square
NO_CUTOFF = 1e100
_PENALTY = 1e6
_DAMPING = 1e-4
_MOST_MOVING = 160  # variables in one Newton step, and two more for each row
_ENTERING = 8  # of those, how many are taken from their limits


class Stopping(NamedTuple):
    cutoff: float
    accuracy: float
    ridge: float  # keeps the information invertible, and shrinks as the iteration converges
    steps: int
    by_margin: bool


class Workspace(NamedTuple):
    """The kernels allocate nothing, which halves the time to compile them."""

    tangents: Tangents
    programme: Programme
    ellipsoid: Ellipsoid
    moves: Moves
    chosen: Ints  # the variables that may move
    binding: Ints  # the constraints that have a limit
    before: Floats  # each precision's value before the step
    slopes: Floats  # and its slopes in the chosen variables


def workspace_for(relaxation: Relaxation) -> Workspace:
    constraints, variables = relaxation.constraints.shape
    curved = len(relaxation.needs)
    moving = min(variables + _ENTERING, _MOST_MOVING + 2 * constraints)
    return Workspace(
        blank_tangents(relaxation),
        blank_programme(moving + 1, curved + constraints),
        blank_ellipsoid(len(relaxation.lattice.means)),
        blank_moves(relaxation.precisions, moving),
        np.zeros(moving, np.int64),
        np.zeros(constraints, np.int64),
        np.zeros(curved),
        np.zeros((curved, moving)),
    )


@middle
def relax(relaxation: Relaxation, node: Node, stopping: Stopping, work: Workspace) -> tuple[float, float, float, int]:
    """A lower bound for the node's designs, the slack left under the cutoff, the least pivot, and the steps taken.

    Reduced-cost fixing tightens the node's limits to what can beat the cutoff.
    """
    lower = node.lower
    upper = node.upper
    counts = node.counts
    weights = node.weights
    tangents = work.tangents
    cutoff = stopping.cutoff
    ridge = stopping.ridge
    variables = len(counts)
    units = upper[len(counts)]
    bound = 0.0
    step = 0
    length = 0.0
    count = variables - variables
    shrinking = False
    for variable in range(variables):
        counts[variable] = min(max(counts[variable], lower[variable]), upper[variable])
    while True:
        weakest = take_roots(relaxation.precisions, counts, ridge * units, tangents) / units
        take_forms(relaxation.precisions, tangents)
        if step == 0 and weakest < 1e-4 and ridge < 1e-2:
            ridge = 1e-2
            continue
        if length > 3e-4 and not _is_trusted(relaxation, weights, work, count, length):
            length *= 0.5
            _move(node, work, count, length)
            continue
        if shrinking:
            ridge = max(LEAST_RIDGE, 0.1 * ridge)
            shrinking = False
            length = 0.0
            continue
        level = np.inf
        weight = 0.0
        for index in range(relaxation.aims):
            level = min(level, tangents.values[index] - relaxation.needs[index])
            weight = weight + weights[index]
        rate, need = price_terms(relaxation, level, cutoff)
        rounding = take_slopes(relaxation.precisions, tangents, weights)
        dual_value, margin, gain = find_dual_value(relaxation, node, tangents.slopes, weight * rate, rounding)
        slack = dual_value - weight * need
        own = objective_bound(relaxation, level, weight, dual_value)
        bound = own if own > bound else bound
        if slack < 0 or bound >= cutoff:
            return max(bound, cutoff), 0.0, weakest, step
        aspiration = max(need, level - 10) if stopping.by_margin else level
        residual = gain + _margins(relaxation, node, work, rate, aspiration, stopping.by_margin)
        wanted = min(stopping.accuracy * level, 0.1 * slack)
        has_converged = step > 0 and residual < max(wanted, 1e-12) and (ridge < wanted or ridge == LEAST_RIDGE)
        if has_converged or step == stopping.steps:
            has_lattice = relaxation.lattice.periods > 0 and stopping.by_margin
            if has_lattice and holds_no_point(relaxation, node, tangents, work.ellipsoid, ridge * units, slack):
                return cutoff, 0.0, weakest, step
            is_narrower = has_lattice and narrow(work.ellipsoid, node)
            if not is_narrower or step == stopping.steps:
                fix_by_reduced_cost(node, tangents.slopes, margin, slack)
                return bound, slack, weakest, step
        count = _choose_moving(node, tangents.slopes, work.chosen, work.programme.unknowns[STEP])
        _pose_precisions(relaxation, weights, work, count, rate, level, stopping.by_margin)
        limited = _pose_constraints(relaxation, node, work, count)
        newton_step(work.programme, count + 1, len(relaxation.needs) + limited)
        step = step + 1
        length = _take_weights(relaxation, weights, work, count, limited)
        _move(node, work, count, length)
        shrinking = ridge > LEAST_RIDGE and residual < 10 * ridge * level


@inner
def _margins(
    relaxation: Relaxation, node: Node, work: Workspace, rate: float, aspiration: float, by_margin: bool
) -> float:
    """Put each precision's margin over the least in the programme. Returns how far they are from complementarity."""
    values = work.tangents.values
    limits = work.programme.limits
    spending = 0.0
    least = np.inf
    residual = 0.0
    for variable in range(len(node.counts) if by_margin else 0):
        spending += node.counts[variable] * relaxation.constraints[SPENDING, variable]
    for index in range(len(values)):
        limits[VALUE, index] = values[index] - relaxation.needs[index]
        limits[VALUE, index] -= (aspiration + rate * spending) * (index < relaxation.aims)
        least = min(least, limits[VALUE, index])
    for index in range(len(values)):
        excess = limits[VALUE, index] = limits[VALUE, index] - (least if by_margin else 0.0)
        weight = node.weights[index]
        residual += weight * excess if excess > 0 else max(0.0, -excess - 2 * weight / _PENALTY)
    return residual


@inner
def _choose_moving(node: Node, slopes: Floats, chosen: Ints, gains: Floats) -> int:
    """List the few variables that gain most by leaving a limit, and those strictly within theirs. Returns how many."""
    lower = node.lower
    upper = node.upper
    counts = node.counts
    count = 0
    for variable in range(len(counts)):
        if lower[variable] < upper[variable] and not lower[variable] < counts[variable] < upper[variable]:
            gain = slopes[variable] if counts[variable] <= lower[variable] else -slopes[variable]
            if count < _ENTERING or gain > gains[count - 1]:
                count = min(count + 1, _ENTERING)
                place = count - 1
                while place and gains[place - 1] < gain:
                    gains[place] = gains[place - 1]
                    chosen[place] = chosen[place - 1]
                    place -= 1
                gains[place] = gain
                chosen[place] = variable
    for variable in range(len(counts)):
        if lower[variable] < counts[variable] < upper[variable] and count < len(chosen):
            chosen[count] = variable
            count = count + 1
    return count


@middle
def _pose_precisions(
    relaxation: Relaxation, weights: Floats, work: Workspace, count: int, rate: float, level: float, by_margin: bool
) -> None:
    """The programme's Hessian, and its first rows. Its last variable is the least margin."""
    precisions = relaxation.precisions
    tangents = work.tangents
    hessian = work.programme.hessian
    columns = work.programme.columns
    limits = work.programme.limits
    curved = len(relaxation.needs)
    for at in range(count + 1):
        for other in range(count + 1):
            hessian[at, other] = 0.0
    for index in range(curved):
        for at in range(count):
            work.slopes[index, at] = 0.0
    for block in range(len(tangents.roots)):
        take_moves(precisions, tangents.roots[block], block, work.chosen[:count], work.moves)
        for index in range(curved):
            if precisions.blocks[index] != block or not precisions.scales[index] > 0:
                continue
            aim = index < relaxation.aims
            slopes = work.slopes[index, :count]
            weight = min(max(weights[index], 0.02 if aim or precisions.scales[0] == 0 else 0.0), 1e3)
            square = add_precision(precisions, tangents, index, weight, work.moves, slopes)
            if aim and rate > 0:  # the curvature of level^-degree
                square += weight * (relaxation.degree + 1) / level
            for at in range(count if weight > 0 else 0):
                add_multiple(hessian[at], square * slopes[at], slopes, at + 1)
        add_curvature(work.moves, count, hessian)
    for index in range(curved):
        aim = index < relaxation.aims
        work.before[index] = tangents.values[index]
        columns[count, index] = -1.0 if aim or by_margin else 0.0
        limits[LOW, index] = 0.0
        limits[HIGH, index] = np.inf
        limits[PENALTY, index] = _PENALTY
        for at in range(count):
            spending = relaxation.constraints[SPENDING, work.chosen[at]]
            columns[at, index] = work.slopes[index, at] - aim * rate * spending


@inner
def _pose_constraints(relaxation: Relaxation, node: Node, work: Workspace, count: int) -> int:
    """The rest of the programme. Returns how many constraints have a limit."""
    lower = node.lower
    upper = node.upper
    counts = node.counts
    hessian = work.programme.hessian
    columns = work.programme.columns
    limits = work.programme.limits
    unknowns = work.programme.unknowns
    variables = len(counts)
    units = upper[len(counts)]
    limited = 0
    for constraint in range(len(relaxation.constraints)):
        low = lower[variables + constraint]
        high = upper[variables + constraint]
        row = len(relaxation.needs) + limited
        if low > 0 or high < relaxation.reach[constraint]:
            work.binding[limited] = constraint
            limited = limited + 1
            limits[LOW, row] = low if low > 0 else -np.inf
            limits[HIGH, row] = high if high < relaxation.reach[constraint] or constraint == 0 else np.inf
            limits[VALUE, row] = 0.0
            limits[PENALTY, row] = _PENALTY / (units * units)
            columns[count, row] = 0.0
            for at in range(count):
                columns[at, row] = relaxation.constraints[constraint, work.chosen[at]]
    for variable in range(variables):
        for place in range(limited if counts[variable] > 0 else 0):
            share = relaxation.constraints[work.binding[place], variable]
            limits[VALUE, len(relaxation.needs) + place] += counts[variable] * share
    for at in range(count):
        start = unknowns[START, at] = counts[work.chosen[at]]
        unknowns[LOW, at] = lower[work.chosen[at]] - start
        unknowns[HIGH, at] = upper[work.chosen[at]] - start
        hessian[at, at] += _DAMPING / (units * units)
    unknowns[LOW, count] = -np.inf
    unknowns[HIGH, count] = np.inf
    hessian[count, count] = _DAMPING
    return limited


@inner
def _take_weights(relaxation: Relaxation, weights: Floats, work: Workspace, count: int, limited: int) -> float:
    """From the solved programme. Returns the length of step to try: 0 if the programme broke down."""
    limits = work.programme.limits
    curved = len(relaxation.needs)
    total = 0.0
    for row in range(curved + limited):
        total += limits[MULTIPLIER, row]
    for at in range(count):
        total += work.programme.unknowns[STEP, at]
    if not abs(total) < np.inf:
        return 0.0
    for index in range(curved):
        weights[index] = -limits[MULTIPLIER, index]
    for place in range(limited):
        weights[curved + work.binding[place]] = limits[MULTIPLIER, curved + place]
    return 1.0


@inner
def _move(node: Node, work: Workspace, count: int, length: float) -> None:
    unknowns = work.programme.unknowns
    for at in range(count if length > 0 else 0):
        variable = work.chosen[at]
        moved = length * unknowns[STEP, at]
        limit = node.lower[variable] if moved <= unknowns[LOW, at] else node.upper[variable]
        inside = unknowns[LOW, at] < moved < unknowns[HIGH, at]
        node.counts[variable] = unknowns[START, at] + moved if inside else limit


@inner
def _is_trusted(relaxation: Relaxation, weights: Floats, work: Workspace, count: int, length: float) -> bool:
    """Whether the tangents describe the step well."""
    for index in range(len(relaxation.needs)):
        change = 0.0
        for at in range(count):
            change += length * work.programme.unknowns[STEP, at] * work.slopes[index, at]
        expected = work.before[index] + min(change, 0.5 * change)
        if (index < relaxation.aims or weights[index] > 0) and work.tangents.values[index] < max(
            0.9 * expected, 0.2 * work.before[index]
        ):
            return False
    return True
