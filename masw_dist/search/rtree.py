"""A packed R-tree, to find the points that are at most a query in every column.

The points are ordered as in a k-d tree, and grouped FANOUT at a time, level upon level. A node holds only the lower
corner of each child, in single precision. Rounding keeps order, so no point is missed, but a caller must check each.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import int64, types, uint64
from numba.core.cgutils import alloca_once_value, for_range
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import intrinsic

from masw_dist.search.jit import bare, inner, lean
from masw_dist.trial.design import Floats, Ints

FANOUT = 16
_MOST_LEVELS = 8


class RTree(NamedTuple):
    corners: np.ndarray  # by node, column and child; NaN where there is no child. The root is last
    children: Ints  # by node and child: a node, or the complement ~p of a point
    query: np.ndarray  # by column: a search's caller fills it
    stack: Ints  # the children that the search has yet to visit


def build_rtree(points: Floats, first_axis: int = 0) -> RTree:
    """It is split along the columns from `first_axis` on, or along all if those are constant."""
    count, columns = points.shape
    nodes = width = max(1, -(-count // FANOUT))
    while width > 1:
        width = -(-width // FANOUT)
        nodes += width
    tree = RTree(
        np.full((nodes, columns, FANOUT), np.nan, np.float32),
        np.empty((nodes, FANOUT), np.int32),
        np.empty(columns, np.float32),
        np.empty(FANOUT * _MOST_LEVELS, np.int32),
    )
    order = np.arange(count) if count <= FANOUT else _spatial_order(points, first_axis)
    _pack(tree, points, order)
    return tree


def _spatial_order(points: Floats, first_axis: int) -> Ints:
    varies = (points[:: len(points) // 100 + 1] != points[-1]).any(axis=0)
    axes = np.flatnonzero(varies)
    if len(later := axes[axes >= first_axis]):
        axes = later
    order = np.arange(len(points))
    if len(axes):
        _halve(points, axes, order, np.empty(len(points)))
    return order


@lean
def _halve(points: Floats, axes: Ints, order: Ints, keys: Floats) -> None:
    """Split along each axis in turn, at powers of two, so that every node but a level's last is full."""
    half = FANOUT
    while 2 * half < len(order):
        half *= 2
    turn = 0
    while half >= FANOUT:
        for place in range(len(order)):
            keys[place] = points[uint64(order[place]), uint64(axes[turn])]
        for first in range(0, len(order) - half, 2 * half):
            _select(keys, order, first, min(first + 2 * half, len(order)) - 1, first + half)
        half //= 2
        turn = (turn + 1) % len(axes)


@inner
def _select(keys: Floats, order: Ints, low: int, high: int, wanted: int) -> None:
    """Hoare's selection: of the places from `low` to `high`, those before `wanted` get the least keys."""
    while low < high:
        pivot = keys[uint64(wanted)]
        left = low
        right = high
        while left <= right:
            while keys[uint64(left)] < pivot:
                left += 1
            while keys[uint64(right)] > pivot:
                right -= 1
            if left <= right:
                keys[uint64(left)], keys[uint64(right)] = keys[uint64(right)], keys[uint64(left)]
                order[uint64(left)], order[uint64(right)] = order[uint64(right)], order[uint64(left)]
                left += 1
                right -= 1
        if right < wanted:
            low = left
        if wanted < left:
            high = right


@lean
def _pack(tree: RTree, points: Floats, order: Ints) -> None:
    corners = tree.corners
    for place in range(len(order)):
        tree.children[place // FANOUT, place % FANOUT] = ~order[place]
        for column in range(points.shape[1]):
            corners[uint64(place // FANOUT), column, place % FANOUT] = points[uint64(order[place]), column]
    first = 0  # of a level's nodes
    width = (len(order) + FANOUT - 1) // FANOUT
    while width > 1:
        for place in range(width):
            parent = first + width + place // FANOUT
            tree.children[parent, place % FANOUT] = first + place
            for column in range(points.shape[1]):
                least = np.float32(np.inf)
                for child in range(FANOUT):
                    own = corners[uint64(first + place), column, child]
                    least = own if own < least else least
                corners[parent, column, place % FANOUT] = least
        first += width
        width = (width + FANOUT - 1) // FANOUT


@intrinsic
def _children_below(_: Any, corners: Any, node: Any, query: Any) -> Any:
    """A bit for each child whose corner is at most the query. Written as a plain loop, it would not be vectorised."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = ir.VectorType(ir.FloatType(), FANOUT)
        flags = ir.VectorType(ir.IntType(1), FANOUT)
        limits = context.make_array(query)(context, builder, arguments[2])
        rows = builder.bitcast(context.make_array(corners)(context, builder, arguments[0]).data, row.as_pointer())
        rows = builder.gep(rows, [builder.mul(arguments[1], limits.nitems)])
        below = alloca_once_value(builder, flags([1] * FANOUT))
        with for_range(builder, limits.nitems) as column:
            limit = builder.load(builder.gep(limits.data, [column.index]))
            limit = builder.insert_element(row(ir.Undefined), limit, ir.IntType(32)(0))
            limit = builder.shuffle_vector(limit, limit, ir.VectorType(ir.IntType(32), FANOUT)(None))
            own = builder.load(builder.gep(rows, [column.index]), align=4)
            builder.store(builder.and_(builder.load(below), builder.fcmp_ordered("<=", own, limit)), below)
        return builder.zext(builder.bitcast(builder.load(below), ir.IntType(FANOUT)), ir.IntType(64))

    return types.int64(corners, types.int64, query), generate


@bare
def next_below(tree: RTree, waiting: int) -> tuple[int, int]:
    """The next point that is at most the query, or -1; and `waiting` for the next call. It is -1 for the first."""
    corners, children, query, stack = tree
    if waiting < 0:
        stack[0] = len(corners) - 1
        waiting = 1
    while waiting:
        waiting -= 1
        node = int64(stack[uint64(waiting)])
        if node < 0:
            return int(~node), waiting
        below = _children_below(corners, node, query)
        while below:
            child = 63 - leading_zeros(below)
            below ^= 1 << child
            stack[uint64(waiting)] = children[uint64(node), uint64(child)]
            waiting += 1
    return -1, waiting
