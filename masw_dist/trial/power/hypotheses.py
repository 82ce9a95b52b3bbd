"""The tests of the effects, and their power.

Each effect has a Wald test. A one-sided test looks in the direction of its delta; a two-sided one counts both tails.
Functions take a stack of covariance matrices, one for each design.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from masw_dist.errors import require
from masw_dist.trial.design import Floats
from masw_dist.trial.power.tails import normal_cdf

POWER_ROUNDING = 1e-12  # so that a design reaches a target set at its own printed power


@dataclass(frozen=True)
class Hypotheses:
    delta: tuple[float, ...] | None = None
    power: float = 0.8
    power_type: Literal["individual", "combined"] = "individual"
    alpha: float = 0.05
    sides: int = 1
    correction: Literal["bonferroni", "none", "dunnett"] = "bonferroni"

    def __post_init__(self) -> None:
        require(0 <= self.power < 1, f"test.power={self.power:g} is out of range: give 0 to below 1, as in 0.8.")
        require(1e-9 <= self.alpha < 0.5, f"test.alpha={self.alpha:g} is out of range: give 1e-9 to below 0.5.")
        require(self.sides in (1, 2), f"test.sides={self.sides} is not allowed: give 1 or 2.")
        require(
            all(abs(effect) <= 1e24 for effect in self.delta or ()),
            "test.delta is out of range: give finite effects, in the outcome's units.",
        )

    @property
    def has_target(self) -> bool:
        return self.delta is not None and self.power > 0

    @property
    def uses_correlations(self) -> bool:
        """Whether the power in question depends on more than the variances."""
        several = self.delta is not None and len(self.delta) > 1
        return several and (self.power_type == "combined" or self.correction == "dunnett")

    def critical_range(self, effects: int) -> tuple[float, float]:
        """The least and greatest critical value of any design. They differ only for Dunnett's boundary."""
        plain, bonferroni = (-NormalDist().inv_cdf(self.alpha / self.sides / tests) for tests in (1, effects))
        return bonferroni if self.correction == "bonferroni" else plain, (
            plain if self.correction == "none" else bonferroni
        )

    def variance_caps(self, critical: float, power: float) -> Floats:
        """For each effect, the largest variance at which its own test has this power."""

        def reached(shift: float) -> bool:
            tails = (critical - shift, critical + shift)[: self.sides]
            return sum(math.erfc(tail / math.sqrt(2)) for tail in tails) / 2 >= power

        delta = np.array(self.delta or ())
        if reached(0):
            return np.full(len(delta), np.inf)
        low, high = 0.0, 64.0
        while (middle := (low + high) / 2) not in (low, high):
            low, high = (low, middle) if reached(middle) else (middle, high)
        return (delta / high) ** 2

    def necessary_caps(self, effects: int) -> Floats:
        """Caps that every design reaching the target meets. Unless `uses_correlations`, meeting them is enough."""
        if not self.has_target or (self.power_type == "combined" and effects > 1):
            return np.full(effects, np.inf)
        return self.variance_caps(self.critical_range(effects)[0], self.power)

    def correlations(self, covariance: Floats) -> Floats:
        """Of the test statistics, each turned to face its delta."""
        scale = 1 / np.sqrt(variances(covariance))
        if self.delta is not None:
            scale = scale * np.where(np.array(self.delta) < 0, -1, 1)
        return covariance * scale[:, :, None] * scale[:, None, :]

    def critical_values(self, covariance: Floats) -> Floats:
        low, high = self.critical_range(covariance.shape[1])
        if low == high:
            return np.full(len(covariance), high)
        from masw_dist.trial.power.dunnett import dunnett_boundary

        return dunnett_boundary(self.correlations(covariance), self.alpha, self.sides)

    def shifts(self, covariance: Floats) -> Floats:
        """The mean of each test statistic."""
        return np.abs(np.array(self.delta)) / np.sqrt(variances(covariance))

    def powers(self, covariance: Floats, critical: Floats) -> Floats:
        """By design and effect."""
        shift = self.shifts(covariance)
        upper = normal_cdf(shift - critical[:, None])
        return upper if self.sides == 1 else upper + normal_cdf(-shift - critical[:, None])

    def combined_power(self, covariance: Floats, critical: Floats) -> Floats:
        return self._any_rejection(covariance, critical, self.shifts(covariance))

    def familywise_error(self, covariance: Floats, critical: Floats) -> Floats:
        return self._any_rejection(covariance, critical, np.zeros(covariance.shape[:2]))

    def _any_rejection(self, covariance: Floats, critical: Floats, shift: Floats) -> Floats:
        from masw_dist.trial.power.normal import box_probability

        lower = None if self.sides == 1 else -critical[:, None] - shift
        return 1 - box_probability(lower, critical[:, None] - shift, self.correlations(covariance))

    def achieved(self, covariance: Floats, critical: Floats | None = None) -> Floats:
        """The power that the target refers to."""
        if critical is None:
            critical = self.critical_values(covariance)
        if self.power_type == "combined":
            return self.combined_power(covariance, critical)
        return self.powers(covariance, critical).min(axis=1)


def variances(covariance: Floats) -> Floats:
    return np.diagonal(covariance, axis1=-2, axis2=-1)
