"""The cheapest or the dearest identifiable design of one problem.

It is a core, with all the other clusters on the cheapest or dearest sequence of their group. Where that breaks a
constraint, it is the solution of a linear integer programme.
"""

import math

import numpy as np

from masw_dist.problem import Problem
from masw_dist.search.extremes.worst import criteria, filled, is_allowed, possible_cores
from masw_dist.trial.criteria import TIE
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.identifiability import may_identify

_MOST_TRIED = 1000  # of the cores that tie
_MOST_CUTS = 200
# HiGHS's presolve can call one of these programmes infeasible when it is not.
_OPTIONS = {"mip_rel_gap": 0, "node_limit": 5000, "presolve": False}
_STEPS = 1e5  # in the greatest cost, where costs have no grain: the solver's tolerances are absolute
_INFEASIBLE = 2  # scipy's status


def extreme_cost(problem: Problem, cores: list[Ints] | None, sign: int) -> float | None:
    """The least of `sign` times the cost. Infinite if there is no design, and None if it is not proved."""
    if not problem.may_identify:
        return math.inf
    found = None if cores is None else _by_cores(problem, cores, sign)
    return _by_programme(problem, sign) if found is None else found


def _by_cores(problem: Problem, cores: list[Ints], sign: int) -> float | None:
    prices = np.where(problem.constraints.most > 0, sign * problem.costs.each, np.inf)
    group_of = problem.variables.group_of
    others = np.lexsort((prices, group_of))[problem.variables.starts]  # the best of each group
    fitting = possible_cores(problem, cores)
    premiums = [(prices[own] - prices[others[group_of[own]]]).sum(axis=1) for own in fitting]
    least = min((premium.min(initial=math.inf) for premium in premiums), default=math.inf)
    if least == math.inf:
        return math.inf
    for own, premium in zip(fitting, premiums, strict=True):
        best = own[premium == least][:_MOST_TRIED]
        rows = filled(problem, best, np.tile(others, (len(best), 1)))
        rows = rows[is_allowed(problem, rows) & np.isfinite(criteria(problem, rows)[:, 0])]
        if len(rows):
            return sign * float(problem.cost_of(rows)[0])
    return None


def _by_programme(problem: Problem, sign: int) -> float | None:
    """While the solution is not identifiable, add a cut that it breaks and that every identifiable design meets."""
    from scipy.optimize import milp  # it is slow to load, and seldom needed

    constraints = problem.constraints
    costs = problem.costs
    step = costs.grain or costs.greatest / _STEPS or 1.0
    steps = problem.copies * costs.extras / step
    allowance = (costs.at_most(problem.budget) - costs.least) / step
    if costs.grain:
        steps = np.rint(steps)
        allowance = np.rint(allowance)
    matrix = np.vstack([np.ones(len(steps)), steps, constraints.matrix])
    lower = [problem.units, 0, *constraints.lower]
    upper = [problem.units, allowance, *constraints.upper]
    for _ in range(_MOST_CUTS):
        solution = milp(
            sign * steps,
            integrality=np.ones(len(steps)),
            bounds=(constraints.least, constraints.most),
            constraints=(matrix, lower, upper),
            options=_OPTIONS,
        )
        if not solution.success:
            return math.inf if solution.status == _INFEASIBLE else None
        counts = np.rint(solution.x).astype(np.int64)
        rows = np.repeat(np.arange(len(counts)), counts)[None]
        if np.isfinite(criteria(problem, rows)[0, 0]):
            cost = float(problem.cost_of(rows)[0])
            is_exact = abs(sign * steps @ counts - solution.fun) * step <= TIE / 10 * cost
            return sign * cost if is_exact and is_allowed(problem, rows)[0] else None
        if (cut := _cut(problem, counts, sign * steps)) is None:
            return None
        matrix = np.vstack([matrix, cut])
        lower.append(1)
        upper.append(math.inf)
    return None


def _cut(problem: Problem, counts: Ints, prices: Floats) -> Floats | None:
    """Marks the variables outside a largest set that holds this design's and does not identify the effects.

    None if the design is only nearly singular.
    """
    pattern = problem.table.blocks[0].information.pattern
    outside = counts == 0
    total = pattern[~outside].sum(axis=0)
    if may_identify(total, problem.effects):
        return None
    for variable in np.argsort(prices, kind="stable"):
        if outside[variable] and not may_identify(total + pattern[variable], problem.effects):
            total = total + pattern[variable]
            outside[variable] = False
    return outside.astype(float)
