"""A good front, and near-worst designs, found by local search before a stratum is screened."""

import numpy as np

from masw_dist.search.dominance import undominated
from masw_dist.search.exhaustive.front import Designs, joined
from masw_dist.search.exhaustive.ranking import Stratum
from masw_dist.search.exhaustive.tally import Tally
from masw_dist.search.exhaustive.tree import allowed_rows
from masw_dist.trial.design import Ints
from masw_dist.trial.table import SequenceTable

_SAMPLE = 4000
_MOST_SCORED = 1_000_000


def seed(table: SequenceTable, stratum: Stratum, tally: Tally) -> Designs:
    """Designs of this stratum that none of the others found dominates, whatever their power. It widens the extremes."""

    def tried(rows: Ints) -> Designs:
        rows = allowed_rows(table, stratum, rows)
        return tally.designs(rows, np.ones(len(rows), np.int8))[0]

    random, explored = np.random.default_rng(0), set[bytes]()
    designs = tried(random.integers(stratum.sequences, size=(min(_SAMPLE, stratum.designs // 200 + 8), stratum.depth)))
    front = designs.take(np.arange(0))
    budget, moves = min(stratum.designs // 2000, _MOST_SCORED), stratum.sequences * stratum.depth
    while len(designs.rows):
        designs = joined([front, designs])
        groups = undominated(designs.points, len(front.rows))
        kept = np.flatnonzero(groups == np.arange(len(groups)))
        front = designs.take(kept)
        ends = np.concatenate([designs.points.argmin(axis=0), designs.points[:, :4].argmax(axis=0)])
        starts = designs.rows[np.concatenate([ends, random.permutation(kept)])]
        fresh = [row for row in starts if bytes(row) not in explored][: len(ends) + _MOST_SCORED // 20 // moves]
        if budget <= 0 or not fresh:
            break
        explored.update(map(bytes, fresh))
        budget -= len(fresh) * moves
        designs = tried(neighbours(np.array(fresh), stratum.sequences))
    return front.take(np.argsort(front.points[:, 1]))  # the most balanced dominate the most


def neighbours(starts: Ints, sequences: int) -> Ints:
    """Every design that moves one cluster."""
    depth = starts.shape[1]
    moved = np.tile(starts[:, None, None, :], (1, depth, sequences, 1))
    for place in range(depth):
        moved[:, place, :, place] = np.arange(sequences)
    return moved[np.diff(starts, prepend=-1) > 0].reshape(-1, depth)
