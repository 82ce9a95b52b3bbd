"""The ends that no search seeks: each greatest criterion, and the least and greatest cost whatever the power.

A size that the arguments leave in doubt is enumerated, if that is quick.
"""

import math
from itertools import groupby

import numpy as np

from masw_dist.problem import Family, Problem, Table
from masw_dist.results.ends import CRITERION_COLUMNS, Ends
from masw_dist.results.findings import Extremes
from masw_dist.results.stages import Enumeration
from masw_dist.search.extremes.cores import Cores
from masw_dist.search.extremes.costs import extreme_cost
from masw_dist.search.extremes.covers import covers, tells_no_more
from masw_dist.search.extremes.obstacles import Obstacle, OutOfReach, obstacle_of
from masw_dist.search.extremes.worst import worst_designs
from masw_dist.search.sharding import enumeration_seconds
from masw_dist.trial.criteria import TIE
from masw_dist.trial.design import Floats
from masw_dist.trial.space import Size

ENUMERATION_SECONDS = 20.0  # nominal, for all the sizes in doubt


def outer_ends(family: Family) -> Ends:
    """Each criterion's least is left unproved, at its greatest."""
    search = _Search(family)
    worst = search.greatest_criteria()
    if not worst.any():
        return Ends({})
    extremes = {name: (value, value) for name, value in zip(CRITERION_COLUMNS, worst.tolist(), strict=True)}
    return Ends({"cost": search.costs()} | extremes, CRITERION_COLUMNS)


class _Search:
    def __init__(self, family: Family) -> None:
        self._family = family
        self._cores = Cores(max(size.clusters for size in family.sizes))
        self._enumerated: dict[Size, Extremes] = {}
        self._seconds_left = ENUMERATION_SECONDS

    def greatest_criteria(self) -> Floats:
        """0 if there is no design."""
        found = np.zeros(len(CRITERION_COLUMNS))
        doubts: list[tuple[Floats, Size, Obstacle]] = []
        covering: list[Problem] = []
        previous: Table | None = None
        for (periods, m), sizes in groupby(self._family.sizes, lambda size: (size.periods, size.m)):
            table = self._family.table(periods, m)
            if previous is None or not tells_no_more(previous, table):
                covering = []
            previous = table
            for problem in (problem for size in sizes for problem in self._family.problems(size)):
                if any(covers(smaller, problem) for smaller in covering) or not _may_have_designs(problem):
                    continue
                cores = self._cores.of(table.blocks[0])
                found, bound = (found, None) if cores is None else worst_designs(problem, cores, found)
                if bound is not None and np.isinf(bound).any():  # its designs may be dropped, so it covers nothing
                    doubts.append((bound, problem.size, "singular"))
                    continue
                obstacle = obstacle_of(problem, bound is None)
                doubts.append((np.full(len(found), np.inf) if bound is None else bound, problem.size, obstacle))
                covering.append(problem)
        for bound, size, obstacle in sorted(doubts, key=lambda doubt: -doubt[0][0]):
            if (bound > found * (1 + TIE / 10)).any() and (extremes := self._extremes(size, obstacle)):
                found = np.maximum(found, [extremes[name][1] for name in CRITERION_COLUMNS])
        return found

    def costs(self) -> tuple[float, float]:
        """The least and the greatest."""
        family = self._family
        floors = {}
        ceilings = {}
        for size in family.sizes:
            costs = family.table(size.periods, size.m).costs(size.clusters)
            if costs.least <= family.budget * (1 + 1e-12):
                floors[size] = costs.least
                ceilings[size] = -min(costs.greatest, costs.at_most(family.budget))
        return self._least(floors, 1), -self._least(ceilings, -1)

    def _least(self, bounds: dict[Size, float], sign: int) -> float:
        """Of `sign` times the cost, given each size's lower bound on that."""
        found = math.inf
        for size in sorted(bounds, key=bounds.__getitem__):
            if bounds[size] + abs(bounds[size]) * TIE / 10 >= found:
                break
            for problem in self._family.problems(size):
                cores = self._cores.of(problem.table.blocks[0])
                cost = None if size in self._enumerated else extreme_cost(problem, cores, sign)
                if cost is None:
                    ends = self._extremes(size, obstacle_of(problem, cores is None)).get("cost", ())
                    cost = min((sign * end for end in ends), default=math.inf)
                found = min(found, cost)
        return found

    def _extremes(self, size: Size, obstacle: Obstacle) -> Extremes:
        if size not in self._enumerated:
            from masw_dist.search.exhaustive.shard import enumerate_shard

            self._seconds_left -= enumeration_seconds(self._family, size, False)
            if self._seconds_left < 0:
                raise OutOfReach(obstacle, size)
            self._enumerated[size] = enumerate_shard(self._family, Enumeration((size,)), 0, None).extremes
        return self._enumerated[size]


def _may_have_designs(problem: Problem) -> bool:
    return problem.costs.least <= problem.budget * (1 + 1e-12) and problem.may_identify
