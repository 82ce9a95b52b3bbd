"""The costs that the designs of one size can have."""

import math
from typing import NamedTuple

import numpy as np

from masw_dist.search.rounds.frontier import COST_SLACK
from masw_dist.trial.table import SequenceTable

_ROUNDING = 1e-12
_FINEST = 1e-7  # of a design's cost: a smaller grain is no help


class CostLattice(NamedTuple):
    """Every cost is `least` plus a whole multiple of `grain`, unless that is 0.

    A budget that stops a whole grain short of a known design keeps the relaxation away from that design.
    """

    least: float
    greatest: float
    grain: float

    def below(self, cost: float) -> float:
        """The greatest possible cost under this one. It is less than `least` if there is none."""
        if cost <= self.least * (1 + _ROUNDING):
            return -math.inf
        if cost > self.greatest * (1 + _ROUNDING):
            return self.greatest
        if not self.grain:
            return max(self.least, cost * (1 - COST_SLACK / 2))
        return self.least + self.grain * (math.ceil((cost * (1 - _ROUNDING) - self.least) / self.grain) - 1)

    def budget(self, cost: float) -> float:
        """That admits designs of this cost, however their sum was rounded."""
        return math.inf if cost >= self.greatest * (1 - _ROUNDING) else cost * (1 + _ROUNDING)

    def above(self, cost: float) -> float:
        """The least that a design beyond that budget costs."""
        return self.budget(cost) if self.budget(cost) == math.inf or not self.grain else cost + self.grain


def cost_lattice(table: SequenceTable, clusters: int) -> CostLattice:
    costs = np.unique(table.costs(clusters))
    least, greatest = (float(table.overhead + clusters * cost) for cost in costs[[0, -1]])
    extras, grain = costs - costs[0], 0.0
    for extra in extras.tolist():
        while extra > 1e-3 * _FINEST * greatest:
            grain, extra = extra, abs(math.remainder(grain, extra))
    if grain <= _FINEST * greatest:
        return CostLattice(least, greatest, 0.0)
    grain = float(extras[-1] / round(extras[-1] / grain))
    exact = np.abs(extras - grain * np.rint(extras / grain)).max() * clusters <= 0.1 * _ROUNDING * least
    return CostLattice(least, greatest, grain if exact else 0.0)
