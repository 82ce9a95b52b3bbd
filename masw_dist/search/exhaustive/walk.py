"""Walk a range of the tree, and list its canonical designs: all of them, or those that a screen cannot settle.

Of a design and its mirror image, the canonical one has more clusters on the first sequence than on that sequence's
image, at the first pair of sequences where the counts differ. A prefix nearly always decides that, so half of the
tree is cut off near its root. The canonical design has weight 2, or 1 if it is its own image.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from masw_dist.search.exhaustive.lanes import WIDTH, add_block, beaten, measure, ordinary
from masw_dist.search.exhaustive.screen import FAVOURITE, NOTHING, Screen
from masw_dist.search.exhaustive.tree import Tree
from masw_dist.search.jit import bare, kernel
from masw_dist.trial.design import Ints

# The mirror's state along a tuple is one of these, or else the lead of the current sequence over its image.
_IMAGE, _CANONICAL = -1, -2
_ALL_LANES = (1 << WIDTH) - 1
_BATCH_INDICES = 80_000  # small enough that a batch is scored within the cache
_STEPS_PER_CALL = 100_000  # then Python gets a turn, so that Ctrl-C is prompt


class Batch(NamedTuple):
    rows: Ints
    weights: Ints
    visited: int  # designs since the last batch, by weight, those that the screen settled included
    singular: int = 0  # of those, the ones left out because they lack an arm


class Walk:
    """The batches of some ranges. `screen` may be replaced between them, and `stretch` makes them longer."""

    def __init__(
        self, tree: Tree, ranges: list[tuple[list[int], list[int]]], screen: Screen | None = None, stretch: int = 1
    ) -> None:
        self._tree, self._ranges, self.screen, self._stretch = tree, ranges, screen, stretch

    def __iter__(self) -> Iterator[Batch]:
        if not self._ranges:
            return
        tails, depth = self._tree.tails, len(self._ranges[0][0])
        room = _BATCH_INDICES * self._stretch // depth + len(tails)
        rows, weights = np.empty((room, depth), np.int16), np.empty(room, np.int8)
        filled = visited = singular = 0
        for first, last in self._ranges:
            prefix, stop = np.array(first[: -tails.shape[1]]), np.array(last[: -tails.shape[1]])
            done = np.array_equal(prefix, stop)
            while not done:
                filled, count, lacking, done = _walk(self._tree, prefix, stop, rows, weights, filled, self.screen)
                visited, singular = visited + count, singular + lacking
                if filled + len(tails) > room:
                    yield Batch(rows[:filled].copy(), weights[:filled].copy(), visited, singular)
                    filled = visited = singular = 0
        yield Batch(rows[:filled], weights[:filled], visited, singular)


@bare
def _mirror_step(state: int, previous: int, index: int, mirrored: int) -> int:
    if state < 0:
        return state
    if state > 0 and index >> 1 != previous >> 1:
        return _CANONICAL
    return state if index >= mirrored else state + 1 - 2 * (index & 1)


@bare
def _weight(state: int, previous: int, tails: Ints, tail: int, mirrored: int) -> int:
    for place in range(tails.shape[1]):
        index = tails[uint64(tail), uint64(place)]
        state, previous = _mirror_step(state, previous, index, mirrored), index
    return 0 if state == _IMAGE else 1 if state == 0 else 2


@kernel
def _walk(
    tree: Tree, prefix: Ints, stop: Ints, rows: Ints, weights: Ints, filled: int, screen: Screen | None
) -> tuple[int, int, int, bool]:
    """Go on from `prefix`, which is updated. Returns the rows filled, the batch's two counts, and if it is done."""
    sequences, step, _, _, mirrored, switches, capacity, _ = tree
    levels, depth = len(prefix), rows.shape[1]
    states = np.zeros(levels + 1, np.int64)
    load = np.zeros((levels + 1, 64 if capacity >= 0 else 0), np.int16)
    full = np.full(levels + 1, -1 if capacity == 0 else 0)  # a bit for each period that is at capacity
    level = matched = visited = singular = 0
    while matched < levels - 1 and prefix[matched] == stop[matched]:
        matched += 1
    for _ in range(_STEPS_PER_CALL):
        index, state, previous = prefix[uint64(level)], states[uint64(level)], prefix[uint64(max(level - 1, 0))]
        if level == levels - 1:
            end = stop[level] if matched == level else sequences - step * (depth - levels)
            at_capacity = (full[uint64(level)], _nearly_full(load, level, capacity))
            filled, count, lacking = _finish(tree, screen, prefix, end, state, at_capacity, rows, weights, filled)
            visited, singular = visited + count, singular + lacking
            if prefix[uint64(level)] < end:
                break
            if matched == level:
                return filled, visited, singular, True
        else:
            state = _mirror_step(state, previous, index, mirrored)
            if state != _IMAGE and not switches[uint64(index)] & full[uint64(level)]:
                states[uint64(level + 1)] = state
                if capacity >= 0:
                    full[level + 1] = full[level]
                    for period in range(64):
                        load[level + 1, period] = load[level, period] + (switches[index] >> period & 1)
                        full[level + 1] |= (load[level + 1, period] >= capacity) << period
                if screen is not None:
                    _extend(screen, level, index, tree.first_tail[uint64(index + step)])
                level += 1
                continue

        while prefix[uint64(level)] >= sequences - 1 - step * (depth - 1 - level):
            level -= 1
            if level < 0:
                return filled, visited, singular, True
        prefix[uint64(level)] += 1
        for deeper in range(level + 1, levels):
            prefix[uint64(deeper)] = prefix[uint64(deeper - 1)] + step
        if level <= matched:  # otherwise an earlier index is already below the stop's
            matched = 0
            while matched < levels - 1 and prefix[matched] == stop[matched]:
                matched += 1
            if prefix[matched] > stop[matched]:
                return filled, visited, singular, True
    return filled, visited, singular, False


