"""Symmetric elimination, compiled. A matrix is held as its upper triangle, row after row, with the effects last."""

from functools import lru_cache

import numpy as np
from numba import uint64

from masw_dist.search.jit import bare
from masw_dist.trial.design import Floats

LANES = 64  # matrices that are eliminated side by side


def triangles(matrices: Floats) -> Floats:
    """A row for each matrix."""
    size = matrices.shape[-1]
    return np.ascontiguousarray(matrices.reshape(-1, size, size)[:, *_upper_places(size)])


_upper_places = lru_cache(maxsize=64)(np.triu_indices)


@bare
def eliminate(work: Floats, size: int, diagonal: Floats, kept: np.ndarray, shift: float) -> float:
    """In place, of the `kept` columns, less `shift` times the diagonal. `diagonal` is scratch.

    A column whose pivot is not positive is no longer kept, as in `trial.identifiability.independent_columns`.
    Returns the determinant at a unit diagonal, or 0 if any column was dropped.
    """
    at = 0
    for column in range(size):
        diagonal[column] = work[uint64(at)]
        work[uint64(at)] *= 1 - shift
        at += size - column
    at = 0
    soundness = 1.0
    for column in range(size):
        length = size - column
        if kept[column] and work[uint64(at)] > 0:
            inverse = 1 / work[uint64(at)]
            target = at + length
            soundness *= work[uint64(at)] / diagonal[column]
            for below in range(1, length):
                factor = work[uint64(at + below)] * inverse
                for across in range(below, length):
                    work[uint64(target)] -= factor * work[uint64(at + across)]
                    target += 1
        elif kept[column]:
            kept[column] = False
            soundness = 0.0
        at += length
    return soundness


@bare
def eliminate_side_by_side(work: Floats, size: int, scratch: Floats, soundness: Floats) -> None:
    """As `eliminate`, with a matrix in each column of `work` so that it is vectorised. It can drop no column.

    `scratch` has size + 2 rows.
    """
    inverse = uint64(size)
    factor = uint64(size + 1)
    at = 0
    for column in range(size):
        for lane in range(LANES):
            scratch[uint64(column), lane] = work[uint64(at), lane]
            soundness[lane] = 1.0
        at += size - column
    at = 0
    for column in range(size):
        length = size - column
        for lane in range(LANES):
            soundness[lane] *= max(work[uint64(at), lane], 0.0) / scratch[uint64(column), lane]
            scratch[inverse, lane] = 1 / work[uint64(at), lane]
        target = at + length
        for below in range(1, length):
            for lane in range(LANES):
                scratch[factor, lane] = work[uint64(at + below), lane] * scratch[inverse, lane]
            for across in range(below, length):
                for lane in range(LANES):
                    work[uint64(target), lane] -= scratch[factor, lane] * work[uint64(at + across), lane]
                target += 1
        at += length


@bare
def invert(work: Floats, entries: int, effects: int, scale: float, covariance: Floats, row: int) -> float:
    """After elimination: put `scale` times Lambda in `covariance[row]`, and return its determinant."""
    at = entries
    determinant = 1.0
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
