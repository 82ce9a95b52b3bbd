"""A first bound for every size, from a few relaxations for each number of periods and m.

Without restrictions on the allocation, the relaxation's variances are inversely proportional to the number of
clusters, and its spending is proportional to it. Dropping restrictions only lowers a bound, so these hold under any.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from masw_dist.problem import Caps, Family, Problem
from masw_dist.problem.caps import no_caps
from masw_dist.results.bounds import Bound, Line
from masw_dist.search.exact.root import harshest, solve_root
from masw_dist.search.relaxation.formulation import CAP_MARGIN
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.scaling import cost_unit, even_covariances, spending
from masw_dist.trial.criteria import CRITERIA
from masw_dist.trial.design import Floats
from masw_dist.trial.space import Size

_CLUSTERS = 16  # at which the relaxation is solved
_PRICES = 2.0 ** np.arange(-3, 7)  # of the whole range of cost, in units of the best value
_SAFE = 1 - 1e-13


class _Relaxations:
    """Of one problem. Each goal starts from the optimum of the last."""

    def __init__(self, problem: Problem, is_priced: bool) -> None:
        self.problem = problem
        self._is_priced = is_priced
        self._start: Floats | None = None

    def lines(self, goal: Goal) -> list[Line]:
        """With the cost counted from the least. The first has no price."""
        problem = self.problem
        root = solve_root(problem, goal, self._start, 1e-8 if goal.aim == "ratio" else 1e-11, to_branch=False)
        self._start = root.counts
        best = root.bound if root.bound < math.inf else 0.0
        lines = [(0.0, best * _SAFE)]
        for step in _PRICES if self._is_priced and cost_unit(problem) and best else ():
            price = float(step * goal.degree * best / (cost_unit(problem) * problem.units))
            root = solve_root(problem, goal._replace(price=price), root.counts, accuracy=1e-4, to_branch=False)
            if root.bound < math.inf:
                lines.append((price, root.bound * _SAFE - root.offset))
            if spending(problem) @ root.counts < 1e-3 * problem.units:
                break
        return lines


def survey(family: Family, sizes: Sequence[Size]) -> list[Bound]:
    """`sizes` share a table, and are by rising number of clusters."""
    table = family.table(sizes[0].periods, sizes[0].m)
    if table.blocks[0].estimated is None:
        return [Bound(size, "D", False, ()) for size in sizes]
    problem = family.unrestricted(table, _CLUSTERS)
    is_priced = family.cost_is_additive  # otherwise a price's lines would not carry over to other sizes
    goals = [Goal(criterion, no_caps(family.effects)) for criterion in CRITERIA[: 1 if family.effects == 1 else None]]
    relaxations = _Relaxations(problem, is_priced)
    by_criterion = [relaxations.lines(goal) for goal in goals]
    alternatives = family.necessary_caps(sizes[-1].clusters)
    by_alternative = [_ratio_lines(relaxations, caps, by_criterion[0]) for caps in alternatives]

    clusters = tuple(size.clusters for size in sizes)
    least = family.least_costs(table, clusters)
    shares = np.array(clusters) / problem.units
    rooms = shares * _loosenings(family, clusters)
    extras = np.min([_spending_needed(lines, rooms) for lines in by_alternative], axis=0) * shares
    claims = [_scaled(lines, goal.degree, shares, least) for goal, lines in zip(goals, by_criterion, strict=True)]
    bounds = []
    for place, (size, cost, extra) in enumerate(zip(sizes, least.tolist(), extras.tolist(), strict=True)):
        if cost > family.budget:
            bounds.append(Bound(size, "D", False, ()))
            continue
        for criterion, (floors, lines) in zip(CRITERIA, claims, strict=False):
            bounds.append(Bound(size, criterion, False, ((cost, floors[place]),), lines[place]))
        if extra > 0:
            cost = math.inf if extra == math.inf else table.costs(size.clusters).at_least(cost + extra)
            bounds.append(Bound(size, "D", True, ((cost, 0.0),) if cost < math.inf and cost <= family.budget else ()))
    return bounds


def _scaled(
    lines: list[Line], degree: int, shares: Floats, least: Floats
) -> tuple[list[float], list[tuple[Line, ...]]]:
    """By size, from its share of the relaxation's clusters and its least cost: its least value, and its lines."""
    (_, floor), *priced = lines
    by_line = []
    for price, level in priced:
        prices = price / shares ** (degree + 1)
        levels = level / shares**degree + prices * least * _SAFE
        by_line.append(zip(prices.tolist(), levels.tolist(), strict=True))
    return (floor / shares**degree).tolist(), list(zip(*by_line, strict=True)) or [()] * len(shares)


def _ratio_lines(relaxations: _Relaxations, caps: Caps, of_determinant: list[Line]) -> list[Line]:
    """For the largest ratio of a variance to its cap. With one effect in one block, it is a multiple of D."""
    problem = relaxations.problem
    if problem.effects == 1 and len(problem.table.blocks) == 1:
        factor = float(caps.ratios(np.ones((1, 1, 1))).max(initial=0)) / (1 + CAP_MARGIN)
        return [(price * factor, level * factor) for price, level in of_determinant] if factor else []
    among = caps.take(harshest(caps, even_covariances(problem)))
    return relaxations.lines(Goal("ratio", no_caps(problem.effects), among=among)) if among.bind else []


@lru_cache(maxsize=16)
def _loosenings(family: Family, clusters: tuple[int, ...]) -> Floats:
    """Against the last of these."""
    return np.array([_loosening(family, count, clusters[-1]) for count in clusters])


@lru_cache(maxsize=4096)
def _loosening(family: Family, clusters: int, usual: int) -> float:
    """How much wider any cap is with this many clusters than with the usual number, whose degrees of freedom differ."""
    own, others = (np.array([caps.variances for caps in family.necessary_caps(count)]) for count in (clusters, usual))
    if own.shape != others.shape:
        return math.inf if own.any() else 0.0
    if np.array_equal(own, others):
        return 1.0
    capped = others < math.inf
    return float((own[capped] / np.maximum(others[capped], 1e-100)).max(initial=0) * (1 + 1e-12))


def _spending_needed(lines: list[Line], rooms: Floats) -> Floats:
    """For the ratio of variance to cap to be at most each of `rooms`."""
    needed = np.zeros(len(rooms))
    for price, level in lines[1:]:
        needed = np.maximum(needed, (level - rooms) / price * _SAFE)
    return np.where(lines[0][1] > rooms, math.inf, needed) if lines else needed
