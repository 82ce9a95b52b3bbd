"""Walk some ranges of the tree, and list the canonical designs that the screen cannot settle."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
from numba import uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from masw_dist.search.exhaustive.listing import BATCH_INDICES, Batch, mirror_step
from masw_dist.search.exhaustive.ranking import Range
from masw_dist.search.exhaustive.screen.heads import (
    EACH,
    FULL,
    HIGH,
    INDICES,
    NEARLY_FULL,
    STATE,
    descend,
    weight_of,
)
from masw_dist.search.exhaustive.screen.kernel import BLOCK_COLUMNS, unsettled_blocks
from masw_dist.search.exhaustive.screen.nuisance import Nuisance
from masw_dist.search.exhaustive.screen.tables import Screen
from masw_dist.search.exhaustive.screen.tree import Tree
from masw_dist.search.exhaustive.screen.vectors import WIDTH, count_bits
from masw_dist.search.jit import bare, kernel
from masw_dist.trial.design import Ints


class Walk:
    """The batches of some ranges. `screen` may be replaced between batches. Without pair terms it needs `nuisance`."""

    def __init__(self, tree: Tree, ranges: list[Range], screen: Screen, nuisance: Nuisance | None) -> None:
        self._tree = tree
        self._ranges = ranges
        self.screen = screen
        self._nuisance = nuisance

    def __iter__(self) -> Iterator[Batch]:
        if not self._ranges:
            return
        tree, depth = self._tree, len(self._ranges[0][0])
        length = BATCH_INDICES // depth + 1
        room, following = length // WIDTH + 1, tree.first_tail[tree.step :]
        blocks = np.empty((room + len(tree.tails) // WIDTH, BLOCK_COLUMNS), np.int64)
        rows = np.empty((length + len(blocks) * WIDTH, depth), np.int16)
        weights, filled, visited, singular = np.empty(len(rows), np.int8), 0, 0, 0
        for heads, count in self._heads(depth):
            head, visited = 0, visited + count
            while head < len(heads):
                where = (following, tree.switches, heads, head, blocks, room)
                head, listed, over = unsettled_blocks(*where, self.screen, self._nuisance)
                visited -= over
                if listed:
                    filled, dear, alike = _fill_rows(tree, heads, blocks[:listed], rows, weights, filled)
                    visited, singular = visited - dear, singular + alike
                if filled >= length:
                    yield Batch(rows[:filled].copy(), weights[:filled].copy(), visited, singular)
                    filled = visited = singular = 0
        yield Batch(rows[:filled], weights[:filled], visited, singular)

    def _heads(self, depth: int) -> Iterator[tuple[Ints, int]]:
        """Some heads, and their designs by weight."""
        columns = INDICES + depth - self._tree.tails.shape[1] - 1
        heads, filled, visited = np.empty((BATCH_INDICES // columns + 1, columns), np.int64), 0, 0
        for first, last, window in self._pieces():
            prefix, stop, done = np.array(first), np.array(last), first == last or window[0] == window[1]
            while not done:
                filled, count, done = descend(self._tree, prefix, stop, window, heads, filled)
                visited += count
                if filled == len(heads):
                    yield heads, visited
                    filled = visited = 0
        yield heads[:filled], visited

    def _pieces(self) -> Iterator[tuple[list[int], list[int], tuple[int, int]]]:
        """A first prefix, the prefix to stop at, and the tails to take. A range can end among a prefix's tails."""
        tails, length = self._tree.tails, self._tree.tails.shape[1]
        start, end = int(self._tree.first_tail[0]), len(tails)
        for ends in self._ranges:
            first, last = (own[:-length] for own in ends)
            low, high = (bisect_left(tails, own[-length:-1], start, key=np.ndarray.tolist) for own in ends)
            if first == last:
                yield first, _next(first), (low, high)
                continue
            if low > start:
                yield first, _next(first), (low, end)
            yield _next(first) if low > start else first, last, (start, end)
            if last[0] < self._tree.sequences:
                yield last, _next(last), (start, high)


def _next(prefix: list[int]) -> list[int]:
    return [*prefix[:-1], prefix[-1] + 1]


@bare
def _shared_labels(labels: Ints, first: int, other: int, sets: int) -> int:
    """Of these sets, a bit for each on which two sequences have one label."""
    left = sets
    while left:
        place, left = trailing_zeros(left), left & left - 1
        own = labels[uint64(first), uint64(place)]
        sets &= ~(((own < 0) | (own != labels[uint64(other), uint64(place)])) << place)
    return sets


@kernel
def _fill_rows(tree: Tree, heads: Ints, blocks: Ints, rows: Ints, weights: Ints, filled: int) -> tuple[int, int, int]:
    """Returns the rows filled and, by weight, the designs left out as over the budget and as not identifiable."""
    _, _, tails, _, mirrored, switches, _, labels, tail_labels = tree
    level, over, singular, known, common = heads.shape[1] - INDICES, 0, 0, -1, 0
    for block in range(len(blocks)):
        head, index, column, lanes = uint64(blocks[block, 0]), blocks[block, 1], blocks[block, 2], blocks[block, 3]
        previous = heads[head, INDICES + level - 1] if level else index
        if blocks[block, 0] != known:
            known, common = blocks[block, 0], (1 << labels.shape[1]) - 1
            for place in range(level):
                common = _shared_labels(labels, previous, heads[head, uint64(INDICES + place)], common)
        sets = _shared_labels(labels, previous, index, common)
        state = mirror_step(heads[head, STATE], previous, index, mirrored)
        closed = heads[head, FULL] | heads[head, NEARLY_FULL] & switches[uint64(index)]
        alike = 0  # lanes
        while sets:
            place, sets = uint64(trailing_zeros(sets)), sets & sets - 1
            for lane in range(WIDTH):
                alike |= (tail_labels[place, uint64(column + lane)] == labels[uint64(previous), place]) << lane
        if heads[head, EACH] and column + WIDTH <= heads[head, HIGH]:
            alike &= lanes
            singular, lanes = singular + heads[head, EACH] * count_bits(alike), lanes & ~alike
        while lanes:
            lane = trailing_zeros(lanes)
            tail, lanes = column + lane, lanes & lanes - 1
            weight = weight_of(state, index, closed, tails, tail, switches, mirrored)
            if not weight or tail >= heads[head, HIGH]:
                continue
            if blocks[block, 4] >> lane & 1:
                over += weight
            elif alike >> lane & 1:
                singular += weight
            else:
                for place in range(level):
                    rows[uint64(filled), uint64(place)] = heads[head, uint64(INDICES + place)]
                rows[uint64(filled), uint64(level)] = index
                for place in range(tails.shape[1]):
                    rows[uint64(filled), uint64(level + 1 + place)] = tails[uint64(tail), uint64(place)]
                weights[uint64(filled)] = weight
                filled += 1
    return filled, over, singular
