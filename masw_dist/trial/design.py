"""Sequences and designs as text.

A sequence has one character a period: its arm, or `.` where the cluster is not observed.
A design is its clusters' sequences, sorted and joined by `|`.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from masw_dist.errors import brief, require
from masw_dist.trial import limits

UNOBSERVED = -1

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]


def check_sequences(sequences: Sequence[str], name: str, most_periods: int = limits.PERIODS) -> None:
    for sequence in sequences:
        require(
            re.fullmatch(r"[0-9.]+", sequence),
            f"{name} holds '{brief(sequence)}', which is not a sequence: "
            "write one digit a period for the arm, or . if unobserved, as in 0011.",
        )
        require(sequence.strip("."), f"{name} holds '{brief(sequence)}', which is never observed: remove it.")
        require(
            len(sequence) <= most_periods,
            f"{name} holds a sequence of {len(sequence)} periods: the limit is {most_periods}.",
        )


def check_design(rows: Sequence[str], name: str = "The design") -> tuple[str, ...]:
    """The clusters' sequences, in the order given."""
    require(
        2 <= len(rows) <= limits.CLUSTERS_EVALUATED,
        f"{name} has {len(rows):,} cluster(s): give 2 to {limits.CLUSTERS_EVALUATED:,}, as in 0011|0111.",
    )
    check_sequences(sorted(set(rows)), name, limits.PERIODS_EVALUATED)
    for number, row in enumerate(rows, 1):
        require(
            len(row) == len(rows[0]),
            f"{name} has {len(rows[0])} periods in row 1 but {len(row)} in row {number}: "
            "give every cluster the same number, with . where it is unobserved.",
        )
    return tuple(rows)


def design_text(rows: Iterable[str]) -> str:
    return "|".join(sorted(rows))


def count_arms(sequences: Iterable[str]) -> int:
    return max(2, max(int(max(sequence)) for sequence in sequences) + 1)


def mirror(sequence: str, arms: int) -> str:
    """Reverse time, and map arm d to arms - 1 - d."""
    return "".join(cell if cell == "." else str(arms - 1 - int(cell)) for cell in reversed(sequence))


def allocation(sequences: Sequence[str]) -> Ints:
    """The matrix X, with UNOBSERVED for a dot."""
    cells = np.frombuffer("".join(sequences).encode(), np.uint8).reshape(len(sequences), -1).astype(np.int64)
    return np.where(cells == ord("."), UNOBSERVED, cells - ord("0"))


def arms_in_force(cells: Ints) -> Ints:
    """X with its gaps filled: a cluster switches as a gap starts, and keeps its last arm to the end.

    Periods before a cluster is first observed stay UNOBSERVED.
    """
    filled = cells.copy()
    if (cells != UNOBSERVED).all():
        return filled
    for period in range(cells.shape[1] - 2, -1, -1):
        filled[:, period] = np.where(filled[:, period] == UNOBSERVED, filled[:, period + 1], filled[:, period])
    for period in range(1, cells.shape[1]):
        filled[:, period] = np.where(filled[:, period] == UNOBSERVED, filled[:, period - 1], filled[:, period])
    return np.where(np.cumsum(cells != UNOBSERVED, axis=1) > 0, filled, UNOBSERVED)


def switches(cells: Ints) -> Ints:
    """1 in each period that a cluster begins on a new arm."""
    arms = arms_in_force(cells)
    changed = np.zeros(cells.shape, np.int64)
    changed[:, 1:] = (arms[:, 1:] != arms[:, :-1]) & (arms[:, :-1] != UNOBSERVED)
    return changed
