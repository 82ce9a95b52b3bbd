"""A good front, and near-worst designs, found by local search before a stratum is screened."""

import numpy as np

from masw_dist.results.findings import Extremes, widen
from masw_dist.search.dominance import extremes_of, points_of, undominated
from masw_dist.search.exhaustive.ranking import Stratum
from masw_dist.search.exhaustive.tree import allowed_rows
from masw_dist.search.scoring import score, total_costs
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.table import SequenceTable

_SAMPLE = 4000
_MOST_SCORED = 1_000_000
_CHOSEN_GUARDS = 48


def seed(table: SequenceTable, stratum: Stratum) -> tuple[Floats, Extremes]:
    """Points of real designs of this stratum, those that dominate most designs first, and their extremes."""
    random = np.random.default_rng(0)
    rows, sample = _points(table, stratum, random.integers(stratum.sequences, size=(_SAMPLE, stratum.depth)))
    points, extremes, explored = sample, extremes_of(sample), set[bytes]()
    kept_rows, front = rows[:0], points[:0]
    budget, moves = min(stratum.designs // 2000, _MOST_SCORED), stratum.sequences * stratum.depth
    while len(points):
        rows, points = np.concatenate([kept_rows, rows]), np.concatenate([front, points])
        groups = undominated(points, len(front))
        kept = np.flatnonzero(groups == np.arange(len(groups)))
        kept_rows, front = rows[kept], points[kept]
        ends = np.concatenate([points.argmin(axis=0), points[:, :4].argmax(axis=0)])
        starts = [row for row in rows[np.concatenate([ends, random.permutation(kept)])] if bytes(row) not in explored]
        starts = starts[: len(ends) + _MOST_SCORED // 20 // moves]
        if budget <= 0 or not starts:
            break
        explored.update(map(bytes, starts))
        budget -= len(starts) * moves
        rows, points = _points(table, stratum, neighbours(np.array(starts), stratum.sequences))
        widen(extremes, extremes_of(points))
    return front[_by_usefulness(front, sample)], extremes


def neighbours(starts: Ints, sequences: int) -> Ints:
    """Every design that moves one cluster."""
    depth = starts.shape[1]
    moved = np.tile(starts[:, None, None, :], (1, depth, sequences, 1))
    for place in range(depth):
        moved[:, place, :, place] = np.arange(sequences)
    return moved[np.diff(starts, prepend=-1) > 0].reshape(-1, depth)


def _points(table: SequenceTable, stratum: Stratum, rows: Ints) -> tuple[Ints, Floats]:
    rows = allowed_rows(table, stratum, rows)
    covariance, determinant = score(table, rows, stratum.copies)
    good = determinant > 0
    return rows[good], points_of(total_costs(table, rows[good], stratum.copies), covariance[good], determinant[good])


def _by_usefulness(front: Floats, sample: Floats) -> Ints:
    """First a greedy cover of the sample, then the rest in random order."""
    order = np.random.default_rng(0).permutation(len(front))
    covers = np.ones((min(len(front), 1000), len(sample)), bool)
    for column in range(front.shape[1]):
        covers &= front[order[: len(covers)], column, None] <= sample[:, column]
    chosen: list[int] = []
    while covers.any() and len(chosen) < _CHOSEN_GUARDS:
        chosen.append(int(covers.sum(axis=1).argmax()))
        covers = covers[:, ~covers[chosen[-1]]]
    return np.concatenate([order[chosen], np.delete(order, chosen)])
