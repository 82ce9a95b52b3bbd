"""Which stored designs reach the power targets: in SQL where their columns decide it, or else in NumPy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from masw_dist.store.contrasts import contrast_variances
from masw_dist.store.manifest import Manifest
from masw_dist.store.shards import covariances, numbers
from masw_dist.store.views import number
from masw_dist.trial.design import Floats
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.power import rejection
from masw_dist.trial.power.caps import alternative_caps, sufficient_caps
from masw_dist.trial.power.hypotheses import POWER_ROUNDING, Dependence, Hypotheses
from masw_dist.trial.stored_columns import REACHED, deciding_column, stores_powers
from masw_dist.trial.study import Study


@dataclass(frozen=True)
class Target:
    """Each design attains one figure, which reaches `level` exactly when it meets all that the question asks."""

    study: Study  # the run's
    test: Hypotheses  # the question's
    clusters: Sequence[int] = ()  # the numbers that the run has

    @classmethod
    def of(cls, manifest: Manifest, test: Hypotheses) -> "Target":
        return cls(manifest.study, test, sorted({size.clusters for size in manifest.sizes}))

    @cached_property
    def asked(self) -> Study:
        return self.study if self.test == self.study.test else replace(self.study, test=self.test)

    @property
    def level(self) -> float:
        return self.asked.target

    @property
    def is_set(self) -> bool:
        return self.asked.has_target

    @property
    def is_the_runs_figure(self) -> bool:
        """Whether the tests are the run's own, and every target is moved by the same amount."""
        if not self.test.differs_only_in_target(self.study.test):
            return False
        return bool(np.allclose(_allowances(self.asked), _allowances(self.study), rtol=0, atol=1e-15))

    @property
    def is_decided_by_front(self) -> bool:
        """Whether the run's front is sure to hold the best designs that qualify."""
        return not self.is_set or self.asked.dependence is Dependence.VARIANCES or self.is_the_runs_figure

    @cached_property
    def stored(self) -> str | None:
        """The figure in SQL, where it follows from stored powers."""
        if not (stores_powers(self.study) and self.test.differs_only_in_target(self.study.test)):
            return None
        if self.is_the_runs_figure:
            return deciding_column(self.study)
        terms = []
        for name, outcome in self.asked.each_outcome.items():
            test = outcome.test
            is_listed = test.has_several_targets or self.study.each_outcome[name].test.has_several_targets
            if not is_listed or not test.has_target:
                targets = {REACHED: test.target}
            elif not outcome.uncertain.keys:
                targets = {f"power_{place}": target for place, target in enumerate(test.targets.tolist(), 1)}
            else:
                return None
            terms += [
                f"{column_prefix(name)}{column} + {number(self.level - target)}"
                for column, target in targets.items()
                if target or not self.is_set
            ]
        return f"least({', '.join(terms)})"

    @property
    def columns(self) -> list[str]:
        """What `powers` needs selected, besides the covariances and the clusters."""
        return [f"{self.stored} AS _attained"] if self.stored else []

    def at(self, power: float) -> "Target":
        return replace(self, test=replace(self.test, power=power))

    def powers(self, designs: Any) -> Floats:
        """The figure, for an Arrow table's rows. Without a delta it is 0."""
        if self.test.delta is None:
            return np.zeros(designs.num_rows)
        if self.stored:
            return numbers(designs["_attained"], np.float64)
        covariance = covariances(designs, self.study.effects)
        clusters = numbers(designs["clusters"], np.int64)
        return rejection.achieved(self.test, rejection.estimates_from(self.test, covariance, clusters))

    def conditions(self) -> tuple[str, str]:
        """In SQL: that a design surely qualifies, and that it possibly does."""
        if not self.is_set:
            return "true", "true"
        if self.stored:
            reaches = f"({self.stored} >= {number(self.level - POWER_ROUNDING)})"
            return reaches, reaches
        return self._within(sufficient_caps), self._within(alternative_caps)

    def _within(self, alternatives: Callable[[Hypotheses, int, int], list[Floats]]) -> str:
        effects = self.study.effects
        variances = contrast_variances(self.test, effects)

        def within_each(caps: Floats) -> str:
            pairs = zip(variances, caps * (1 + POWER_ROUNDING), strict=True)
            return " AND ".join(f"{variance} <= {number(cap)}" for variance, cap in pairs if cap < np.inf) or "true"

        def within_any(clusters: int) -> str:
            return f"({' OR '.join(map(within_each, alternatives(self.test, effects, clusters)))})"

        if self.test.df != "clusters-2":
            return within_any(0)
        cases = "".join(f" WHEN {count} THEN {within_any(count)}" for count in self.clusters)
        return f"(CASE clusters{cases} END)"


def every_target(study: Study) -> Floats:
    """By outcome and hypothesis, end to end."""
    return np.concatenate([outcome.test.targets for outcome in study.each_outcome.values()])


def _allowances(study: Study) -> Floats:
    """How far each target is below the highest."""
    targets = every_target(study)
    return np.where(targets > 0, study.target - targets, np.inf if study.target else 0)
