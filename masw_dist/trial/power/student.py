"""The tests against a t reference with stated degrees of freedom.

Every statistic is a normal one divided by the same s, where df s^2 is chi-squared. A test rejects when the normal
statistic passes s times the critical value, so each probability is a normal one averaged over s.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammainccinv, gammaincinv, ndtr, stdtrit

from masw_dist.errors import require
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.dunnett import quantile_at_error
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.normal import accuracy, box_probability, gauss_legendre

_MOST_DF = 1_000_000


class TReference(NamedTuple):
    critical_value: float
    powers: Floats | None  # by effect
    power_combined: float | None
    familywise_error: float


def t_reference(test: Hypotheses, covariance: Floats, df: float) -> TReference:
    """For one design. Without a delta there are no powers."""
    stack = covariance[None]
    critical, correlation = t_critical_values(test, stack, df), test.correlations(stack)
    error = float(_any_rejection(critical, np.zeros(stack.shape[:2]), correlation, test.sides, df)[0])
    if test.delta is None:
        return TReference(float(critical[0]), None, None, error)
    combined = _any_rejection(critical, test.shifts(stack), correlation, test.sides, df)
    return TReference(float(critical[0]), _powers(test, stack, critical, df), float(combined[0]), error)


def t_critical_range(test: Hypotheses, effects: int, df: float) -> Floats:
    """The least and greatest critical value of any design."""
    require(
        1 <= df <= _MOST_DF,
        f"df={df:g} is out of range: give 1 to {_MOST_DF:,} degrees of freedom, or none for the normal reference.",
    )
    return _at_same_level(np.array(test.critical_range(effects)), df)


def t_critical_values(test: Hypotheses, covariance: Floats, df: float) -> Floats:
    """By design."""
    count, effects = covariance.shape[:2]
    low, high = t_critical_range(test, effects, df)
    if low == high:
        return np.full(count, high)
    correlation = test.correlations(covariance)

    def error(quantiles: Floats, designs: Ints) -> Floats:
        null = np.zeros((len(designs), effects))
        return _any_rejection(_at_same_level(quantiles, df), null, correlation[designs], test.sides, df)

    return _at_same_level(quantile_at_error(error, count, effects, test.alpha, test.sides), df).clip(low, high)


def _at_same_level(normal_quantiles: Floats, df: float) -> Floats:
    return np.maximum(-stdtrit(df, ndtr(-normal_quantiles)), 1e-100)  # it is divided by


def _powers(test: Hypotheses, stack: Floats, critical: Floats, df: float) -> Floats:
    shifts = test.shifts(stack).T
    return _any_rejection(critical.repeat(len(shifts)), shifts, np.ones((len(shifts), 1, 1)), test.sides, df)


def _any_rejection(critical: Floats, shifts: Floats, correlation: Floats, sides: int, df: float) -> Floats:
    """By design. Nodes go only where s has mass and the outcome is in doubt: below that range a test surely rejects."""
    count, effects = shifts.shape
    nodes, reach = (64, 8.5) if effects <= 3 else (32, 7.5)
    shape, neglected = df / 2, accuracy(effects) / 10
    support = np.sqrt([gammaincinv(shape, neglected * 1e-9) / shape, gammainccinv(shape, neglected) / shape])
    low, high = (((shifts.max(axis=1) + side) / critical).clip(*support) for side in (-reach, reach))
    points, weights = gauss_legendre(nodes)
    if df < 4:  # the density is not smooth at 0
        points, weights = points**2, weights * points
    s = low + (high - low) * points
    log_density = (df - 1) * np.log(s) - shape * (s * s - 1)
    weights = weights * np.exp(log_density - log_density.max(axis=0))
    bound = (s * critical)[:, :, None]
    lower, upper = ((side * bound - shifts).reshape(-1, effects) for side in (-1, 1))
    accepted = box_probability(lower if sides == 2 else None, upper, np.tile(correlation, (nodes, 1, 1)))
    in_doubt = np.average(1 - accepted.reshape(nodes, count), axis=0, weights=weights)
    below, up_to = gammainc(shape, shape * low**2), gammainc(shape, shape * high**2)
    return (below + (up_to - below) * in_doubt).clip(0, 1)
