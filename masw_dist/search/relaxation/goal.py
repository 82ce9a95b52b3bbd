"""What one search minimises."""

import math
from typing import Literal, NamedTuple

from masw_dist.problem import Caps
from masw_dist.trial.criteria import CRITERIA
from masw_dist.trial.design import Floats

Aim = Literal["D", "A", "E", "cost", "power"]  # "power" is the largest ratio of a variance to its cap


class Goal(NamedTuple):
    """Minimise the aim plus `price` times the cost, among the designs within these caps and this budget."""

    aim: Aim
    caps: Caps
    budget: float = math.inf
    price: float = 0.0

    @property
    def degree(self) -> int:
        """The aim is a variance to this power."""
        return self.caps.contrasts.shape[1] if self.aim == "D" else 1

    def uncapped(self) -> "Goal":
        return self._replace(caps=self.caps.take(slice(0)))

    def values(self, criteria: Floats, costs: Floats) -> Floats:
        """From each design's D, A and E, and its cost."""
        assert self.aim != "power"
        return costs if self.aim == "cost" else criteria[:, CRITERIA.index(self.aim)] + self.price * costs
