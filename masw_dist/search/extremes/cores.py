"""Cores: sets of sequences that identify the effects, and from which none can be spared.

Every identifiable design holds one. Each member of a core adds to the rank of the others, so cores are grown a member
at a time from the sets that do not yet identify the effects.
"""

from collections.abc import Iterator

import numpy as np

from masw_dist.problem import InformationBlock
from masw_dist.problem.memo import kept_with_argument
from masw_dist.trial.criteria import ROUNDING_TOLERANCE
from masw_dist.trial.design import UNOBSERVED, Floats, Ints
from masw_dist.trial.identifiability import independent_columns

MOST_WORK = 4e9  # sets tried, times the cube of the parameters: about ten seconds
_ENTRIES_AT_ONCE = 200_000


class Cores:
    """Of a space's tables. They share one allowance of work, and those with the same A'A share their cores."""

    def __init__(self, most_clusters: int) -> None:
        self._most_clusters = most_clusters
        self._work_left = MOST_WORK
        self._known: dict[bytes, list[Ints] | None] = {}

    def of(self, block: InformationBlock) -> list[Ints] | None:
        """Sorted rows of variables, in an array for each length. A few may not be minimal. None if too many."""
        key = block.information.pattern.tobytes()
        if key not in self._known:
            self._known[key] = self._grown(block)
        return self._known[key]

    def _grown(self, block: InformationBlock) -> list[Ints] | None:
        pattern = block.information.pattern
        count = len(pattern)
        by_entry = np.ascontiguousarray(np.moveaxis(pattern, 0, -1))
        may_pair = np.triu(np.ones((count, count), bool), 1)
        sets = np.arange(count)[:, None]
        ranks_before = np.zeros(count, np.int64)
        cores = []
        longest = min(longest_core(block), self._most_clusters)
        while True:
            ranks, identify = _ranks(by_entry, sets, block.effects)
            cores.append(sets[identify])
            is_open = ~identify & (ranks > ranks_before)
            if sets.shape[1] == 1:
                may_pair &= is_open
            elif sets.shape[1] == 2:
                may_pair[*sets[~is_open].T] = False
            sets = sets[is_open]
            if sets.shape[1] == longest or not len(sets):
                return [own for own in cores if len(own)]
            parents = []
            added = []
            for parent, variable in _extensions(sets, may_pair):
                self._work_left -= len(parent) * max(pattern.shape[1], 8) ** 3
                if self._work_left < 0:
                    return None
                parents.append(parent)
                added.append(variable)
            parent = np.concatenate(parents)
            sets = np.column_stack([sets[parent], np.concatenate(added)])
            ranks_before = ranks[is_open][parent]


@kept_with_argument
def longest_core(block: InformationBlock) -> int:
    """With period effects, only differences between two clusters in one period tell of the effects."""
    if not block.structure.has_period_effects:
        return block.information.pattern.shape[1]
    has_gaps = (block.variables.cells == UNOBSERVED).any()
    return 2 * block.effects if has_gaps else block.effects + 1


def _extensions(sets: Ints, may_pair: np.ndarray) -> Iterator[tuple[Ints, ...]]:
    """In batches: the place of a set, and a later variable that may be in a core with each of its members."""
    length = max(1, _ENTRIES_AT_ONCE // len(may_pair))
    for first in range(0, len(sets), length):
        parent, variable = np.nonzero(may_pair[sets[first : first + length]].all(axis=1))
        yield parent + first, variable


def _ranks(by_entry: Floats, sets: Ints, effects: int) -> tuple[Ints, np.ndarray]:
    """Of each set's A'A, and whether it identifies the effects.

    The tolerance is below the rule's, since a design may weigh its core's members better than one cluster each does.
    """
    length = max(1, _ENTRIES_AT_ONCE // len(by_entry) ** 2)
    ranks = np.zeros(len(sets), np.int64)
    identify = np.zeros(len(sets), bool)
    for first in range(0, len(sets), length):
        part = slice(first, first + length)
        sums = np.add.reduce([by_entry.take(members, axis=2) for members in sets[part].T])
        kept = independent_columns(np.moveaxis(sums, -1, 0), ROUNDING_TOLERANCE)
        ranks[part] = kept.sum(axis=1)
        identify[part] = kept[:, -effects:].all(axis=1)
    return ranks, identify
