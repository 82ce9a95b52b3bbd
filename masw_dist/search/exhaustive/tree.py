"""The tree of sorted index tuples that the walk descends.

A design is a prefix and a tail. The tails are listed once, in dictionary order, so those that can follow a prefix
are one contiguous run. A tail is one index long, or longer where few sequences would make the runs short.
"""

from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np

from masw_dist.search.exhaustive.ranking import Stratum
from masw_dist.search.exhaustive.vectors import WIDTH
from masw_dist.trial.design import Ints
from masw_dist.trial.table import SequenceTable, is_reduced, per_table

_MOST_ARMS_IN_SETS = 6  # then each set has a bit of one word


class Tree(NamedTuple):
    sequences: int
    step: int
    tails: Ints  # padded in front, so that every run ends on a whole block
    first_tail: Ints  # for each index, the first tail that starts at or after it
    mirrored: int  # sequences 2k and 2k + 1 below this are mirror images; 0 turns the reduction off
    switches: Ints  # by sequence, a bit for each period in which it switches; all zero without a capacity
    capacity: int  # how many indices may switch in one period; negative for any number
    labels: Ints  # by sequence and set of arms: a design is not identifiable if its sequences share one that is not -1
    tail_labels: Ints  # by set of arms and tail: the label that its sequences share, or -1


def build_tree(table: SequenceTable, stratum: Stratum, tail_length: int = 1) -> Tree:
    tree, capacity = _of_singles(table), table.study.space.max_switches_per_period
    if capacity is not None:
        tree = tree._replace(capacity=min(capacity // stratum.copies, stratum.depth))
    return tree._replace(step=stratum.step) if tail_length == 1 else _with_tails(tree, stratum.step, tail_length)


@per_table
def _of_singles(table: SequenceTable) -> Tree:
    count, periods = table.cells.shape
    mirrored = int((table.mirrors != np.arange(count)).sum()) if is_reduced(table) else 0
    limited, unset = table.study.space.max_switches_per_period is not None, np.empty(0, np.int64)
    switches = (table.switches << np.arange(periods)).sum(axis=1) * limited
    return _with_tails(Tree(count, 0, unset, unset, mirrored, switches, -1, _labels(table), unset), 0, 1)


def _with_tails(tree: Tree, step: int, length: int) -> Tree:
    listing = combinations if step else combinations_with_replacement
    tails, labels = np.array(list(listing(range(tree.sequences), length)), np.int16), tree.labels
    padding = -len(tails) % WIDTH
    shared = np.where((labels[tails] == labels[tails[:, :1]]).all(axis=1), labels[tails[:, 0]], -1)
    return tree._replace(
        step=step,
        tails=np.pad(tails, ((padding, 0), (0, 0))),
        first_tail=np.searchsorted(tails[:, 0], np.arange(tree.sequences + 1)) + padding,
        tail_labels=np.pad(shared.T, ((0, 0), (padding, 0))).copy(),
    )


def _labels(table: SequenceTable) -> Ints:
    """With an effect for each arm but one, being in any set of arms is a contrast of the effects and the mean.

    It cannot be estimated if no cluster is ever in the set; nor, with categorical periods, if all are in it in the same
    periods. Few other designs are not identifiable.
    """
    study, model, arms = table.study, table.study.model, table.study.space.arms
    sets = [1, *range(2, 2**arms, 2)] if arms <= _MOST_ARMS_IN_SETS else [1 << arm for arm in range(arms)]
    plain = study.effects == arms - 1 and not (model.ramp or model.exposure_weights or model.custom)
    if not plain or study.cost.budget is not None:  # under a budget, a design is counted only once its cost is known
        sets = []
    labels = np.empty((len(table.cells), len(sets)), np.int16)
    for place, chosen in enumerate(sets):
        inside = np.isin(table.cells, [arm for arm in range(arms) if chosen >> arm & 1])
        periods = (inside << np.arange(inside.shape[1])).sum(axis=1)
        alike = np.unique(periods, return_inverse=True)[1]
        labels[:, place] = alike if model.time == "categorical" else np.where(periods, -1, 0)
    return labels


def allowed_rows(table: SequenceTable, stratum: Stratum, rows: Ints) -> Ints:
    """Those of these rows that, once sorted, are designs of the stratum within the roll-out capacity."""
    rows = np.sort(rows.astype(np.int16), axis=1)
    return rows[(np.diff(rows) >= stratum.step).all(axis=1) & _within_capacity(table, stratum, rows)]


def _within_capacity(table: SequenceTable, stratum: Stratum, rows: Ints) -> np.ndarray:
    capacity = table.study.space.max_switches_per_period
    if capacity is None:
        return np.ones(len(rows), bool)
    return table.switches.astype(np.int16)[rows].sum(axis=1).max(axis=1) * stratum.copies <= capacity
