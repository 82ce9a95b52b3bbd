"""A lower bound on a goal, as a claim about the cost and criterion of a size's designs."""

import math

from masw_dist.problem import Family
from masw_dist.results.bounds import Bound, Line
from masw_dist.results.stages import GoalId
from masw_dist.results.trees import or_infinite
from masw_dist.trial.criteria import Criterion


def claim(family: Family, goal: GoalId, targeted: bool, bound: float) -> Bound:
    size, (aim, price, budget) = goal
    costs = family.table(size.periods, size.m).costs(size.clusters)
    criterion: Criterion = "D" if aim == "cost" else aim
    corners = [(costs.least, bound)]
    lines: tuple[Line, ...] = ()
    if aim == "cost":
        corners = [(bound, 0.0)]
    elif price and bound < math.inf:
        corners = [(costs.least, max(0.0, bound - price * costs.greatest))]
        if costs.least < costs.greatest:
            lines = ((price, bound),)
    elif or_infinite(budget) < family.budget:
        corners.append((costs.at_least(or_infinite(budget) * (1 + 1e-11)), 0.0))
    possible = tuple(corner for corner in corners if max(corner) < math.inf and corner[0] <= family.budget)
    return Bound(size, criterion, targeted, possible, lines)
