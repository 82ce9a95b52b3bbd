"""The tests against a t reference. Arrays are by design and hypothesis, and 0 degrees of freedom allow no test.

Every statistic is a normal one divided by s, where df s^2 is chi-squared. A test rejects when the normal statistic
passes s times the critical value, so each probability is a normal one averaged over s. The tests share their s;
where their degrees of freedom differ, they share its quantile.
"""

import math

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, nctdtr, ndtr, stdtrit

from masw_dist.trial.design import Floats
from masw_dist.trial.power.normal import accuracy, gauss_legendre
from masw_dist.trial.power.singular import chance_within
from masw_dist.trial.power.t_tails import FEWEST_DF

_LARGE_SHIFT = 200.0  # past it SciPy's series is slow, and quadrature takes over
_DESIGNS_AT_ONCE = 4096


def at_same_level(normal_quantiles: Floats | float, df: Floats | float) -> Floats:
    critical = np.maximum(-stdtrit(np.maximum(df, FEWEST_DF), ndtr(-normal_quantiles)), 1e-100)  # it is divided by
    return np.where(np.asarray(df) < FEWEST_DF, np.inf, critical)


def powers(shifts: Floats, critical: Floats, df: Floats, sides: int) -> Floats:
    power = np.zeros(shifts.shape)
    tested = df >= FEWEST_DF
    usual = tested & (np.abs(shifts) <= _LARGE_SHIFT) & (critical <= _LARGE_SHIFT)
    power[usual] = nctdtr(df[usual], -shifts[usual], -critical[usual])
    if sides == 2:
        far = usual & (shifts < 8)  # past that, the far tail is below rounding
        power[far] += np.nan_to_num(nctdtr(df[far], shifts[far], -critical[far]))
    if (rest := tested & (~usual | np.isnan(power))).any():
        alone = (part[rest][:, None] for part in (shifts, critical, df))
        power[rest] = _averaged(*alone, sides=sides, correlation=np.ones((rest.sum(), 1, 1)), basis=(0,))
    return power.clip(0, 1)


def needed_shift(quantile: float, power: float, sides: int, df: float) -> float:
    """The least shift at which the t test of this normal quantile's level has the power."""
    if df < FEWEST_DF:
        return math.inf
    critical = float(at_same_level(quantile, df))
    low = 0.0
    high = 1.0

    def reached(shifts: Floats) -> np.ndarray:
        return powers(shifts, np.full(len(shifts), critical), np.full(len(shifts), float(df)), sides) >= power

    if reached(np.zeros(1))[0]:
        return 0.0
    while not reached(np.array([high]))[0] and high < 1e30:
        low = high
        high = 4 * high
    while high - low > 2e-15 * high:
        shifts = np.linspace(low, high, 9)
        first = int(np.append(reached(shifts[1:-1]), True).argmax())
        low = shifts[first]
        high = shifts[first + 1]
    return float(high)


def any_rejection(
    shifts: Floats, critical: Floats, df: Floats, sides: int, correlation: Floats, basis: tuple[int, ...]
) -> Floats:
    each = powers(shifts, critical, df, sides)
    chance = each.max(axis=1, initial=0)
    tested = np.flatnonzero((df.min(axis=1) >= FEWEST_DF) & (df.shape[1] > 1))
    for first in range(0, len(tested), _DESIGNS_AT_ONCE):
        own = tested[first : first + _DESIGNS_AT_ONCE]
        averaged = _averaged(
            shifts[own], critical[own], df[own], sides=sides, correlation=correlation[own], basis=basis
        )
        chance[own] = averaged.clip(chance[own], each[own].sum(axis=1))
    return chance


def _averaged(
    shifts: Floats, critical: Floats, df: Floats, *, sides: int, correlation: Floats, basis: tuple[int, ...]
) -> Floats:
    """The chance of any rejection, over the s of the fewest degrees of freedom.

    Nodes go only where s has mass and the outcome is in doubt: below that range a test surely rejects.
    """
    count, tests = shifts.shape
    nodes, reach = (64, 8.5) if tests <= 3 else (32, 7.5)
    fewest = df.min(axis=1)
    neglected = accuracy(tests) / 10
    shape = fewest / 2
    distinct, place = np.unique(shape, return_inverse=True)
    support = np.sqrt(np.array([gammaincinv(distinct, neglected * 1e-9), gammainccinv(distinct, neglected)]) / distinct)
    low, high = (
        _same_quantile(np.maximum(shifts + side, 0) / critical, df, fewest[:, None])
        .max(axis=1)
        .clip(*support[:, place])
        for side in (-reach, reach)
    )
    points, weights = gauss_legendre(nodes)
    bend = np.where(fewest < 1, 8, np.where(fewest < 4, 2, 1))  # the density is not smooth at 0
    points, weights = points**bend, weights * points ** (bend - 1)
    s = low + (high - low) * points
    log_density = (fewest - 1) * np.log(s) - shape * (s * s - 1)
    weights = weights * np.exp(log_density - log_density.max(axis=0))
    bound = _same_quantile(s[:, :, None], fewest[:, None], df) * critical
    lower, upper = ((side * bound - shifts).reshape(-1, tests) for side in (-1, 1))
    accepted = chance_within(lower if sides == 2 else None, upper, np.tile(correlation, (nodes, 1, 1)), basis)
    in_doubt = np.average(1 - accepted.reshape(nodes, count), axis=0, weights=weights)
    below = gammainc(shape, shape * low**2)
    up_to = gammainc(shape, shape * high**2)
    return (below + (up_to - below) * in_doubt).clip(0, 1)


def _same_quantile(s: Floats, df: Floats, other: Floats) -> Floats:
    s, df, other = np.broadcast_arrays(s, df, other)
    moved = s.copy()
    for side, tail, inverse in ((s < 1, gammainc, gammaincinv), (s >= 1, gammaincc, gammainccinv)):
        own = side & (df != other)
        shape = df[own] / 2
        wanted = other[own] / 2
        moved[own] = np.sqrt(inverse(wanted, tail(shape, shape * s[own] ** 2)) / wanted)
    return moved
