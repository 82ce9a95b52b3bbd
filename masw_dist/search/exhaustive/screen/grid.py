"""Two aids where there are so many effects that M is dear to invert, and no few guards settle most designs.

Projections: for any u with u_i = 1, effect i's precision is at most u'Mu; and for any S with determinant 1, det M is at
most (tr MS / q)^q. With u and S fixed these q + 1 numbers add like M's entries, so a block holds them after those.
A sum is at most the sum of its terms' peaks over a block's tails, so one lane can also stand for a whole block.

The grid holds all the guards, with an axis for each precision. A cell has the greatest det M of the guards whose
precisions are at or above its upper corner. Looking it up is most of the work, so it is kept to one byte, which the
processor's cache can hold: the leading bits of the float32, counted from a floor. Those are in the order of the values.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.extending import intrinsic

from masw_dist.search.exhaustive.screen.vectors import (
    ALL_LANES,
    WIDTH,
    Lanes,
    Memory,
    Vector,
    argument,
    bits,
    packed,
    product,
    unpacked,
)
from masw_dist.search.jit import bare
from masw_dist.trial.design import Floats, Ints

AXES = {4: 5, 5: 4}  # by effects: the bits of a cell's place on each
_DROPPED_BITS = 18  # so a byte spans a factor of 256, in steps of at most 1 in 32


def has_grid(shape: Any) -> bool:
    return 2 * len(shape[1]) > len(shape[0]) * (len(shape[0]) + 1) + 2


def _projected_entries(shape: Any) -> range:
    return range(len(shape[1]) - (len(shape[0]) + 1) * has_grid(shape), len(shape[1]))


def projections(pairs: Floats, effects: int) -> Floats:
    """Of upper triangles on the last axis. They are exact for a multiple of their mean."""
    matrices = np.empty((*pairs.shape[:-1], effects, effects))
    rows, columns = np.triu_indices(effects)
    matrices[..., rows, columns] = matrices[..., columns, rows] = pairs
    mean = matrices.reshape(-1, effects, effects).mean(axis=0)
    inverse = np.linalg.inv(mean + np.eye(effects) * (1e-3 * mean.max() or 1))
    directions, scaled = inverse / np.diag(inverse), inverse / np.linalg.det(inverse) ** (1 / effects) / effects
    forms = np.concatenate([np.einsum("ia,ja->ija", directions, directions), scaled[:, :, None]], axis=2)
    return np.tensordot(matrices, forms, 2).clip(0)


def build_grid(guards: Floats, effects: int) -> np.ndarray:
    """Each axis's cells to a unit of precision, the floor, and the cells. An axis's last has no end, so no guards."""
    length, guards = 2 ** AXES[effects], guards[np.isfinite(guards[:, effects])]
    scales = ((length - 1) * guards[:, :effects].min(axis=0, initial=1e30)).astype(np.float32)
    places = np.floor(scales / guards[:, :effects]).clip(max=length - 1).astype(np.intp) - 1
    cells, inside = np.zeros((length,) * effects, np.uint8), (places >= 0).all(axis=1)
    leading = guards[inside, effects].astype(np.float32).view(np.int32) >> _DROPPED_BITS
    floor = leading.max(initial=255, keepdims=True) - 255
    np.maximum.at(cells, tuple(places[inside].T), (leading - floor).clip(0).astype(np.uint8))
    for axis in range(effects):
        layers = np.moveaxis(cells, axis, 0)
        for place in reversed(range(length - 1)):
            np.maximum(layers[place], layers[place + 1], out=layers[place])
    parts = [scales, floor, cells.ravel(), np.zeros(1, np.int32)]  # a cell is read as the start of a word
    return np.concatenate([part.view(np.uint8) for part in parts]).view(np.float32)


def _beaten(grid: Memory, precisions: Sequence[Vector], determinant: Vector) -> Any:
    """From upper bounds that are not negative. NaN falls in the last cell."""
    builder, word, words = determinant.builder, ir.IntType(32), ir.VectorType(ir.IntType(32), WIDTH)
    kept, cell = AXES[len(precisions)], words([0] * WIDTH)
    for effect, precision in enumerate(precisions):
        place = builder.fptosi((precision * grid.spread(effect)).at_most(2**kept - 1).value, words)
        cell = builder.or_(builder.shl(cell, words([kept] * WIDTH)), place)
    cells = builder.bitcast(builder.gep(grid.start, [word(len(precisions) + 1)]), ir.IntType(8).as_pointer())
    found = words(ir.Undefined)
    for lane in map(word, range(WIDTH)):
        place = builder.gep(cells, [builder.zext(builder.extract_element(cell, lane), ir.IntType(64))])
        found = builder.insert_element(found, builder.load(builder.bitcast(place, word.as_pointer()), align=1), lane)
    found = builder.and_(found, words([255] * WIDTH))
    leading = builder.lshr(builder.bitcast(determinant.value, words), words([_DROPPED_BITS] * WIDTH))
    own = builder.sub(leading, builder.bitcast(grid.spread(len(precisions)).value, words))
    own = builder.select(builder.icmp_signed(">", own, words(None)), own, words(None))  # an empty cell beats none
    return bits(Vector(builder, builder.icmp_signed("<", own, found)))


@intrinsic
def is_gridded(_: Any, shape: Any) -> Any:
    return types.boolean(shape), lambda *_: ir.IntType(1)(int(has_grid(shape)))


@intrinsic
def prefix_projections(_: Any, shape: Any, base: Any, at: Any, running: Any, single: Any) -> Any:
    """Those of a head with one more index, in every lane."""
    entries = _projected_entries(shape)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        head, own = (argument(context, builder, signature, arguments, place, True) for place in (1, 3))
        return packed(
            context, builder, signature, [head.spread(entry) + own.spread(entry * WIDTH) for entry in entries]
        )

    return types.Tuple([Lanes()] * len(entries))(shape, base, types.int64, running, types.int64), generate


@intrinsic
def _peak_projections(_: Any, shape: Any, base: Any, at: Any, running: Any, block: Any) -> Any:
    """Those of a head with each one's highest tail in a block, in every lane."""
    entries = _projected_entries(shape)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        head, own = (argument(context, builder, signature, arguments, place, True) for place in (1, 3))
        return packed(context, builder, signature, [head.spread(entry) + own.load(entry).peak() for entry in entries])

    return types.Tuple([Lanes()] * len(entries))(shape, base, types.int64, running, types.int64), generate


