"""Power targets as caps on the variances of the contrasts. An infinite cap is no cap."""

import math
from functools import lru_cache

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.power.hypotheses import Hypotheses


def variance_caps(test: Hypotheses, quantile: float, power: Floats | float, df: float | None = None) -> Floats:
    """For each hypothesis, the largest variance at which its own test has this power, or its own of these.

    `quantile` is the critical value of the normal test. With `df`, the test is the t test of the same level.
    """
    powers = np.broadcast_to(power, len(test.distances)).tolist()
    shifts = np.array([needed_shift(quantile, own, test.sides, df) if own else 0.0 for own in powers])
    return np.divide(test.distances, shifts, out=np.full(len(shifts), np.inf), where=shifts > 0) ** 2


def is_pooled(test: Hypotheses) -> bool:
    """Whether the target is met by rejecting any one of several hypotheses."""
    return test.power_type == "combined" and len(test.distances) > 1


def necessary_powers(test: Hypotheses) -> Floats:
    """By hypothesis: the chance that its test must have of passing the laxest critical value, unless `is_pooled`."""
    return (_needs(test) * test.targets[:, None]).max(axis=0)


def necessary_caps(test: Hypotheses, effects: int, clusters: int) -> Floats:
    """Caps that every design with this many clusters meets if it reaches the target.

    Meeting them is enough where the power depends on the variances alone.
    """
    return np.max(alternative_caps(test, effects, clusters), axis=0)


def alternative_caps(test: Hypotheses, effects: int, clusters: int) -> list[Floats]:
    """A design with this many clusters that reaches the target is within one of these, at least."""
    return [own.copy() for own in caps_at_df(test, effects, test.fixed_df(clusters))]


@lru_cache(maxsize=4096)
def caps_at_df(test: Hypotheses, effects: int, df: float | None) -> list[Floats]:
    """`alternative_caps` for tests with no more degrees of freedom than these. They must not be changed."""
    count = test.count(effects)
    if not test.has_target:
        return [np.full(count, np.inf)]
    if not is_pooled(test) or df == 0:
        return [variance_caps(test, test.critical_range(effects)[0], necessary_powers(test), df)]
    # Combined power is at most the sum of the opening tests' own powers.
    opening = test.procedure.opening(count)
    own = variance_caps(test, test.first_range(effects)[0], test.target / opening, df)
    return [np.where(np.arange(count) == place, own, np.inf) for place in range(opening)]


def sufficient_caps(test: Hypotheses, effects: int, clusters: int) -> list[Floats]:
    """A design with this many clusters that is within any of these reaches the target, unless that needs its layout."""
    return [own.copy() for own in _sufficient_caps(test, effects, test.fixed_df(clusters))]


@lru_cache(maxsize=4096)
def _sufficient_caps(test: Hypotheses, effects: int, df: float | None) -> list[Floats]:
    """The chance that any of several tests fails is at most the sum of their own."""
    count = test.count(effects)
    strictest = test.first_range(effects)[1]
    if not test.has_target:
        return [np.full(count, np.inf)]
    if is_pooled(test):
        own = variance_caps(test, strictest, test.target, df)
        return [np.where(np.arange(count) == place, own, np.inf) for place in range(test.procedure.opening(count))]
    needs = _needs(test)
    targets = test.targets
    sharing = needs.sum(axis=1)
    each = np.where((sharing > 1) & (targets > 0), 1 - (1 - targets) / sharing, targets)
    return [variance_caps(test, strictest, (needs * each[:, None]).max(axis=0), df)]


def _needs(test: Hypotheses) -> np.ndarray:
    """By target, the tests that must pass."""
    count = len(test.distances)
    return np.ones((count, count), bool) if test.power_type == "all" else test.procedure.needs(count)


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
    low = 0.0
    high = 64.0
    while (middle := (low + high) / 2) not in (low, high):
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high
