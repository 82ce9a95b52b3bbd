"""What a run's bounds prove about an answer."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from masw_dist.query.question import Question
from masw_dist.results.bounds import Corner, floor_at, regions
from masw_dist.store.reader import Stored
from masw_dist.store.shards import numbers
from masw_dist.trial.criteria import TIE
from masw_dist.trial.power.caps import necessary_caps
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study

_ANYTHING = [(0.0, 0.0)]
# A bound that is exact to TIE in the criterion is less so in cost, where the frontier is nearly flat.
_END_COST_ROUNDING = 1e-5


@dataclass(frozen=True)
class Unseen:
    """The lower edge of where the qualifying designs that the run did not see can lie.

    Any objective that is linear in cost and criterion is least at one of the `corners`. At the cost of a stored
    design, the least criterion is that of a corner that costs no more.
    """

    corners: list[Corner]

    def floor(self, cost: float, value: float) -> float:
        """The least criterion possible at this cost or less, given a design with these figures."""
        floor = floor_at(self.corners, cost)
        return value if floor >= value * (1 - TIE) else floor

    def least_cost(self, cost: float) -> float:
        """That of any qualifying design, given the cheapest one seen."""
        least = min((own for own, _ in self.corners), default=cost)
        return cost if least >= cost * (1 - TIE) else least

    def spares_ends(self, cheapest: Corner, most_precise: Corner) -> bool:
        """Whether no unseen design can take the place of either end of the frontier found."""
        cost, value = cheapest
        if self.least_cost(cost) < cost or self.floor(cost, value) < value:
            return False
        cost, value = most_precise
        if self.floor(np.inf, value) < value:
            return False
        return floor_at(self.corners, cost * (1 - _END_COST_ROUNDING)) > value * (1 + TIE)

    def beaten(self, cost: float, value: float, ranges: tuple[float, float], low: float, high: float) -> bool:
        """Whether this design is best for every w from `low` to `high`, with cost and criterion over these ranges."""
        least, greatest = self.weights(cost, value, ranges)
        return least <= low and high <= greatest and self.floor(cost, value) == value

    def weights(self, cost: float, value: float, ranges: tuple[float, float]) -> tuple[float, float]:
        """The least and greatest w at which no corner has a lower objective. The first is the larger if there is none.

        The objective is linear in w, so they form an interval.
        """
        low, high = 0.0, 1.0
        for least_cost, least_value in self.corners:
            dearer = (least_cost * (1 + TIE) - cost * (1 - TIE)) / ranges[0]
            worse = (least_value * (1 + TIE) - value * (1 - TIE)) / ranges[1]
            if dearer < 0 and worse < 0:
                return 1.0, 0.0
            if worse < 0:
                low = max(low, worse / (worse - dearer))
            elif dearer < 0:
                high = min(high, worse / (worse - dearer), np.nextafter(1, 0))  # below 1, however it rounds
        return low, high


def unseen_designs(stored: Stored, question: Question, searched: set[Size]) -> Unseen:
    if not stored.manifest.complete:
        return Unseen(_ANYTHING)
    study = stored.manifest.study
    target_holds = is_at_least_as_strict(question.test, study)
    usable = (
        bound for bound in stored.findings.bounds if bound.size in searched and (target_holds or not bound.targeted)
    )
    known = regions(usable, question.criterion, study.effects)
    corners = [corner for region in known.values() for corner in region.vertices()]
    corners += _ANYTHING * (len(known) < len(searched))
    if sloping := [region for region in known.values() if region.lines and region.corners]:
        costs = np.unique(numbers(stored.front["cost"], np.float64))
        floors = reduce(np.minimum, (region.floor(costs) for region in sloping))
        # Lines that meet at a design's cost can, by rounding, seem to meet just past it and lower.
        rounded = np.searchsorted(costs, np.array(corners)[:, :1] * [1 - 1e-12, 1 + 1e-12])
        steps = {corner for region in known.values() for corner in region.corners if not region.lines}
        corners = [own for own, (low, high) in zip(corners, rounded, strict=True) if low == high or own in steps]
        corners += zip(costs[floors < np.inf].tolist(), floors[floors < np.inf].tolist(), strict=True)
    lowest: list[Corner] = []
    for cost, value in sorted(corners):
        lowest += [(cost, value)] * (not lowest or value < lowest[-1][1])
    return Unseen(lowest)


def is_at_least_as_strict(asked: Hypotheses, study: Study) -> bool:
    """Whether every design that reaches the power asked for reaches the run's own."""
    run = study.test
    if not run.has_target:
        return True
    if run.uses_correlations or run.df is not None or study.power_needs_layout:
        return asked.differs_only_in_target(run) and asked.power >= run.power
    return bool(np.all(necessary_caps(asked, study.effects, 0) <= necessary_caps(run, study.effects, 0)))
