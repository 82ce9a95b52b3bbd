"""The frontier of the designs found so far, against which a bound is either enough or still open."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.results.hull import lower_hull
from masw_dist.trial.criteria import TIE
from masw_dist.trial.design import Floats

SETTLED = 1 - TIE / 2  # a bound this close to the frontier proves it
UNTIED = 1 + 2 * TIE  # and one this far above it leaves no room for a tie
COST_SLACK = TIE / 5


class Frontier(NamedTuple):
    """By rising cost. A design above the line through these points is best for no weight."""

    costs: Floats
    values: Floats

    @classmethod
    def of(cls, costs: Floats | Sequence[float], values: Floats | Sequence[float]) -> "Frontier":
        points = np.array([costs, values], float)
        return cls(*points[:, lower_hull(*points)])

    def at(self, cost: float) -> float:
        """Infinite below the cheapest design."""
        if not len(self.costs) or cost * (1 + COST_SLACK) < self.costs[0]:
            return math.inf
        return float(np.interp(cost, self.costs, self.values))

    def cost_at(self, value: float) -> float:
        """The cost from which the frontier is no higher than this value."""
        return float(np.interp(value, self.values[::-1], self.costs[::-1], left=math.inf))
