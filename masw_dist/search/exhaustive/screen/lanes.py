"""The screen's arithmetic, on a register of designs at once.

A register's `values` are its `Shape.entries` and then a scale: a bound on every term of det M, so that a small multiple
of it, the margin, bounds the rounding error. M is the effects' information. Its `measures` are the cofactors of M's
diagonal, and a lower and an upper bound on det M. Variance i is cofactor i over det M.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from masw_dist.search.exhaustive.screen.vectors import (
    ALL_LANES,
    VECTOR,
    WIDTH,
    Lanes,
    Matrix,
    Vector,
    bits,
    every,
    largest,
    memory_of,
    packed,
    product,
    total,
    unpacked,
)

# The places in `limits`. The last is the start of a register of zeros.
MARGIN, DOUBT, LEAST_DETERMINANT, MOST_TOTAL, MOST_VARIANCE, CHEAPEST, DEAREST, BUDGET, NOTHING = range(9)


@intrinsic
def add_register(_: Any, shape: Any, result: Any, at: Any, left: Any, left_at: Any, right: Any, right_at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target = memory_of(context, builder, result, arguments[1], arguments[2])
        first = memory_of(context, builder, left, arguments[3], arguments[4])
        second = memory_of(context, builder, right, arguments[5], arguments[6])
        for entry in range(shape.value.entries):
            target.store(entry, first.load(entry) + second.load(entry))

    return types.void(shape, result, types.int64, left, types.int64, right, types.int64), generate


@intrinsic
def summed(_: Any, shape: Any, base: Any, at: Any, left: Any, left_at: Any, right: Any, right_at: Any) -> Any:
    """The values of two registers plus `base`, which is the same in every lane. The scale is the diagonal's product."""
    effects = shape.value.effects
    entries = shape.value.entries

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shared = memory_of(context, builder, base, arguments[1], arguments[2])
        first = memory_of(context, builder, left, arguments[3], arguments[4])
        second = memory_of(context, builder, right, arguments[5], arguments[6])
        values = [first.load(entry) + second.load(entry) + shared.spread(entry) for entry in range(entries)]
        matrix = Matrix(effects, values)
        return packed(context, builder, signature, [*values, product([matrix[i, i] for i in range(effects)])])

    result = types.UniTuple(Lanes(), entries + 1)
    return result(shape, base, types.int64, left, types.int64, right, types.int64), generate


@intrinsic
def priced(_: Any, shape: Any, values: Any, limits: Any) -> Any:
    """The lanes whose cost is surely within the range seen so far, and those surely over the budget."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        masks = [ir.IntType(64)(ALL_LANES), ir.IntType(64)(0)]
        if shape.value.has_cost:
            limit = memory_of(context, builder, limits, arguments[2]).spread
            cost = unpacked(builder, arguments[1])[shape.value.triangle]
            masks = [bits((cost > limit(CHEAPEST)) & (cost < limit(DEAREST))), bits(cost > limit(BUDGET))]
        return context.make_tuple(builder, signature.return_type, masks)

    return types.UniTuple(types.int64, 2)(shape, values, limits), generate


@intrinsic
def measure(_: Any, shape: Any, values: Any, limits: Any) -> Any:
    effects = shape.value.effects

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *entries, scale = unpacked(builder, arguments[1])
        matrix = Matrix(effects, entries)
        error = scale * memory_of(context, builder, limits, arguments[2]).spread(MARGIN)
        cofactors = [matrix.cofactor(effect, effect) for effect in range(effects)]
        return packed(context, builder, signature, [*cofactors, matrix.determinant - error, matrix.determinant + error])

    return types.UniTuple(Lanes(), effects + 2)(shape, values, limits), generate


@intrinsic
def ordinary(_: Any, values: Any, measures: Any, limits: Any) -> Any:
    """The lanes surely identifiable, and more precise under every criterion than the worst design seen so far."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit = memory_of(context, builder, limits, arguments[2]).spread
        scale = unpacked(builder, arguments[0])[-1]
        *cofactors, low, _ = unpacked(builder, arguments[1])
        tests = [
            low > limit(LEAST_DETERMINANT).at_least(limit(DOUBT) * scale),
            total(cofactors) < limit(MOST_TOTAL) * low,
            largest(cofactors) < limit(MOST_VARIANCE) * low,
        ]
        return bits(every(tests))

    return types.int64(values, measures, limits), generate


@intrinsic
def beaten(_: Any, shape: Any, values: Any, measures: Any, shortfalls: Any, rivals: Any, at: Any) -> Any:
    """Of the ordinary lanes, those surely dominated by the rival whose coordinates start here."""
    effects = shape.value.effects

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rival = memory_of(context, builder, rivals, arguments[4], arguments[5]).spread
        *cofactors, _, high = unpacked(builder, arguments[2])
        tests = [rival(place) * high < cofactor for place, cofactor in enumerate(cofactors, 1)]
        if effects > 1:  # with one effect, the determinant says the same again
            tests.append(rival(0) * high < 1)
        if shape.value.has_cost:
            tests.append(rival(effects + 1) < unpacked(builder, arguments[1])[shape.value.triangle])
        tests += [rival(place) < own for place, own in enumerate(unpacked(builder, arguments[3]), effects + 2)]
        return bits(every(tests))

    return types.int64(shape, values, measures, shortfalls, rivals, types.int64), generate


@intrinsic
def located(_: Any, shape: Any, values: Any, measures: Any, shortfalls: Any, copy: Any) -> Any:
    """Lower bounds on the ordinary lanes' coordinates, which it also stores in `copy`. A constant cost is 1."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *cofactors, _, high = unpacked(builder, arguments[2])
        inverse = 1 / high
        cost = Vector(builder, VECTOR([1.0] * WIDTH))
        if shape.value.has_cost:
            cost = unpacked(builder, arguments[1])[shape.value.triangle]
        coordinates = [inverse, *(cofactor * inverse for cofactor in cofactors), cost, *unpacked(builder, arguments[3])]
        for place, own in enumerate(coordinates):
            memory_of(context, builder, copy, arguments[4]).store(place, own)
        return packed(context, builder, signature, coordinates)

    return types.UniTuple(Lanes(), shape.value.coordinates)(shape, values, measures, shortfalls, copy), generate


@intrinsic
def above(_: Any, coordinates: Any, rivals: Any, at: Any) -> Any:
    """As `beaten`, and quicker once the lanes are located."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rival = memory_of(context, builder, rivals, arguments[1], arguments[2]).spread
        return bits(every([own > rival(place) for place, own in enumerate(unpacked(builder, arguments[0]))]))

    return types.int64(coordinates, rivals, types.int64), generate
