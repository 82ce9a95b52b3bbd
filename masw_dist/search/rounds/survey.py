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
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.scaling import cost_unit, even_covariances, spending
from masw_dist.trial.criteria import CRITERIA
from masw_dist.trial.space import Size

_CLUSTERS = 16  # at which the relaxation is solved
_PRICES = 2.0 ** np.arange(-3, 7)  # of the whole range of cost, in units of the best value
_SAFE = 1 - 1e-13


def survey(family: Family, sizes: Sequence[Size]) -> list[Bound]:
    """`sizes` share a table, and are by rising number of clusters."""
    table = family.table(sizes[0].periods, sizes[0].m)
    if table.blocks[0].estimated is None:
        return [Bound(size, "D", False, ()) for size in sizes]
    problem = family.unrestricted(table, _CLUSTERS)
    is_priced = family.cost_is_additive  # otherwise a price's lines would not carry over to other sizes
    goals = [Goal(criterion, no_caps(family.effects)) for criterion in CRITERIA[: 1 if family.effects == 1 else None]]
    by_criterion = [_lines(problem, goal, is_priced) for goal in goals]
    alternatives = family.necessary_caps(sizes[-1].clusters)
    by_alternative = [_ratio_lines(problem, caps, is_priced) for caps in alternatives]
    bounds = []
    for size in sizes:
        costs = table.costs(size.clusters)
        if costs.least > family.budget:
            bounds.append(Bound(size, "D", False, ()))
            continue
        share = size.clusters / problem.units
        for goal, criterion, ((_, floor), *priced) in zip(goals, CRITERIA, by_criterion, strict=False):
            scaled = [(price / share ** (goal.degree + 1), level / share**goal.degree) for price, level in priced]
            lines = tuple((price, level + price * costs.least * _SAFE) for price, level in scaled)
            bounds.append(Bound(size, criterion, False, ((costs.least, floor / share**goal.degree),), lines))
        room = share * _loosening(family, size.clusters, sizes[-1].clusters)
        extra = min(_spending_needed(lines, room) for lines in by_alternative) * share
        if extra > 0:
            cost = math.inf if extra == math.inf else costs.at_least(costs.least + extra)
            bounds.append(Bound(size, "D", True, ((cost, 0.0),) if cost < math.inf and cost <= family.budget else ()))
    return bounds


def _ratio_lines(problem: Problem, caps: Caps, is_priced: bool) -> list[Line]:
    """For the largest ratio of a variance to its cap."""
    among = caps.take(harshest(caps, even_covariances(problem)))
    return _lines(problem, Goal("ratio", no_caps(problem.effects), among=among), is_priced) if among.bind else []


def _lines(problem: Problem, goal: Goal, is_priced: bool) -> list[Line]:
    """With the cost counted from the least. The first has no price."""
    root = solve_root(problem, goal, accuracy=1e-8 if goal.aim == "ratio" else 1e-11, to_branch=False)
    best = root.bound if root.bound < math.inf else 0.0
    lines = [(0.0, best * _SAFE)]
    for step in _PRICES if is_priced and cost_unit(problem) and best else ():
        price = float(step * goal.degree * best / (cost_unit(problem) * problem.units))
        root = solve_root(problem, goal._replace(price=price), root.counts, accuracy=1e-4, to_branch=False)
        if root.bound < math.inf:
            lines.append((price, root.bound * _SAFE - root.offset))
        if spending(problem) @ root.counts < 1e-3 * problem.units:
            break
    return lines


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


def _spending_needed(lines: list[Line], room: float) -> float:
    """For the ratio of variance to cap to be at most `room`."""
    if lines and lines[0][1] > room:
        return math.inf
    return max([0.0, *((level - room) / price * _SAFE for price, level in lines[1:])])
