"""A good front, and near-worst designs, found by local search before a problem is screened."""

import numpy as np

from masw_dist.problem import Problem
from masw_dist.search.dominance import undominated
from masw_dist.search.exhaustive.collector import Collector
from masw_dist.search.exhaustive.front import Designs, joined
from masw_dist.search.exhaustive.ranking import ranking_of
from masw_dist.search.neighbourhood import allowed_rows, one_move_away
from masw_dist.trial.design import Ints

_SAMPLE = 4000
_MOST_SCORED = 1_000_000


def seed(problem: Problem, collector: Collector) -> Designs:
    """Designs of this problem that none of the others found dominates, whatever their power. It widens the extremes."""

    def tried(rows: Ints) -> Designs:
        rows = allowed_rows(problem, rows)
        return collector.designs(rows, np.ones(len(rows), np.int8))[0]

    (tuples,) = ranking_of(problem.constraints).free
    random = np.random.default_rng(0)
    explored = set[bytes]()
    designs = tried(random.integers(tuples.variables, size=(min(_SAMPLE, tuples.total // 200 + 8), tuples.depth)))
    front = designs.take(np.arange(0))
    budget = min(tuples.total // 2000, _MOST_SCORED)
    moves = tuples.variables * tuples.depth
    while len(designs.rows):
        designs = joined([front, designs])
        groups = undominated(designs.points)
        kept = np.flatnonzero(groups == np.arange(len(groups)))
        front = designs.take(kept)
        ends = np.concatenate([designs.points.argmin(axis=0), designs.points[:, :4].argmax(axis=0)])
        starts = designs.rows[np.concatenate([ends, random.permutation(kept)])]
        fresh = [row for row in starts if bytes(row) not in explored][: len(ends) + _MOST_SCORED // 20 // moves]
        if budget <= 0 or not fresh:
            break
        explored.update(map(bytes, fresh))
        budget -= len(fresh) * moves
        designs = tried(one_move_away(np.array(fresh), tuples.variables))
    return front.take(np.argsort(front.points[:, 1]))  # the most balanced dominate the most
