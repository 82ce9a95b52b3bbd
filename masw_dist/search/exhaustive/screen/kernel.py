"""The hot loop: pass each block of designs under some heads through the screen, and list what it leaves.

This is the only kernel that is compiled again for each `Shape`, so all that can be done elsewhere is.
"""

from typing import Any

import numpy as np
from numba import int64, uint64

from masw_dist.search.exhaustive.screen.grid import (
    beaten_as_projected,
    beaten_on_grid,
    is_gridded,
    mark_beaten_blocks,
    prefix_projections,
)
from masw_dist.search.exhaustive.screen.heads import EACH, END, FULL, HIGH, INDICES, LOW, START
from masw_dist.search.exhaustive.screen.lanes import (
    NOTHING,
    add_block,
    beaten,
    hint_place,
    measure,
    ordinary,
    priced,
    summed,
)
from masw_dist.search.exhaustive.screen.nuisance import Nuisance, eliminated
from masw_dist.search.exhaustive.screen.tables import Screen
from masw_dist.search.exhaustive.screen.vectors import ALL_LANES, WIDTH, count_bits
from masw_dist.search.exhaustive.screen.weakness import COMBINED, reweigh, weigh
from masw_dist.search.jit import bare, kernel
from masw_dist.trial.design import Ints

# A listed block's columns: its head, last index and first tail, a bit for each lane left, and for each over the budget.
BLOCK_COLUMNS = 5
_DENSE = 32  # guards tried each time their place doubles, roughly
_BLOCKS_PER_CALL = 2_000_000  # then Python gets a turn


@bare
def _list(blocks: Ints, listed: int, head: int, index: int, column: int, lanes: int, dear: int) -> int:
    blocks[uint64(listed), 0] = head
    blocks[uint64(listed), 1] = index
    blocks[uint64(listed), 2] = column
    blocks[uint64(listed), 3] = lanes
    blocks[uint64(listed), 4] = dear
    return listed + 1


