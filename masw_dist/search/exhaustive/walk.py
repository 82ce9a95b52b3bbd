"""Walk a range of the tree, and list its canonical designs: all of them, or those that a screen cannot settle.

Of a design and its mirror image, the canonical one has more clusters on the first sequence than on that sequence's
image, at the first pair of sequences where the counts differ. A prefix nearly always decides that, so half of the
tree is cut off near its root. The canonical design has weight 2, or 1 if it is its own image.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from masw_dist.search.exhaustive.lanes import WIDTH, add_block, beaten, measure, ordinary
from masw_dist.search.exhaustive.screen import FIRST_GUARDS, Screen
from masw_dist.search.exhaustive.tree import Tree
from masw_dist.search.jit import inlined, kernel
from masw_dist.trial.design import Ints

# The mirror's state along a tuple is one of these, or else the lead of the current sequence over its image.
_IMAGE, _CANONICAL = -1, -2
_ALL_LANES = (1 << WIDTH) - 1
_BATCH_INDICES = 400_000
_PREFIXES_PER_CALL = 3_000_000  # then Python gets a turn, so that Ctrl-C is prompt


class Batch(NamedTuple):
    rows: Ints
    weights: Ints
    visited: int  # designs since the last batch, by weight, those that the screen settled included


class Walk:
    """The batches of some ranges. `screen` may be replaced between them."""

    def __init__(self, tree: Tree, ranges: list[tuple[list[int], list[int]]], screen: Screen | None = None) -> None:
        self._tree, self._ranges, self.screen = tree, ranges, screen

    def __iter__(self) -> Iterator[Batch]:
        if not self._ranges:
            return
        tails, depth = self._tree.tails, len(self._ranges[0][0])
        room = _BATCH_INDICES // depth // (1 if self.screen is None else 4) + len(tails)
        rows, weights = np.empty((room, depth), np.int16), np.empty(room, np.int8)
        filled = visited = 0
        for first, last in self._ranges:
            prefix, stop = np.array(first[: -tails.shape[1]]), np.array(last[: -tails.shape[1]])
            done = np.array_equal(prefix, stop)
            while not done:
                filled, count, done = _walk(self._tree, prefix, stop, rows, weights, filled, self.screen)
                visited += count
                if filled + len(tails) > room:
                    yield Batch(rows[:filled].copy(), weights[:filled].copy(), visited)
                    filled = visited = 0
        yield Batch(rows[:filled], weights[:filled], visited)


@inlined
def _mirror_step(state: int, previous: int, index: int, mirrored: int) -> int:
    if state < 0:
        return state
    if state > 0 and index >> 1 != previous >> 1:
        return _CANONICAL
    return state if index >= mirrored else state + 1 - 2 * (index & 1)


@inlined
def _weight(state: int, previous: int, tails: Ints, tail: int, mirrored: int) -> int:
    for place in range(tails.shape[1]):
        index = tails[uint64(tail), uint64(place)]
        state, previous = _mirror_step(state, previous, index, mirrored), index
    return 0 if state == _IMAGE else 1 if state == 0 else 2


@kernel
def _walk(
    tree: Tree, prefix: Ints, stop: Ints, rows: Ints, weights: Ints, filled: int, screen: Screen | None
) -> tuple[int, int, bool]:
    """Go on from `prefix`, which is updated. Returns the rows filled, the designs visited, and whether it finished.

    It is one function because a call that passes arrays costs more than screening a block.
    """
    sequences, step, tails, first_tail, mirrored, switches, capacity = tree
    if screen is not None:
        shape, pairs, running, base, row_length, first_single, limits, guards = screen
        entries, stride = len(shape[1]), len(shape[0]) + 2
    levels, depth, blocks = len(prefix), rows.shape[1], len(tails) // WIDTH
    states = np.zeros(levels + 1, np.int64)
    load = np.zeros((levels + 1, 64 if capacity >= 0 else 0), np.int16)
    full = np.full(levels + 1, -1 if capacity == 0 else 0)  # a bit for each period that is at capacity
    level = matched = visited = 0
    for _ in range(_PREFIXES_PER_CALL):
        if filled + len(tails) > len(rows):
            break
        index = prefix[uint64(level)]
        state = _mirror_step(states[uint64(level)], prefix[uint64(max(level - 1, 0))], index, mirrored)
        if state != _IMAGE and not switches[uint64(index)] & full[uint64(level)]:
            states[uint64(level + 1)] = state
            if capacity >= 0:
                full[level + 1] = full[level]
                for period in range(64):
                    load[level + 1, period] = load[level, period] + (switches[index] >> period & 1)
                    full[level + 1] |= (load[level + 1, period] >= capacity) << period
            first = first_tail[uint64(index + step)]
            if screen is not None:
                here, there, single = level * row_length, index * row_length, first_single + index
                at = here + (single >> 4) * WIDTH * entries + (single & 15)
                for entry in range(entries):
                    earlier = base[uint64(level * entries + entry)]
                    base[uint64((level + 1) * entries + entry)] = earlier + running[uint64(at + entry * WIDTH)]
            if level < levels - 1:
                if screen is not None:
                    for at in range((first >> 4) * WIDTH * entries, row_length, WIDTH * entries):
                        add_block(shape, running, here + row_length + at, running, here + at, pairs, there + at)
                level += 1
                continue

            closed = full[uint64(levels)]
            if closed == 0 and (state == _CANONICAL or index >= mirrored):
                visited += (len(tails) - first) * (1 if state == 0 else 2)
            else:
                for tail in range(first, len(tails)):
                    if not switches[uint64(tails[uint64(tail), 0])] & closed:
                        visited += _weight(state, index, tails, tail, mirrored)
            lanes = _ALL_LANES << (first & 15) & _ALL_LANES
            for block in range(first >> 4, blocks):
                if screen is not None:
                    at = block * WIDTH * entries
                    measures = measure(shape, base, levels * entries, running, here + at, pairs, there + at)
                    plain, settled = ordinary(shape, measures, limits, 0), 0
                    for guard in range(FIRST_GUARDS):
                        settled |= beaten(shape, measures, limits, 0, guards, guard * stride)
                    lanes &= ~(plain & settled)
                    at = FIRST_GUARDS * stride
                    while lanes & plain and at < len(guards):
                        lanes &= ~(plain & beaten(shape, measures, limits, 0, guards, at))
                        at += stride
                while lanes:
                    tail = block * WIDTH + trailing_zeros(lanes)
                    lanes &= lanes - 1
                    weight = _weight(state, index, tails, tail, mirrored)
                    if weight and not switches[uint64(tails[uint64(tail), 0])] & closed:
                        for place in range(levels):
                            rows[uint64(filled), uint64(place)] = prefix[uint64(place)]
                        for place in range(depth - levels):
                            rows[uint64(filled), uint64(levels + place)] = tails[uint64(tail), uint64(place)]
                        weights[uint64(filled)] = weight
                        filled += 1
                lanes = _ALL_LANES

        while prefix[uint64(level)] >= sequences - 1 - step * (depth - 1 - level):
            level -= 1
            if level < 0:
                return filled, visited, True
        prefix[uint64(level)] += 1
        for deeper in range(level + 1, levels):
            prefix[uint64(deeper)] = prefix[uint64(deeper - 1)] + step
        if level <= matched or matched == 0:  # otherwise an earlier index is already below the stop's
            matched = 0
            while matched < levels and prefix[matched] == stop[matched]:
                matched += 1
            if matched == levels or prefix[matched] > stop[matched]:
                return filled, visited, True
    return filled, visited, False
