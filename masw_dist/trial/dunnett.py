"""Dunnett's boundary: the one critical value at which correlated tests have familywise error alpha."""

from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from scipy.special import ndtri

from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.normal import accuracy, box_probability

_INTERVALS = 2048  # of the table for two tests
_MOST_STEPS = 30


def dunnett_boundary(correlation: Floats, alpha: float, sides: int) -> Floats:
    """By design, from the correlations of its test statistics."""
    tests = correlation.shape[1]
    plain, bonferroni = (-NormalDist().inv_cdf(alpha / sides / count) for count in (1, tests))
    if tests == 1:
        return np.full(len(correlation), plain)
    boundary = _interpolate(correlation[:, 0, 1], alpha, sides) if tests == 2 else _solve(correlation, alpha, sides)
    return boundary.clip(plain, bonferroni)


def _solve(correlation: Floats, alpha: float, sides: int) -> Floats:
    count, tests = correlation.shape[:2]

    def excess(critical: Floats, designs: Ints) -> Floats:
        """On the scale of a normal quantile, where it rises with the critical value at a slope near 1."""
        upper = np.broadcast_to(critical[:, None], (len(designs), tests))
        error = 1 - box_probability(-upper if sides == 2 else None, upper, correlation[designs])
        return -ndtri(error / sides / tests) - bonferroni

    bonferroni = -ndtri(alpha / sides / tests)
    rounding = 1e-15 / alpha  # the error is found as 1 minus a probability
    return secant_roots(excess, np.full(count, bonferroni), max(10 * accuracy(tests), rounding))


def secant_roots(function: Callable[[Floats, Ints], Floats], start: Floats, tolerance: float) -> Floats:
    """The zeros of nearly straight functions with slopes of about 1, each stopping on its own last step."""
    roots, active = start.copy(), np.arange(len(start))
    value = function(roots, active)
    step = -value
    for _ in range(_MOST_STEPS):
        roots[active] += step
        moving = np.abs(step) > tolerance
        if not moving.any():
            break
        active, step, previous = active[moving], step[moving], value[moving]
        value = function(roots[active], active)
        step = -value / ((value - previous) / step).clip(0.2, 5)
    return roots


@lru_cache(maxsize=16)
def _table(alpha: float, sides: int) -> Floats:
    """A cubic's coefficients for each interval of arccos(correlation), in which the boundary is smooth at both ends."""
    angles = (np.arange(_INTERVALS)[:, None] + np.linspace(0, 1, 4)) * np.pi / _INTERVALS
    correlation = np.where(np.eye(2, dtype=bool), 1, np.cos(angles).reshape(-1, 1, 1))
    values = _solve(correlation, alpha, sides).reshape(-1, 4)
    return np.linalg.solve(np.vander(np.linspace(0, 1, 4)), values.T)


def _interpolate(correlation: Floats, alpha: float, sides: int) -> Floats:
    position = np.arccos(correlation.clip(-1, 1)) * (_INTERVALS / np.pi)
    interval = np.minimum(position.astype(np.intp), _INTERVALS - 1)
    position -= interval
    boundary = np.zeros(len(position))
    for coefficients in _table(alpha, sides):
        boundary *= position
        boundary += coefficients[interval]
    return boundary
