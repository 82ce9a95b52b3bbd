"""The continuous relaxation: clusters may be split between sequences.

Newton's method looks for its optimum, but the bound comes from duality alone: the tangents at the current point,
weighted by the current multipliers, give a linear function that no design can push past its maximum.
"""

from typing import NamedTuple

import numpy as np

from masw_dist.search.jit import inner, kernel
from masw_dist.search.relaxation.quadratic import HIGH, LOW, MULTIPLIER, PENALTY, VALUE, newton_step
from masw_dist.search.relaxation.tangents import Point, Precisions, curvature, evaluate, tangent
from masw_dist.trial.design import Floats, Ints

LEAST_RIDGE = 1e-6  # costs a bound about its square
_PENALTY = 1e6
_DAMPING = 1e-4
_MOST_MOVING = 160  # sequences in one Newton step
_ENTERING = 8  # of those, how many are taken from their limits


class Problem(NamedTuple):
    """Minimise the reciprocal of the least of the first `aims` precisions. Each other one must reach its need."""

    precisions: Precisions
    aims: int
    needs: Floats
    tallies: Floats  # linear functions of the counts, by tally and sequence, within [0, 1]; the first is their sum


class Node(NamedTuple):
    """A set of designs, and the state of its relaxation."""

    lower: Floats  # limits on each sequence's count, then on each tally
    upper: Floats
    counts: Floats
    weights: Floats  # the multipliers of the precisions, then of the tallies


@kernel
def relax(problem: Problem, node: Node, cutoff: float, accuracy: float, ridge: float, steps: int) -> tuple[float, int]:
    """A lower bound for the node's designs, and the steps taken. Narrows the counts to what can beat `cutoff`.

    The ridge keeps the information invertible. It shrinks as the iteration converges.
    """
    precisions, aims, needs, _ = problem
    lower, upper, counts, weights = node
    sequences, curved, size, effects = len(counts), len(needs), len(precisions.even), precisions.effects
    point = Point(np.zeros((size, size)), np.empty(curved), np.empty((curved, effects, effects)))
    slopes, bound, step = np.empty(sequences), 0.0, 0
    for sequence in range(sequences):
        counts[sequence] = min(max(counts[sequence], lower[sequence]), upper[sequence])
    if evaluate(precisions, counts, ridge, point) < 1e-4 and ridge < 1e-2:
        ridge = 1e-2
        evaluate(precisions, counts, ridge, point)
    while True:
        rounding = tangent(precisions, point, weights, slopes)
        ceiling, margin, residual = _ceiling(problem, node, slopes, rounding)
        if ceiling <= 0:
            return np.inf, step
        least, weight = np.inf, 0.0
        for index in range(aims):
            least, weight = min(least, point.values[index]), weight + weights[index]
        for index in range(curved):
            excess = point.values[index] - (least if index < aims else needs[index])
            residual += weights[index] * excess if excess > 0 else max(0.0, -excess - 2 * weights[index] / _PENALTY)
        residual /= least
        if weight / ceiling > bound:
            bound = weight / ceiling
        if bound >= cutoff:
            return bound, step
        wanted = min(accuracy, 0.3 * (1 - bound / cutoff))
        close = residual < max(wanted, 1e-12) and (ridge < wanted or ridge == LEAST_RIDGE)
        if step == steps or (step and close):
            _narrow(node, slopes, margin, ceiling - weight / cutoff)
            return bound, step
        _improve(problem, node, point, slopes, ridge)
        step += 1
        if ridge > LEAST_RIDGE and residual < 10 * ridge:
            ridge = max(LEAST_RIDGE, 0.1 * ridge)
            evaluate(precisions, counts, ridge, point)


@inner
def _ceiling(problem: Problem, node: Node, slopes: Floats, rounding: float) -> tuple[float, float, float]:
    """The most that the weighted aims can be in the node; the marginal slope; and what moving the counts could gain.

    The tallies' multipliers are taken off `slopes`.
    """
    _, aims, needs, tallies = problem
    lower, upper, counts, weights = node
    sequences, curved = len(counts), len(needs)
    units = left = upper[sequences]
    ceiling = 0.0
    for index in range(aims, curved):
        ceiling -= weights[index] * needs[index] * (1 - 1e-14)
    for tally in range(len(tallies)):
        weight = weights[curved + tally]
        if weight != 0:
            ceiling += weight * (upper[sequences + tally] if weight > 0 else lower[sequences + tally])
            rounding += 4e-16 * len(tallies) * abs(weight)
            for sequence in range(sequences):
                slopes[sequence] -= weight * tallies[tally, sequence]
    for sequence in range(sequences):
        left -= lower[sequence]
    if left < 0:
        return 0.0, 0.0, 0.0
    margin = np.inf
    while True:  # fill the steepest sequences first
        steepest, room = -np.inf, 0.0
        for sequence in range(sequences):
            if steepest <= slopes[sequence] < margin and upper[sequence] > lower[sequence]:
                room = upper[sequence] - lower[sequence] + (room if slopes[sequence] == steepest else 0.0)
                steepest = slopes[sequence]
        if room == 0:
            margin = 0.0 if margin == np.inf else margin
            break
        margin, left = steepest, left - room
        if left <= 0:
            break
    gain = spare = 0.0
    for sequence in range(sequences):  # this sum bounds the maximum whatever the margin
        reduced = slopes[sequence] - margin
        best = upper[sequence] if reduced > 0 else lower[sequence]
        ceiling += reduced * best
        rounding += 1e-15 * abs(reduced) * best / units
        gain += reduced * (best - counts[sequence])
        spare += upper[sequence]
    return ceiling + (margin + rounding) * units if spare >= units else 0.0, margin, gain


