"""The procedures that test several hypotheses together: the choices of test.correction.

A procedure has one or more critical values, and decides from how many of them each statistic passes. Its power, its
caps on the variances and its verdict on a simulated trial all follow from the members of `Procedure`.

Critical values are written as normal quantiles, and a t test has the critical value of the same level. `tail` is the
familywise error allowed in one tail, and `count` is the number of hypotheses.
"""

from abc import ABC, abstractmethod
from statistics import NormalDist
from typing import Literal

import numpy as np

from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.statistics import Statistics

Correction = Literal["bonferroni", "none", "dunnett", "holm", "fixed_sequence"]


class Procedure(ABC):
    """The defaults are those of a single step, in which a test rejects if it passes the one critical value."""

    words: str  # to follow "tests at level 0.05"
    holds_familywise_error = True
    is_stepwise = False  # whether the verdict on one hypothesis depends on the others' statistics

    @abstractmethod
    def first_range(self, tail: float, count: int) -> tuple[float, float]:
        """The least and greatest that the first critical value can be. Where they differ, `boundary` finds it."""

    def boundary(self, statistics: Statistics, alpha: float) -> Floats:
        """By design: the first critical value, which is the strictest."""
        designs, count = statistics.shifts.shape
        return np.full(designs, self.first_range(alpha / statistics.sides, count)[1])

    def later_quantiles(self, tail: float, count: int) -> tuple[float, ...]:
        """The other critical values, each laxer than the one before."""
        return ()

    def opening(self, count: int) -> int:
        """Nothing is rejected unless one of this many leading hypotheses passes the first critical value."""
        return count

    def rejected(self, passed: Ints) -> np.ndarray:
        """By hypothesis and trial, from the number of critical values that each statistic passes."""
        return passed > 0

    def needs(self, count: int) -> np.ndarray:
        """By hypothesis, the tests that decide it. It is rejected if they all pass the first critical value, and only
        if they all pass the last."""
        return np.eye(count, dtype=bool)


def _quantile(level: float) -> float:
    return -NormalDist().inv_cdf(level)


class Uncorrected(Procedure):
    words = " each, with no correction for multiplicity"
    holds_familywise_error = False

    def first_range(self, tail: float, count: int) -> tuple[float, float]:
        return _quantile(tail), _quantile(tail)


class Bonferroni(Procedure):
    words = ", with Bonferroni's correction"

    def first_range(self, tail: float, count: int) -> tuple[float, float]:
        return _quantile(tail / count), _quantile(tail / count)


class Dunnett(Procedure):
    """Dunnett (1955): the value that the largest statistic passes with chance alpha, whatever the contrasts."""

    words = ", with Dunnett's boundary"

    def first_range(self, tail: float, count: int) -> tuple[float, float]:
        return _quantile(tail), _quantile(tail / count)

    def boundary(self, statistics: Statistics, alpha: float) -> Floats:
        from masw_dist.trial.power.dunnett import boundary

        return boundary(statistics, alpha)


class Holm(Bonferroni):
    """Holm (1979): each rejection shares the level among the hypotheses that are left."""

    words = ", by Holm's procedure"
    is_stepwise = True

    def later_quantiles(self, tail: float, count: int) -> tuple[float, ...]:
        return tuple(_quantile(tail / left) for left in range(count - 1, 0, -1))

    def rejected(self, passed: Ints) -> np.ndarray:
        count = len(passed)
        rejected = passed == count
        for _ in range(count - 1):
            left = count - rejected.sum(axis=0, dtype=np.int8)
            rejected = passed >= left
        return rejected


class FixedSequence(Uncorrected):
    """Each hypothesis is tested at the whole level, until one is not rejected (Maurer, Hothorn and Lehmacher, 1995)."""

    words = ", in a fixed sequence that stops at the first hypothesis not rejected"
    holds_familywise_error = True
    is_stepwise = True

    def opening(self, count: int) -> int:
        return 1

    def rejected(self, passed: Ints) -> np.ndarray:
        return np.logical_and.accumulate(passed > 0, axis=0)

    def needs(self, count: int) -> np.ndarray:
        return np.tri(count, dtype=bool)


PROCEDURES: dict[Correction, Procedure] = {
    "bonferroni": Bonferroni(),
    "none": Uncorrected(),
    "dunnett": Dunnett(),
    "holm": Holm(),
    "fixed_sequence": FixedSequence(),
}
