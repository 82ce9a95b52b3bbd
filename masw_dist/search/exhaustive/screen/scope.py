"""The problems that the screen recognises, and for which it is worth building. It declines all others."""

import numpy as np

from masw_dist.problem import Constraints, Family, Problem
from masw_dist.problem.memo import kept_with_argument
from masw_dist.search.exhaustive.ranking import ranking_of
from masw_dist.trial.requirements import Dependence, Requirements

MOST_EFFECTS = 5
MOST_PARAMETERS = 32  # without pair terms: the code that eliminates them grows as their cube
_MOST_ROWS = 63  # each has a bit of one word
_WORTH_SCREENING = 200_000  # designs of a problem: fewer are scored sooner than the screen is built
_WORTH_COMPILING = 20  # times as many in a whole study: fewer are scored sooner than its own screen is compiled
_MOST_TAIL_TERMS = 2_000_000
_SHORTEST_PREFIX = 4  # in a shorter one the mirror is often undecided, which is slow


def accepts(family: Family, problem: Problem) -> bool:
    block = problem.table.blocks[0]
    if ranking_of(problem.constraints).designs < _WORTH_SCREENING or problem.effects > MOST_EFFECTS:
        return False
    if not (_is_one_capacity(problem.constraints) and has_ceiling(family.requirements)):
        return False
    if block.has_pairs and family.requirements.dependence == Dependence.VARIANCES:
        return True
    is_small = block.has_pairs or block.structure.parameters <= MOST_PARAMETERS
    return is_small and _count_designs(family) >= _WORTH_COMPILING * _WORTH_SCREENING


def _is_one_capacity(constraints: Constraints) -> bool:
    """Whether a design is one sorted tuple, with at most the same number of its units in each of some sets."""
    ranking = ranking_of(constraints)
    if ranking.fixed or len(constraints.totals) > 1 or ranking.depth < 2 or len(constraints.matrix) > _MOST_ROWS:
        return False
    if constraints.lower.any() or len(set(constraints.upper)) > 1 or (constraints.matrix > 1).any():
        return False
    most = 1 if ranking.free[0].step else ranking.depth
    capacity = constraints.upper.min(initial=most)
    return bool((constraints.most >= np.where(constraints.matrix.any(axis=0), capacity, most)).all())


def has_ceiling(requirements: Requirements) -> bool:
    """Whether the screen can bound the power attained by more than the sum of the tests' powers."""
    first = requirements.each[0]
    is_summed = first.dependence == Dependence.LAYOUT and first.is_pooled and len(first.contrasts) > 1
    return first.tests_effects and first.target == requirements.target and not is_summed


@kept_with_argument
def _count_designs(family: Family) -> int:
    return sum(ranking_of(own).designs for size in family.sizes for own in family.constraints(size))


def tail_length(problem: Problem, entries: int) -> int:
    """How many last variables the screen takes as one. A tail has `entries` terms, or that many for each pair."""
    (tuples,) = ranking_of(problem.constraints).free
    if problem.table.blocks[0].has_pairs:
        terms = entries * tuples.variables
        most = min(_MOST_TAIL_TERMS, tuples.total // 200)
    else:
        terms = entries
        most = min(_MOST_TAIL_TERMS // 4, tuples.total // 10)
    length = 1
    while (
        not len(problem.constraints.matrix)
        and length + _SHORTEST_PREFIX < tuples.depth
        and tuples._replace(depth=length + 1).total * terms <= most
    ):
        length += 1
    return length
