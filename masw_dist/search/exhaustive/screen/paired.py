"""The screen where M is a sum over pairs of clusters. A design is then three numbers added, for each entry."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.search.exhaustive.screen.heads import EACH, END, FULL, HIGH, INDICES, LOW, START
from masw_dist.search.exhaustive.screen.lanes import NOTHING, add_register, measure, ordinary, priced, summed
from masw_dist.search.exhaustive.screen.rivals import KnownDesigns, unbeaten
from masw_dist.search.exhaustive.screen.shape import Shape
from masw_dist.search.exhaustive.screen.sweep import WORK_PER_CALL, Sweep, add_to_base, hold, list_register
from masw_dist.search.exhaustive.screen.tree import Tree
from masw_dist.search.exhaustive.screen.vectors import ALL_LANES, WIDTH, count_bits, in_registers
from masw_dist.search.jit import bare, lean
from masw_dist.trial.design import Floats, Ints


class PairTables(NamedTuple):
    """A row of `pairs` or `running` has registers of the tails, and then of the single variables."""

    pairs: np.ndarray  # by variable: its pair terms with each column
    running: np.ndarray  # by level: each column's own terms, and its pair terms with the prefix so far
    base: np.ndarray  # by level: the prefix's own terms
    held: Ints  # the prefix that those two hold
    row_length: int
    singles: Ints  # by variable: where its column starts in a row


def pair_tables(tree: Tree, depth: int, own: Floats, between: Floats) -> PairTables:
    """`own` is by variable and entry, and `between` by two variables and entry."""
    count, entries = own.shape
    tails = tree.tails.T
    first = own[tails].sum(axis=0) + sum(between[one, other] for one, other in combinations(tails, 2))
    pairs = np.asarray(sum(between[:, indices] for indices in tails))
    if len(tails) > 1:  # otherwise the tails are the single variables
        padding = (-count % WIDTH, 0)
        first = np.concatenate([first, np.pad(own, (padding, (0, 0)))])
        pairs = np.concatenate([pairs, np.pad(between, ((0, 0), padding, (0, 0)))], axis=1)
    levels = depth - len(tails)
    registers, lanes = np.divmod(np.arange(len(first) - count, len(first)), WIDTH)
    return PairTables(
        in_registers(pairs),
        in_registers(np.broadcast_to(first, (levels, *first.shape))),
        np.zeros((levels + 1) * entries, np.float32),
        np.full(levels, -1),
        first.size,
        registers * WIDTH * entries + lanes,
    )


@bare
def move_to_head(shape: Shape, tables: PairTables, sweep: Sweep, head: int) -> None:
    pairs, running, base, held, row_length, singles = tables
    stride = WIDTH * shape.entries
    for level in range(hold(held, sweep.heads, head), len(held) - 1):
        index = held[uint64(level)]
        own = level * row_length
        add_to_base(base, level, shape.entries, running, own + singles[uint64(index)], WIDTH)
        for at in range(sweep.first_tail[uint64(index)] // WIDTH * stride, row_length, stride):
            add_register(shape, running, own + row_length + at, running, own + at, pairs, index * row_length + at)


@bare
def ordinary_prefixes(shape: Shape, tables: PairTables, limits: np.ndarray, level: int, register: int) -> int:
    """The lanes of a register of singles that are ordinary with the head alone.

    A cluster only adds precision. So all their designs are ordinary too, unless by their cost.
    """
    values = summed(shape, tables.base, level * shape.entries, tables.running, register, limits, NOTHING)
    return ordinary(values, measure(shape, values, limits), limits)


@lean
def screen_paired(
    shape: Shape, tables: PairTables, limits: np.ndarray, known: KnownDesigns, sweep: Sweep, head: int
) -> tuple[int, int, int]:
    heads, first_tail, memberships, listed, room = sweep
    pairs, running, base, _, row_length, singles = tables
    entries = shape.entries
    level = heads.shape[1] - INDICES
    here = level * row_length
    count = over = work = favourite = 0
    while head < len(heads):
        move_to_head(shape, tables, sweep, head)
        low = heads[uint64(head), LOW]
        high = heads[uint64(head), HIGH]
        each = heads[uint64(head), EACH]
        measured = ordinary_singles = -1
        for index in range(heads[uint64(head), START], heads[uint64(head), END]):
            if count >= room or work > WORK_PER_CALL:
                heads[head, START] = index
                return head, count, over
            if memberships[uint64(index)] & heads[uint64(head), FULL]:
                continue
            single = here + singles[uint64(index)]
            if single & -WIDTH != measured:
                measured = single & -WIDTH
                ordinary_singles = ordinary_prefixes(shape, tables, limits, level, measured)
            all_ordinary = ordinary_singles >> single - measured & 1 != 0
            add_to_base(base, level, entries, running, single, WIDTH)

            first = max(first_tail[uint64(index)], low)
            column = first & -WIDTH
            lanes = ALL_LANES << first - column & ALL_LANES
            work += high - column
            while column < high:
                at = column * entries
                values = summed(shape, base, (level + 1) * entries, running, here + at, pairs, index * row_length + at)
                plain, dear = priced(shape, values, limits)
                if lanes & dear and each and column + WIDTH <= high:
                    over += each * count_bits(lanes & dear)
                    lanes &= ~dear
                if lanes & plain:
                    measures = measure(shape, values, limits)
                    if not all_ordinary:
                        plain &= ordinary(values, measures, limits)
                    left, favourite = unbeaten(shape, known, values, measures, lanes & plain, favourite)
                    lanes = lanes & ~plain | left
                if lanes:
                    count = list_register(listed, count, head, index, column, lanes, dear)
                column += WIDTH
                lanes = ALL_LANES
        head += 1
    return head, count, over
