"""The floor of `trial.power.acceptance` on the log of the chance of no rejection, in the screen's lanes.

Q's factors have fixed shapes, so their moments and entropies are constants. Each lane scales them by lower bounds on
its standard errors, and moves them into its own box. The shapes are fitted to a good design. A lane that this leaves in
doubt is fitted further: a factor is narrowed where the variance is inflated, takes a roomier shape where the test has
little power, and moves to its best place given the others.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from masw_dist.search.exhaustive.screen.vectors import Matrix, Vector, product, total
from masw_dist.trial.design import Floats
from masw_dist.trial.power.ceilings import Ceiling

SLACK = 1e-3  # relative, for the arithmetic of a shortfall in single precision
_ROOMY = 1.5  # deviations above its centre, at which a factor is cut off at the most
_ROOM = 0.4  # standard errors from 0 up to the box's top, past which the roomy shape is used


def fitted(ceiling: Ceiling, typical: Floats, start: float, least: float) -> tuple[float, float, Floats]:
    """For lanes whose critical values are from `start` down to `least`. Against t, only s above some value counts.

    Returns that value; the terms of the floor that every lane shares; and by effect, the constants of `log_floors`
    that follow the effect's distance and sign.
    """
    from masw_dist.trial.power.acceptance import acceptance_floor, divisors, mean_field

    test = ceiling.test
    critical = ceiling.least_critical(typical[None])
    shifts = test.shifts(typical[None]).clip(max=40)
    correlation = test.correlations(typical[None])
    correlation = 0.99 * correlation + 0.01 * np.eye(len(typical))
    scale = chance = 1.0
    if ceiling.df is not None:
        s, _, chances = divisors(ceiling.df)
        above = chances[::-1].cumsum()[::-1]
        (each, all_alike) = (x.repeat(len(s), 0) for x in (shifts, correlation))
        floors = acceptance_floor(each, critical * s, all_alike, test.sides, None)
        best = int((floors * above + 1e-300 * (s >= 1)).argmax())
        scale = s[best]
        chance = above[best]
    fit = mean_field(shifts.T, critical * scale, np.linalg.inv(correlation[0])[:, :, None], test.sides)
    centres, deviations, means = (part[:, 0] for part in fit[:3])
    width = 2 * least * scale * (1 - 2 * SLACK) if test.sides == 2 else np.inf
    usual = _shape(np.minimum((critical * scale - shifts[0] - centres) / deviations, _ROOMY), deviations, width)
    roomy = _shape(np.minimum(_ROOMY, width / deviations / 2), deviations, width)
    edge = start * scale * (1 - SLACK)
    (up, down, _, entropy) = usual
    highest = np.maximum(means, np.minimum(centres, 0))
    roomy[-1] = roomy[-1] - entropy
    constants = np.column_stack([edge - up, down - edge, highest, deviations**-2, *usual[:-1], *roomy])
    return float(scale * (1 - SLACK)), float(np.log(chance) + entropy.sum()), constants


def _shape(high: Floats, deviations: Floats, width: float) -> Floats:
    """Of normals cut off this many deviations above their centres, and no wider than `width`.

    The distances from the mean up to the top and down to the bottom, the variance, and the entropy less log(2 pi) / 2.
    """
    from scipy.special import ndtr

    from masw_dist.trial.power.acceptance import density

    low = np.maximum(np.minimum(high, 0) - 2.5, high - width / deviations)
    mass = ndtr(high) - ndtr(low)
    mean = (density(low) - density(high)) / mass
    square = 1 + (low * density(low) - high * density(high)) / mass
    down = (mean - low) * deviations if width < np.inf else np.full(len(low), -1e6)
    variance = np.maximum(square - mean**2, 0) * deviations**2
    return np.array([(high - mean) * deviations, down, variance, np.log(mass * deviations) + square / 2])


def log_floors(
    matrix: Matrix, measures: list[Vector], drop: Vector | None, numbers: Iterator[Vector], signed: bool, fit: bool
) -> Iterator[Vector]:
    """One for each set of constants, without the shared terms. `drop` is that of the critical value from its start.

    Lengths are all multiplied by the root of `high`, so that no step waits for a division.
    """
    *cofactors, low, high = measures
    effects = range(len(cofactors))
    root = high.root()
    inverse = 1 / high
    # M is within a factor of high / det M of the truth. That is below 2 - low / high where low is positive.
    weight = (low * inverse * -0.5 + 1) * inverse
    while True:
        means = []
        squares = []
        spreads = []
        places = []
        gains = []
        for i, square in enumerate(cofactors):
            distance, sign, top, bottom, highest, inflation, up, down, variance, *roomy = (
                next(numbers) for _ in range(13)
            )
            error = square.root()
            if drop is not None:
                top = top - drop
                bottom = bottom + drop
            top = error * top - distance * root
            bottom = error * bottom - distance * root
            if fit:
                square = square.at_most(inflation * high / matrix[i, i])
                top = top + error * up
                bottom = bottom - error * down
                has_room = top > error * _ROOM
                usual = list[Vector | float]([up, down, variance, 0])
                up, down, variance, gain = map(has_room.choose, roomy, usual)
                top = top - square.root() * up
                bottom = bottom + square.root() * down
                gains.append(gain)
            places.append(partial(_placed, top, (bottom, sign) if signed else None))
            means.append(places[i](error * highest * sign if signed else error * highest))
            squares.append(square)
            spreads.append(matrix[i, i] * square * variance)
        for i in [*effects, *effects] if fit else ():
            means[i] = places[i](total([matrix[i, j] * means[j] for j in effects if j != i]) * (-1 / matrix[i, i]))
        rows = [total([matrix[i, i] * means[i], *(matrix[i, j] * (means[j] * 2) for j in range(i))]) for i in effects]
        volume = product([low, *(square * inverse for square in squares)]).at_least(1e-30)
        divisor = (volume < 1).choose((volume.root() if fit else volume) * 2, volume + 1)
        half_log = (volume - 1) / divisor  # at most that
        yield total([half_log, *gains]) - total([spreads[i] + rows[i] * means[i] for i in effects]) * weight


def _placed(top: Vector, signed: tuple[Vector, Vector] | None, mean: Vector) -> Vector:
    """The nearest mean that keeps Q in the box. `signed` has the lowest, and the direction in which the test looks."""
    if signed is None:
        return mean.at_most(top)
    bottom, sign = signed
    return (mean * sign).at_least(bottom).at_most(top) * sign