@bare
def _nearly_full(load: Ints, level: int, capacity: int) -> int:
    """A bit for each period that one more switch would fill."""
    periods = 0
    for period in range(load.shape[1]):
        periods |= (load[level, period] + 1 >= capacity) << period
    return periods


@bare
def _add_to_base(screen: Screen, level: int, index: int) -> None:
    entries, single = len(screen.shape[1]), uint64(screen.first_single + index)
    at = level * screen.row_length + int64(single // uint64(WIDTH)) * WIDTH * entries + int64(single % uint64(WIDTH))
    for entry in range(entries):
        earlier = screen.base[uint64(level * entries + entry)]
        screen.base[uint64((level + 1) * entries + entry)] = earlier + screen.running[uint64(at + entry * WIDTH)]


@bare
def _extend(screen: Screen, level: int, index: int, first: int) -> None:
    """The next level's tables, for the prefix with this index added."""
    shape, pairs, running, _, row_length, _, _, _ = screen
    _add_to_base(screen, level, index)
    here, there, stride = level * row_length, index * row_length, WIDTH * len(shape[1])
    for at in range(first // WIDTH * stride, row_length, stride):
        add_block(shape, running, here + row_length + at, running, here + at, pairs, there + at)


@bare
def _finish(
    tree: Tree,
    screen: Screen | None,
    prefix: Ints,
    end: int,
    above: int,
    at_capacity: tuple[int, int],
    rows: Ints,
    weights: Ints,
    filled: int,
) -> tuple[int, int, int]:
    """The hot loop: each last index of the prefix before `end`, with each tail. It stops early if `rows` fills up."""
    _, step, tails, first_tail, mirrored, switches, _, lacking = tree
    level, count, visited, singular, unused = len(prefix) - 1, len(tails), 0, 0, -1
    previous = prefix[uint64(max(level - 1, 0))]
    for place in range(level):
        unused &= lacking[uint64(prefix[uint64(place)])]
    if screen is not None:
        shape, pairs, running, base, row_length, _, limits, guards = screen
        entries, stride, here = len(shape[1]), len(shape[0]) + 2, level * row_length
        # Pair terms only add precision. So if the prefix alone is ordinary, all that follow are, unless by their cost.
        alone = ordinary(shape, measure(shape, base, level * entries, limits, NOTHING, limits, NOTHING), limits, 0)
        all_ordinary = alone != 0 and 2 * entries == len(shape[0]) * (len(shape[0]) + 1)
        favourite = int64(limits[FAVOURITE])
    index = prefix[uint64(level)]
    while index < end and filled + count <= len(rows):
        state = _mirror_step(above, previous, index, mirrored)
        if state == _IMAGE or switches[uint64(index)] & at_capacity[0]:
            index += 1
            continue
        first, closed = first_tail[uint64(index + step)], at_capacity[0] | at_capacity[1] & switches[uint64(index)]
        if closed == 0 and (state == _CANONICAL or index >= mirrored):
            visited += (count - first) * (1 if state == 0 else 2)
        else:
            for tail in range(first, count):
                if not switches[uint64(tails[uint64(tail), 0])] & closed:
                    visited += _weight(state, index, tails, tail, mirrored)
        if screen is not None:
            _add_to_base(screen, level, index)
        column = first & -WIDTH
        lanes = _ALL_LANES << (first - column) & _ALL_LANES
        while column < count:
            if screen is not None:
                at = column * entries
                measures = measure(
                    shape, base, (level + 1) * entries, running, here + at, pairs, index * row_length + at
                )
                plain = _ALL_LANES if all_ordinary else ordinary(shape, measures, limits, 0)
                # Neighbours are alike, so the guard that was last of use settles nearly every block.
                lanes &= ~(plain & beaten(shape, measures, limits, 0, guards, favourite))
                at = 0
                while lanes & plain and at < len(guards):
                    settled = plain & beaten(shape, measures, limits, 0, guards, at)
                    if lanes & settled:
                        favourite, lanes = at, lanes & ~settled
                    at += stride
            while lanes:
                tail = column + trailing_zeros(lanes)
                lanes &= lanes - 1
                weight = _weight(state, index, tails, tail, mirrored)
                if not weight or switches[uint64(tails[uint64(tail), 0])] & closed:
                    continue
                missing = unused & lacking[uint64(index)]
                for place in range(tails.shape[1]):
                    missing &= lacking[uint64(tails[uint64(tail), uint64(place)])]
                if missing:
                    singular += weight
                else:
                    for place in range(level):
                        rows[uint64(filled), uint64(place)] = prefix[uint64(place)]
                    rows[uint64(filled), uint64(level)] = index
                    for place in range(tails.shape[1]):
                        rows[uint64(filled), uint64(level + 1 + place)] = tails[uint64(tail), uint64(place)]
                    weights[uint64(filled)] = weight
                    filled += 1
            column, lanes = column + WIDTH, _ALL_LANES
        index += 1
    prefix[uint64(level)] = index
    if screen is not None:
        limits[FAVOURITE] = favourite
    return filled, visited, singular
