"""When one value of a goal counts as better than another."""

import math
from typing import NamedTuple

from masw_dist.problem import Costs
from masw_dist.trial.criteria import TIE

MARGIN = TIE / 5  # a proof leaves out designs that are better by less than this, relatively


class Tolerance(NamedTuple):
    lattice: Costs | None  # if the goal is the cost
    scale: float | None  # of the criterion, if a price on cost is added to it

    def cutoff(self, top: float, ties: bool) -> float:
        """Below it lie the designs that beat `top`, and with `ties` those that equal it too."""
        if self.lattice is not None:
            return self.lattice.below(top)
        return top if top == math.inf else top + (self.scale or top) * (2 * TIE if ties else -MARGIN)

    def proved(self, top: float, ties: bool) -> float:
        """The bound, once nothing is under that cutoff."""
        if self.lattice is not None:
            return self.rounded(self.lattice.below(top))
        return top if top == math.inf else top - (self.scale or top) * (1e-13 if ties else MARGIN)

    def above(self, bound: float, rise: float) -> float:
        """A value at least this far above a bound, whose proof would raise it."""
        return bound + (rise if self.lattice is None else max(rise, self.lattice.grain))

    def rounded(self, bound: float) -> float:
        return bound if self.lattice is None else self.lattice.at_least(bound)
