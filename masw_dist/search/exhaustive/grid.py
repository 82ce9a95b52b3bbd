"""Two aids where there are so many effects that M is dear to invert, and no few guards settle most designs.

Projections: for any u with u_i = 1, effect i's precision is at most u'Mu; and for any S with determinant 1, det M is at
most (tr MS / q)^q. With u and S fixed these q + 1 numbers add like M's entries, so a block holds them after those.

The grid holds all the guards, with an axis for each precision. A cell has the greatest det M of the guards whose
precisions are at or above its upper corner.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from masw_dist.search.exhaustive.vectors import (
    VECTOR,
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
from masw_dist.trial.design import Floats

AXES = {4: 5, 5: 4}  # by effects: the bits of a cell's place on each


def has_grid(shape: Any) -> bool:
    return 2 * len(shape[1]) > len(shape[0]) * (len(shape[0]) + 1) + 2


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
    """Each axis's cells to a unit of precision, and then the cells. An axis's last has no end, so no guards."""
    length, guards = 2 ** AXES[effects], guards[np.isfinite(guards[:, effects])]
    scales = ((length - 1) * guards[:, :effects].min(axis=0, initial=1e30)).astype(np.float32)
    places = np.floor(scales / guards[:, :effects]).clip(max=length - 1).astype(np.intp) - 1
    cells, inside = np.full((length,) * effects, -np.inf, np.float32), (places >= 0).all(axis=1)
    np.maximum.at(cells, tuple(places[inside].T), guards[inside, effects].astype(np.float32))
    for axis in range(effects):
        layers = np.moveaxis(cells, axis, 0)
        for place in reversed(range(length - 1)):
            np.maximum(layers[place], layers[place + 1], out=layers[place])
    return np.concatenate([scales, cells.ravel()])


def _beaten(grid: Memory, precisions: Sequence[Vector], determinant: Vector) -> Any:
    """From upper bounds that are not negative. NaN falls in the last cell."""
    builder, words = determinant.builder, ir.VectorType(ir.IntType(32), WIDTH)
    kept, cell = AXES[len(precisions)], words([0] * WIDTH)
    for effect, precision in enumerate(precisions):
        place = builder.fptosi((precision * grid.spread(effect)).at_most(2**kept - 1).value, words)
        cell = builder.or_(builder.shl(cell, words([kept] * WIDTH)), place)
    found = VECTOR(ir.Undefined)
    for lane in map(ir.IntType(32), range(WIDTH)):
        place = builder.zext(builder.extract_element(cell, lane), ir.IntType(64))
        found = builder.insert_element(found, grid.number(builder.add(place, place.type(len(precisions)))), lane)
    return bits(determinant < Vector(builder, found))


@intrinsic
def is_gridded(_: Any, shape: Any) -> Any:
    return types.boolean(shape), lambda *_: ir.IntType(1)(int(has_grid(shape)))


@intrinsic
def prefix_projections(_: Any, shape: Any, base: Any, at: Any, running: Any, single: Any) -> Any:
    """Those of a head with one more index, in every lane."""
    entries = range(len(shape[1]) - (len(shape[0]) + 1) * has_grid(shape), len(shape[1]))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        head, own = (argument(context, builder, signature, arguments, place, True) for place in (1, 3))
        return packed(
            context, builder, signature, [head.spread(entry) + own.spread(entry * WIDTH) for entry in entries]
        )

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
        shared = enumerate(unpacked(builder, arguments[1]), len(shape[1]) - len(prefix))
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
