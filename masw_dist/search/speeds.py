"""Roughly how long one core takes to enumerate a problem, and how much that stores.

The figures are rounded from scripts/benchmark. They size shards and estimates, and never change a design's values.
"""

from masw_dist.problem import Family, Problem
from masw_dist.search.exhaustive.ranking import ranking_of
from masw_dist.search.exhaustive.screen.scope import MOST_EFFECTS, accepts, has_ceiling, tail_length
from masw_dist.trial.design import UNOBSERVED
from masw_dist.trial.requirements import Dependence

_SECONDS_PER_PROBLEM = 0.002
_SECONDS_PER_BLOCK = 0.0015  # where power needs more than the variances
# Nanoseconds for each design visited.
_SCREENED = {1: 0.4, 2: 0.6, 3: 1.1, 4: 3.0, 5: 50.0}  # by the number of effects
_PER_PREFIX = 15.0
# Where costs differ, each cost has a front of its own. Keeping them takes this many nanoseconds, times the fourth
# power of the effects, times the designs visited to that exponent.
_FRONT_BY_COST = 2.2
_FRONT_EXPONENT = 0.8
_CEILING = 200.0
_IN_DOUBT = 30.0  # for each block, spread over all designs, of which few need it
_IN_DOUBT_BY_LAYOUT = 150.0
_T_POWER = 5e3  # which is no quicker in bulk
_IN_BULK = 0.25  # of a requirement's own estimate, which is for a few designs at a time


def _designs(problem: Problem) -> float:
    return float(min(ranking_of(problem.constraints).designs, 10**200))


def designs_visited(problem: Problem) -> float:
    """At most: constraint rows cut off part of the tree."""
    return _designs(problem) / (1 if problem.images is None else 2)


def scoring_seconds(problem: Problem) -> float:
    """For one design, in strict arithmetic."""
    block = problem.table.blocks[0]
    if block.has_pairs:
        return (100 + problem.effects**2 * (10 + problem.units)) * 1e-9
    return (150 + block.structure.parameters**3 / 6) * 1e-9


def unscreened_seconds(problem: Problem) -> float:
    return _SECONDS_PER_PROBLEM + scoring_seconds(problem) * designs_visited(problem)


def seconds(family: Family, problem: Problem, keep_all: bool) -> float:
    requirements = family.requirements
    first = requirements.each[0]
    needs_more = requirements.dependence != Dependence.VARIANCES
    visited = designs_visited(problem)
    if not keep_all and accepts(family, problem):
        each = _screened_nanoseconds(problem)
    else:
        each = scoring_seconds(problem) * 1e9 + _CEILING * needs_more
    true_power = sum(requirement.seconds for requirement in requirements.each) * _IN_BULK * 1e9
    if keep_all:
        each += 200 + 7 * problem.size.clusters * problem.size.periods
        if requirements.columns:
            each += 2 * max(true_power, sum(min(own.seconds * 1e9, _T_POWER) for own in requirements.each))
        elif needs_more and not first.is_pooled:  # the critical value is stored
            each += true_power
    elif requirements.dependence == Dependence.LAYOUT:
        each += _IN_DOUBT * (len(requirements.each) - 1) + _IN_DOUBT_BY_LAYOUT * (first.dependence == Dependence.LAYOUT)
    fixed = _SECONDS_PER_PROBLEM
    if problem.costs.extras.any():
        fixed += _FRONT_BY_COST * 1e-9 * min(problem.effects, MOST_EFFECTS) ** 4 * visited**_FRONT_EXPONENT
    if needs_more:  # few designs near the front need their true power, unless nothing bounds it
        near = (10 if first.dependence == Dependence.COVARIANCE or first.is_pooled else 1) * visited**0.5
        near = min(near, visited) if has_ceiling(requirements) or not first.is_pooled else visited
        fixed += _SECONDS_PER_BLOCK * len(requirements.each) + near * true_power * 1e-9
    return fixed + each * 1e-9 * visited


def _screened_nanoseconds(problem: Problem) -> float:
    block = problem.table.blocks[0]
    each = _SCREENED[problem.effects]
    size = problem.effects if block.has_pairs else block.structure.parameters
    if not block.has_pairs:  # gaps leave fewer designs settled early
        each += size**3 / (25 if (problem.variables.cells == UNOBSERVED).any() else 100)
    if block.requirement.dependence == Dependence.COVARIANCE:
        each *= 3 if block.requirement.is_pooled else 2
    if problem.table.requirements.dependence == Dependence.LAYOUT:
        each += _CEILING / 2
    (tuples,) = ranking_of(problem.constraints).free
    prefixes = tuples._replace(depth=tuples.depth - tail_length(problem, size * (size + 1) // 2))
    return each + _PER_PREFIX * min(prefixes.total / tuples.total, 1)


def stored_bytes(problem: Problem) -> float:
    """With search.keep=all."""
    requirements = problem.table.requirements
    effects = problem.effects
    numbers = effects * (effects + 1) // 2 + (effects > 2) + (requirements.dependence == Dependence.COVARIANCE)
    if requirements.columns:  # mirror images are then written out
        return (8 * (numbers + len(requirements.columns)) + 4 + problem.units) * _designs(problem)
    return (8 * numbers + 8 + problem.units) * designs_visited(problem)
