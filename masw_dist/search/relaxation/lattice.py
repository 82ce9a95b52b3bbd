"""The costs that the designs of one size can have."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from masw_dist.trial.criteria import TIE
from masw_dist.trial.table import SequenceTable

_ROUNDING = 1e-12
_FINEST = 1e-7  # of a design's cost: a smaller grain is no help


class CostLattice(NamedTuple):
    """Every cost is `least` plus a whole multiple of `grain`, unless that is 0."""

    least: float
    greatest: float
    grain: float

    def at_least(self, cost: float) -> float:
        """The least possible cost from this one on. Infinite if there is none."""
        if cost <= self.least * (1 + _ROUNDING):
            return self.least
        if cost * (1 - 4 * _ROUNDING) > self.greatest:
            return math.inf
        steps = (cost * (1 - _ROUNDING) - self.least) / self.grain if self.grain else 0
        return self.least + self.grain * math.ceil(steps) if self.grain else cost

    def at_most(self, cost: float) -> float:
        """A budget that admits every design of this cost or less, however its sum was rounded, and little more."""
        if cost * (1 + _ROUNDING) >= self.greatest:
            return math.inf
        if self.grain:
            cost = self.least + self.grain * math.floor((cost * (1 + _ROUNDING) - self.least) / self.grain)
        return cost * (1 + _ROUNDING)

    def below(self, cost: float) -> float:
        """A cutoff that every cheaper design is under. A whole grain short, it keeps the relaxation from this cost."""
        if cost == math.inf or not self.grain:
            return cost * (1 - TIE / 10)
        steps = math.ceil((cost * (1 - TIE / 10) - self.least) / self.grain) - 1
        return self.least + self.grain * (steps + 1e-3)


def cost_lattice(table: SequenceTable, clusters: int) -> CostLattice:
    costs = tuple(np.unique(table.costs(clusters)).tolist())
    return _lattice(costs, table.overhead, clusters)


@lru_cache(maxsize=4)
def _lattice(costs: tuple[float, ...], overhead: float, clusters: int) -> CostLattice:
    least, greatest = overhead + clusters * costs[0], overhead + clusters * costs[-1]
    extras, grain = np.array(costs) - costs[0], 0.0
    for extra in extras.tolist():
        while extra > 1e-3 * _FINEST * greatest:
            grain, extra = extra, abs(math.remainder(grain, extra))
    if grain <= _FINEST * greatest:
        return CostLattice(least, greatest, 0.0)
    grain = float(extras[-1] / round(extras[-1] / grain))
    exact = np.abs(extras - grain * np.rint(extras / grain)).max() * clusters <= 0.1 * _ROUNDING * least
    return CostLattice(least, greatest, grain if exact else 0.0)
