"""Arithmetic on a block of designs at once, written as LLVM vector code so that it is vectorised by construction.

A block holds, for WIDTH designs, each upper-triangle entry of the information matrix M and then, where it varies,
the cost. `shape` is a pair of tuples whose lengths, the numbers of effects and of entries, are known when compiling.
All arrays are flat float32, and each is followed by an offset into it.
"""

from functools import cache, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from masw_dist.search.kernel_cache import vector_width

# One register's worth. Workers on unlike processors may differ in it: nothing that they exchange depends on it.
WIDTH = vector_width()
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)
_FUSE = ("contract",)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


class _Memory:
    """One array argument and the offset argument after it."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any, position: int) -> None:
        array = context.make_array(signature.args[position])(context, builder, arguments[position])
        self.builder, self.start = builder, builder.gep(array.data, [arguments[position + 1]])

    def _address(self, entry: int) -> Any:
        return self.builder.bitcast(self.builder.gep(self.start, [_INDEX(entry * WIDTH)]), _VECTOR.as_pointer())

    def load(self, entry: int) -> Any:
        return self.builder.load(self._address(entry), align=4)

    def store(self, entry: int, value: Any) -> None:
        self.builder.store(value, self._address(entry), align=4)

    def spread(self, index: int) -> Any:
        """One number, in every lane."""
        number = self.builder.load(self.builder.gep(self.start, [_INDEX(index)]))
        first = self.builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)([0] * WIDTH))


def _all_less(builder: Any, pairs: list[tuple[Any, Any]]) -> Any:
    """One bit a lane."""
    holds = reduce(builder.and_, [builder.fcmp_ordered("<", left, right) for left, right in pairs])
    return builder.zext(builder.bitcast(holds, ir.IntType(WIDTH)), ir.IntType(64))


@intrinsic
def add_block(_: Any, shape: Any, total: Any, at: Any, left: Any, left_at: Any, right: Any, right_at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, first, second = (_Memory(context, builder, signature, arguments, place) for place in (1, 3, 5))
        for entry in range(len(shape[1])):
            target.store(entry, builder.fadd(first.load(entry), second.load(entry)))

    return types.void(shape, total, types.int64, left, types.int64, right, types.int64), generate


@intrinsic
def measure(_: Any, shape: Any, base: Any, at: Any, left: Any, left_at: Any, right: Any, right_at: Any) -> Any:
    """For M = base + left + right: the cofactors of its diagonal, their product bound, det M, and any cost.

    Variance i is cofactor i over det M. The product of M's diagonal bounds every term of the determinant, so a
    small multiple of it bounds the rounding error.
    """
    effects, entries = len(shape[0]), len(shape[1])
    cells = [(row, column) for row in range(effects) for column in range(row, effects)]
    result = types.UniTuple(_Lanes(), effects + 2 + entries - len(cells))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shared, first, second = (_Memory(context, builder, signature, arguments, place) for place in (1, 3, 5))
        values = [builder.fadd(builder.fadd(first.load(e), second.load(e)), shared.spread(e)) for e in range(entries)]

        @cache
        def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Any:
            if rows > columns:
                return minor(columns, rows)
            if len(rows) < 2:
                return values[cells.index((rows[0], columns[0]))] if rows else _VECTOR([1.0] * WIDTH)
            total = None
            for place, column in enumerate(columns):
                rest = minor(rows[1:], columns[:place] + columns[place + 1 :])
                term = builder.fmul(minor(rows[:1], (column,)), rest, flags=_FUSE)
                combine = builder.fsub if place % 2 else builder.fadd
                total = term if total is None else combine(total, term, flags=_FUSE)
            return total

        every = tuple(range(effects))
        cofactors = [minor(*[every[:effect] + every[effect + 1 :]] * 2) for effect in every]
        bound = reduce(builder.fmul, [minor((effect,), (effect,)) for effect in every])
        return context.make_tuple(builder, result, [*cofactors, bound, minor(every, every), *values[len(cells) :]])

    return result(shape, base, types.int64, left, types.int64, right, types.int64), generate


def _unpack(builder: Any, shape: Any, measures: Any, margin: Any) -> tuple[list[Any], Any, Any, list[Any]]:
    """The cofactors, a lower and an upper bound on det M, and the cost if there is one."""
    effects = len(shape[0])
    values = [builder.extract_value(measures, index) for index in range(measures.type.count)]
    error, determinant = builder.fmul(values[effects], margin, flags=_FUSE), values[effects + 1]
    low, high = builder.fsub(determinant, error, flags=_FUSE), builder.fadd(determinant, error, flags=_FUSE)
    return values[:effects], low, high, values[effects + 2 :]


@intrinsic
def ordinary(_: Any, shape: Any, measures: Any, limits: Any, at: Any) -> Any:
    """The lanes surely identifiable and not extreme. `limits`: margin, least det M, most variance, cost's range."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit = _Memory(context, builder, signature, arguments, 2).spread
        cofactors, low, _, costs = _unpack(builder, shape, arguments[1], limit(0))
        tests = [(limit(1), low), (reduce(builder.fadd, cofactors), builder.fmul(limit(2), low))]
        return _all_less(builder, tests + [pair for cost in costs for pair in ((limit(3), cost), (cost, limit(4)))])

    return types.int64(shape, measures, limits, types.int64), generate


@intrinsic
def beaten(_: Any, shape: Any, measures: Any, limits: Any, at: Any, guards: Any, guard_at: Any) -> Any:
    """Of the ordinary lanes, those surely dominated by a guard: its variances, its det M and its cost."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit, guard = (_Memory(context, builder, signature, arguments, place).spread for place in (2, 4))
        cofactors, _, high, costs = _unpack(builder, shape, arguments[1], limit(0))
        tests = [(builder.fmul(guard(effect), high), cofactor) for effect, cofactor in enumerate(cofactors)]
        if len(cofactors) > 1:  # with one effect, the determinant says the same again
            tests.append((high, guard(len(cofactors))))
        return _all_less(builder, tests + [(guard(len(cofactors) + 1), cost) for cost in costs])

    return types.int64(shape, measures, limits, types.int64, guards, types.int64), generate
