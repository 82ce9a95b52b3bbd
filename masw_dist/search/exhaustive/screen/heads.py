"""Descend a range of the tree, and list its heads: the prefixes that lack only their last index."""

import numpy as np
from numba import uint64

from masw_dist.search.exhaustive.listing import CANONICAL, IMAGE, STEPS_PER_CALL, mirror_step
from masw_dist.search.exhaustive.screen.tree import Tree
from masw_dist.search.jit import bare, kernel
from masw_dist.trial.design import Ints

# A head's row has these columns, and then its indices. Its designs have a last index from START to before END, and a
# tail from LOW to before HIGH. FULL and NEARLY_FULL have a bit for each constraint row that is at capacity, or that
# one more unit would fill. EACH is the weight that all its designs share, or else 0.
START, END, LOW, HIGH, STATE, FULL, NEARLY_FULL, EACH, INDICES = range(9)


@bare
def weight_of(state: int, index: int, closed: int, tails: Ints, tail: int, memberships: Ints, mirrored: int) -> int:
    """Of a prefix, which ends in `index` and has no room in the `closed` constraint rows, with a tail."""
    if memberships[uint64(tails[uint64(tail), 0])] & closed:  # under a capacity, a tail is one index
        return 0
    for place in range(tails.shape[1]):
        following = tails[uint64(tail), uint64(place)]
        state = mirror_step(state, index, following, mirrored)
        index = following
    return 0 if state == IMAGE else 1 if state == 0 else 2


@kernel
def descend(
    tree: Tree, prefix: Ints, stop: Ints, window: tuple[int, int], heads: Ints, filled: int
) -> tuple[int, int, bool]:
    """Go on from `prefix`, which is updated. Returns the heads filled, their designs by weight, and if it is done."""
    variables, step, tails, first_tail, mirrored, memberships, capacity, _, _ = tree
    levels = len(prefix)
    depth = len(prefix) + tails.shape[1]
    states = np.zeros(levels + 1, np.int64)
    load = np.zeros((levels + 1, 64 if capacity >= 0 else 0), np.int64)
    full = np.zeros(levels + 1, np.int64)
    full[0] = -1 if capacity == 0 else 0
    level = matched = visited = 0
    while matched < levels - 1 and prefix[matched] == stop[matched]:
        matched += 1
    for _ in range(STEPS_PER_CALL):
        index = prefix[uint64(level)]
        state = states[uint64(level)]
        previous = prefix[uint64(max(level - 1, 0))]
        if level == levels - 1:
            if filled == len(heads):
                break
            end = stop[level] if matched == level else variables - step * (depth - levels)
            nearly_full = 0
            for row in range(load.shape[1]):
                nearly_full |= (load[level, row] + 1 >= capacity) << row
            each = 0 if capacity >= 0 else 2 if state == CANONICAL else 1 if mirrored == 0 else 0
            for column, value in enumerate((index, end, window[0], window[1], state, full[level], nearly_full, each)):
                heads[uint64(filled), column] = value
            for place in range(level):
                heads[uint64(filled), uint64(INDICES + place)] = prefix[uint64(place)]
            filled += 1
            for last in range(index, end):
                first = min(max(first_tail[uint64(last + step)], window[0]), window[1])
                if each:
                    visited += (window[1] - first) * each
                elif not memberships[last] & full[level]:
                    own = mirror_step(state, previous, last, mirrored)
                    closed = full[level] | nearly_full & memberships[last]
                    if own < 0 and not closed:
                        visited += (window[1] - first) * 2 * (own == CANONICAL)
                        continue
                    for tail in range(first, window[1]):
                        visited += weight_of(own, last, closed, tails, tail, memberships, mirrored)
            if matched == level:
                return filled, visited, True
            prefix[uint64(level)] = end
        else:
            state = mirror_step(state, previous, index, mirrored)
            if state != IMAGE and not memberships[uint64(index)] & full[uint64(level)]:
                states[uint64(level + 1)] = state
                full[uint64(level + 1)] = full[uint64(level)]
                for row in range(load.shape[1]):
                    load[level + 1, row] = load[level, row] + (memberships[index] >> row & 1)
                    full[level + 1] |= (load[level + 1, row] >= capacity) << row
                level += 1
                continue

        while prefix[uint64(level)] >= variables - 1 - step * (depth - 1 - level):
            level -= 1
            if level < 0:
                return filled, visited, True
        prefix[uint64(level)] += 1
        for deeper in range(level + 1, levels):
            prefix[uint64(deeper)] = prefix[uint64(deeper - 1)] + step
        if level <= matched:  # otherwise an earlier index is already below the stop's
            matched = 0
            while matched < levels - 1 and prefix[matched] == stop[matched]:
                matched += 1
            if prefix[matched] > stop[matched]:
                return filled, visited, True
    return filled, visited, False
