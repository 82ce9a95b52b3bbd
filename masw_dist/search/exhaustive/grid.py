"""All the guards at one look, for fronts of so many effects that no few guards settle most designs.

The grid has an axis for each variance. A cell holds the greatest det M of the guards whose variances are at or below
its lower corner. The bits of a positive float are in the order of its value, so a lane finds its cell by shifting them.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from masw_dist.search.exhaustive.vectors import VECTOR, WIDTH, Vector, argument, bits, unpacked

_AXES = {4: (20, 20), 5: (11, 21)}  # by effects: cells, and the bits dropped. 20 make steps of about 9%


def has_grid(shape: Any) -> bool:
    """Only where variances and det M are all that is compared."""
    effects = len(shape[0])
    return effects in _AXES and 2 * len(shape[1]) == effects * (effects + 1) and not len(shape[2])


def build_grid(guards: np.ndarray, effects: int) -> np.ndarray:
    """Each axis's origin, and then the cells. The first cell of an axis has no lower end, and so no guards."""
    length, dropped = _AXES[effects]
    variances = np.ascontiguousarray(guards[:, :effects]).view(np.int32).astype(np.int64)
    origins = np.maximum(variances.min(axis=0) - (1 << dropped), 0)
    places = np.maximum(-((origins - variances) >> dropped), 1)
    inside = (places < length).all(axis=1) & np.isfinite(guards[:, effects])
    cells = np.full((length,) * effects, -np.inf, np.float32)
    np.maximum.at(cells, tuple(places[inside].T), guards[inside, effects])
    for axis in range(effects):
        np.maximum.accumulate(cells, axis, out=cells)
    return np.concatenate([origins.astype(np.int32).view(np.float32), cells.ravel()])


@intrinsic
def beaten_on_grid(_: Any, shape: Any, measures: Any, grid: Any) -> Any:
    """Of the ordinary lanes, those that it shows to be dominated. None, where there is no grid."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not has_grid(shape):
            return ir.IntType(64)(0)
        memory, (length, dropped) = argument(context, builder, signature, arguments, 2), _AXES[len(shape[0])]
        *cofactors, _, high = unpacked(builder, arguments[1])
        words, inverse, cell = ir.VectorType(ir.IntType(32), WIDTH), 1 / high, None
        for effect, cofactor in enumerate(cofactors):
            origin = memory.spread(effect)
            own, start = (builder.bitcast(v.value, words) for v in ((cofactor * inverse).at_least(origin), origin))
            place, last = builder.lshr(builder.sub(own, start), words([dropped] * WIDTH)), words([length - 1] * WIDTH)
            place = builder.select(builder.icmp_unsigned("<", place, last), place, last)
            cell = place if cell is None else builder.add(builder.mul(cell, words([length] * WIDTH)), place)
        found = VECTOR(ir.Undefined)
        for lane in map(ir.IntType(32), range(WIDTH)):
            place = builder.zext(builder.extract_element(cell, lane), ir.IntType(64))
            found = builder.insert_element(found, memory.number(builder.add(place, place.type(len(cofactors)))), lane)
        return bits(high < Vector(builder, found))

    return types.int64(shape, measures, grid), generate


@intrinsic
def is_gridded(_: Any, shape: Any) -> Any:
    return types.boolean(shape), lambda *_: ir.IntType(1)(int(has_grid(shape)))