@inner
def _narrow(node: Node, slopes: Floats, margin: float, slack: float) -> None:
    """Each cluster moved from the linear function's maximum loses its reduced slope, and only `slack` can be lost."""
    lower, upper, counts, _ = node
    for sequence in range(len(counts)):
        reduced = slopes[sequence] - margin
        if abs(reduced) * (upper[sequence] - lower[sequence]) > slack:
            reach = np.floor(slack / abs(reduced) + 1e-6)
            if reduced < 0:
                upper[sequence] = lower[sequence] + reach
            else:
                lower[sequence] = upper[sequence] - reach


@inner
def _moving(node: Node, slopes: Floats) -> Ints:
    """The sequences strictly within their limits, and the few at a limit that gain most by leaving it."""
    lower, upper, counts, _ = node
    chosen, entering, gains = np.empty(_MOST_MOVING, np.int64), np.empty(_ENTERING, np.int64), np.empty(_ENTERING)
    count = waiting = 0
    for sequence in range(len(counts)):
        if lower[sequence] < counts[sequence] < upper[sequence]:
            if count < _MOST_MOVING - _ENTERING:
                chosen[count] = sequence
                count += 1
        elif lower[sequence] < upper[sequence]:
            gain = slopes[sequence] if counts[sequence] <= lower[sequence] else -slopes[sequence]
            if waiting < _ENTERING or gain > gains[waiting - 1]:
                waiting = min(waiting + 1, _ENTERING)
                place = waiting - 1
                while place and gains[place - 1] < gain:
                    gains[place], entering[place] = gains[place - 1], entering[place - 1]
                    place -= 1
                gains[place], entering[place] = gain, sequence
    for place in range(waiting):
        chosen[count + place] = entering[place]
    return chosen[: count + waiting]


@inner
def _improve(problem: Problem, node: Node, point: Point, slopes: Floats, ridge: float) -> None:
    """One step of sequential quadratic programming. Its last variable is the least of the aims."""
    precisions, aims, needs, tallies = problem
    lower, upper, counts, weights = node
    sequences, curved, units = len(counts), len(needs), upper[len(counts)]
    chosen, binding, limited = _moving(node, slopes), np.empty(len(tallies), np.int64), 0
    for tally in range(len(tallies)):
        if lower[sequences + tally] > 0 or upper[sequences + tally] < units:
            binding[limited] = tally
            limited += 1
    count = len(chosen)
    hessian, rows = np.zeros((count + 1, count + 1)), np.zeros((curved + limited, count + 1))
    limits, before = np.empty((curved + limited, 5)), np.empty(curved)
    low, high, start = np.empty(count + 1), np.empty(count + 1), np.empty(count)
    least = np.inf
    for index in range(curved):
        least = min(least, point.values[index]) if index < aims else least
        before[index] = min(max(weights[index], 0.02 if index < aims else 0.0), 1e3)
    curvature(precisions, point, before, chosen, rows, hessian)
    for index in range(curved):
        before[index] = point.values[index]
        rows[index, count] = -1.0 if index < aims else 0.0
        limits[index, VALUE] = before[index] - (least if index < aims else needs[index])
        limits[index, LOW], limits[index, HIGH], limits[index, PENALTY] = 0.0, np.inf, _PENALTY
    for place in range(limited):
        tally, row = binding[place], curved + place
        limits[row, LOW] = lower[sequences + tally] if lower[sequences + tally] > 0 else -np.inf
        limits[row, HIGH] = upper[sequences + tally] if upper[sequences + tally] < units or not tally else np.inf
        limits[row, VALUE], limits[row, PENALTY] = 0.0, _PENALTY / units**2
        for at in range(count):
            rows[row, at] = tallies[tally, chosen[at]]
    for sequence in range(sequences):
        if counts[sequence] > 0:
            for place in range(limited):
                limits[curved + place, VALUE] += counts[sequence] * tallies[binding[place], sequence]
    for at in range(count):
        start[at] = counts[chosen[at]]
        low[at], high[at] = lower[chosen[at]] - start[at], upper[chosen[at]] - start[at]
        hessian[at, at] += _DAMPING / units**2
    low[count], high[count], hessian[count, count] = -np.inf, np.inf, _DAMPING
    step = newton_step(hessian, low, high, rows, limits)
    total = 0.0
    for row in range(len(limits)):
        total += limits[row, MULTIPLIER] + step[min(row, count)]
    for at in range(count):
        total += step[at]
    if not np.isfinite(total):
        return
    for index in range(curved):
        weights[index] = -limits[index, MULTIPLIER]
    for place in range(limited):
        weights[curved + binding[place]] = limits[curved + place, MULTIPLIER]
    length = 1.0
    for _ in range(12):  # shorten the step until the tangents describe it well
        for at in range(count):
            sequence, moved = chosen[at], length * step[at]
            inside = low[at] < moved < high[at]
            counts[sequence] = start[at] + moved if inside else lower[sequence] if moved <= low[at] else upper[sequence]
        evaluate(precisions, counts, ridge, point)
        trusted = True
        for index in range(curved):
            change = 0.0
            for at in range(count):
                change += length * step[at] * rows[index, at]
            if index < aims or weights[index] > 0:
                trusted &= point.values[index] >= 0.9 * (before[index] + min(change, 0.5 * change))
        if trusted:
            break
        length *= 0.5
