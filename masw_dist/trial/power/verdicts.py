"""The chance of each verdict of a procedure, found from its rule alone.

The rule reads only how many critical values each statistic passes. So any event is a signed sum of boxes, in each of
which some statistics pass no more than a given number (inclusion and exclusion). Past a few hypotheses the boxes are
too many, and the rule is applied to 262,144 fixed Sobol points: the error is then about 0.0002, and below 0.002.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np

from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.procedures import Procedure
from masw_dist.trial.power.singular import loadings, sobol_points
from masw_dist.trial.power.statistics import Statistics
from masw_dist.trial.power.t_tails import FEWEST_DF

_POINTS_EXPONENT = 18
_DIVISORS = 512  # values of the s by which a t statistic is divided
_DESIGNS_AT_ONCE = 4096


def verdict_chances(procedure: Procedure, statistics: Statistics, critical: Floats, among: tuple[int, ...]) -> Floats:
    """By design: the chance of rejecting each hypothesis, then all of them, and then any of those in `among`.

    `critical` is by step, design and hypothesis, with the strictest first.
    """
    steps, count, hypotheses = critical.shape
    chances = np.empty((count, hypotheses + 2))
    if is_sampled(hypotheses, steps):
        for design in range(count):
            passed = _passed_at_points(statistics.take(np.array([design])), critical[:, design])
            chances[design] = [np.count_nonzero(event) for event in _events(procedure.rejected(passed), among)]
        return chances / 2**_POINTS_EXPONENT
    for first in range(0, count, _DESIGNS_AT_ONCE):
        designs = np.arange(first, min(first + _DESIGNS_AT_ONCE, count))
        chances[designs] = _by_boxes(procedure, statistics.take(designs), critical[:, designs], among)
    return chances.clip(0, 1)


def is_sampled(hypotheses: int, steps: int) -> bool:
    return hypotheses > (4 if steps == 1 else 3)


def count_boxes(procedure: Procedure, hypotheses: int, steps: int) -> int:
    return sum(len(most) for _, most, _ in _boxes(procedure, hypotheses, steps, ()))


def count_corners(procedure: Procedure, steps: int) -> Ints:
    """For two hypotheses, by event of `verdict_chances` with both `among`: its boxes that limit both statistics."""
    boxes = _boxes(procedure, 2, steps, (0, 1))
    return sum((np.abs(signs).sum(axis=0) for members, _, signs in boxes if len(members) == 2), np.zeros(4, int))


def _events(rejected: np.ndarray, among: tuple[int, ...]) -> list[np.ndarray]:
    return [*rejected, np.logical_and.reduce(rejected), np.logical_or.reduce(rejected[list(among)])]


def _by_boxes(procedure: Procedure, statistics: Statistics, critical: Floats, among: tuple[int, ...]) -> Floats:
    """No event happens where nothing passes, so its signs sum to 0, and the boxes' complements will do."""
    steps, count, hypotheses = critical.shape
    chances = np.zeros((count, hypotheses + 2))
    for members, most, signs in _boxes(procedure, hypotheses, steps, among):
        limits = critical[steps - 1 - most, :, members].transpose(0, 2, 1).reshape(-1, len(members))
        repeated = statistics.among(members).take(np.tile(np.arange(count), len(most)))
        for outside, sign in zip(repeated.any_passing(limits).reshape(len(most), count), signs, strict=True):
            chances -= outside[:, None] * sign
    return chances


@lru_cache(maxsize=64)
def _boxes(
    procedure: Procedure, hypotheses: int, steps: int, among: tuple[int, ...]
) -> list[tuple[list[int], Ints, Ints]]:
    """For each set of statistics: by box, the most critical values that each passes, and its sign in each event."""
    passed = np.indices((steps + 1,) * hypotheses).reshape(hypotheses, -1)
    signs = np.array(_events(procedure.rejected(passed), among), int).reshape(-1, *(steps + 1,) * hypotheses)
    for axis in range(1, hypotheses + 1):
        signs = -np.diff(signs, axis=axis, append=0)
    signs = signs.reshape(len(signs), -1).T
    boxes = []
    for size in range(1, hypotheses + 1):
        for members in map(list, combinations(range(hypotheses), size)):
            is_limited = np.isin(np.arange(hypotheses), members)
            own = ((steps > passed.T) == is_limited).all(axis=1) & signs.any(axis=1)
            if own.any():
                boxes.append((members, passed.T[own][:, members], signs[own]))
    return boxes


def _passed_at_points(statistics: Statistics, critical: Floats) -> Ints:
    """By hypothesis and point, for one design."""
    values = loadings(statistics.correlation, statistics.basis)[0] @ _normal_points(len(statistics.basis))
    values += statistics.shifts.T
    if statistics.sides == 2:
        np.abs(values, out=values)
    if statistics.df is not None:
        divisors = np.array([_divisors(df) for df in statistics.df[0].tolist()])
        values = (values.reshape(*divisors.shape, -1) / divisors[:, :, None]).reshape(values.shape)
    passed = np.zeros(values.shape, np.int8)
    for step in critical:
        passed += values > step[:, None]
    return passed


@lru_cache(maxsize=2)
def _normal_points(dimensions: int) -> Floats:
    """By dimension and point, in the order of a further coordinate, which is the quantile of s."""
    from scipy.special import ndtri

    quantiles, *uniform = sobol_points(dimensions + 1, _POINTS_EXPONENT)
    return np.ascontiguousarray(ndtri(np.array(uniform)[:, np.argsort(quantiles)]))


@lru_cache(maxsize=64)
def _divisors(df: float) -> Floats:
    from scipy.special import gammaincinv

    shape = max(df, FEWEST_DF) / 2
    return np.sqrt(gammaincinv(shape, (np.arange(_DIVISORS) + 0.5) / _DIVISORS) / shape)
