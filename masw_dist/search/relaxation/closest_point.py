"""Which points of whole numbers lie within an ellipsoid: Schnorr and Euchner's (1994) enumeration."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.search.jit import inner, with_cache
from masw_dist.trial.design import Floats, Ints

_RIDGE = 1e-11  # of the trace, on the diagonal. It covers rounding too, and the radius grows by what it can add
_MOST_STEPS = 4000
_MOST_POINTS = 32  # more would hardly narrow the limits
_AIM, _PARTIAL, _BELOW, _ABOVE, _OFFSET, _VALUE = range(6)


class Ellipsoid(NamedTuple):
    form: Floats
    centre: Floats
    nearby: Floats  # the first point found; or the centre, if there was none
    least: Floats  # limits on every point within the radius
    most: Floats
    factor: Floats  # by level and coordinate: L', and D in the level's own coordinate
    order: Ints
    levels: Floats


def blank_ellipsoid(size: int) -> Ellipsoid:
    form, factor = np.zeros((2, size, size))
    centre, nearby, least, most = np.zeros((4, size))
    return Ellipsoid(form, centre, nearby, least, most, factor, np.zeros(size, np.int64), np.zeros((size + 1, 6)))


@with_cache
@inner
def is_empty(ellipsoid: Ellipsoid, lower: Floats, upper: Floats, weights: Floats, radius: float) -> bool:
    """True only if every point y within the limits loses more than `radius`. It overwrites the form.

    A point loses (y - centre)' form (y - centre), and each weight times y's distance from the limit that it holds.
    """
    centre = ellipsoid.centre
    factor = ellipsoid.factor
    order = ellipsoid.order
    levels = ellipsoid.levels
    size = len(centre)
    radius = radius * (1 + 1e-7) + _factorise(ellipsoid, lower, upper)
    points = 0
    level = size - 1
    entering = True
    levels[size, _PARTIAL] = 0.0
    for _ in range(_MOST_STEPS if radius < np.inf else 0):
        own = order[level]
        if entering:
            aim = centre[own]
            for later in range(level + 1, size):
                aim -= factor[uint64(level), uint64(order[uint64(later)])] * levels[uint64(later), _OFFSET]
            below = min(max(np.floor(aim), lower[own] - 1), upper[own])
            levels[level, _AIM] = aim
            levels[level, _BELOW] = below
            levels[level, _ABOVE] = below + 1
        aim = levels[level, _AIM]
        below = levels[level, _BELOW]
        above = levels[level, _ABOVE]
        rising = above <= upper[own] and (below < lower[own] or above - aim < aim - below)
        value = above if rising else below
        entering = False
        loss = levels[level + 1, _PARTIAL] + factor[level, own] * (value - aim) * (value - aim)
        if value < lower[own] or loss > radius:  # the values left at this level are farther still
            level += 1
            if level == size:
                return points == 0
            continue
        levels[level, _ABOVE if rising else _BELOW] = value + 1 if rising else value - 1
        loss += weights[own] * ((upper[own] if weights[own] > 0 else lower[own]) - value)
        if loss > radius:
            continue
        levels[level, _PARTIAL] = loss
        levels[level, _OFFSET] = value - centre[own]
        levels[level, _VALUE] = value
        if level > 0:
            level = level - 1
            entering = True
            continue
        _include(ellipsoid, points == 0)
        points = points + 1
        if points > _MOST_POINTS:
            break
    for own in range(size):
        ellipsoid.least[own] = lower[own]
        ellipsoid.most[own] = upper[own]
    return False


@inner
def _include(ellipsoid: Ellipsoid, is_first: bool) -> None:
    """Widen the limits to the point that the levels hold."""
    for level in range(len(ellipsoid.order)):
        own = ellipsoid.order[level]
        value = ellipsoid.levels[level, _VALUE]
        if is_first:
            ellipsoid.nearby[own] = ellipsoid.least[own] = ellipsoid.most[own] = value
        ellipsoid.least[own] = min(ellipsoid.least[own], value)
        ellipsoid.most[own] = max(ellipsoid.most[own], value)


@inner
def _factorise(ellipsoid: Ellipsoid, lower: Floats, upper: Floats) -> float:
    """LDL'. Returns what to add to the radius, which is infinite if the form cannot be trusted.

    The search begins at the last level, and is shortest if the fixed coordinates and the largest pivots are there.
    """
    form = ellipsoid.form
    centre = ellipsoid.centre
    factor = ellipsoid.factor
    order = ellipsoid.order
    size = len(centre)
    ridge = reach = 0.0
    for own in range(size):
        order[own] = own
        ellipsoid.nearby[own] = centre[own]
        ridge += _RIDGE * form[own, own]
        reach += max(upper[own] - centre[own], centre[own] - lower[own]) ** 2
    for own in range(size):
        form[own, own] += ridge
    for level in range(size):
        chosen = level
        least = np.inf
        for later in range(level, size):
            own = order[later]
            if lower[own] < upper[own] and form[own, own] < least:
                chosen = later
                least = form[own, own]
        own = order[chosen]
        order[chosen] = order[level]
        order[level] = own
        pivot = form[own, own]
        if not pivot > 0.5 * ridge:
            return np.inf
        for other in range(size):
            factor[uint64(level), uint64(other)] = form[uint64(own), uint64(other)] / pivot
        for later in range(level + 1, size):
            row = uint64(order[later])
            weight = form[row, uint64(own)]
            for other in range(size):
                form[row, uint64(other)] -= weight * factor[uint64(level), uint64(other)]
        factor[level, own] = pivot
    return 2 * ridge * (reach + 1)
