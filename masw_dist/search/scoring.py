"""Score designs, given as rows of indices into the table of sequences, in strict arithmetic."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.search.jit import bare, kernel
from masw_dist.search.texts import design_texts
from masw_dist.trial.criteria import RANK_TOLERANCE
from masw_dist.trial.design import UNOBSERVED, Floats, Ints
from masw_dist.trial.findings import Scored
from masw_dist.trial.space import Size
from masw_dist.trial.table import SequenceTable

# Rounding cannot leave a zero pivot above this share of its diagonal entry. Below it, the rank of A'A decides.
_DOUBTFUL = 1e-6
_MOST_UNROLLED = 4  # effects
_LANES = 64


class Terms(NamedTuple):
    """Symmetric matrices as upper triangles, row after row: by sequence, or by pair of sequences if `paired`."""

    actual: Floats
    pattern: Floats
    paired: bool
    sequences: int
    parameters: int
    effects: int


class Scores(NamedTuple):
    covariance: Floats
    determinant: Floats  # 0 marks a design that is not identifiable


@lru_cache(maxsize=2)
def terms(table: SequenceTable) -> Terms:
    matrices = table.pairs or table.information
    parameters = matrices.actual.shape[-1]
    upper = np.triu_indices(parameters)
    actual, pattern = (np.ascontiguousarray(m.reshape(-1, parameters, parameters)[:, *upper]) for m in matrices)
    return Terms(actual, pattern, table.pairs is not None, len(table.sequences), parameters, table.study.effects)


def score(table: SequenceTable, rows: Ints, copies: int = 1) -> Scores:
    """Lambda for each row of sorted indices, with `copies` clusters for each index."""
    effects = table.study.effects
    scores = Scores(np.empty((len(rows), effects, effects)), np.empty(len(rows)))
    rows, few = np.ascontiguousarray(rows, np.int16), terms(table).paired and effects <= _MOST_UNROLLED
    if terms(table).paired or len(rows) < _LANES:
        _score(terms(table), (0,) * effects * few, rows, copies, *scores)
        return scores
    _score_side_by_side(terms(table), rows, copies, *scores)
    if len(doubtful := np.flatnonzero(scores.determinant == 0)):
        settled = Scores(np.empty((len(doubtful), effects, effects)), np.empty(len(doubtful)))
        _score(terms(table), (), rows[doubtful], copies, *settled)
        scores.covariance[doubtful], scores.determinant[doubtful] = settled
    return scores


def total_costs(table: SequenceTable, rows: Ints, copies: int = 1) -> Floats:
    clusters = rows.shape[1] * copies
    return table.overhead + copies * _row_sums(table.costs(clusters), rows)


def scored(table: SequenceTable, rows: Ints, copies: int = 1, covariance: Floats | None = None) -> Scored:
    """These designs, all identifiable, as they are stored."""
    if covariance is None:
        covariance = score(table, rows, copies).covariance
    observed = (table.cells != UNOBSERVED).sum(axis=1)
    return Scored(
        Size(table.cells.shape[1], rows.shape[1] * copies, table.m),
        design_texts(table, rows, copies),
        _row_sums(observed, rows) * copies * table.m,
        total_costs(table, rows, copies),
        covariance,
        table.study.test.critical_values(covariance),
        np.zeros(len(rows), bool),
        np.zeros(len(rows), "S1"),
    )


def _row_sums(values: np.ndarray, rows: Ints) -> np.ndarray:
    if values.min() == values.max():
        return np.full(len(rows), values[0] * rows.shape[1])
    return values[rows].sum(axis=1)


@kernel
def _score(table: Terms, unrolled: tuple, rows: Ints, copies: int, covariance: Floats, determinant: Floats) -> None:
    """A tuple's length is known when compiling: unless `unrolled` is empty, it has an item for each effect."""
    actual, pattern, paired, sequences, parameters, effects = table
    if len(unrolled):
        paired, parameters, effects = True, len(unrolled), len(unrolled)
    depth, entries = rows.shape[1], parameters * (parameters + 1) // 2
    sums = np.zeros((depth + 1, entries))  # of each prefix: neighbouring rows share most of theirs
    work, diagonal = np.empty(entries), np.empty(parameters)
    kept, all_kept = np.ones(parameters, np.bool_), np.ones(parameters, np.bool_)
    scale = depth / copies if paired else 1 / copies
    for row in range(len(rows)):
        shared = 0
        while row and shared < depth - 1 and rows[row, shared] == rows[row - 1, shared]:
            shared += 1
        for level in range(shared, depth):
            for entry in range(entries):
                sums[uint64(level + 1), uint64(entry)] = sums[uint64(level), uint64(entry)]
            for other in range(level if paired else 1):
                term = rows[row, level] + (rows[row, other] * sequences if paired else 0)
                for entry in range(entries):
                    sums[uint64(level + 1), uint64(entry)] += actual[uint64(term), uint64(entry)]
        for entry in range(entries):
            work[uint64(entry)] = sums[depth, uint64(entry)]
        if not _factorise(work, parameters, diagonal, all_kept, _DOUBTFUL):
            all_kept[:] = True
            work[:] = 0
            for level in range(depth):  # pairs with the first cluster span the same space as all pairs
                term = rows[row, level] + (rows[row, 0] * sequences if paired else 0)
                for entry in range(entries):
                    work[uint64(entry)] += pattern[uint64(term), uint64(entry)]
            kept[:] = True
            _factorise(work, parameters, diagonal, kept, RANK_TOLERANCE)
            identifiable = True
            for effect in range(parameters - effects, parameters):
                identifiable &= kept[effect]
            if not identifiable:
                determinant[row] = 0
                continue
            for entry in range(entries):
                work[entry] = sums[depth, entry]
            _factorise(work, parameters, diagonal, kept, 0.0)
        determinant[row] = _invert(work, entries, effects, scale, covariance, row)


