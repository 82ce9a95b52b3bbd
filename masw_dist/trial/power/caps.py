"""A power target as a cap on each effect's variance."""

import math
from functools import lru_cache

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.power.hypotheses import Hypotheses


def variance_caps(test: Hypotheses, quantile: float, power: float, df: float | None = None) -> Floats:
    """For each effect, the largest variance at which its own test has this power.

    `quantile` is the critical value of the normal test. With `df`, the test is the t test of the same level.
    """
    shift = needed_shift(quantile, power, test.sides, df)
    return (test.distances / shift) ** 2 if shift else np.full(len(test.distances), np.inf)


def necessary_caps(test: Hypotheses, effects: int, clusters: int) -> Floats:
    """Caps that every design with this many clusters meets if it reaches the target.

    Meeting them is enough, unless the power depends on correlations or on Kenward and Roger's adjustment.
    """
    df = test.fixed_df(clusters)
    if not test.has_target or (test.power_type == "combined" and effects > 1 and df != 0):
        return np.full(effects, np.inf)
    return variance_caps(test, test.critical_range(effects)[0], test.power, df)


@lru_cache(maxsize=4096)
def needed_shift(quantile: float, power: float, sides: int, df: float | None) -> float:
    """The effect, in standard errors, at which a test has this power."""
    if df is not None:
        from masw_dist.trial.power import student

        return student.needed_shift(quantile, power, sides, df)

    def reached(shift: float) -> bool:
        tails = (quantile - shift, quantile + shift)[:sides]
        return sum(math.erfc(tail / math.sqrt(2)) for tail in tails) / 2 >= power

    if reached(0):
        return 0.0
    low, high = 0.0, 64.0
    while (middle := (low + high) / 2) not in (low, high):
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high
