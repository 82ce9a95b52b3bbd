"""Whether any point of whole numbers lies within an ellipsoid: Schnorr and Euchner's (1994) enumeration."""

from typing import NamedTuple

import numpy as np

from masw_dist.search.jit import inner, with_cache
from masw_dist.trial.design import Floats, Ints

_SOUND_PIVOT = 1e-5  # of its diagonal entry. Past it the ellipsoid is too long to search, or to trust to rounding
_MOST_STEPS = 4000
_AIM, _PARTIAL, _BELOW, _ABOVE, _OFFSET = range(5)


class Ellipsoid(NamedTuple):
    form: Floats
    centre: Floats
    nearby: Floats  # the point found; or the centre, if the search gave up
    factor: Floats
    order: Ints
    levels: Floats


def blank_ellipsoid(size: int) -> Ellipsoid:
    form, factor = np.zeros((2, size, size))
    return Ellipsoid(form, np.zeros(size), np.zeros(size), factor, np.zeros(size, np.int64), np.zeros((size + 1, 5)))


@with_cache
@inner
def is_empty(ellipsoid: Ellipsoid, lower: Floats, upper: Floats, weights: Floats, radius: float) -> bool:
    """True only if every point y within the limits loses more than `radius`.

    It loses (y - centre)' form (y - centre), and each weight times y's distance from the limit that it holds.
    """
    centre = ellipsoid.centre
    nearby = ellipsoid.nearby
    factor = ellipsoid.factor
    order = ellipsoid.order
    levels = ellipsoid.levels
    size = len(centre)
    trace = _factorise(ellipsoid, lower, upper)
    if not (trace >= 0 and radius < np.inf):
        return False
    radius = radius * (1 + 1e-7) + 1e-9 * trace
    level = size - 1
    entering = True
    levels[size, _PARTIAL] = 0.0
    for _ in range(_MOST_STEPS):
        own = order[level]
        if entering:
            aim = centre[own]
            for later in range(level + 1, size):
                aim -= factor[later, level] * levels[later, _OFFSET]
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
        loss = levels[level + 1, _PARTIAL] + factor[level, level] * (value - aim) * (value - aim)
        if value < lower[own] or loss > radius:  # the values left at this level are farther still
            level += 1
            if level == size:
                return True
            continue
        levels[level, _ABOVE if rising else _BELOW] = value + 1 if rising else value - 1
        loss += weights[own] * ((upper[own] if weights[own] > 0 else lower[own]) - value)
        if loss <= radius:
            levels[level, _PARTIAL] = loss
            levels[level, _OFFSET] = value - centre[own]
            nearby[own] = value
            if level == 0:
                return False
            level = level - 1
            entering = True
    for own in range(size):
        nearby[own] = centre[own]
    return False


@inner
def _factorise(ellipsoid: Ellipsoid, lower: Floats, upper: Floats) -> float:
    """LDL', with the fixed coordinates last, where the search begins. Returns the trace, or -1 if unsound."""
    form = ellipsoid.form
    centre = ellipsoid.centre
    nearby = ellipsoid.nearby
    factor = ellipsoid.factor
    order = ellipsoid.order
    size = len(centre)
    free = 0
    fixed = len(centre) - 1
    trace = 0.0
    for own in range(size):
        nearby[own] = centre[own]
        trace = trace + form[own, own]
        if lower[own] < upper[own]:
            order[free] = own
            free = free + 1
        else:
            order[fixed] = own
            fixed = fixed - 1
    for row in range(size):
        for column in range(row + 1):
            rest = form[order[row], order[column]]
            for earlier in range(column):
                rest -= factor[row, earlier] * factor[column, earlier] * factor[earlier, earlier]
            factor[row, column] = rest / factor[column, column] if column < row else rest
        if not (factor[row, row] > _SOUND_PIVOT * form[order[row], order[row]] and abs(centre[row]) < 1e6):
            return -1.0
    return trace
