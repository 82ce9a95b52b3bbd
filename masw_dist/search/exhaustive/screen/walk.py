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
from masw_dist.search.exhaustive.screen.screening import Screening
from masw_dist.search.exhaustive.screen.sweep import FIRST_TAIL, HEAD, INDEX, LEFT, LISTED_COLUMNS, OVER_BUDGET, Sweep
from masw_dist.search.exhaustive.screen.tree import Tree
from masw_dist.search.exhaustive.screen.vectors import WIDTH, count_bits
from masw_dist.search.jit import bare, lean
from masw_dist.trial.design import Ints

_MOST_STRETCH = 8


class Walk:
    """The batches of some ranges. The screening may learn between them."""

    def __init__(self, screening: Screening, ranges: list[Range]) -> None:
        self._screening = screening
        self._tree = screening.tree
        self._ranges = ranges

    def __iter__(self) -> Iterator[Batch]:
        if not self._ranges:
            return
        tree = self._tree
        depth = len(self._ranges[0][0])
        length = BATCH_INDICES // depth + 1
        room = least_room = length // WIDTH + 1
        listed = np.empty((least_room * _MOST_STRETCH + len(tree.tails) // WIDTH, LISTED_COLUMNS), np.int64)
        rows = np.empty((length + len(listed) * WIDTH, depth), np.int16)
        weights = np.empty(len(rows), np.int8)
        filled = visited = singular = 0
        for heads, designs in self._heads(depth):
            visited += designs
            head = 0
            while head < len(heads):
                sweep = Sweep(heads, tree.first_tail[tree.step :], tree.memberships, listed, room)
                head, count, over = self._screening.run(sweep, head)
                filled, dear, alike = _fill_rows(tree, heads, listed[:count], rows, weights, filled)
                visited -= over + dear
                singular += alike
                # Once the front is good, few listed lanes become rows: most are singular. Then pause less often.
                room = min(2 * room, least_room * _MOST_STRETCH)
                if filled >= length:
                    yield Batch(rows[:filled].copy(), weights[:filled].copy(), visited, singular)
                    filled = visited = singular = 0
                    room = least_room
        yield Batch(rows[:filled], weights[:filled], visited, singular)

    def _heads(self, depth: int) -> Iterator[tuple[Ints, int]]:
        """Some heads, and their designs by weight."""
        columns = INDICES + depth - self._tree.tails.shape[1] - 1
        heads = np.empty((BATCH_INDICES // columns + 1, columns), np.int64)
        filled = 0
        visited = 0
        for first, last, window in self._pieces():
            prefix = np.array(first)
            stop = np.array(last)
            done = first == last or window[0] == window[1]
            while not done:
                filled, count, done = descend(self._tree, prefix, stop, window, heads, filled)
                visited += count
                if filled == len(heads):
                    yield heads, visited
                    filled = visited = 0
        yield heads[:filled], visited

    def _pieces(self) -> Iterator[tuple[list[int], list[int], tuple[int, int]]]:
        """A first prefix, the prefix to stop at, and the tails to take. A range can end among a prefix's tails."""
        tails = self._tree.tails
        length = self._tree.tails.shape[1]
        start = int(self._tree.first_tail[0])
        end = len(tails)
        for ends in self._ranges:
            first, last = (own[:-length] for own in ends)
            low, high = (bisect_left(tails, own[-length:-1], start, key=np.ndarray.tolist) for own in ends)
            if first == last:
                yield first, _next(first), (low, high)
                continue
            if low > start:
                yield first, _next(first), (low, end)
            yield _next(first) if low > start else first, last, (start, end)
            if last[0] < self._tree.variables:
                yield last, _next(last), (start, high)


def _next(prefix: list[int]) -> list[int]:
    return [*prefix[:-1], prefix[-1] + 1]


@bare
def _shared_labels(labels: Ints, first: int, other: int, sets: int) -> int:
    """Of these sets, a bit for each on which two variables have one label."""
    left = sets
    while left:
        place = trailing_zeros(left)
        left &= left - 1
        own = labels[uint64(first), uint64(place)]
        sets &= ~(((own < 0) | (own != labels[uint64(other), uint64(place)])) << place)
    return sets


@lean
def _fill_rows(tree: Tree, heads: Ints, listed: Ints, rows: Ints, weights: Ints, filled: int) -> tuple[int, int, int]:
    """Returns the rows filled and, by weight, the designs left out as over the budget and as not identifiable."""
    _, _, tails, _, mirrored, memberships, _, labels, tail_labels = tree
    level = heads.shape[1] - INDICES
    over = 0
    singular = 0
    known = -1
    common = 0
    for register in range(len(listed)):
        head = uint64(listed[register, HEAD])
        index = listed[register, INDEX]
        column = listed[register, FIRST_TAIL]
        lanes = listed[register, LEFT]
        previous = heads[head, INDICES + level - 1] if level else index
        if listed[register, HEAD] != known:
            known = listed[register, HEAD]
            common = (1 << labels.shape[1]) - 1
            for place in range(level):
                common = _shared_labels(labels, previous, heads[head, uint64(INDICES + place)], common)
        sets = _shared_labels(labels, previous, index, common)
        state = mirror_step(heads[head, STATE], previous, index, mirrored)
        closed = heads[head, FULL] | heads[head, NEARLY_FULL] & memberships[uint64(index)]
        alike = 0  # lanes
        while sets:
            place = uint64(trailing_zeros(sets))
            sets &= sets - 1
            for lane in range(WIDTH):
                alike |= (tail_labels[place, uint64(column + lane)] == labels[uint64(previous), place]) << lane
        if heads[head, EACH] and column + WIDTH <= heads[head, HIGH]:
            alike &= lanes
            singular += heads[head, EACH] * count_bits(alike)
            lanes &= ~alike
        while lanes:
            lane = trailing_zeros(lanes)
            tail = column + lane
            lanes &= lanes - 1
            weight = weight_of(state, index, closed, tails, tail, memberships, mirrored)
            if not weight or tail >= heads[head, HIGH]:
                continue
            if listed[register, OVER_BUDGET] >> lane & 1:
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
