"""The frontier of the designs found so far, and the goals on which a size's bounds still lie below it."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from masw_dist.problem import Family
from masw_dist.results.bounds import Region
from masw_dist.results.findings import Scored
from masw_dist.results.hull import lower_hull
from masw_dist.results.stages import Attempt
from masw_dist.trial.criteria import CRITERIA, TIE, Criterion, criterion_values
from masw_dist.trial.design import Floats
from masw_dist.trial.space import Size

SETTLED = 1 - TIE / 2  # a bound this close to the frontier proves it
UNTIED = 1 + 2 * TIE  # and one this far above it leaves no room for a tie
COST_SLACK = TIE / 5


class Gap(NamedTuple):
    attempt: Attempt  # without its level and work
    ratio: float  # of the bound to the frontier
    turn: Literal["end", "edge", "later"]  # an end could change the cheapest design, or the most precise


class Frontier(NamedTuple):
    """By rising cost. A design above the line through these points is best for no weight."""

    criterion: Criterion
    costs: Floats
    values: Floats

    def at(self, costs: Floats) -> Floats:
        """Infinite below the cheapest design."""
        if not len(self.costs):
            return np.full(len(costs), np.inf)
        return np.where(costs * (1 + COST_SLACK) < self.costs[0], np.inf, np.interp(costs, self.costs, self.values))

    def gaps_at_one_cost(self, known: dict[Size, Region]) -> Iterator[Gap]:
        """Where all designs of a size cost the same."""
        sizes = [size for size, region in known.items() if region.corners]
        costs, floors = np.array([known[size].corners[-1] for size in sizes]).reshape(-1, 2).T
        heights = self.at(costs)
        for place in np.flatnonzero(floors < heights * UNTIED).tolist():
            to_beat = float(heights[place])
            floor = float(floors[place])
            is_end = not len(self.costs) or costs[place] <= self.costs[0] or floor < self.values[-1]
            if to_beat < math.inf:
                attempt = Attempt(sizes[place], self.criterion, to_beat=to_beat, known=floor)
                yield Gap(attempt, floor / to_beat, "end" if is_end else "edge")
            elif self.criterion == CRITERIA[0]:  # whether it holds an adequate design at all is one question
                ratio = float(costs[place] / self.costs[0]) if len(self.costs) else 0.0
                yield Gap(Attempt(sizes[place], self.criterion, known=floor), ratio, "end")

    def gaps(self, size: Size, region: Region) -> Iterator[Gap]:
        """The cheapest design, the best at that cost, the best at each edge's price, and the most precise."""
        if not region.corners:
            return
        costs, values = np.array(region.vertices()).T
        least = float(costs[0])
        lowest = float(values[-1])
        name = self.criterion
        if not len(self.costs):
            yield Gap(Attempt(size, "cost", known=least), _rank(least), "end")
            yield Gap(Attempt(size, name, known=lowest), _rank(lowest), "end")
            return
        cheapest = float(self.costs[0])
        first = float(self.values[0])
        last = float(self.values[-1])
        if least * (1 + COST_SLACK) < cheapest:
            yield Gap(Attempt(size, "cost", to_beat=cheapest, known=least), least / cheapest, "end")
        budget = cheapest * (1 + 3 * TIE)  # past the costs that tie with it
        floor, known = region.floor(np.array([cheapest, budget])).tolist()
        if floor < first * UNTIED:
            yield Gap(Attempt(size, name, budget=budget, to_beat=first, known=known), floor / first, "end")
        if lowest < last * UNTIED:
            yield Gap(Attempt(size, name, to_beat=last, known=lowest), lowest / last, "end")
        tried = np.concatenate([costs, self.costs[1:-1] * (1 - 2 * TIE), self.costs[1:-1] * (1 + 2 * TIE)])
        tried = np.concatenate([tried, (self.costs[1:] + self.costs[:-1]) / 2])
        tried = tried[(tried > cheapest * (1 + COST_SLACK)) & (tried <= self.costs[-1])]
        ratios = np.full(len(self.costs), np.inf)
        np.minimum.at(ratios, np.searchsorted(self.costs, tried), region.floor(tried) / self.at(tried))
        for edge in np.flatnonzero(ratios < UNTIED).tolist():
            (left, right) = self.costs[edge - 1 : edge + 1].tolist()
            (high, low) = self.values[edge - 1 : edge + 1].tolist()
            price = float(f"{(high - low) / (right - left):.14g}")  # tied designs differ in their last digits
            to_beat = max(high + price * left, low + price * right)
            known = float((values + price * costs).min())
            yield Gap(Attempt(size, name, price, None, to_beat, low, known=known), float(ratios[edge]), "edge")


def _rank(bound: float) -> float:
    """With no frontier to compare with, a ratio that rises with the bound, whatever its units."""
    return 0.5 + math.log(max(bound, 1e-300)) / 1500


def frontiers(family: Family, front: list[Scored]) -> list[Frontier]:
    """With one effect the criteria are the same, so there is one."""
    powered = [designs.take(designs.meet(family.requirements)) for designs in front]
    costs = np.concatenate([np.empty(0), *(designs.cost for designs in powered)])
    values = np.concatenate([np.empty((0, 3)), *(criterion_values(designs.covariance) for designs in powered)])
    hulls = [lower_hull(costs, own) for own in values.T[: 1 if family.effects == 1 else None]]
    return [Frontier(name, costs[hull], own[hull]) for name, own, hull in zip(CRITERIA, values.T, hulls, strict=False)]
