"""Which stored designs reach a power target: in SQL where their columns decide it, or else in NumPy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from masw_dist.store.manifest import Manifest
from masw_dist.store.shards import covariances, numbers
from masw_dist.store.views import number
from masw_dist.trial.design import Floats
from masw_dist.trial.figures import REACHED, figure_names
from masw_dist.trial.power import rates
from masw_dist.trial.power.caps import variance_caps
from masw_dist.trial.power.hypotheses import POWER_ROUNDING, Hypotheses
from masw_dist.trial.study import Study


@dataclass(frozen=True)
class Target:
    study: Study  # the run's
    test: Hypotheses  # the question's
    clusters: Sequence[int]  # the numbers that the run has

    @classmethod
    def of(cls, manifest: Manifest, test: Hypotheses) -> "Target":
        return cls(manifest.study, test, sorted({size.clusters for size in manifest.sizes}))

    @property
    def is_stored(self) -> bool:
        """Whether each design's power under this test is one of its columns."""
        return REACHED in figure_names(self.study) and self.test.differs_only_in_target(self.study.test)

    @property
    def columns(self) -> list[str]:
        """What `powers` needs, besides the covariances and the clusters."""
        return [REACHED] * self.is_stored

    def at(self, power: float) -> "Target":
        return replace(self, test=replace(self.test, power=power))

    def powers(self, designs: Any) -> Floats:
        """Of an Arrow table's rows. Without a delta they are 0."""
        if self.test.delta is None:
            return np.zeros(designs.num_rows)
        if self.is_stored:
            return numbers(designs[REACHED], np.float64)
        covariance = covariances(designs, self.study.effects)
        clusters = numbers(designs["clusters"], np.int64)
        return rates.achieved(self.test, rates.estimates_from(self.test, covariance, clusters))

    def conditions(self) -> tuple[str, str]:
        """In SQL: that a design surely reaches the power, and that it possibly does."""
        test = self.test
        effects = self.study.effects
        if not test.has_target:
            return "true", "true"
        if self.is_stored:
            return (f"({REACHED} >= {number(test.power - POWER_ROUNDING)})",) * 2
        low, high = test.critical_range(effects)
        if test.power_type == "individual" or effects == 1:
            return self._within(high, " AND ", test.power), self._within(low, " AND ", test.power)
        # The chance of any rejection lies between the largest of the tests' powers and their sum.
        return self._within(high, " OR ", test.power), self._within(low, " OR ", test.power / effects)

    def _within(self, quantile: float, joiner: str, power: float) -> str:
        def capped(df: float | None) -> str:
            caps = variance_caps(self.test, quantile, power, df) * (1 + POWER_ROUNDING)
            return "(" + joiner.join(f"var_{effect} <= {number(cap)}" for effect, cap in enumerate(caps, 1)) + ")"

        if self.test.df != "clusters-2":
            return capped(self.test.fixed_df(0))
        cases = "".join(f" WHEN {count} THEN {capped(self.test.fixed_df(count))}" for count in self.clusters)
        return f"(CASE clusters{cases} END)"
