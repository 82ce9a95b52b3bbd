"""Score designs, given as rows of variables, in strict arithmetic."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.problem import InformationBlock
from masw_dist.problem.memo import kept_with_argument
from masw_dist.search.elimination import LANES, eliminate, eliminate_side_by_side, invert, triangles
from masw_dist.search.jit import kernel
from masw_dist.search.static import Static
from masw_dist.trial.criteria import RANK_TOLERANCE, ROUNDING_TOLERANCE
from masw_dist.trial.design import Floats, Ints

_MOST_UNROLLED = 4  # effects


class Terms(NamedTuple):
    """Symmetric matrices as upper triangles, row after row: by sequence, or by pair of sequences if `paired`."""

    actual: Floats
    doubtful: float  # a determinant, at a unit diagonal, above which a design is surely identifiable
    paired: bool
    sequences: int
    parameters: int
    effects: int


@dataclass(frozen=True)
class _Unrolled(Static):
    effects: int  # 0 for code that takes any number


class Scores(NamedTuple):
    covariance: Floats
    determinant: Floats  # 0 marks a design that is not identifiable


@kept_with_argument
def terms(block: InformationBlock) -> Terms:
    """At a unit diagonal the least eigenvalue is over det / e, and that of A'A over it divided by the spread of V.

    Pair terms are scaled by differences between sequences, which are small where little of an effect acts.
    """
    matrices = block.pair_terms() if block.has_pairs else block.information.actual
    doubtful = max(1e-6, 10 * RANK_TOLERANCE * block.spread) / block.structure.least_share**2
    return Terms(
        triangles(matrices), doubtful, block.has_pairs, len(block.variables), matrices.shape[-1], block.effects
    )


def score(block: InformationBlock, rows: Ints, copies: int = 1) -> Scores:
    """Lambda for each row of sorted indices, with `copies` clusters for each index."""
    effects = block.effects
    own = terms(block)
    scores = Scores(np.empty((len(rows), effects, effects)), np.empty(len(rows)))
    rows = np.ascontiguousarray(rows, np.int16)
    if own.paired:
        _score_pairs(own, _Unrolled(effects if effects <= _MOST_UNROLLED else 0), rows, copies, *scores)
    else:
        _score_side_by_side(own, rows, copies, *scores)
    if len(doubtful := np.flatnonzero(~(scores.determinant > 0))):
        settled = settle(block, rows[doubtful], copies)
        if own.paired:  # the rule decides, but pair terms lose fewer digits
            exact = (settled.determinant > 0) & (scores.determinant[doubtful] < 0)
            scores.determinant[doubtful[exact]] *= -1
            doubtful = doubtful[~exact]
            settled = Scores(*(part[~exact] for part in settled))
        scores.covariance[doubtful], scores.determinant[doubtful] = settled
    return scores


def settle(block: InformationBlock, rows: Ints, copies: int = 1) -> Scores:
    """As `score`, by the rule of `trial.identifiability` itself. It suits a few designs, and needs no pair terms."""
    effects = block.effects
    scores = Scores(np.zeros((len(rows), effects, effects)), np.zeros(len(rows)))
    _settle(*_variable_terms(block), np.ascontiguousarray(rows, np.int16), copies, *scores)
    return scores


@kept_with_argument
def _variable_terms(block: InformationBlock) -> tuple[Floats, Floats, int]:
    actual, pattern, _ = block.information
    return triangles(actual), triangles(pattern), actual.shape[1]


@kernel
def _score_pairs(table: Terms, unrolled: _Unrolled, rows: Ints, copies: int, covariance: Floats, found: Floats) -> None:
    """`found` gets the determinant: negated where identifiability is in doubt, and 0 where a pivot is not positive."""
    actual, doubtful, _, sequences, _, effects = table
    if unrolled.effects:
        effects = unrolled.effects
    depth = rows.shape[1]
    entries = effects * (effects + 1) // 2
    sums = np.zeros((depth + 1, entries))  # of each prefix: neighbouring rows share most of theirs
    work = np.empty(entries)
    diagonal = np.empty(effects)
    kept = np.empty(effects, np.bool_)
    for row in range(len(rows)):
        shared = 0
        while row and shared < depth - 1 and rows[row, shared] == rows[row - 1, shared]:
            shared += 1
        for level in range(shared, depth):
            for entry in range(entries):
                sums[uint64(level + 1), uint64(entry)] = sums[uint64(level), uint64(entry)]
            for other in range(level):
                term = rows[row, level] + rows[row, other] * sequences
                for entry in range(entries):
                    sums[uint64(level + 1), uint64(entry)] += actual[uint64(term), uint64(entry)]
        for entry in range(entries):
            work[uint64(entry)] = sums[depth, uint64(entry)]
        for effect in range(effects):
            kept[effect] = True
        soundness = eliminate(work, effects, diagonal, kept, 0.0)
        value = invert(work, entries, effects, depth / copies, covariance, row)
        found[row] = value if soundness > doubtful else -value if soundness > 0 else 0.0


@kernel
def _settle(
    actual: Floats, pattern: Floats, size: int, rows: Ints, copies: int, covariance: Floats, found: Floats
) -> None:
    effects = covariance.shape[1]
    entries = actual.shape[1]
    work = np.empty(entries)
    diagonal = np.empty(size)
    kept = np.empty(size, np.bool_)
    for row in range(len(rows)):
        for column in range(size):
            kept[column] = True
        for step in range(3):  # the two tests of the rule, and then the elimination itself
            source = pattern if step == 0 else actual
            for entry in range(entries):
                work[uint64(entry)] = 0.0
            for level in range(rows.shape[1]):
                for entry in range(entries):
                    work[uint64(entry)] += source[uint64(rows[row, level]), uint64(entry)]
            shift = RANK_TOLERANCE if step == 0 else ROUNDING_TOLERANCE if step == 1 else 0.0
            sound = eliminate(work, size, diagonal, kept, shift) > 0 or step == 0
            for effect in range(size - effects, size):
                sound &= kept[effect]
            if not sound:
                break
            if step == 2:
                found[row] = invert(work, entries, effects, 1 / copies, covariance, row)


@kernel
def _score_side_by_side(table: Terms, rows: Ints, copies: int, covariance: Floats, determinant: Floats) -> None:
    """Without pair terms, with a design in each lane so that elimination is vectorised.

    It leaves a determinant of 0 wherever identifiability is in doubt.
    """
    actual, doubtful, _, _, parameters, effects = table
    depth = rows.shape[1]
    entries = actual.shape[1]
    kept = effects * (effects + 1) // 2
    sums = np.zeros((depth, entries))
    own = np.empty(kept)
    work = np.ones((entries, LANES))
    scratch = np.empty((parameters + 2, LANES))
    soundness = np.empty(LANES)
    for first in range(0, len(rows), LANES):
        count = min(LANES, len(rows) - first)
        for lane in range(count):
            row = first + lane
            shared = 0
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
        eliminate_side_by_side(work, parameters, scratch, soundness)
        for lane in range(count):
            for entry in range(kept):
                own[uint64(entry)] = work[uint64(entries - kept + entry), uint64(lane)]
            value = invert(own, kept, effects, 1 / copies, covariance, first + lane)
            determinant[uint64(first + lane)] = value if soundness[lane] > doubtful else 0.0
