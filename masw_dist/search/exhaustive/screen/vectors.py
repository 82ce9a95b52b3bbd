"""Arithmetic on a register of designs, one in each lane, as LLVM vector code: so it is vectorised by construction.

All arrays are flat float32. In a register, each entry takes WIDTH numbers in a row.
"""

from collections.abc import Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

from masw_dist.search.kernel_cache import vector_width
from masw_dist.trial.design import Floats

# One register's worth. Workers on unlike processors may differ in it: nothing that they exchange depends on it.
WIDTH = vector_width()
ALL_LANES = (1 << WIDTH) - 1
VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)
_WORD = ir.IntType(64)
_FUSE = ("contract",)


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


class Vector:
    """Arithmetic on it writes the code for that arithmetic. A comparison with NaN is false."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder = builder
        self.value = value

    def _of(self, other: "Vector | float") -> Any:
        return other.value if isinstance(other, Vector) else VECTOR([float(other)] * WIDTH)

    def _apply(self, operation: Any, left: "Vector | float", right: "Vector | float") -> "Vector":
        return Vector(self.builder, operation(self._of(left), self._of(right), flags=_FUSE))

    def __add__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fadd, self, other)

    def __sub__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fsub, self, other)

    def __mul__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fmul, self, other)

    def __truediv__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fdiv, self, other)

    def __rtruediv__(self, other: float) -> "Vector":
        return self._apply(self.builder.fdiv, other, self)

    def __lt__(self, other: "Vector | float") -> "Vector":
        return Vector(self.builder, self.builder.fcmp_ordered("<", self.value, self._of(other)))

    def __gt__(self, other: "Vector | float") -> "Vector":
        return Vector(self.builder, self.builder.fcmp_ordered(">", self.value, self._of(other)))

    def __and__(self, other: "Vector") -> "Vector":
        return Vector(self.builder, self.builder.and_(self.value, other.value))

    def choose(self, chosen: "Vector | float", other: "Vector | float") -> "Vector":
        return Vector(self.builder, self.builder.select(self.value, self._of(chosen), self._of(other)))

    def at_least(self, other: "Vector | float") -> "Vector":
        return (self > other).choose(self, other)

    def at_most(self, other: "Vector | float") -> "Vector":
        return (self < other).choose(self, other)

    def peak(self) -> "Vector":
        """The largest lane's value, in every lane."""
        found = self
        for bit in range(WIDTH.bit_length() - 1):
            partners = ir.VectorType(_INDEX, WIDTH)([lane ^ 1 << bit for lane in range(WIDTH)])
            found = found.at_least(
                Vector(self.builder, self.builder.shuffle_vector(found.value, found.value, partners))
            )
        return found

    def root(self) -> "Vector":
        sqrt = get_or_insert_function(self.builder.module, ir.FunctionType(VECTOR, [VECTOR]), f"llvm.sqrt.v{WIDTH}f32")
        return Vector(self.builder, self.builder.call(sqrt, [self.value]))


def total(terms: Sequence[Vector]) -> Vector:
    return reduce(Vector.__add__, terms)


def product(factors: Sequence[Vector]) -> Vector:
    return reduce(Vector.__mul__, factors)


def largest(terms: Sequence[Vector]) -> Vector:
    return reduce(Vector.at_least, terms)


def every(conditions: Sequence[Vector]) -> Vector:
    return reduce(Vector.__and__, conditions)


def bits(condition: Vector) -> Any:
    """One a lane."""
    return condition.builder.zext(condition.builder.bitcast(condition.value, ir.IntType(WIDTH)), _WORD)


def unpacked(builder: Any, vectors: Any) -> list[Vector]:
    return [Vector(builder, builder.extract_value(vectors, index)) for index in range(len(vectors.type.elements))]


def packed(context: Any, builder: Any, signature: Any, vectors: Sequence[Vector]) -> Any:
    return context.make_tuple(builder, signature.return_type, [vector.value for vector in vectors])


class Memory:
    """Float32 from this pointer on."""

    def __init__(self, builder: Any, start: Any) -> None:
        self._builder = builder
        self.start = start

    def _address(self, entry: Any) -> Any:
        return self._builder.gep(self._builder.bitcast(self.start, VECTOR.as_pointer()), [_word(entry)])

    def load(self, entry: Any) -> Vector:
        return Vector(self._builder, self._builder.load(self._address(entry), align=4))

    def store(self, entry: Any, vector: Vector) -> None:
        self._builder.store(vector.value, self._address(entry), align=4)

    def spread(self, index: Any) -> Vector:
        """One number, in every lane."""
        builder = self._builder
        number = builder.load(builder.gep(self.start, [_word(index)]))
        first = builder.insert_element(VECTOR(ir.Undefined), number, _INDEX(0))
        return Vector(builder, builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)([0] * WIDTH)))


def _word(index: Any) -> Any:
    return _WORD(index) if isinstance(index, int) else index


def memory_of(context: Any, builder: Any, kind: Any, array: Any, offset: Any = 0) -> Memory:
    """Of an intrinsic's array, which has this numba type."""
    data = context.make_array(kind)(context, builder, array).data
    return Memory(builder, builder.gep(data, [_word(offset)]))


def in_registers(rows: Floats) -> np.ndarray:
    """From row, column, entry to row, register, entry, lane, starting on a cache line."""
    memory = np.empty(rows.size + 16, np.float32)
    aligned = memory[-memory.ctypes.data % 64 // 4 :][: rows.size]
    aligned[:] = rows.reshape(len(rows), -1, WIDTH, rows.shape[2]).swapaxes(2, 3).ravel()
    return aligned


class Matrix:
    """A symmetric matrix in each lane, from its upper triangle."""

    def __init__(self, size: int, triangle: Sequence[Vector]) -> None:
        cells = [(row, column) for row in range(size) for column in range(row, size)]
        self._all = tuple(range(size))
        self._entries = dict(zip(cells, triangle, strict=False))
        self._minor = cache(self._expand)

    def __getitem__(self, cell: tuple[int, int]) -> Vector:
        return self._entries[min(cell), max(cell)]

    @property
    def determinant(self) -> Vector:
        return self._minor(self._all, self._all)

    def cofactor(self, row: int, column: int) -> Vector:
        minor = self._minor(*(self._all[:gone] + self._all[gone + 1 :] for gone in (row, column)))
        return minor * -1 if (row + column) % 2 else minor

    def _expand(self, rows: tuple[int, ...], columns: tuple[int, ...]) -> Vector:
        if rows > columns:
            return self._minor(columns, rows)
        if len(rows) < 2:
            return self[rows[0], columns[0]] if rows else Vector(self[0, 0].builder, VECTOR([1.0] * WIDTH))
        terms = [
            self[rows[0], column] * self._minor(rows[1:], columns[:place] + columns[place + 1 :])
            for place, column in enumerate(columns)
        ]
        minor = terms[0]
        for place, term in enumerate(terms[1:], 1):
            minor = minor - term if place % 2 else minor + term
        return minor


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate
