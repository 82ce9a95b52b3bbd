"""The continuous relaxation: clusters may be split between sequences. Newton's method looks for a good dual bound.

At a root it minimises the objective. In a tree it asks only whether a node can beat the cutoff, and so maximises the
least margin, whether over the cutoff or over a need. That problem is never infeasible, and its weights add up to 1.
"""

from typing import NamedTuple

import numpy as np

from masw_dist.search.jit import inner, middle
from masw_dist.search.relaxation.closest_point import Ellipsoid, blank_ellipsoid, is_empty
from masw_dist.search.relaxation.curvature import add_curvature, add_multiple, take_moves, take_roots
from masw_dist.search.relaxation.dual_bound import (
    find_ceiling,
    narrow,
    objective_bound,
    price_terms,
    rounding_form,
    take_forms,
    take_slopes,
)
from masw_dist.search.relaxation.problem import FIRST_WHOLE, SPENDING, Node, Point, Problem, blank_point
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
from masw_dist.trial.design import Floats, Ints

LEAST_RIDGE = 1e-6  # costs a bound about its square
NO_CUTOFF = 1e100
_PENALTY = 1e6
_DAMPING = 1e-4
_MOST_MOVING = 160  # sequences in one Newton step
_ENTERING = 8  # of those, how many are taken from their limits


class Stopping(NamedTuple):
    cutoff: float
    accuracy: float
    ridge: float  # keeps the information invertible, and shrinks as the iteration converges
    steps: int
    by_margin: bool


class Workspace(NamedTuple):
    """The kernels allocate nothing, which halves the time to compile them."""

    point: Point
    programme: Programme
    ellipsoid: Ellipsoid
    moved: Floats
    chosen: Ints  # the sequences that may move
    binding: Ints  # the tallies that have a limit
    before: Floats  # each precision's value before the step
    slopes: Floats  # and its slopes in the chosen sequences


def workspace_for(problem: Problem, effects: int) -> Workspace:
    (tallies, sequences), curved = problem.tallies.shape, len(problem.needs)
    moving = min(sequences + _ENTERING, _MOST_MOVING)
    return Workspace(
        blank_point(problem, effects),
        blank_programme(moving + 1, curved + tallies),
        blank_ellipsoid(problem.periods * effects),
        np.zeros((problem.precisions.shared.shape[1] + 1, effects, moving)),
        np.zeros(moving, np.int64),
        np.zeros(tallies, np.int64),
        np.zeros(curved),
        np.zeros((curved, moving)),
    )


@middle
def relax(problem: Problem, node: Node, stopping: Stopping, work: Workspace) -> tuple[float, float, float, int]:
    """A lower bound for the node's designs, the slack left under the cutoff, the least pivot, and the steps taken.

    It narrows the counts to what can beat the cutoff.
    """
    lower, upper, counts, weights = node.lower, node.upper, node.counts, node.weights
    point, cutoff, ridge = work.point, stopping.cutoff, stopping.ridge
    sequences, units, bound, step, length = len(counts), upper[len(counts)], 0.0, 0, 0.0
    count, shrinking = sequences - sequences, False
    for sequence in range(sequences):
        counts[sequence] = min(max(counts[sequence], lower[sequence]), upper[sequence])
    while True:
        weakest = take_roots(problem.precisions, counts, ridge * units, point) / units
        take_forms(problem.precisions, point)
        if step == 0 and weakest < 1e-4 and ridge < 1e-2:
            ridge = 1e-2
            continue
        if length > 3e-4 and not _is_trusted(problem, weights, work, count, length):
            length *= 0.5
            _move(node, work, count, length)
            continue
        if shrinking:
            ridge, shrinking, length = max(LEAST_RIDGE, 0.1 * ridge), False, 0.0
            continue
        level, weight = np.inf, 0.0
        for index in range(problem.aims):
            level, weight = min(level, point.values[index] - problem.needs[index]), weight + weights[index]
        rate, need = price_terms(problem, level, cutoff)
        rounding = take_slopes(problem.precisions, point, weights)
        ceiling, margin, gain = find_ceiling(problem, node, point.slopes, weight * rate, rounding)
        slack, own = ceiling - weight * need, objective_bound(problem, level, weight, ceiling)
        bound = own if own > bound else bound
        if slack < 0 or bound >= cutoff:
            return max(bound, cutoff), 0.0, weakest, step
        aspiration = max(need, level - 10) if stopping.by_margin else level
        residual = gain + _margins(problem, node, work, rate, aspiration, stopping.by_margin)
        wanted = min(stopping.accuracy * level, 0.1 * slack)
        if step == stopping.steps or (
            step > 0 and residual < max(wanted, 1e-12) and (ridge < wanted or ridge == LEAST_RIDGE)
        ):
            if problem.periods > 0 and stopping.by_margin:
                rounding_form(problem, point, units, work.ellipsoid.form, work.ellipsoid.centre)
                first, own_weights = sequences + FIRST_WHOLE, weights[len(problem.needs) + FIRST_WHOLE :]
                if is_empty(work.ellipsoid, lower[first:], upper[first:], own_weights, slack):
                    return cutoff, 0.0, weakest, step
            narrow(node, point.slopes, margin, slack)
            return bound, slack, weakest, step
        count = _choose_moving(node, point.slopes, work.chosen, work.programme.variables[STEP])
        _pose_precisions(problem, weights, work, count, rate, level, stopping.by_margin)
        limited = _pose_tallies(problem, node, work, count)
        newton_step(work.programme, count + 1, len(problem.needs) + limited)
        step, length = step + 1, _take_weights(problem, weights, work, count, limited)
        _move(node, work, count, length)
        shrinking = ridge > LEAST_RIDGE and residual < 10 * ridge * level


@inner
def _margins(problem: Problem, node: Node, work: Workspace, rate: float, aspiration: float, by_margin: bool) -> float:
    """Put each precision's margin over the least in the programme. Returns how far they are from complementarity."""
    values, limits, spending, least, residual = work.point.values, work.programme.limits, 0.0, np.inf, 0.0
    for sequence in range(len(node.counts) if by_margin else 0):
        spending += node.counts[sequence] * problem.tallies[SPENDING, sequence]
    for index in range(len(values)):
        limits[VALUE, index] = values[index] - problem.needs[index]
        limits[VALUE, index] -= (aspiration + rate * spending) * (index < problem.aims)
        least = min(least, limits[VALUE, index])
    for index in range(len(values)):
        excess = limits[VALUE, index] = limits[VALUE, index] - (least if by_margin else 0.0)
        weight = node.weights[index]
        residual += weight * excess if excess > 0 else max(0.0, -excess - 2 * weight / _PENALTY)
    return residual


@inner
def _choose_moving(node: Node, slopes: Floats, chosen: Ints, gains: Floats) -> int:
    """List the few sequences that gain most by leaving a limit, and those strictly within theirs. Returns how many."""
    lower, upper, counts = node.lower, node.upper, node.counts
    count = 0
    for sequence in range(len(counts)):
        if lower[sequence] < upper[sequence] and not lower[sequence] < counts[sequence] < upper[sequence]:
            gain = slopes[sequence] if counts[sequence] <= lower[sequence] else -slopes[sequence]
            if count < _ENTERING or gain > gains[count - 1]:
                count = min(count + 1, _ENTERING)
                place = count - 1
                while place and gains[place - 1] < gain:
                    gains[place], chosen[place] = gains[place - 1], chosen[place - 1]
                    place -= 1
                gains[place], chosen[place] = gain, sequence
    for sequence in range(len(counts)):
        if lower[sequence] < counts[sequence] < upper[sequence] and count < len(chosen):
            chosen[count], count = sequence, count + 1
    return count


@inner
def _pose_precisions(
    problem: Problem, weights: Floats, work: Workspace, count: int, rate: float, level: float, by_margin: bool
) -> None:
    """The programme's Hessian, and its first rows. Its last variable is the least margin."""
    precisions, point = problem.precisions, work.point
    hessian, rows, limits = work.programme.hessian, work.programme.rows, work.programme.limits
    scenario = -1
    for at in range(count + 1):
        for other in range(count + 1):
            hessian[at, other] = 0.0
    for index in range(len(problem.needs)):
        aim, work.before[index] = index < problem.aims, point.values[index]
        slopes = work.slopes[index, :count]
        for at in range(count):
            slopes[at] = 0.0
        rows[index, count] = -1.0 if aim or by_margin else 0.0
        limits[LOW, index], limits[HIGH, index], limits[PENALTY, index] = 0.0, np.inf, _PENALTY
        weight = min(max(weights[index], 0.02 if aim or precisions.scales[0] == 0 else 0.0), 1e3)
        if precisions.scales[index] > 0:
            if scenario != precisions.scenarios[index]:
                scenario = precisions.scenarios[index]
                take_moves(precisions, point.roots[scenario], scenario, work.chosen[:count], work.moved)
            add_curvature(precisions, point, index, weight, work.moved, slopes, hessian)
        for at in range(count):
            rows[index, at] = slopes[at] - aim * rate * problem.tallies[SPENDING, work.chosen[at]]
            if aim and rate > 0:  # the curvature of level^-degree
                add_multiple(hessian[at], weight * (problem.degree + 1) / level * slopes[at], slopes, count)


@inner
def _pose_tallies(problem: Problem, node: Node, work: Workspace, count: int) -> int:
    """The rest of the programme. Returns how many tallies have a limit."""
    lower, upper, counts = node.lower, node.upper, node.counts
    hessian, rows, limits, variables = (
        work.programme.hessian,
        work.programme.rows,
        work.programme.limits,
        work.programme.variables,
    )
    sequences, units, limited = len(counts), upper[len(counts)], 0
    for tally in range(len(problem.tallies)):
        low, high, row = lower[sequences + tally], upper[sequences + tally], len(problem.needs) + limited
        if low > 0 or high < problem.reach[tally]:
            work.binding[limited], limited, total = tally, limited + 1, 0.0
            for sequence in range(sequences):
                total += counts[sequence] * problem.tallies[tally, sequence]
            limits[LOW, row] = low if low > 0 else -np.inf
            limits[HIGH, row] = high if high < problem.reach[tally] or tally == 0 else np.inf
            limits[VALUE, row], limits[PENALTY, row], rows[row, count] = total, _PENALTY / (units * units), 0.0
            for at in range(count):
                rows[row, at] = problem.tallies[tally, work.chosen[at]]
    for at in range(count):
        start = variables[START, at] = counts[work.chosen[at]]
        variables[LOW, at], variables[HIGH, at] = lower[work.chosen[at]] - start, upper[work.chosen[at]] - start
        hessian[at, at] += _DAMPING / (units * units)
    variables[LOW, count], variables[HIGH, count], hessian[count, count] = -np.inf, np.inf, _DAMPING
    return limited


@inner
def _take_weights(problem: Problem, weights: Floats, work: Workspace, count: int, limited: int) -> float:
    """From the solved programme. Returns the length of step to try: 0 if the programme broke down."""
    limits, curved, total = work.programme.limits, len(problem.needs), 0.0
    for row in range(curved + limited):
        total += limits[MULTIPLIER, row]
    for at in range(count):
        total += work.programme.variables[STEP, at]
    if not abs(total) < np.inf:
        return 0.0
    for index in range(curved):
        weights[index] = -limits[MULTIPLIER, index]
    for place in range(limited):
        weights[curved + work.binding[place]] = limits[MULTIPLIER, curved + place]
    return 1.0


@inner
def _move(node: Node, work: Workspace, count: int, length: float) -> None:
    variables = work.programme.variables
    for at in range(count if length > 0 else 0):
        sequence, moved = work.chosen[at], length * variables[STEP, at]
        limit = node.lower[sequence] if moved <= variables[LOW, at] else node.upper[sequence]
        inside = variables[LOW, at] < moved < variables[HIGH, at]
        node.counts[sequence] = variables[START, at] + moved if inside else limit


@inner
def _is_trusted(problem: Problem, weights: Floats, work: Workspace, count: int, length: float) -> bool:
    """Whether the tangents describe the step well."""
    for index in range(len(problem.needs)):
        change = 0.0
        for at in range(count):
            change += length * work.programme.variables[STEP, at] * work.slopes[index, at]
        expected = work.before[index] + min(change, 0.5 * change)
        if (index < problem.aims or weights[index] > 0) and work.point.values[index] < max(
            0.9 * expected, 0.2 * work.before[index]
        ):
            return False
    return True
