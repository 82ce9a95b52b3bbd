"""The screen without pair terms. The whole information adds over clusters, and `nuisance` takes M from it."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.search.exhaustive.screen.heads import EACH, END, FULL, HIGH, INDICES, LOW, START
from masw_dist.search.exhaustive.screen.lanes import NOTHING, beaten, measure, ordinary, priced, summed
from masw_dist.search.exhaustive.screen.nuisance import Basis, eliminated, elimination
from masw_dist.search.exhaustive.screen.rivals import KnownDesigns, unbeaten
from masw_dist.search.exhaustive.screen.shape import Shape
from masw_dist.search.exhaustive.screen.shortfall import shortfalls_of
from masw_dist.search.exhaustive.screen.sweep import WORK_PER_CALL, Sweep, add_to_base, hold, list_register
from masw_dist.search.exhaustive.screen.tree import Tree
from masw_dist.search.exhaustive.screen.vectors import ALL_LANES, WIDTH, count_bits, in_registers
from masw_dist.search.jit import lean
from masw_dist.trial.design import Floats, Ints


class SumTables(NamedTuple):
    """The terms of each are `Shape.entries` with U in place of M, and then those of a `Basis`."""

    tails: np.ndarray  # in registers, and then a register of zeros
    singles: np.ndarray  # by variable
    base: np.ndarray  # by level: the prefix's sum
    held: Ints  # that prefix
    terms: int
    floors: np.ndarray
    scratch: np.ndarray  # one register
    code: int  # the address of their `elimination`


def sum_tables(shape: Shape, tree: Tree, depth: int, changed: Basis, costs: Floats) -> SumTables:
    """`costs` has a column if the shape has a cost."""
    singles = np.hstack([changed.terms[:, -shape.triangle :] / depth, costs, changed.terms / depth])
    tails = np.pad(sum(singles[indices] for indices in tree.tails.T), ((0, WIDTH), (0, 0)))
    return SumTables(
        in_registers(tails[None]),
        singles.astype(np.float32).ravel(),
        np.zeros((depth + 1) * singles.shape[1], np.float32),
        np.full(depth, -1),
        singles.shape[1],
        changed.floors.astype(np.float32),
        in_registers(np.zeros((1, WIDTH, shape.triangle + 1))),
        elimination(len(changed.floors), shape.effects)[1],
    )


@lean
def screen_unpaired(
    shape: Shape, tables: SumTables, limits: np.ndarray, known: KnownDesigns, sweep: Sweep, head: int
) -> tuple[int, int, int]:
    heads, first_tail, memberships, listed, room = sweep
    tails, singles, base, held, terms, floors, scratch, code = tables
    level = heads.shape[1] - INDICES
    of_head = level * terms
    of_prefix = of_head + terms
    count = over = work = favourite = 0
    while head < len(heads):
        for above in range(hold(held, heads, head), level):
            add_to_base(base, above, terms, singles, held[uint64(above)] * terms, 1)
        # A cluster only adds precision. So if the head alone is ordinary, so are its designs, unless by their cost.
        values = summed(shape, base, of_head, limits, NOTHING, limits, NOTHING)
        values = eliminated(shape, values, code, base, of_head, tails, len(tails) - WIDTH * terms, floors, 0, scratch)
        is_bounded = ordinary(values, measure(shape, values, limits), limits) != 0
        is_bounded &= not (shape.is_dunnett or shape.is_combined)  # U bounds the variances, but not the correlations
        low = heads[uint64(head), LOW]
        high = heads[uint64(head), HIGH]
        each = heads[uint64(head), EACH]
        for index in range(heads[uint64(head), START], heads[uint64(head), END]):
            if count >= room or work > WORK_PER_CALL:
                heads[head, START] = index
                return head, count, over
            if memberships[uint64(index)] & heads[uint64(head), FULL]:
                continue
            add_to_base(base, level, terms, singles, index * terms, 1)

            first = max(first_tail[uint64(index)], low)
            column = first & -WIDTH
            lanes = ALL_LANES << first - column & ALL_LANES
            work += high - column
            while column < high:
                values = summed(shape, base, of_prefix, tails, column * terms, limits, NOTHING)
                plain, dear = priced(shape, values, limits)
                if lanes & dear and each and column + WIDTH <= high:
                    over += each * count_bits(lanes & dear)
                    lanes &= ~dear
                if is_bounded:
                    measures = measure(shape, values, limits)
                    shortfalls = shortfalls_of(shape, values, measures, known.constants)
                    lanes &= ~(plain & beaten(shape, values, measures, shortfalls, known.rivals, favourite))
                if lanes & plain:
                    work += WIDTH * terms
                    values = eliminated(shape, values, code, base, of_prefix, tails, column * terms, floors, 1, scratch)
                    measures = measure(shape, values, limits)
                    plain &= ordinary(values, measures, limits)
                    left, favourite = unbeaten(shape, known, values, measures, lanes & plain, favourite)
                    lanes = lanes & ~plain | left
                if lanes:
                    count = list_register(listed, count, head, index, column, lanes, dear)
                column += WIDTH
                lanes = ALL_LANES
        head += 1
    return head, count, over
