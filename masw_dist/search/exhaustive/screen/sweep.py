"""What the screen's three kernels share. Each passes over the designs under some heads, and lists what it leaves.

A kernel takes a `Shape`, its own tables, the limits of `lanes`, the known designs, a `Sweep` and a head. It goes on
from that head until it must pause. It returns the next head, whose START it updates; the number of registers listed;
and by weight, the unlisted designs that are over the budget.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.search.exhaustive.screen.heads import INDICES
from masw_dist.search.jit import bare
from masw_dist.trial.design import Ints

# A listed register's columns. The last two have a bit for each lane that is left, and for each over the budget.
HEAD, INDEX, FIRST_TAIL, LEFT, OVER_BUDGET, LISTED_COLUMNS = range(6)
WORK_PER_CALL = 30_000_000  # in designs: then Python gets a turn


class Sweep(NamedTuple):
    heads: Ints
    first_tail: Ints  # that can follow each index
    memberships: Ints  # as in `Tree`
    listed: Ints
    room: int  # pause once this many registers are listed


@bare
def list_register(listed: Ints, count: int, head: int, index: int, column: int, lanes: int, dear: int) -> int:
    listed[uint64(count), HEAD] = head
    listed[uint64(count), INDEX] = index
    listed[uint64(count), FIRST_TAIL] = column
    listed[uint64(count), LEFT] = lanes
    listed[uint64(count), OVER_BUDGET] = dear
    return count + 1


@bare
def hold(held: Ints, heads: Ints, head: int) -> int:
    """Copy a head's indices to `held`. Returns the first level at which they differed."""
    changed = levels = heads.shape[1] - INDICES
    for level in range(levels - 1, -1, -1):
        if held[uint64(level)] != heads[uint64(head), uint64(INDICES + level)]:
            held[uint64(level)] = heads[uint64(head), uint64(INDICES + level)]
            changed = level
    return changed


@bare
def add_to_base(base: np.ndarray, level: int, entries: int, terms: np.ndarray, at: int, stride: int) -> None:
    """`base` has a prefix's sum at each level. Set the next from this one."""
    for entry in range(entries):
        earlier = base[uint64(level * entries + entry)]
        base[uint64((level + 1) * entries + entry)] = earlier + terms[uint64(at + entry * stride)]
