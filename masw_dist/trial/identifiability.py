"""The one rule that says whether a design can estimate its effects.

Scale a matrix to a unit diagonal. Its least eigenvalue exceeds t just when elimination of the matrix less t I meets
only positive pivots, and rounding moves that verdict no more than it moves the entries. Comparing each pivot of the
matrix itself with t is not sound: one small pivot magnifies the rounding in all later ones.
"""

import numpy as np

from masw_dist.trial.criteria import RANK_TOLERANCE, ROUNDING_TOLERANCE
from masw_dist.trial.design import Floats


def estimated_columns(actual: Floats, pattern: Floats, effects: int) -> np.ndarray | None:
    """From a design's A'V^-1 A and A'A: the parameters that are not redundant, or None if it is not identifiable."""
    kept = independent_columns(pattern)
    sound = kept[-effects:].all() and independent_columns(actual[np.ix_(kept, kept)], ROUNDING_TOLERANCE).all()
    return kept if sound else None


def may_identify(pattern: Floats, effects: int) -> bool:
    """From the sum of A'A over some sequences: false if no design of them is identifiable.

    The tolerance is lower, since a sum dilutes what one sequence knows.
    """
    return bool(independent_columns(pattern, ROUNDING_TOLERANCE)[-effects:].all())


def independent_columns(matrix: Floats, tolerance: float = RANK_TOLERANCE) -> np.ndarray:
    """Whether each column, with those kept before it, leaves the least eigenvalue above the tolerance.

    A stack of matrices gives a row for each.
    """
    rest = matrix * (1 - tolerance * np.eye(matrix.shape[-1]))
    kept = np.zeros(matrix.shape[:-1], bool)
    for column in range(matrix.shape[-1]):
        pivot = rest[..., column, column]
        row = rest[..., column, column + 1 :]
        kept[..., column] = pivot > 0
        scaled = row / np.where(pivot > 0, pivot, np.inf)[..., None]
        rest[..., column + 1 :, column + 1 :] -= row[..., :, None] * scaled[..., None, :]
    return kept
