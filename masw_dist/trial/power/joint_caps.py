"""Tighter caps on the variances of two tests, given what a search knows of the other variance and the correlation.

A procedure rejects no less when a statistic rises or a critical value falls. So over a box of variances and
correlations, power is at most that at the least variances and the least boundary. That is taken on a grid of arcsin(r),
in which the chance of any corner has a slope of at most 1 / 2 pi (Plackett). A two-sided test is a one-sided one at the
same critical value, but for its far tail.
"""

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.power.caps import variance_caps
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.statistics import Statistics
from masw_dist.trial.power.tails import normal_cdf
from masw_dist.trial.power.verdicts import count_corners, verdict_chances

_ANGLES = 24
_CANDIDATES = 16  # variances tried for each cap
_QUADRATURE = 1e-7  # more than the error of a boundary, or of a chance


def caps_within(test: Hypotheses, df: float | None, least: Floats, most: Floats, correlations: Floats) -> Floats:
    """Every design that reaches the target is within these, if its variances are from `least` to `most` and the
    correlation of its statistics is between the two given."""
    quantile = _least_boundary(test, df, correlations)
    if test.power_type == "individual" and not test.is_stepwise:
        return np.minimum(most, variance_caps(test, quantile, test.targets, df))
    if df is not None:  # each chance would take fifty times as long
        return most
    return np.array([_cap(test, quantile, least, most, correlations, own) for own in range(2)])


def _least_boundary(test: Hypotheses, df: float | None, correlations: Floats) -> float:
    """As a normal quantile. A boundary falls as the correlation rises, or with two sides as its size does."""
    low, high = test.first_range(2)
    if low == high:
        return low
    statistics = _statistics(np.zeros((2, 2)), correlations, test.sides)
    if df is not None:
        statistics = statistics._replace(df=np.full((2, 2), df))
    boundary = float(test.procedure.boundary(statistics, test.alpha).min())
    return max(low, boundary - _QUADRATURE)


def _cap(test: Hypotheses, quantile: float, least: Floats, most: Floats, correlations: Floats, own: int) -> float:
    """The least of some variances of one test at which the target is surely missed."""
    if not 0 < least[own] < most[own] < np.inf:
        return float(most[own])
    variances = np.tile(np.maximum(least, 1e-300), (_CANDIDATES, 1))
    variances[:, own] = most[own] - (most[own] - least[own]) * np.linspace(0, 1, _CANDIDATES) ** 2
    distances = np.abs(test.distances)
    shifts = np.repeat(np.minimum(distances / np.sqrt(variances), 40), _ANGLES, axis=0)
    first, last = np.arcsin(correlations)
    angles, step = np.linspace(first, last, _ANGLES, retstep=True)
    statistics = _statistics(shifts, np.tile(np.sin(angles), _CANDIDATES), sides=1)
    quantiles = np.array([quantile, *test.later_quantiles(2)])
    critical = np.broadcast_to(quantiles[:, None, None], (len(quantiles), *shifts.shape))
    chances = verdict_chances(test.procedure, statistics, critical, (0, 1))
    chances += count_corners(test.procedure, len(quantiles)) * step / (4 * np.pi) + _QUADRATURE
    if test.sides == 2:
        chances += normal_cdf(-quantiles.min() - distances / np.sqrt(most)).sum()
    if test.power_type == "individual":
        is_met = (chances[:, :2] >= test.targets).all(axis=1)
    else:
        is_met = chances[:, 2 if test.power_type == "all" else 3] >= test.target
    is_missed = ~is_met.reshape(_CANDIDATES, _ANGLES).any(axis=1)
    return float(variances[is_missed, own].min(initial=most[own]))


def _statistics(shifts: Floats, correlations: Floats, sides: int) -> Statistics:
    return Statistics(shifts, np.where(np.eye(2, dtype=bool), 1, correlations[:, None, None]), None, sides)
