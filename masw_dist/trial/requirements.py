"""What a design must reach: on each information block, the power of a planned test.

This is all that a search knows of the tests. A block is one outcome in one scenario.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.power import caps, joint_caps, rejection, verdicts
from masw_dist.trial.power.ceilings import Ceiling
from masw_dist.trial.power.contrasts import independent
from masw_dist.trial.power.hypotheses import POWER_ROUNDING, Dependence, Hypotheses
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.power.singular import is_sampled
from masw_dist.trial.stored_columns import figure_names, figures, on_one_scale, stores_powers
from masw_dist.trial.study import Study

__all__ = ["Dependence", "Figures", "Requirement", "Requirements"]

_MOST_ALTERNATIVES = 6  # of contrasts that are not the effects


@dataclass(frozen=True)
class Requirement:
    """On one block. Caps are on the variances of `contrasts`, and an infinite one is no cap."""

    test: Hypotheses
    effects: int

    @cached_property
    def contrasts(self) -> Floats:
        """By hypothesis and effect."""
        return self.test.contrasts(self.effects)

    @property
    def tests_effects(self) -> bool:
        """Whether the hypotheses are the model's effects, in order, with one target."""
        return self.test.weights is None and not self.test.has_several_targets

    @property
    def dependence(self) -> Dependence:
        return self.test.dependence

    @property
    def is_pooled(self) -> bool:
        """Whether one hypothesis can make up for another."""
        return self.test.power_type == "combined"

    @property
    def has_target(self) -> bool:
        return self.test.has_target

    @property
    def target(self) -> float:
        return self.test.target

    @property
    def strictest_quantile(self) -> float:
        """The greatest critical value that any of its tests can have against the normal distribution."""
        return self.test.critical_range(self.effects)[1]

    @cached_property
    def seconds(self) -> float:
        """Nominal, to find one design's power."""
        test = self.test
        count = len(self.contrasts)
        own = 4e-5 if test.df == "kenward_roger" else 5e-6 if test.df else 5e-7
        if replace(test, df=None).dependence is Dependence.VARIANCES:
            return own
        rank = len(independent(test.weights)) if test.weights else count
        box = 1e-7 * 20.0 ** min(rank - 1, 4) * (50 if test.df else 1)
        if rank < count:
            box = (1e-3 if is_sampled(count, rank) else 3e-6 * count) * (50 if test.df else 1)
        if self.is_pooled or not (test.is_stepwise or test.power_type == "all"):
            return own + box
        steps = 1 + len(test.later_quantiles(self.effects))
        if verdicts.is_sampled(count, steps):
            return 2e-3 * count
        return own + box * verdicts.count_boxes(test.procedure, count, steps) / 3

    def estimates(self, covariance: Floats, clusters: int) -> Estimates:
        """Unless it depends on the layout."""
        return rejection.estimates_from(self.test, covariance, clusters)

    def power(self, estimates: Estimates) -> Floats:
        """By design: the figure that must reach `target`. The estimates' degrees of freedom are by hypothesis."""
        return rejection.achieved(self.test, estimates)

    def necessary_caps(self, clusters: int) -> list[Floats]:
        """A design with this many clusters that reaches the target is within one of these, at least."""
        alternatives = caps.alternative_caps(self.test, self.effects, clusters)
        if len(alternatives) > max(_MOST_ALTERNATIVES, self.effects):
            return [np.max(alternatives, axis=0)]
        return alternatives

    def caps_with_df(self, df: float | None) -> Floats:
        """Necessary caps for a design whose tests have no more degrees of freedom than these."""
        return np.max(caps.caps_at_df(self.test, self.effects, df), axis=0)

    @property
    def has_joint_caps(self) -> bool:
        """Whether `caps_within` applies."""
        return self.dependence is Dependence.COVARIANCE and len(self.contrasts) == 2 and self.has_target

    @property
    def directions(self) -> Floats:
        """By hypothesis: the sign that turns its contrast into its statistic."""
        return self.test.directions * np.ones(len(self.contrasts))

    def caps_within(self, clusters: int, least: Floats, most: Floats, correlations: Floats) -> Floats:
        """Necessary caps for a design whose variances, and whose statistics' correlation, are within these ranges."""
        return joint_caps.caps_within(self.test, self.test.fixed_df(clusters), least, most, correlations)

    def sufficient_caps(self, clusters: int) -> Floats:
        """A design within them reaches the target, unless that depends on its layout. They only steer heuristics."""
        return np.min(caps.sufficient_caps(self.test, self.effects, clusters), axis=0)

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
        return self._study.has_target

    @property
    def target(self) -> float:
        """What `attained` must reach."""
        return self._study.target

    @cached_property
    def dependence(self) -> Dependence:
        """On a design as the first block sees it."""
        return Dependence.VARIANCES if self._study.test.delta is None else self._study.dependence

    @property
    def is_reversible(self) -> bool:
        """Whether a design has the same critical value with its effects in reverse order."""
        test = self._study.test
        low, high = test.first_range(self._study.effects)
        is_symmetric = test.weights is None and (test.sides == 2 or len(set(test.distances < 0)) < 2)
        return low == high or is_symmetric

    @cached_property
    def columns(self) -> list[str]:
        """The names of the stored figures."""
        return figure_names(self._study)

    def figures(self, by_block: Sequence[Estimates]) -> Figures:
        return Figures(*figures(self._study, by_block))

    def on_one_scale(self, block: int, power: Floats) -> Floats:
        """One requirement's power, or a ceiling on it, as `attained` counts it: that is the least of these."""
        return on_one_scale(self._study, self.each[block].test, power)

    def attained(self, covariance: Floats, stored: Figures) -> Floats:
        """By design: the one figure that says whether it meets every requirement."""
        if stores_powers(self._study):
            return stored.columns[:, -1]
        critical = stored.critical_value[:, None].repeat(self._study.hypotheses, axis=1)
        return rejection.achieved(self._study.test, Estimates(covariance, covariance, None), critical)

    def are_met(self, covariance: Floats, stored: Figures) -> np.ndarray:
        if not self.has_target:
            return np.ones(len(covariance), bool)
        return self.attained(covariance, stored) >= self.target - POWER_ROUNDING