@kernel
def unsettled_blocks(
    first_tail: Ints,
    switches: Ints,
    heads: Ints,
    head: int,
    blocks: Ints,
    room: int,
    screen: Screen,
    nuisance: Nuisance | None,
) -> tuple[int, int, int]:
    """Go on from `head`, until `room` blocks are listed. `first_tail` is that which can follow each index.

    Returns the next head, whose START it updates; the blocks listed; and by weight, the unlisted designs over budget.
    """
    shape, pairs, running, base, held, row_length, singles, _, marks, limits, guards, grid, hints, constants = screen
    entries, level = len(shape[1]), heads.shape[1] - INDICES
    stride, here = WIDTH * entries, level * row_length
    listed = over = work = favourite = 0
    while head < len(heads):
        changed = False
        for above in range(level):  # bring each level's tables up to this head
            index = heads[uint64(head), uint64(INDICES + above)]
            changed |= index != held[uint64(above)]
            if changed:
                held[uint64(above)], own = index, above * row_length
                _add_to_base(base, above, entries, running, own + singles[uint64(index)], WIDTH)
                for at in range(first_tail[uint64(index)] // WIDTH * stride, row_length, stride):
                    add_block(shape, running, own + row_length + at, running, own + at, pairs, index * row_length + at)
                if nuisance is not None:
                    _add_to_base(nuisance.base, above, nuisance.entries, nuisance.singles, index * nuisance.entries, 1)
        # A cluster only adds precision. So if the head alone is ordinary, so are its designs, unless by their cost.
        values = summed(shape, base, level * entries, limits, NOTHING, limits, NOTHING)
        if nuisance is not None:
            tails, _, sums, floors, scratch, size, code = nuisance
            zeros, below = len(tails) - WIDTH * size, (level + 1) * size
            values = eliminated(shape, values, code, sums, level * size, tails, zeros, floors, 0, scratch)
        head_ordinary = ordinary(values, measure(shape, values, limits), limits) != 0
        measured, ordinary_singles = -1, ALL_LANES if head_ordinary else 0
        low, high, each = heads[uint64(head), LOW], heads[uint64(head), HIGH], heads[uint64(head), EACH]
        start, end = heads[uint64(head), START], heads[uint64(head), END]
        if is_gridded(shape):
            mark_beaten_blocks(screen, first_tail, level, start, end, low, high)
        for index in range(start, end):
            if listed >= room or work > _BLOCKS_PER_CALL:
                heads[head, START] = index
                return head, listed, over
            if switches[uint64(index)] & heads[uint64(head), FULL]:
                continue
            single = here + singles[uint64(index)]
            if nuisance is None and not head_ordinary and single & -WIDTH != measured:  # perhaps with one more index
                measured = single & -WIDTH
                values = summed(shape, base, level * entries, running, measured, limits, NOTHING)
                ordinary_singles = ordinary(values, measure(shape, values, limits), limits)
            own_lane, own_marks = single & WIDTH - 1, uint64(index + (singles[0] & WIDTH - 1)) // uint64(WIDTH)
            all_ordinary = ordinary_singles >> own_lane & 1 != 0
            if is_gridded(shape) and (ordinary_singles & marks[own_marks, 0]) >> own_lane & 1:
                continue
            projected, based = prefix_projections(shape, base, level * entries, running, single), not is_gridded(shape)
            if based:
                _add_to_base(base, level, entries, running, single, WIDTH)
            if nuisance is not None:
                _add_to_base(sums, level, size, nuisance.singles, index * size, 1)
            first = max(first_tail[uint64(index)], low)
            column = first & -WIDTH
            lanes, work = ALL_LANES << (first - column) & ALL_LANES, work + (high - column >> 3)
            while column < high:
                at = column * entries
                marked = is_gridded(shape) and marks[own_marks, uint64(column // WIDTH + 1)] >> own_lane & 1 != 0
                if is_gridded(shape) and all_ordinary:
                    if not marked:
                        lanes &= ~beaten_as_projected(
                            shape, projected, running, here + at, pairs, index * row_length + at, grid
                        )
                    if marked or not lanes:
                        column, lanes = column + WIDTH, ALL_LANES
                        continue
                if not based:
                    _add_to_base(base, level, entries, running, single, WIDTH)
                    based = True
                values = summed(shape, base, (level + 1) * entries, running, here + at, pairs, index * row_length + at)
                usual, dear = priced(shape, values, limits)
                if lanes & dear and each and column + WIDTH <= high:
                    over, lanes = over + each * count_bits(lanes & dear), lanes & ~dear
                left = lanes & usual
                if nuisance is not None:
                    if all_ordinary and len(shape[3]) == 0:  # U bounds the variances, but not the correlations
                        measures = measure(shape, values, limits)
                        weaknesses = weigh(shape, values, measures, constants)
                        left &= ~beaten(shape, values, measures, weaknesses, guards, favourite)
                    if left:
                        work += size
                        values = eliminated(shape, values, code, sums, below, tails, column * size, floors, 1, scratch)
                if left:
                    measures = measure(shape, values, limits)
                    plain = ALL_LANES if all_ordinary and nuisance is None else ordinary(values, measures, limits)
                    if marked:
                        left &= ~plain
                    if len(shape[3]) & COMBINED and _is_certain(shape, guards, favourite):
                        left &= ~(plain & beaten(shape, values, measures, (), guards, favourite))
                if left:
                    weaknesses = weigh(shape, values, measures, constants)
                    # Neighbours are alike, so the guard that was last of use settles most blocks.
                    left &= ~(plain & beaten(shape, values, measures, weaknesses, guards, favourite))
                    if is_gridded(shape) and left & plain:
                        left &= ~(plain & beaten_on_grid(shape, measures, grid))
                    if left & plain:
                        weaknesses = reweigh(shape, values, measures, constants, weaknesses)
                        doubtful, favourite = _unbeaten(
                            shape, values, measures, weaknesses, guards, hints, left & plain, favourite
                        )
                        left = left & ~plain | doubtful
                lanes = lanes & ~usual | left
                if lanes:
                    listed = _list(blocks, listed, head, index, column, lanes, dear)
                column, lanes = column + WIDTH, ALL_LANES
        head += 1
    return head, listed, over


@bare
def _add_to_base(base: np.ndarray, level: int, entries: int, terms: np.ndarray, at: int, stride: int) -> None:
    for entry in range(entries):
        earlier = base[uint64(level * entries + entry)]
        base[uint64((level + 1) * entries + entry)] = earlier + terms[uint64(at + entry * stride)]


@bare
def _is_certain(shape: Any, guards: np.ndarray, guard: int) -> bool:
    """Whether its power, and its image's, are 1. Then no design need be weighed against it."""
    first = guard + len(shape[0]) + 2
    return max(guards[uint64(first)], guards[uint64(first + len(shape[2]) - 1)]) == -np.inf


@bare
def _unbeaten(
    shape: Any, values: Any, measures: Any, weaknesses: Any, guards: np.ndarray, hints: Ints, lanes: int, favourite: int
) -> tuple[int, int]:
    """Those of these lanes that no guard settles, and the guard that was last of use.

    Each lane first tries the guard that last settled a design with much the same variances. Then it tries a sample
    of the guards, another each time, that thins out towards the least useful. Past that, strict arithmetic is quicker.
    """
    stride, unbeaten = len(shape[0]) + 2 + len(shape[2]), 0
    while lanes:
        lane = lanes & -lanes
        place = uint64(hint_place(measures, lane))
        guard = int64(hints[place])
        settled = beaten(shape, values, measures, weaknesses, guards, guard)
        if not settled & lane:
            turn = hints[-1] = hints[-1] + 1 & 2 * _DENSE - 1
            guard = number = 0
            while number * stride < len(guards) and not settled & lane:
                guard = number * stride
                settled = beaten(shape, values, measures, weaknesses, guards, guard)
                number += max((number + turn) // _DENSE, 1)
        if settled & lane:
            hints[place] = favourite = guard
        unbeaten, lanes = unbeaten | lane & ~settled, lanes & ~(settled | lane)
    return unbeaten, favourite
