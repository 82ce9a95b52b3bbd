"""Sums of multiples of a matrix's rows, on which the relaxation spends most of its time.

The rows are too short for the loops that LLVM vectorises by itself. So these work on a few adjacent entries at once,
in strict arithmetic and in a fixed order, which gives the same result on every processor.
"""

from typing import Any

from llvmlite import ir
from numba import types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from masw_dist.search.jit import inner
from masw_dist.trial.design import Floats

_NARROW = 4  # entries at once
_WIDE = 8


@inner
def add_multiple(target: Floats, factor: float, source: Floats, count: int) -> None:
    whole = count - count % _NARROW
    for at in range(0, whole, _NARROW):
        _add_entries(target, factor, source, at)
    for left in range(_NARROW - 1):
        if whole + left < count:
            target[uint64(whole + left)] += factor * source[uint64(whole + left)]


@inner
def combine(target: Floats, factors: Floats, rows: Floats, start: int, stop: int) -> None:
    """Set target[start:stop] to those entries of `factors` @ `rows`. Some entries on either side may be set too.

    It uses as many rows as there are factors. They are no shorter than the target, and it is none of them.
    """
    last = len(target) - _WIDE
    if last >= 0:
        for at in range(start, stop, _WIDE):
            _combine_entries(target, factors, rows, min(at, last))
        return
    for at in range(start, stop):
        total = 0.0
        for row in range(len(factors)):
            total += factors[row] * rows[row, uint64(at)]
        target[uint64(at)] = total


@intrinsic
def _add_entries(_: Any, target: Any, factor: Any, source: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        into = _entries(context, builder, target, arguments[0], [arguments[3]], _NARROW)
        added = _entries(context, builder, source, arguments[2], [arguments[3]], _NARROW)
        builder.store(_plus_multiple(builder, builder.load(into, align=8), arguments[1], added), into, align=8)

    return types.void(target, types.float64, source, types.intp), generate


@intrinsic
def _combine_entries(_: Any, target: Any, factors: Any, rows: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights = context.make_array(factors)(context, builder, arguments[1])
        total = cgutils.alloca_once_value(builder, ir.VectorType(ir.DoubleType(), _WIDE)([0.0] * _WIDE))
        with cgutils.for_range(builder, weights.nitems) as loop:
            factor = builder.load(cgutils.get_item_pointer(context, builder, factors, weights, [loop.index]))
            added = _entries(context, builder, rows, arguments[2], [loop.index, arguments[3]], _WIDE)
            builder.store(_plus_multiple(builder, builder.load(total), factor, added), total)
        into = _entries(context, builder, target, arguments[0], [arguments[3]], _WIDE)
        builder.store(builder.load(total), into, align=8)

    return types.void(target, factors, rows, types.intp), generate


def _entries(context: Any, builder: Any, kind: Any, array: Any, place: list[Any], count: int) -> Any:
    """The address of this many, from a place along the array's last axis, which must be contiguous."""
    first = cgutils.get_item_pointer(context, builder, kind, context.make_array(kind)(context, builder, array), place)
    return builder.bitcast(first, ir.VectorType(ir.DoubleType(), count).as_pointer())


def _plus_multiple(builder: Any, total: Any, factor: Any, address: Any) -> Any:
    count = total.type.count
    first = builder.insert_element(total.type(ir.Undefined), factor, ir.IntType(32)(0))
    factors = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), count)([0] * count))
    return builder.fadd(total, builder.fmul(factors, builder.load(address, align=8)))
