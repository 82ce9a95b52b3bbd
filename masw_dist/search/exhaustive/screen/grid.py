"""Two aids where there are so many effects that M is dear to invert, and no few rivals settle most designs.

Projections: for any u with u_i = 1, effect i's precision is at most u'Mu; and for any S with determinant 1, det M is at
most (tr MS / q)^q. With u and S fixed these q + 1 numbers add like M's entries, so a register holds them after those.
A sum is at most the sum of its terms' peaks over a register's tails, so one lane can also stand for a whole register.

The grid holds all the rivals, with an axis for each precision. A cell has the greatest det M of the rivals whose
precisions are at or above its upper corner. Looking it up is most of the work, so it is kept to one byte, which the
processor's cache can hold: the leading bits of the float32, counted from a floor. Those are in the order of the values.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from masw_dist.search.exhaustive.screen.vectors import (
    WIDTH,
    Lanes,
    Memory,
    Vector,
    bits,
    memory_of,
    packed,
    product,
    unpacked,
)
from masw_dist.trial.design import Floats

_AXIS_BITS = {4: 5, 5: 4}  # by effects: the bits of a cell's place on each
_DROPPED_BITS = 18  # so a byte spans a factor of 256, in steps of at most 1 in 32


def _projected_entries(shape: Any) -> range:
    return range(shape.value.triangle, shape.value.entries)


def projections(pairs: Floats, effects: int) -> Floats:
    """Of upper triangles on the last axis. They are exact for a multiple of their mean."""
    matrices = np.empty((*pairs.shape[:-1], effects, effects))
    rows, columns = np.triu_indices(effects)
    matrices[..., rows, columns] = matrices[..., columns, rows] = pairs
    mean = matrices.reshape(-1, effects, effects).mean(axis=0)
    inverse = np.linalg.inv(mean + np.eye(effects) * (1e-3 * mean.max() or 1))
    directions = inverse / np.diag(inverse)
    scaled = inverse / np.linalg.det(inverse) ** (1 / effects) / effects
    forms = np.concatenate([np.einsum("ia,ja->ija", directions, directions), scaled[:, :, None]], axis=2)
    return np.tensordot(matrices, forms, 2).clip(0)


def build_grid(rivals: Floats, effects: int) -> np.ndarray:
    """Each axis's cells to a unit of precision, the floor, and the cells. An axis's last has no end, so no rivals."""
    length = 2 ** _AXIS_BITS[effects]
    rivals = rivals[np.isfinite(rivals[:, 0])]
    variances = rivals[:, 1 : 1 + effects]
    scales = ((length - 1) * variances.min(axis=0, initial=1e30)).astype(np.float32)
    places = np.floor(scales / variances).clip(max=length - 1).astype(np.intp) - 1
    cells = np.zeros((length,) * effects, np.uint8)
    inside = (places >= 0).all(axis=1)
    leading = (1 / rivals[inside, 0]).astype(np.float32).view(np.int32) >> _DROPPED_BITS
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
    builder = determinant.builder
    word = ir.IntType(32)
    words = ir.VectorType(ir.IntType(32), WIDTH)
    kept = _AXIS_BITS[len(precisions)]
    cell = words([0] * WIDTH)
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
def prefix_projections(_: Any, shape: Any, base: Any, at: Any, running: Any, single: Any) -> Any:
    """Those of a head with one more index, in every lane."""
    entries = _projected_entries(shape)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        head = memory_of(context, builder, base, arguments[1], arguments[2])
        own = memory_of(context, builder, running, arguments[3], arguments[4])
        return packed(
            context, builder, signature, [head.spread(entry) + own.spread(entry * WIDTH) for entry in entries]
        )

    return types.Tuple([Lanes()] * len(entries))(shape, base, types.int64, running, types.int64), generate


@intrinsic
def peak_projections(_: Any, shape: Any, base: Any, at: Any, running: Any, register: Any) -> Any:
    """Those of a head with each one's highest tail in a register, in every lane."""
    entries = _projected_entries(shape)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        head = memory_of(context, builder, base, arguments[1], arguments[2])
        own = memory_of(context, builder, running, arguments[3], arguments[4])
        return packed(context, builder, signature, [head.spread(entry) + own.load(entry).peak() for entry in entries])

    return types.Tuple([Lanes()] * len(entries))(shape, base, types.int64, running, types.int64), generate


@intrinsic
def beaten_as_projected(
    _: Any, shape: Any, prefix: Any, left: Any, at: Any, right: Any, right_at: Any, grid: Any
) -> Any:
    """Of the ordinary lanes of two registers plus a prefix, those that their projections show to be dominated."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = memory_of(context, builder, left, arguments[2], arguments[3])
        second = memory_of(context, builder, right, arguments[4], arguments[5])
        cells = memory_of(context, builder, grid, arguments[6])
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
        *cofactors, _, high = unpacked(builder, arguments[1])
        return _beaten(
            memory_of(context, builder, grid, arguments[2]),
            [high.at_least(0) / own.at_least(0) for own in cofactors],
            high,
        )

    return types.int64(shape, measures, grid), generate
