"""The tree of sorted index tuples that the walk descends.

A design is a prefix and a tail. The tails are listed once, in dictionary order, so those that can follow a prefix
are one contiguous run. A tail is one index long, or longer where few sequences would make the runs short.
"""

from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np

from masw_dist.search.exhaustive.lanes import WIDTH
from masw_dist.search.exhaustive.ranking import Stratum
from masw_dist.trial.design import Ints
from masw_dist.trial.table import SequenceTable, is_mirror_invariant


class Tree(NamedTuple):
    sequences: int
    step: int
    tails: Ints  # padded in front, so that every run ends on a whole block
    first_tail: Ints  # for each index, the first tail that starts at or after it
    mirrored: int  # sequences 2k and 2k + 1 below this are mirror images; 0 turns the reduction off
    switches: Ints  # by sequence, a bit for each period in which it switches; all zero without a capacity
    capacity: int  # how many indices may switch in one period; negative for any number
    lacking: Ints  # by sequence, a bit for each arm that it lacks; all zero unless every arm must be used


def build_tree(table: SequenceTable, stratum: Stratum, tail_length: int = 1) -> Tree:
    study, count, periods = table.study, len(table.sequences), table.cells.shape[1]
    listing = combinations if stratum.step else combinations_with_replacement
    tails = np.array(list(listing(range(count), tail_length)), np.int16)
    padding = -len(tails) % WIDTH
    capacity = study.space.max_switches_per_period
    reduced = study.search.mirror and is_mirror_invariant(study, periods)
    return Tree(
        count,
        stratum.step,
        np.pad(tails, ((padding, 0), (0, 0))),
        np.searchsorted(tails[:, 0], np.arange(count + 1)) + padding,
        int((table.mirrors != np.arange(count)).sum()) if reduced else 0,
        (table.switches << np.arange(periods)).sum(axis=1) * (capacity is not None),
        -1 if capacity is None else min(capacity // stratum.copies, stratum.depth),
        _lacking_arms(table),
    )


def _lacking_arms(table: SequenceTable) -> Ints:
    """With an effect for each arm but one, a design that lacks an arm is not identifiable. Few others are not."""
    study, arms = table.study, np.arange(table.study.space.arms)
    needed = table.pairs is not None and study.effects == len(arms) - 1 and not study.model.ramp
    needed &= study.cost.budget is None  # under a budget, a design is counted only once its cost is known
    return ((table.cells[:, :, None] != arms).all(axis=1) << arms).sum(axis=1) * needed


def allowed_rows(table: SequenceTable, stratum: Stratum, rows: Ints) -> Ints:
    """Those of these rows that, once sorted, are designs of the stratum within the roll-out capacity."""
    rows = np.sort(rows.astype(np.int16), axis=1)
    return rows[(np.diff(rows) >= stratum.step).all(axis=1) & _within_capacity(table, stratum, rows)]


def _within_capacity(table: SequenceTable, stratum: Stratum, rows: Ints) -> np.ndarray:
    capacity = table.study.space.max_switches_per_period
    if capacity is None:
        return np.ones(len(rows), bool)
    return table.switches.astype(np.int16)[rows].sum(axis=1).max(axis=1) * stratum.copies <= capacity
