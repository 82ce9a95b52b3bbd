"""What a design must reach: on each information block, the power of a planned test.

This is all that a search knows of the tests. A block is one outcome in one scenario.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.figures import figure_names, figures
from masw_dist.trial.power import rates
from masw_dist.trial.power.caps import necessary_caps, variance_caps
from masw_dist.trial.power.ceilings import Ceiling
from masw_dist.trial.power.hypotheses import POWER_ROUNDING, Hypotheses
from masw_dist.trial.power.rates import Estimates
from masw_dist.trial.study import Study


class Dependence(IntEnum):
    """The least that must be known of a design, beside its number of clusters, to find its power."""

    VARIANCES = 0  # of the contrasts
    COVARIANCE = 1
    LAYOUT = 2


@dataclass(frozen=True)
class Requirement:
    """On one block. Caps are on the variances of `contrasts`, and an infinite one is no cap."""

    test: Hypotheses
    effects: int

    @cached_property
    def contrasts(self) -> Floats:
        """By hypothesis and effect."""
        return np.eye(self.effects)

    @property
    def tests_effects(self) -> bool:
        """Whether the hypotheses are the model's effects, in order, with one target."""
        return True

    @property
    def dependence(self) -> Dependence:
        if self.test.df == "kenward_roger":
            return Dependence.LAYOUT
        return Dependence.COVARIANCE if self.test.uses_correlations else Dependence.VARIANCES

    @property
    def is_pooled(self) -> bool:
        """Whether one hypothesis can make up for another."""
        return self.test.power_type == "combined"

    @property
    def has_target(self) -> bool:
        return self.test.has_target

    @property
    def target(self) -> float:
        return self.test.power

    @property
    def strictest_quantile(self) -> float:
        """The greatest critical value that any of its tests can have against the normal distribution."""
        return self.test.critical_range(self.effects)[1]

    @property
    def seconds(self) -> float:
        """Nominal, to find one design's power."""
        test = self.test
        own = 4e-5 if test.df == "kenward_roger" else 5e-6 if test.df else 5e-7
        if not test.uses_correlations:
            return own
        return own + 1e-7 * 20.0 ** min(self.effects - 1, 4) * (50 if test.df else 1)

    def estimates(self, covariance: Floats, clusters: int) -> Estimates:
        """Unless it depends on the layout."""
        return rates.estimates_from(self.test, covariance, clusters)

    def power(self, estimates: Estimates) -> Floats:
        """By design: the figure that must reach `target`."""
        return rates.achieved(self.test, estimates)

    def necessary_caps(self, clusters: int) -> list[Floats]:
        """A design with this many clusters that reaches the target is within one of these, at least."""
        test, effects = self.test, self.effects
        caps = necessary_caps(test, effects, clusters)
        if not test.has_target or np.isfinite(caps).any() or effects == 1 or not self.is_pooled:
            return [caps]
        # Combined power is at most the sum of the tests' own powers.
        own = variance_caps(test, test.critical_range(effects)[0], test.power / effects, test.fixed_df(clusters))
        return [np.where(np.arange(effects) == effect, own, np.inf) for effect in range(effects)]

    def sufficient_caps(self, clusters: int) -> Floats:
        """A design within them reaches the target, unless that depends on its layout. They only steer heuristics."""
        if not self.has_target:
            return np.full(len(self.contrasts), np.inf)
        return variance_caps(self.test, self.strictest_quantile, self.target, self.test.fixed_df(clusters))

    def ceiling(self, clusters: int, observations: int) -> Ceiling:
        """Quick upper bounds on `power`."""
        return Ceiling(self.test, clusters, observations)


class Figures(NamedTuple):
    """What is stored of the tests, by design."""

    critical_value: Floats
    columns: Floats


@dataclass(frozen=True)
class Requirements:
    """One for each of `Study.blocks`, in order."""

    _study: Study

    @cached_property
    def each(self) -> tuple[Requirement, ...]:
        return tuple(Requirement(block.test, block.effects) for block in self._study.blocks)

    @property
    def has_target(self) -> bool:
        return any(requirement.has_target for requirement in self.each)

    @property
    def target(self) -> float:
        """What `attained` must reach."""
        return self.each[0].target

    @cached_property
    def dependence(self) -> Dependence:
        """On a design as the first block sees it."""
        if self._study.test.delta is None:
            return Dependence.VARIANCES
        return Dependence.LAYOUT if self._study.power_needs_layout else self.each[0].dependence

    @property
    def is_reversible(self) -> bool:
        """Whether a design has the same critical value with its effects in reverse order."""
        test = self._study.test
        return test.correction != "dunnett" or test.sides == 2 or len(set(test.distances < 0)) < 2

    @cached_property
    def columns(self) -> list[str]:
        """The names of the stored figures."""
        return figure_names(self._study)

    def figures(self, by_block: Sequence[Estimates]) -> Figures:
        return Figures(*figures(self._study, by_block))

    def on_one_scale(self, block: int, power: Floats) -> Floats:
        """One requirement's power, or a ceiling on it, as `attained` counts it: that is the least of these."""
        return power

    def attained(self, covariance: Floats, stored: Figures) -> Floats:
        """By design: the one figure that says whether it meets every requirement."""
        if self.columns:
            return stored.columns[:, -1]
        return self._study.test.achieved(covariance, stored.critical_value)

    def are_met(self, covariance: Floats, stored: Figures) -> np.ndarray:
        if not self.has_target:
            return np.ones(len(covariance), bool)
        return self.attained(covariance, stored) >= self.target - POWER_ROUNDING