@kernel
def _score_side_by_side(table: Terms, rows: Ints, copies: int, covariance: Floats, determinant: Floats) -> None:
    """The arithmetic of `_score` without pair terms, with a design in each lane so that elimination is vectorised.

    It leaves a determinant of 0 wherever a pivot is doubtful.
    """
    actual, _, _, _, parameters, effects = table
    depth, entries, kept = rows.shape[1], actual.shape[1], effects * (effects + 1) // 2
    sums, own = np.zeros((depth, entries)), np.empty(kept)
    work, least = np.ones((entries, _LANES)), np.empty((parameters, _LANES))
    inverse, factor, sound = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES, np.bool_)
    for first in range(0, len(rows), _LANES):
        count = min(_LANES, len(rows) - first)
        for lane in range(count):
            row, shared = first + lane, 0
            while (
                row
                and shared < depth - 1
                and rows[uint64(row), uint64(shared)] == rows[uint64(row - 1), uint64(shared)]
            ):
                shared += 1
            for level in range(shared, depth - 1):
                term = uint64(rows[uint64(row), uint64(level)])
                for entry in range(entries):
                    sums[uint64(level + 1), uint64(entry)] = (
                        sums[uint64(level), uint64(entry)] + actual[term, uint64(entry)]
                    )
            term = uint64(rows[uint64(row), uint64(depth - 1)])
            for entry in range(entries):
                work[uint64(entry), uint64(lane)] = sums[uint64(depth - 1), uint64(entry)] + actual[term, uint64(entry)]
        at = 0
        for column in range(parameters):
            for lane in range(_LANES):
                least[uint64(column), lane], sound[lane] = _DOUBTFUL * work[uint64(at), lane], True
            at += parameters - column
        at = 0
        for column in range(parameters):
            length = parameters - column
            for lane in range(_LANES):
                sound[lane] &= work[uint64(at), lane] > least[uint64(column), lane]
                inverse[lane] = 1 / work[uint64(at), lane]
            target = at + length
            for below in range(1, length):
                for lane in range(_LANES):
                    factor[lane] = work[uint64(at + below), lane] * inverse[lane]
                for across in range(below, length):
                    for lane in range(_LANES):
                        work[uint64(target), lane] -= factor[lane] * work[uint64(at + across), lane]
                    target += 1
            at += length
        for lane in range(count):
            for entry in range(kept):
                own[uint64(entry)] = work[uint64(entries - kept + entry), uint64(lane)]
            value = _invert(own, kept, effects, 1 / copies, covariance, first + lane)
            determinant[uint64(first + lane)] = value if sound[lane] else 0.0


@bare
def _factorise(work: Floats, size: int, diagonal: Floats, kept: np.ndarray, tolerance: float) -> bool:
    """Symmetric elimination in place, of the kept columns. One with a small pivot is dropped; true if none is."""
    at, complete = 0, True
    for column in range(size):
        diagonal[column] = work[uint64(at)]
        at += size - column
    at = 0
    for column in range(size):
        length = size - column
        if kept[column] and work[uint64(at)] > tolerance * diagonal[column]:
            inverse, target = 1 / work[uint64(at)], at + length
            for below in range(1, length):
                factor = work[uint64(at + below)] * inverse
                for across in range(below, length):
                    work[uint64(target)] -= factor * work[uint64(at + across)]
                    target += 1
        else:
            kept[column] = complete = False
        at += length
    return complete


@bare
def _invert(work: Floats, entries: int, effects: int, scale: float, covariance: Floats, row: int) -> float:
    """Back-substitute the effects' eliminated block into `scale` times its inverse. Returns the determinant."""
    at, determinant = entries, 1.0
    for first in range(effects - 1, -1, -1):
        at -= effects - first
        inverse = 1 / work[uint64(at)]
        determinant *= scale * inverse
        for second in range(effects - 1, first - 1, -1):
            total = scale if second == first else 0.0
            for later in range(first + 1, effects):
                total -= work[uint64(at + later - first)] * covariance[uint64(row), uint64(later), uint64(second)]
            covariance[uint64(row), uint64(first), uint64(second)] = total * inverse
            covariance[uint64(row), uint64(second), uint64(first)] = total * inverse
    return determinant
