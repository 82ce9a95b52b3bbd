"""Eliminate the nuisance parameters of a register of designs, in single precision.

The parameters are first changed, from effects' columns Z to Z - N B, where B regresses Z on the nuisance columns N over
all variables. That changes no effect's estimate. The effects' own block U is at least M in any such basis, and in this
one it is close to M. So U, which adds over clusters, settles most designs before any elimination.

Let A be a design's whole information as computed, d its diagonal plus a floor, and s = det A / prod d. Scaled by d,
A has no eigenvalue below s / e, and its rounding, that of elimination included, has a norm of at most some r. So M is
right to within a factor of 1 +- e r / s. With prod d / det(nuisance block) as the scale, s is det M over the scale.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import alloca_once_value
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from masw_dist.problem import InformationBlock
from masw_dist.problem.memo import kept_with_argument
from masw_dist.search.exhaustive.screen.scope import MOST_PARAMETERS
from masw_dist.search.exhaustive.screen.vectors import WIDTH, Memory, Vector, memory_of, packed, product, unpacked
from masw_dist.trial.criteria import RANK_TOLERANCE
from masw_dist.trial.design import Floats

_ELIMINATION = ir.FunctionType(ir.VoidType(), [ir.FloatType().as_pointer()] * 5)
_FLOOR = 0.03  # of each parameter's mean information


class Basis(NamedTuple):
    """The table of variables in the changed parameters."""

    terms: Floats  # by variable: the upper triangle of its information, row after row
    floors: Floats  # by parameter
    unit: float  # of the effects' information
    doubt: float  # an s above this makes a design surely identifiable, by the rule of `trial.identifiability`

    def rounding(self, depth: int, effects: int) -> float:
        """A bound on the relative error of det M, times s. The second term is the rounding of the change itself."""
        size = len(self.floors)
        return effects * math.e * size * (depth + size + 4) * 2.0**-24 + min(self.doubt, 1) * 1e-6 * size**2


@kept_with_argument
def basis(block: InformationBlock) -> Basis:
    """Where the variables together are too nearly singular to screen, the doubt is infinite."""
    actual, _, spread = block.information
    effects = block.effects
    largest = np.diagonal(actual, axis1=1, axis2=2).max(axis=0)
    used = (largest > 0) | (np.arange(len(largest)) >= len(largest) - effects)
    size = int(used.sum())
    scale = 1 / np.sqrt(np.where(largest > 0, largest, 1)[used])
    actual = actual[:, used][:, :, used] * scale[:, None] * scale
    count = size - effects
    mean = actual.mean(axis=0)
    triangle = np.triu_indices(size)
    unusable = Basis(np.zeros((len(actual), effects * (effects + 1) // 2)), np.ones(effects), 1.0, np.inf)
    if size > MOST_PARAMETERS or np.linalg.eigvalsh(mean)[0] < RANK_TOLERANCE:
        return unusable
    change = np.eye(size)
    change[:count, count:] = -np.linalg.solve(mean[:count, :count], mean[:count, count:])
    root = np.linalg.inv(np.linalg.cholesky(mean[:count, :count])).T
    if count and np.linalg.eigvalsh(root.T @ actual[:, :count, :count] @ root).min() < 1e-6:
        root = np.diag(np.diag(mean)[:count] ** -0.5)  # a period that a design does not observe keeps its zeros
    change[:count, :count] = root
    change[:, count:] /= scale[count:]
    unit = float(np.diag(change.T @ mean @ change)[count:].mean())
    change[:, count:] /= unit**0.5
    changed = change.T @ actual @ change
    diagonals = np.diagonal(changed, axis1=1, axis2=2)
    if ((diagonals[:, :count] > 0) & (diagonals[:, :count] < 1e-20)).any():  # it would be taken for zero
        return unusable
    floors = _FLOOR * diagonals.mean(axis=0)
    # The information is at least s / e times the floors. So at a unit diagonal, and in the parameters of the model,
    # it has no eigenvalue below s / e times `least`, and A'A has none below that over the spread.
    least = 1 / np.linalg.norm(change / np.sqrt(floors), 2) ** 2
    return Basis(changed[:, *triangle], floors, unit, float(2 * math.e * RANK_TOLERANCE * spread / least))


@cache
def elimination(size: int, effects: int) -> tuple[Any, int]:
    """Machine code for this many parameters, which must be kept alive, and its address.

    Written out in full it is several times as quick as loops. It compiles in a moment, where a kernel takes seconds.
    It takes a base, a register to add, the floors, what stands in for a zero pivot, and where M and the scale go.
    """
    with global_compiler_lock:
        library = cpu_target.target_context.codegen().create_library("elimination")
        module = library.create_ir_module("elimination")
        function = ir.Function(module, _ELIMINATION, f"eliminate_{size}_{effects}")
        builder = ir.IRBuilder(function.append_basic_block())
        base, register, floors, stand_in, result = (Memory(builder, pointer) for pointer in function.args)
        count = size - effects
        entries = iter(range(size * size))
        upper: dict[tuple[int, int], Vector] = {}
        ratios: dict[tuple[int, int], Vector] = {}
        scales = []
        for i in range(size):
            for j, entry in zip(range(i, size), entries, strict=False):
                value = register.load(entry) + base.spread(entry)
                if j == i:
                    value = (value > 0).choose(value, stand_in.spread(0)) if i < count else value
                    scales.append(value + floors.spread(i))
                for k in range(min(i, count)):
                    value = value - ratios[k, i] * upper[k, j]
                upper[i, j] = value
            if i < count:
                inverse = 1 / upper[i, i].at_least(0)
                scales[i] = scales[i] * inverse
                ratios |= {(i, j): upper[i, j] * inverse for j in range(i + 1, size)}
        for place, value in enumerate([*(own for (i, _), own in upper.items() if i >= count), product(scales)]):
            result.store(place, value)
        builder.ret_void()
        library.add_ir_module(module)
        library.finalize()
        return library, library.get_pointer_to_function(function.name)


@intrinsic
def eliminated(
    _: Any,
    shape: Any,
    values: Any,
    code: Any,
    base: Any,
    at: Any,
    tails: Any,
    tails_at: Any,
    floors: Any,
    unobserved: Any,
    work: Any,
) -> Any:
    """The values of `base` plus a register of `tails`, with the cost that `values` has. Both are as in `SumTables`.

    A nuisance parameter of which a lane knows nothing is left out if `unobserved` is 1, and spoils the lane if it is 0.
    """
    kept = shape.value.triangle
    skipped = shape.value.entries

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = ir.IntType(64)
        result = memory_of(context, builder, work, arguments[9])
        pointers = [
            memory_of(context, builder, base, arguments[3], builder.add(arguments[4], number(skipped))).start,
            memory_of(context, builder, tails, arguments[5], builder.add(arguments[6], number(skipped * WIDTH))).start,
            memory_of(context, builder, floors, arguments[7]).start,
            alloca_once_value(builder, builder.sitofp(arguments[8], ir.FloatType())),
            result.start,
        ]
        builder.call(builder.inttoptr(arguments[2], _ELIMINATION.as_pointer()), pointers)
        *matrix, scale = map(result.load, range(kept + 1))
        return packed(context, builder, signature, [*matrix, *unpacked(builder, arguments[1])[kept:-1], scale])

    number = types.int64
    return values(shape, values, number, base, number, tails, number, floors, number, work), generate
