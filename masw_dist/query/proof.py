"""What a run's bounds prove about an answer."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from masw_dist.query.question import Question
from masw_dist.query.targets import every_target
from masw_dist.results.bounds import Corner, Region, regions
from masw_dist.store.reader import Stored
from masw_dist.store.shards import numbers
from masw_dist.trial.criteria import CRITERIA, TIE, Criterion
from masw_dist.trial.design import Floats
from masw_dist.trial.power.caps import necessary_caps
from masw_dist.trial.power.hypotheses import Dependence, Hypotheses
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

    @cached_property
    def _columns(self) -> Floats:
        """The corners' costs, and their values."""
        return np.array(self.corners, float).reshape(-1, 2).T

    def _floor_at(self, cost: float) -> float:
        costs, values = self._columns
        return float(values.min(initial=np.inf, where=costs <= cost * (1 + TIE)))

    def floor(self, cost: float, value: float) -> float:
        """The least criterion possible at this cost or less, given a design with these figures."""
        floor = self._floor_at(cost)
        return value if floor >= value * (1 - TIE) else floor

    def least_cost(self, cost: float) -> float:
        """That of any qualifying design, given the cheapest one seen."""
        least = float(self._columns[0].min(initial=cost))
        return cost if least >= cost * (1 - TIE) else least

    def spares_ends(self, cheapest: Corner, most_precise: Corner) -> bool:
        """Whether no unseen design can take the place of either end of the frontier found."""
        cost, value = cheapest
        if self.least_cost(cost) < cost or self.floor(cost, value) < value:
            return False
        cost, value = most_precise
        if self.floor(np.inf, value) < value:
            return False
        return self._floor_at(cost * (1 - _END_COST_ROUNDING)) > value * (1 + TIE)

    def are_beaten_by(self, cost: float, value: float, ranges: tuple[float, float], low: float, high: float) -> bool:
        """Whether this design is best for every w from `low` to `high`, with cost and criterion over these ranges."""
        least, greatest = self.weights(cost, value, ranges)
        return least <= low and high <= greatest and self.floor(cost, value) == value

    def weights(self, cost: float, value: float, ranges: tuple[float, float]) -> tuple[float, float]:
        """The least and greatest w at which no corner has a lower objective. The first is the larger if there is none.

        The objective is linear in w, so they form an interval.
        """
        costs, values = self._columns
        dearer = (costs * (1 + TIE) - cost * (1 - TIE)) / ranges[0]
        worse = (values * (1 + TIE) - value * (1 - TIE)) / ranges[1]
        is_cheaper = dearer < 0
        is_better = worse < 0
        if (is_cheaper & is_better).any():
            return 1.0, 0.0
        lows, highs = (worse[own] / (worse[own] - dearer[own]) for own in (is_better, is_cheaper))
        highs = np.minimum(highs, np.nextafter(1, 0))  # below 1, however it rounds
        return float(lows.max(initial=0)), float(highs.min(initial=1))


def unseen_designs(stored: Stored, question: Question, searched: set[Size]) -> Unseen:
    if not stored.manifest.complete:
        return Unseen(_ANYTHING)
    known = _regions(stored, question.test, question.criterion, searched)
    corners = [corner for region in known.values() for corner in region.vertices()]
    if len(known) < len(searched):
        corners += _ANYTHING
    if any(region.lines and region.corners for region in known.values()):
        stored_costs = np.unique(numbers(stored.front["cost"], np.float64))
        corners = _exact_at(stored_costs, corners, known.values())
    lowest: list[Corner] = []
    for cost, value in sorted(corners):
        if not lowest or value < lowest[-1][1]:
            lowest.append((cost, value))
    return Unseen(lowest)


def sizes_in_doubt(stored: Stored, test: Hypotheses, searched: set[Size]) -> set[Size]:
    """Those of the searched sizes whose bounds leave room for a design that reaches this power.

    Such a design has each variance within its cap. So no criterion of it exceeds that of the diagonal matrix of caps.
    """
    most_allowed = {}
    for clusters in {size.clusters for size in searched}:
        caps = necessary_caps(test, stored.manifest.study.effects, clusters)
        most_allowed[clusters] = {"D": caps.prod(), "A": caps.mean(), "E": caps.max()}
    in_doubt = set(searched)
    for criterion in CRITERIA:
        for size, region in _regions(stored, test, criterion, in_doubt).items():
            most = most_allowed[size.clusters][criterion] * (1 + TIE)
            if all(value > most for _, value in region.corners):
                in_doubt.remove(size)
    return in_doubt


def _regions(stored: Stored, test: Hypotheses, criterion: Criterion, sizes: set[Size]) -> dict[Size, Region]:
    """From the bounds that hold under this test."""
    study = stored.manifest.study
    bounds = [bound for bound in stored.findings.bounds if bound.size in sizes]
    if not is_at_least_as_strict(test, study):
        bounds = [bound for bound in bounds if not bound.targeted]
    return regions(bounds, criterion, study.effects)


def _exact_at(costs: Floats, corners: list[Corner], known: Collection[Region]) -> list[Corner]:
    """Lines that meet at a design's cost can, by rounding, seem to meet just past it and lower.

    So the corners that lines make at these costs give way to the regions' floor there.
    """
    steps = {corner for region in known for corner in region.corners if not region.lines}
    places = np.searchsorted(costs, np.array(corners)[:, :1] * [1 - 1e-12, 1 + 1e-12])
    kept = [own for own, (below, above) in zip(corners, places, strict=True) if below == above or own in steps]
    floors = reduce(np.minimum, (region.floor(costs) for region in known if region.lines and region.corners))
    finite = floors < np.inf
    return [*kept, *zip(costs[finite].tolist(), floors[finite].tolist(), strict=True)]


def is_at_least_as_strict(asked: Hypotheses, study: Study) -> bool:
    """Whether every design that reaches the power asked for reaches the run's own."""
    run = study.test
    if not study.has_target or asked == run:
        return True
    if study.dependence is not Dependence.VARIANCES or run.df is not None:
        wanted = replace(study, test=asked)
        return asked.differs_only_in_target(run) and bool(np.all(every_target(wanted) >= every_target(study)))
    return bool(np.all(necessary_caps(asked, study.effects, 0) <= necessary_caps(run, study.effects, 0)))
