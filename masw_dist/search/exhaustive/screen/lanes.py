"""The screen's tests, on a block of designs at once.

A block holds, for WIDTH designs, each upper-triangle entry of the effects' information M, and then either the cost,
where it varies, or any projections of `grid`. Its `values` are those entries and then a scale: a bound on every term of
det M, so that a small multiple of it, the margin, bounds the rounding error. Its `measures` are the cofactors of M's
diagonal, and a lower and an upper bound on det M. Variance i is cofactor i over det M.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from masw_dist.search.exhaustive.screen.vectors import (
    ALL_LANES,
    WIDTH,
    Lanes,
    Matrix,
    argument,
    bits,
    every,
    largest,
    packed,
    product,
    total,
    unpacked,
)

# A tuple's length is known when compiling. These have as many items as there are effects, entries in a block, and
# weaknesses; and the last as the kind of `Weakness`.
Shape = tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...], tuple[int, ...]]
# The places in `limits`. The last is the start of a block of zeros.
MARGIN, DOUBT, LEAST_DETERMINANT, MOST_TOTAL, MOST_VARIANCE, CHEAPEST, DEAREST, BUDGET, NOTHING = range(9)
HINT_BITS = 15


def _has_cost(shape: Any) -> bool:
    return 2 * len(shape[1]) == len(shape[0]) * (len(shape[0]) + 1) + 2


@intrinsic
def add_block(_: Any, shape: Any, result: Any, at: Any, left: Any, left_at: Any, right: Any, right_at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, first, second = (argument(context, builder, signature, arguments, place, True) for place in (1, 3, 5))
        for entry in range(len(shape[1])):
            target.store(entry, first.load(entry) + second.load(entry))

    return types.void(shape, result, types.int64, left, types.int64, right, types.int64), generate


@intrinsic
def summed(_: Any, shape: Any, base: Any, at: Any, left: Any, left_at: Any, right: Any, right_at: Any) -> Any:
    """The values of two blocks plus `base`, which is the same in every lane. The scale is the diagonal's product."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shared, first, second = (argument(context, builder, signature, arguments, place, True) for place in (1, 3, 5))
        values = [first.load(entry) + second.load(entry) + shared.spread(entry) for entry in range(len(shape[1]))]
        matrix = Matrix(len(shape[0]), values)
        return packed(context, builder, signature, [*values, product([matrix[i, i] for i in range(len(shape[0]))])])

    result = types.UniTuple(Lanes(), len(shape[1]) + 1)
    return result(shape, base, types.int64, left, types.int64, right, types.int64), generate


@intrinsic
def priced(_: Any, shape: Any, values: Any, limits: Any) -> Any:
    """The lanes whose cost is surely within the range seen so far, and those surely over the budget."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit, cost = (
            argument(context, builder, signature, arguments, 2).spread,
            unpacked(builder, arguments[1])[-2],
        )
        masks = [ir.IntType(64)(ALL_LANES), ir.IntType(64)(0)]
        if _has_cost(shape):
            masks = [bits((cost > limit(CHEAPEST)) & (cost < limit(DEAREST))), bits(cost > limit(BUDGET))]
        return context.make_tuple(builder, signature.return_type, masks)

    return types.UniTuple(types.int64, 2)(shape, values, limits), generate


@intrinsic
def measure(_: Any, shape: Any, values: Any, limits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *entries, scale = unpacked(builder, arguments[1])
        matrix = Matrix(len(shape[0]), entries)
        error = scale * argument(context, builder, signature, arguments, 2).spread(MARGIN)
        cofactors = [matrix.cofactor(effect, effect) for effect in range(len(shape[0]))]
        return packed(context, builder, signature, [*cofactors, matrix.determinant - error, matrix.determinant + error])

    return types.UniTuple(Lanes(), len(shape[0]) + 2)(shape, values, limits), generate


@intrinsic
def ordinary(_: Any, values: Any, measures: Any, limits: Any) -> Any:
    """The lanes surely identifiable, and more precise under every criterion than the worst design seen so far."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit = argument(context, builder, signature, arguments, 2).spread
        scale, (*cofactors, low, _) = unpacked(builder, arguments[0])[-1], unpacked(builder, arguments[1])
        sound = low > limit(LEAST_DETERMINANT).at_least(limit(DOUBT) * scale)
        return bits(
            sound & (total(cofactors) < limit(MOST_TOTAL) * low) & (largest(cofactors) < limit(MOST_VARIANCE) * low)
        )

    return types.int64(values, measures, limits), generate


@intrinsic
def hint_place(_: Any, measures: Any, lane: Any) -> Any:
    """A hash of the leading bits of the variances, in the lane whose bit is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *cofactors, _, high = unpacked(builder, arguments[0])
        words, inverse = ir.VectorType(ir.IntType(32), WIDTH), 1 / high
        key = words([0] * WIDTH)
        for cofactor in cofactors:
            leading = builder.lshr(builder.bitcast((cofactor * inverse).value, words), words([20] * WIDTH))
            key = builder.add(builder.shl(key, words([6] * WIDTH)), leading)
        own = builder.extract_element(key, builder.cttz(arguments[1], ir.IntType(1)(1)))
        return builder.zext(
            builder.lshr(builder.mul(own, own.type(0x61C88647)), own.type(32 - HINT_BITS)), ir.IntType(64)
        )

    return types.int64(measures, types.int64), generate


@intrinsic
def beaten(_: Any, shape: Any, values: Any, measures: Any, weaknesses: Any, guards: Any, at: Any) -> Any:
    """Of the ordinary lanes, those surely dominated by a guard: its variances, det M, cost and weaknesses."""
    effects = len(shape[0])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        guard = argument(context, builder, signature, arguments, 4, True).spread
        *cofactors, _, high = unpacked(builder, arguments[2])
        tests = [guard(effect) * high < cofactor for effect, cofactor in enumerate(cofactors)]
        if effects > 1:  # with one effect, the determinant says the same again
            tests.append(high < guard(effects))
        if _has_cost(shape):
            tests.append(guard(effects + 1) < unpacked(builder, arguments[1])[-2])
        tests += [guard(place) < own for place, own in enumerate(unpacked(builder, arguments[3]), effects + 2)]
        return bits(every(tests))

    return types.int64(shape, values, measures, weaknesses, guards, types.int64), generate
