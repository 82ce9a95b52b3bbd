"""The hypotheses, as the keys of `test` state them.

Each is about one contrast of the effects, and has a Wald test. A one-sided test looks from its margin towards the
contrast's true value; a two-sided one counts both tails. `covariance` is always a stack of the effects' covariance
matrices, one for each design.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal

import numpy as np

from masw_dist.errors import require
from masw_dist.trial.design import Floats
from masw_dist.trial.power.contrasts import Contrast, Weights
from masw_dist.trial.power.procedures import PROCEDURES, Correction, Procedure

POWER_ROUNDING = 1e-12  # so that a design reaches a target set at its own printed power
_MOST_DF = 1_000_000
_CANCELLED = 1e-12  # a contrast this small, relative to its terms, is 0


class Derived(tuple):
    """A delta or margin that follows from another key, and changes with the model."""


class Dependence(IntEnum):
    """The least that must be known of a design, beside its number of clusters, to find its power."""

    VARIANCES = 0  # of the contrasts
    COVARIANCE = 1
    LAYOUT = 2


@dataclass(frozen=True)
class Hypotheses:
    delta: tuple[float, ...] | None = None
    power: float | tuple[float, ...] = 0.8
    power_type: Literal["individual", "combined", "all"] = "individual"
    alpha: float = 0.05
    sides: int = 1
    correction: Correction = "bonferroni"
    ratio: tuple[float, ...] | None = None
    treated: tuple[float, ...] | None = None
    margin: tuple[float, ...] | None = None
    df: float | Literal["clusters-2", "kenward_roger"] | None = None
    compare: tuple[Contrast, ...] | None = None
    margin_difference: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        self._check_targets()
        require(1e-9 <= self.alpha < 0.5, f"test.alpha={self.alpha:g} is out of range: give 1e-9 to below 0.5.")
        require(self.sides in (1, 2), f"test.sides={self.sides} is not allowed: give 1 or 2.")
        require(
            self.correction in PROCEDURES, f"test.correction={self.correction} is not one of {', '.join(PROCEDURES)}."
        )
        self._check_effects()
        self._check_margins()
        if isinstance(self.df, int | float):
            require(
                1 <= self.df <= _MOST_DF,
                f"test.df={self.df:g} is out of range: give 1 to {_MOST_DF:,} degrees of freedom, clusters-2, "
                "kenward_roger, or null for the normal reference.",
            )
        if self.compare is not None:
            entries = tuple(own if isinstance(own, Contrast) else Contrast(own) for own in self.compare)
            object.__setattr__(self, "compare", entries)

    def _check_targets(self) -> None:
        if isinstance(self.power, tuple) and len(self.power) == 1:
            object.__setattr__(self, "power", self.power[0])
        for power in np.ravel(self.power):
            require(0 <= power < 1, f"test.power={power:g} is out of range: give 0 to below 1, as in 0.8.")
        require(
            self.power_type == "individual" or not self.has_several_targets,
            f"test.power is a list by hypothesis, but test.power_type={self.power_type} is one chance: "
            "give one number, or set test.power_type=individual.",
        )

    def _check_effects(self) -> None:
        require(
            all(abs(effect) <= 1e24 for effect in self.delta or ()),
            "test.delta is out of range: give finite effects, in the outcome's units.",
        )
        for ratio in self.ratio or ():
            require(1e-12 <= ratio <= 1e12, f"test.ratio={ratio:g} is out of range: give a ratio above 0, as in 0.7.")
        if len(ways := self._ways()) > 1:
            require(False, f"test.{ways[0]} and test.{ways[1]} give the effects in two ways: keep one of them.")

    def _check_margins(self) -> None:
        require(
            all(abs(effect) <= 1e24 for effect in self.margin or ()),
            "test.margin is out of range: give finite effects, on the scale of test.delta.",
        )
        for key in ("margin", "margin_difference"):
            if not any(getattr(self, key) or ()):
                object.__setattr__(self, key, None)
            elif not self._ways():
                require(False, f"test.{key} needs the effects expected: add test.delta, which may be 0.")
        require(
            self.margin_difference is None or isinstance(self.margin, Derived | None),
            "test.margin and test.margin_difference give the margin in two ways: keep one of them.",
        )

    def _ways(self) -> list[str]:
        given = {key: getattr(self, key) for key in ("delta", "ratio", "treated")}
        return [key for key, value in given.items() if value is not None and not isinstance(value, Derived)]

    @property
    def stated_as(self) -> str:
        """The key that gives the effects."""
        return next(iter(self._ways()), "delta")

    @property
    def procedure(self) -> Procedure:
        return PROCEDURES[self.correction]

    @cached_property
    def weights(self) -> tuple[Weights, ...] | None:
        """By hypothesis. None where the hypotheses are the effects themselves."""
        if self.compare is None:
            return None
        rows = tuple(contrast.weights for contrast in self.compare)
        return None if np.array_equal(rows, np.eye(len(rows[0]))) else rows

    def count(self, effects: int) -> int:
        """Of the hypotheses."""
        return effects if self.compare is None else len(self.compare)

    def contrasts(self, effects: int) -> Floats:
        """By hypothesis and effect."""
        return np.eye(effects) if self.weights is None else np.array(self.weights)

    def differences(self, effects: Floats) -> Floats:
        """Each contrast of these effects, which are on the last axis."""
        return effects if self.weights is None else effects @ np.array(self.weights).T

    @cached_property
    def distances(self) -> Floats:
        """Of each contrast's true value from its value under the null."""
        delta = np.array(self.delta or ())
        margin = np.array(self.margin or 0.0)
        if self.weights is None or self.delta is None:
            return delta - margin
        distances = self.differences(delta) - margin
        return np.where(np.abs(distances) > _CANCELLED * (np.abs(self.weights) @ np.abs(delta)), distances, 0)

    @property
    def directions(self) -> Floats | float:
        """By hypothesis: -1 where its test looks below the margin, or else 1."""
        return 1.0 if self.delta is None else np.where(self.distances < 0, -1.0, 1.0)

    def variances(self, covariance: Floats) -> Floats:
        """By design and hypothesis."""
        if self.weights is None:
            return variances(covariance)
        weights = np.array(self.weights)
        return np.maximum(np.einsum("hi,...ij,hj->...h", weights, covariance, weights), 1e-300)

    def shifts(self, covariance: Floats) -> Floats:
        """The mean of each test statistic."""
        return np.abs(self.distances) / np.sqrt(self.variances(covariance))

    def correlations(self, covariance: Floats) -> Floats:
        """Of the test statistics, each turned to face in its test's direction."""
        scale = 1 / np.sqrt(self.variances(covariance)) * self.directions
        if self.weights is None:
            return covariance * scale[:, :, None] * scale[:, None, :]
        weights = np.array(self.weights) * scale[:, :, None]
        return (weights @ covariance @ weights.mT).clip(-1, 1)

    @property
    def target(self) -> float:
        """The power to reach, or the highest where each hypothesis has its own."""
        return max(self.power) if isinstance(self.power, tuple) else self.power

    @property
    def has_target(self) -> bool:
        return self.delta is not None and self.target > 0

    @property
    def has_several_targets(self) -> bool:
        return isinstance(self.power, tuple) and len(set(self.power)) > 1

    @property
    def targets(self) -> Floats:
        """By hypothesis."""
        return np.array(self.power) * np.ones(len(self.distances))

    def allowances(self, targets: Floats) -> Floats:
        """By hypothesis: what to add to its power so as to compare it with `target`. Infinite where it has none."""
        if not self.has_several_targets:
            return np.zeros(len(targets))
        return np.where(targets > 0, self.target - targets, np.inf)

    def differs_only_in_target(self, other: "Hypotheses") -> bool:
        alone = len(self.distances) == 1  # then all kinds of power are the same
        if self.power_type != other.power_type and not alone:
            return False
        return replace(self, power=other.power, power_type=other.power_type) == other

    def fixed_df(self, clusters: int) -> float | None:
        """The degrees of freedom, where every design with this many clusters has the same. At 0 there is no test."""
        if isinstance(self.df, str):
            return max(0.0, clusters - 2.0) if self.df == "clusters-2" else None
        return self.df

    def first_range(self, effects: int) -> tuple[float, float]:
        """The least and greatest first critical value of any design, as normal quantiles."""
        return self.procedure.first_range(self.alpha / self.sides, self.count(effects))

    def later_quantiles(self, effects: int) -> tuple[float, ...]:
        return self.procedure.later_quantiles(self.alpha / self.sides, self.count(effects))

    def critical_range(self, effects: int) -> tuple[float, float]:
        """The least and greatest critical value of any step in any design, as normal quantiles."""
        low, high = self.first_range(effects)
        return min((low, *self.later_quantiles(effects))), high

    @property
    def is_stepwise(self) -> bool:
        """Whether a hypothesis's power depends on the other tests."""
        return self.procedure.is_stepwise and len(self.distances) > 1

    @cached_property
    def dependence(self) -> Dependence:
        if self.df == "kenward_roger":
            return Dependence.LAYOUT
        if len(self.distances) < 2:
            return Dependence.VARIANCES
        low, high = self.first_range(len(self.distances))
        is_joint = self.power_type != "individual" or self.is_stepwise or low != high
        return Dependence.COVARIANCE if is_joint else Dependence.VARIANCES


def variances(covariance: Floats) -> Floats:
    return np.diagonal(covariance, axis1=-2, axis2=-1)
