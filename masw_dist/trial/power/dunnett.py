"""Dunnett's boundary: the one critical value at which correlated tests have familywise error alpha."""

from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from scipy.special import ndtri

from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.normal import accuracy
from masw_dist.trial.power.statistics import Statistics
from masw_dist.trial.power.student import at_same_level
from masw_dist.trial.power.t_tails import FEWEST_DF

_INTERVALS = 2048  # of the table for two tests
_MOST_STEPS = 30


def boundary(statistics: Statistics, alpha: float) -> Floats:
    """By design, as a normal quantile, for statistics with no shift. A design's t tests all have its level."""
    count, tests = statistics.shifts.shape
    plain, bonferroni = (-NormalDist().inv_cdf(alpha / statistics.sides / among) for among in (1, tests))
    quantiles = np.full(count, bonferroni)
    if statistics.df is None and tests == 2:
        quantiles = _interpolate(statistics.correlation[:, 0, 1], alpha, statistics.sides)
    elif tests > 1:
        tested = np.arange(count) if statistics.df is None else np.flatnonzero(statistics.df.min(axis=1) >= FEWEST_DF)
        if len(tested):
            quantiles[tested] = _solve(statistics.take(tested), alpha)
    return quantiles.clip(plain, bonferroni)


def _solve(statistics: Statistics, alpha: float) -> Floats:
    count, tests = statistics.shifts.shape

    def error(quantiles: Floats, designs: Ints) -> Floats:
        own = statistics.take(designs)
        critical = np.broadcast_to(quantiles[:, None], own.shifts.shape)
        return own.any_passing(critical if own.df is None else at_same_level(critical, own.df))

    return _quantile_at_error(error, count, tests, alpha, statistics.sides)


def _quantile_at_error(
    error: Callable[[Floats, Ints], Floats], count: int, tests: int, alpha: float, sides: int
) -> Floats:
    """For each of `count` designs, the normal quantile of the level per test at which the familywise error is alpha.

    `error` takes quantiles and the indices of their designs. Turned into a quantile itself it is nearly straight,
    with a slope of about 1, so the secant method needs three or four steps. Each design stops on its own.
    """
    bonferroni = -ndtri(alpha / sides / tests)
    tolerance = max(10 * accuracy(tests), 1e-15 / alpha)  # the error is 1 minus a probability, so it is rounded
    quantiles = np.full(count, bonferroni)
    active = np.arange(count)
    step = previous = np.zeros(count)
    for steps in range(_MOST_STEPS):
        excess = -ndtri(error(quantiles[active], active) / sides / tests) - bonferroni
        step = -excess / (((excess - previous) / step).clip(0.2, 5) if steps else 1)
        quantiles[active] += step
        moving = np.abs(step) > tolerance
        active = active[moving]
        step = step[moving]
        previous = excess[moving]
        if not len(active):
            break
    return quantiles


@lru_cache(maxsize=16)
def _table(alpha: float, sides: int) -> Floats:
    """A cubic's coefficients for each interval of arccos(correlation), in which the boundary is smooth at both ends."""
    angles = (np.arange(_INTERVALS)[:, None] + np.linspace(0, 1, 4)) * np.pi / _INTERVALS
    correlation = np.where(np.eye(2, dtype=bool), 1, np.cos(angles).reshape(-1, 1, 1))
    values = _solve(Statistics(np.zeros((len(correlation), 2)), correlation, None, sides), alpha).reshape(-1, 4)
    return np.linalg.solve(np.vander(np.linspace(0, 1, 4)), values.T).astype(float)


def _interpolate(correlation: Floats, alpha: float, sides: int) -> Floats:
    position = np.arccos(correlation.clip(-1, 1)) * (_INTERVALS / np.pi)
    interval = np.minimum(position.astype(np.intp), _INTERVALS - 1)
    position -= interval
    boundary = np.zeros(len(position))
    for coefficients in _table(alpha, sides):
        boundary *= position
        boundary += coefficients[interval]
    return boundary
