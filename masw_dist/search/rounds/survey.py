"""A first bound for every size, from a few relaxations for each number of periods and m.

Without restrictions on the allocation, the relaxation's variances are inversely proportional to the number of
clusters, and its spending is proportional to it. Dropping restrictions only lowers a bound, so these hold under any.
"""

import math
from collections.abc import Sequence

import numpy as np

from masw_dist.results.bounds import Bound, Line
from masw_dist.search.exact.root import solve_root
from masw_dist.search.relaxation.goal import Goal, cap_choices
from masw_dist.search.relaxation.lattice import cost_lattice
from masw_dist.search.relaxation.subspace import Subspace, essential_columns
from masw_dist.trial.criteria import CRITERIA
from masw_dist.trial.design import Floats
from masw_dist.trial.space import Size
from masw_dist.trial.table import SequenceTable

_UNITS = 16  # the clusters at which the relaxation is solved
_PRICES = 2.0 ** np.arange(-3, 7)  # of the whole range of cost, in units of the best value
_SAFE = 1 - 1e-13


def survey(table: SequenceTable, sizes: Sequence[Size]) -> list[Bound]:
    """`sizes` are by rising number of clusters."""
    study = table.study
    if essential_columns(table) is None:
        return [Bound(size, "D", False, ()) for size in sizes]
    subspace, choices = Subspace(table, _UNITS, 1, restricted=False), cap_choices(study, sizes[-1].clusters)
    goals = [Goal(criterion, choices[0]).uncapped() for criterion in CRITERIA[: 1 if study.effects == 1 else None]]
    by_criterion = [_lines(subspace, goal) for goal in goals]
    by_choice = [_lines(subspace, Goal("power", caps)) if np.isfinite(caps).any() else [] for caps in choices]
    bounds = []
    for size in sizes:
        least, share = float(table.overhead + size.clusters * table.costs(size.clusters).min()), size.clusters / _UNITS
        if least > study.cost.most:
            bounds.append(Bound(size, "D", False, ()))
            continue
        for goal, criterion, ((_, floor), *priced) in zip(goals, CRITERIA, by_criterion, strict=False):
            scaled = [(price / share ** (goal.degree + 1), level / share**goal.degree) for price, level in priced]
            lines = tuple((price, level + price * least * _SAFE) for price, level in scaled)
            bounds.append(Bound(size, criterion, False, ((least, floor / share**goal.degree),), lines))
        room = share * _loosening(table, choices, size.clusters)
        spending = min(_spending_needed(lines, room) for lines in by_choice) * share
        if spending > 0:
            cost = math.inf if spending == math.inf else cost_lattice(table, size.clusters).at_least(least + spending)
            bounds.append(Bound(size, "D", True, ((cost, 0.0),) if cost < math.inf and cost <= study.cost.most else ()))
    return bounds


def _lines(subspace: Subspace, goal: Goal) -> list[Line]:
    """At `_UNITS` clusters, with the cost counted from the least. The first has no price."""
    root = solve_root(subspace, goal, accuracy=1e-11 if goal.aim != "power" else 1e-8)
    best = root.bound if root.bound < math.inf else 0.0
    lines = [(0.0, best * _SAFE)]
    # A custom cost may depend on the number of clusters, so its lines would not carry over.
    for step in _PRICES if subspace.cost_unit and best and not subspace.table.study.cost.custom else ():
        price = float(step * goal.degree * best / (subspace.cost_unit * _UNITS))
        root = solve_root(subspace, goal._replace(price=price), root.counts, accuracy=1e-4)
        if root.bound < math.inf:
            lines.append((price, root.bound * _SAFE - root.offset))
        if subspace.spending @ root.counts < 1e-3 * _UNITS:
            break
    return lines


def _loosening(table: SequenceTable, choices: list[Floats], clusters: int) -> float:
    """How much wider the caps are with this many clusters. Degrees of freedom scale them all alike."""
    if table.study.test.df != "clusters-2":
        return 1.0
    pairs = zip(np.ravel(cap_choices(table.study, clusters)[0]), np.ravel(choices[0]), strict=True)
    return max((own / usual for own, usual in pairs if 0 < usual < math.inf), default=1.0) * (1 + 1e-12)


def _spending_needed(lines: list[Line], room: float) -> float:
    """At `_UNITS` clusters, for the ratio of variance to cap to be at most `room`."""
    if lines and lines[0][1] > room:
        return math.inf
    return max([0.0, *((level - room) / price * _SAFE for price, level in lines[1:])])