@intrinsic
def beaten_as_projected(
    _: Any, shape: Any, prefix: Any, left: Any, at: Any, right: Any, right_at: Any, grid: Any
) -> Any:
    """Of the ordinary lanes of two blocks plus a prefix, those that their projections show to be dominated."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not has_grid(shape):
            return ir.IntType(64)(0)
        first, second, cells = (
            argument(context, builder, signature, arguments, place, place < 6) for place in (2, 4, 6)
        )
        shared = zip(_projected_entries(shape), unpacked(builder, arguments[1]), strict=True)
        *precisions, root = (first.load(entry) + second.load(entry) + own for entry, own in shared)
        return _beaten(
            cells, precisions, product([root * root] * (len(precisions) // 2) + [root] * (len(precisions) % 2))
        )

    return types.int64(shape, prefix, left, types.int64, right, types.int64, grid), generate


@intrinsic
def beaten_on_grid(_: Any, shape: Any, measures: Any, grid: Any) -> Any:
    """Of the ordinary lanes, those that their measures show to be dominated."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not has_grid(shape):
            return ir.IntType(64)(0)
        *cofactors, _, high = unpacked(builder, arguments[1])
        return _beaten(
            argument(context, builder, signature, arguments, 2),
            [high.at_least(0) / own.at_least(0) for own in cofactors],
            high,
        )

    return types.int64(shape, measures, grid), generate


@bare
def mark_beaten_blocks(screen: Any, first_tail: Ints, level: int, start: int, end: int, low: int, high: int) -> None:
    """For a head's last indices from `start` to before `end`, and its tails from `low` to before `high`.

    A row of `screen.marks` has a bit for each of WIDTH indices. Column b + 1 says that all the ordinary designs with
    that index and a tail in block b are dominated, and column 0 that this is so for every block.
    """
    shape, running, marks, entries = screen.shape, screen.running, screen.marks, len(screen.shape[1])
    stride, here, padding = WIDTH * entries, level * screen.row_length, screen.singles[0] & WIDTH - 1
    singles, first_row = here + (screen.singles[0] & -WIDTH), (start + padding) // WIDTH
    for row in range(first_row, len(marks)):
        marks[uint64(row), 0] = ALL_LANES
    for block in range(max(first_tail[uint64(start)], low) // WIDTH, (high + WIDTH - 1) // WIDTH):
        shared = _peak_projections(shape, screen.base, level * entries, running, here + block * stride)
        row, index = first_row, start
        while index < end and first_tail[uint64(index)] < (block + 1) * WIDTH:
            at = (block * len(marks) + row) * stride
            beaten = beaten_as_projected(shape, shared, running, singles + row * stride, screen.peaks, at, screen.grid)
            marks[uint64(row), uint64(block + 1)] = beaten
            marks[uint64(row), 0] &= beaten
            row, index = row + 1, (row + 1) * WIDTH - padding
