"""The tests of the effects, and their power.

Each effect has a Wald test. A one-sided test looks from its margin towards its delta; a two-sided one counts both
tails. The powers here are against the normal distribution, whatever `df` says: `rates` has those of the planned test.
Functions take a stack of covariance matrices, one for each design.
"""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np

from masw_dist.errors import require
from masw_dist.trial.design import Floats
from masw_dist.trial.power.tails import normal_cdf

POWER_ROUNDING = 1e-12  # so that a design reaches a target set at its own printed power


_MOST_DF = 1_000_000


class Derived(tuple):
    """A delta that follows from test.ratio or test.treated, and changes with the model."""


@dataclass(frozen=True)
class Hypotheses:
    delta: tuple[float, ...] | None = None
    power: float = 0.8
    power_type: Literal["individual", "combined"] = "individual"
    alpha: float = 0.05
    sides: int = 1
    correction: Literal["bonferroni", "none", "dunnett"] = "bonferroni"
    ratio: tuple[float, ...] | None = None
    treated: tuple[float, ...] | None = None
    margin: tuple[float, ...] | None = None
    df: float | Literal["clusters-2", "kenward_roger"] | None = None

    def __post_init__(self) -> None:
        require(0 <= self.power < 1, f"test.power={self.power:g} is out of range: give 0 to below 1, as in 0.8.")
        require(1e-9 <= self.alpha < 0.5, f"test.alpha={self.alpha:g} is out of range: give 1e-9 to below 0.5.")
        require(self.sides in (1, 2), f"test.sides={self.sides} is not allowed: give 1 or 2.")
        require(
            all(abs(effect) <= 1e24 for effect in self.delta or ()),
            "test.delta is out of range: give finite effects, in the outcome's units.",
        )

        require(
            all(abs(effect) <= 1e24 for effect in self.margin or ()),
            "test.margin is out of range: give finite effects, on the scale of test.delta.",
        )
        if self.margin is not None and not any(self.margin):
            object.__setattr__(self, "margin", None)
        for ratio in self.ratio or ():
            require(1e-12 <= ratio <= 1e12, f"test.ratio={ratio:g} is out of range: give a ratio above 0, as in 0.7.")
        if len(ways := self._ways()) > 1:
            require(False, f"test.{ways[0]} and test.{ways[1]} give the effects in two ways: keep one of them.")
        require(ways or self.margin is None, "test.margin needs the effects expected: add test.delta, which may be 0.")
        if isinstance(self.df, int | float):
            require(
                1 <= self.df <= _MOST_DF,
                f"test.df={self.df:g} is out of range: give 1 to {_MOST_DF:,} degrees of freedom, clusters-2, "
                "kenward_roger, or null for the normal reference.",
            )

    def _ways(self) -> list[str]:
        given = {key: getattr(self, key) for key in ("delta", "ratio", "treated")}
        return [key for key, value in given.items() if value is not None and not isinstance(value, Derived)]

    @property
    def stated_as(self) -> str:
        """The key that gives the effects."""
        return next(iter(self._ways()), "delta")

    @property
    def distances(self) -> Floats:
        """Of each effect from its value under the null."""
        return np.array(self.delta or ()) - np.array(self.margin or 0.0)

    def differs_only_in_target(self, other: "Hypotheses") -> bool:
        alone = len(self.delta or ()) == 1  # then the two kinds of power are the same
        return replace(self, power=other.power, power_type=(other if alone else self).power_type) == other

    def fixed_df(self, clusters: int) -> float | None:
        """The degrees of freedom, where every design with this many clusters has the same. At 0 there is no test."""
        if isinstance(self.df, str):
            return max(0.0, clusters - 2.0) if self.df == "clusters-2" else None
        return self.df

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

    def correlations(self, covariance: Floats) -> Floats:
        """Of the test statistics, each turned to face its delta."""
        scale = 1 / np.sqrt(variances(covariance))
        if self.delta is not None:
            scale = scale * np.where(self.distances < 0, -1, 1)
        return covariance * scale[:, :, None] * scale[:, None, :]

    def critical_values(self, covariance: Floats) -> Floats:
        low, high = self.critical_range(covariance.shape[1])
        if low == high:
            return np.full(len(covariance), high)
        from masw_dist.trial.power.dunnett import dunnett_boundary

        return dunnett_boundary(self.correlations(covariance), self.alpha, self.sides)

    def shifts(self, covariance: Floats) -> Floats:
        """The mean of each test statistic."""
        return np.abs(self.distances) / np.sqrt(variances(covariance))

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
