"""The screen of `paired` for four or five effects, one cost and no shortfalls, where `grid` spares most of its work."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.search.exhaustive.screen.grid import (
    beaten_as_projected,
    beaten_on_grid,
    peak_projections,
    prefix_projections,
)
from masw_dist.search.exhaustive.screen.heads import END, FULL, HIGH, INDICES, LOW, START
from masw_dist.search.exhaustive.screen.lanes import beaten, measure, ordinary, summed
from masw_dist.search.exhaustive.screen.paired import PairTables, move_to_head, ordinary_prefixes
from masw_dist.search.exhaustive.screen.rivals import KnownDesigns, unbeaten
from masw_dist.search.exhaustive.screen.shape import Shape
from masw_dist.search.exhaustive.screen.sweep import WORK_PER_CALL, Sweep, add_to_base, list_register
from masw_dist.search.exhaustive.screen.tree import Tree
from masw_dist.search.exhaustive.screen.vectors import ALL_LANES, WIDTH, in_registers
from masw_dist.search.jit import bare, lean
from masw_dist.trial.design import Floats, Ints


class GridTables(NamedTuple):
    """A row of `marks` has a bit for each lane of a register of singles.

    Column r + 1 says that all the ordinary designs with the head, that last index and a tail in register r are
    dominated. Column 0 says that this is so for every register.
    """

    paired: PairTables
    peaks: np.ndarray  # by register of tails: each single variable's largest pair terms with those tails
    marks: Ints
    grid: np.ndarray


def grid_tables(tree: Tree, paired: PairTables, between: Floats) -> GridTables:
    """As yet without a grid."""
    count, _, entries = between.shape
    pairs = np.asarray(sum(between[:, indices] for indices in tree.tails.T))
    peaks = np.pad(pairs.reshape(count, -1, WIDTH, entries).max(axis=2), ((-count % WIDTH, 0), (0, 0), (0, 0)))
    marks = np.empty((len(peaks) // WIDTH, peaks.shape[1] + 1), np.int64)
    return GridTables(paired, in_registers(peaks.swapaxes(0, 1)), marks, np.empty(0, np.float32))


@bare
def _mark(shape: Shape, tables: GridTables, sweep: Sweep, head: int) -> None:
    paired, peaks, marks, grid = tables
    heads = sweep.heads
    level = heads.shape[1] - INDICES
    stride = WIDTH * shape.entries
    here = level * paired.row_length
    padding = paired.singles[0] & WIDTH - 1
    singles = here + paired.singles[0] - padding
    start = heads[uint64(head), START]
    first_row = (start + padding) // WIDTH
    for row in range(first_row, len(marks)):
        marks[uint64(row), 0] = ALL_LANES
    first = max(sweep.first_tail[uint64(start)], heads[uint64(head), LOW])
    for register in range(first // WIDTH, (heads[uint64(head), HIGH] + WIDTH - 1) // WIDTH):
        shared = peak_projections(shape, paired.base, level * shape.entries, paired.running, here + register * stride)
        row = first_row
        index = start
        while index < heads[uint64(head), END] and sweep.first_tail[uint64(index)] < (register + 1) * WIDTH:
            at = (register * len(marks) + row) * stride
            lanes = beaten_as_projected(shape, shared, paired.running, singles + row * stride, peaks, at, grid)
            marks[uint64(row), uint64(register + 1)] = lanes
            marks[uint64(row), 0] &= lanes
            row += 1
            index = row * WIDTH - padding


@lean
def screen_gridded(
    shape: Shape, tables: GridTables, limits: np.ndarray, known: KnownDesigns, sweep: Sweep, head: int
) -> tuple[int, int, int]:
    heads, first_tail, memberships, listed, room = sweep
    paired, _, marks, grid = tables
    pairs, running, base, _, row_length, singles = paired
    entries = shape.entries
    level = heads.shape[1] - INDICES
    here = level * row_length
    count = work = favourite = 0
    while head < len(heads):
        move_to_head(shape, paired, sweep, head)
        _mark(shape, tables, sweep, head)
        low = heads[uint64(head), LOW]
        high = heads[uint64(head), HIGH]
        measured = ordinary_singles = -1
        for index in range(heads[uint64(head), START], heads[uint64(head), END]):
            if count >= room or work > WORK_PER_CALL:
                heads[head, START] = index
                return head, count, 0
            if memberships[uint64(index)] & heads[uint64(head), FULL]:
                continue
            single = here + singles[uint64(index)]
            if single & -WIDTH != measured:
                measured = single & -WIDTH
                ordinary_singles = ordinary_prefixes(shape, paired, limits, level, measured)
            own_bit = 1 << single - measured
            own_row = uint64(index + (singles[0] & WIDTH - 1)) // uint64(WIDTH)
            if ordinary_singles & marks[own_row, 0] & own_bit:
                continue
            all_ordinary = ordinary_singles & own_bit != 0
            projected = prefix_projections(shape, base, level * entries, running, single)
            is_based = False

            first = max(first_tail[uint64(index)], low)
            column = first & -WIDTH
            lanes = ALL_LANES << first - column & ALL_LANES
            work += high - column
            while column < high:
                own = here + column * entries
                shared = index * row_length + column * entries
                is_marked = marks[own_row, uint64(column // WIDTH + 1)] & own_bit != 0
                if all_ordinary and is_marked:
                    lanes = 0
                elif all_ordinary:
                    lanes &= ~beaten_as_projected(shape, projected, running, own, pairs, shared, grid)
                if lanes:
                    if not is_based:
                        add_to_base(base, level, entries, running, single, WIDTH)
                        is_based = True
                    values = summed(shape, base, (level + 1) * entries, running, own, pairs, shared)
                    measures = measure(shape, values, limits)
                    plain = ALL_LANES if all_ordinary else ordinary(values, measures, limits)
                    left = 0 if is_marked else lanes & plain
                    if left:
                        left &= ~beaten(shape, values, measures, (), known.rivals, favourite)
                    if left:
                        left &= ~beaten_on_grid(shape, measures, grid)
                    if left:
                        left, favourite = unbeaten(shape, known, values, measures, left, favourite)
                    if lanes & ~plain | left:
                        count = list_register(listed, count, head, index, column, lanes & ~plain | left, 0)
                column += WIDTH
                lanes = ALL_LANES
        head += 1
    return head, count, 0
