"""The costs of one size's designs, and the lattice on which they lie."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from masw_dist.problem.variables import Variables
from masw_dist.trial.criteria import TIE
from masw_dist.trial.design import Floats

_ROUNDING = 1e-12
_FINEST = 1e-7  # of a design's cost: a smaller grain is no help


@dataclass(frozen=True, eq=False)
class Costs:
    """Every design costs `least` plus the `extras` of its clusters."""

    each: Floats  # of one cluster, by variable
    overhead: float
    variables: Variables
    clusters: int

    @cached_property
    def _cheapest(self) -> Floats:
        """By group."""
        return np.minimum.reduceat(self.each, self.variables.starts)

    @cached_property
    def least(self) -> float:
        return float(self.overhead + self._cheapest @ self.variables.totals(self.clusters))

    @cached_property
    def greatest(self) -> float:
        dearest = np.maximum.reduceat(self.each, self.variables.starts)
        return float(self.overhead + dearest @ self.variables.totals(self.clusters))

    @cached_property
    def extras(self) -> Floats:
        """By variable, over the cheapest of its group."""
        return self.each - self._cheapest[self.variables.group_of]

    @cached_property
    def grain(self) -> float:
        """Every extra is a whole multiple of it, unless it is 0."""
        if not self.extras.any():
            return 0.0
        misfit = 0.1 * _ROUNDING * self.least / self.clusters
        return _common_divisor(tuple(np.unique(self.extras).tolist()), _FINEST * self.greatest, misfit)

    def at_least(self, cost: float) -> float:
        """The least possible cost from this one on. Infinite if there is none."""
        if cost <= self.least * (1 + _ROUNDING):
            return self.least
        if cost * (1 - 4 * _ROUNDING) > self.greatest:
            return math.inf
        if not self.grain:
            return cost
        return self.least + self.grain * math.ceil((cost * (1 - _ROUNDING) - self.least) / self.grain)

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


@lru_cache(maxsize=4)
def _common_divisor(values: tuple[float, ...], finest: float, misfit: float) -> float:
    """Of rising values, by Euclid's algorithm. 0 if there is none above `finest` that fits them within `misfit`."""
    divisor = 0.0
    for value in values:
        while value > 1e-3 * finest:
            divisor, value = value, abs(math.remainder(divisor, value))
    if divisor <= finest:
        return 0.0
    divisor = values[-1] / round(values[-1] / divisor)
    return divisor if np.abs(values - divisor * np.rint(np.array(values) / divisor)).max() <= misfit else 0.0
