"""What one search minimises."""

import math
from typing import Literal, NamedTuple

from masw_dist.problem import Caps
from masw_dist.trial.criteria import CRITERIA
from masw_dist.trial.design import Floats

Aim = Literal["D", "A", "E", "cost", "ratio"]


class Goal(NamedTuple):
    """Minimise the aim plus `price` times the cost, among the designs within these caps and this budget."""

    aim: Aim
    caps: Caps
    budget: float = math.inf
    price: float = 0.0
    among: Caps | None = None  # the aim "ratio" is the largest of these variances over their caps, all finite

    @property
    def degree(self) -> int:
        """The aim is a variance to this power."""
        return self.caps.contrasts.shape[1] if self.aim == "D" else 1

    def values(self, criteria: Floats, costs: Floats) -> Floats:
        """From each design's D, A and E, and its cost."""
        assert self.aim != "ratio"
        return costs if self.aim == "cost" else criteria[:, CRITERIA.index(self.aim)] + self.price * costs
