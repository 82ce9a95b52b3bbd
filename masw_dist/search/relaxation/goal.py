"""What one search minimises, and the caps on the variances that a power target implies."""

import math
from typing import Literal, NamedTuple

import numpy as np

from masw_dist.trial.criteria import CRITERIA
from masw_dist.trial.design import Floats
from masw_dist.trial.power.caps import necessary_caps, variance_caps
from masw_dist.trial.study import Study

Aim = Literal["D", "A", "E", "cost", "power"]  # "power" is the largest ratio of a variance to its cap


class Goal(NamedTuple):
    """Minimise the aim plus `price` times the cost, among the designs within these caps and this budget."""

    aim: Aim
    caps: Floats  # by scenario and effect
    budget: float = math.inf
    price: float = 0.0

    @property
    def is_capped(self) -> bool:
        return bool(np.isfinite(self.caps).any())

    @property
    def degree(self) -> int:
        """The aim is a variance to this power."""
        return self.caps.shape[1] if self.aim == "D" else 1

    def uncapped(self) -> "Goal":
        return self._replace(caps=np.full(self.caps.shape, np.inf))

    def values(self, criteria: Floats, costs: Floats) -> Floats:
        """From each design's D, A and E, and its cost."""
        assert self.aim != "power"
        return costs if self.aim == "cost" else criteria[:, CRITERIA.index(self.aim)] + self.price * costs


def target_caps(study: Study, clusters: int) -> Floats:
    """Every design with this many clusters that reaches the power is within them."""
    return np.array([necessary_caps(scenario.test, study.effects, clusters) for scenario in study.scenarios])


def cap_choices(study: Study, clusters: int) -> list[Floats]:
    """Every such design is within one of these. Combined power is at most the sum of the tests' own powers."""
    caps, test, effects = target_caps(study, clusters), study.test, study.effects
    if not test.has_target or np.isfinite(caps).any() or effects == 1 or test.power_type != "combined":
        return [caps]
    own = variance_caps(test, test.critical_range(effects)[0], test.power / effects, test.fixed_df(clusters))
    stated = np.arange(len(caps))[:, None] == 0
    return [np.where(stated & (np.arange(effects) == effect), own, np.inf) for effect in range(effects)]
