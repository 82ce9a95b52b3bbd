"""Find the lanes of a register that some known design surely dominates.

Neighbours are alike, so the rival that was last of use, the favourite, settles most registers, and a few recent ones
settle most of the rest. Only then is the whole front searched. A rival is named by where its coordinates start.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from masw_dist.search.exhaustive.screen.lanes import above, beaten, located
from masw_dist.search.exhaustive.screen.shape import Shape
from masw_dist.search.exhaustive.screen.shortfall import refined_shortfalls, shortfalls_of
from masw_dist.search.exhaustive.screen.vectors import WIDTH
from masw_dist.search.jit import bare, inner
from masw_dist.search.rtree import RTree, build_rtree, next_below
from masw_dist.trial.design import Floats, Ints

_RECENT = 64
_AT_ONCE = 4  # rivals tried between branches, which are hard to predict


class KnownDesigns(NamedTuple):
    rivals: np.ndarray  # upper bounds on their `Shape.coordinates`, flat
    constants: np.ndarray  # of `shortfalls_of`
    tree: RTree  # of the rivals
    recent: Ints  # rivals that were of use, roughly the most useful first
    coordinates: np.ndarray  # scratch, for one register


def known_designs(rivals: Floats, constants: np.ndarray) -> KnownDesigns:
    return KnownDesigns(
        rivals.astype(np.float32).ravel(),
        constants,
        build_rtree(rivals, first_axis=1),
        np.zeros(_RECENT, np.int64),
        np.empty(rivals.shape[1] * WIDTH, np.float32),
    )


@bare
def unbeaten(shape: Shape, known: KnownDesigns, values: Any, measures: Any, lanes: int, favourite: int) -> Any:
    """Those of these ordinary lanes that no rival settles, and the favourite from now on."""
    rivals = known.rivals
    if shape.is_combined:  # a rival whose power is 1, as is its image's, needs no shortfall worked out
        first = favourite + shape.effects + 2
        if max(rivals[uint64(first)], rivals[uint64(first + shape.shortfalls - 1)]) == -np.inf:
            lanes &= ~beaten(shape, values, measures, (), rivals, favourite)
            if not lanes:
                return lanes, favourite
    shortfalls = shortfalls_of(shape, values, measures, known.constants)
    lanes &= ~beaten(shape, values, measures, shortfalls, rivals, favourite)
    if not lanes:
        return lanes, favourite

    shortfalls = refined_shortfalls(shape, values, measures, known.constants, shortfalls)
    coordinates = located(shape, values, measures, shortfalls, known.coordinates)
    recent = known.recent
    for first in range(0, _RECENT, _AT_ONCE):
        for place in range(first, first + _AT_ONCE):
            rival = recent[uint64(place)]
            settled = lanes & above(coordinates, rivals, rival)
            lanes ^= settled
            favourite = rival if settled else favourite
            promoted = uint64(place >> (settled != 0))
            recent[uint64(place)] = recent[promoted]
            recent[promoted] = rival
        if not lanes:
            return lanes, favourite
    left = 0
    while lanes:
        lane = trailing_zeros(lanes)
        rival = _look_up(known.tree, known.coordinates, lane, recent)
        settled = above(coordinates, rivals, rival)
        left |= 1 << lane & ~settled
        lanes &= ~(settled | 1 << lane)
    return left, favourite


@inner
def _look_up(tree: RTree, coordinates: np.ndarray, lane: int, recent: Ints) -> int:
    """Any rival whose coordinates are at most the lane's becomes the first of the recent ones. Returns that first."""
    for place in range(len(tree.query)):
        tree.query[place] = coordinates[uint64(place * WIDTH + lane)]
    found = next_below(tree, int64(-1))[0]
    if found >= 0:
        for place in range(_RECENT - 1, 0, -1):
            recent[uint64(place)] = recent[uint64(place - 1)]
        recent[0] = found * len(tree.query)
    return recent[0]
