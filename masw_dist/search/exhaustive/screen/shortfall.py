"""The screen's ceiling on power, where power depends on more than the variances.

A lane's shortfall is a number that falls as its ceiling rises. A rival holds the shortfall above which no design has
more power than it. Under the mirror there are two of each: the design's, and its image's.

- Individual power: the shortfall is 1 over the square of the least shift.
- Combined power: it is a floor on the log of the chance of no rejection, from `floors`.
- Dunnett's boundary: a lane's `closeness` is the fourth power of its largest correlation. The critical value, or the
  individual shortfall, falls along a line in it that is valid for every class of `trial.power.ceilings`.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, count
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from masw_dist.search.exhaustive.screen.floors import SLACK, fitted, log_floors
from masw_dist.search.exhaustive.screen.shape import Shape
from masw_dist.search.exhaustive.screen.vectors import (
    Lanes,
    Matrix,
    Memory,
    Vector,
    largest,
    memory_of,
    packed,
    unpacked,
)
from masw_dist.trial.design import Floats
from masw_dist.trial.power.ceilings import CORRELATIONS, Ceiling

# The least closeness of each class. Where det M is known to 1%, a correlation is known to better than 0.015.
_CLOSENESS = np.append(0, CORRELATIONS[:-1] - 0.015).clip(0) ** 4


class Shortfall:
    """`typical` is the covariance of a good design, and `unit` is the screen's unit of variance."""

    def __init__(self, shape: Shape, ceiling: Ceiling, typical: Floats, unit: float, mirrored: bool) -> None:
        self._ceiling = ceiling
        test = ceiling.test
        self.shape = replace(
            shape,
            shortfalls=2 if mirrored and (test.distances != test.distances[::-1]).any() else 1,
            is_dunnett=ceiling.is_dunnett,
            is_combined=ceiling.is_combined,
            is_signed=ceiling.is_combined and (test.sides == 2 or len(set(test.distances < 0)) > 1),
        )
        distances = np.abs(test.distances) / unit**0.5
        signs = np.where(test.distances < 0, -1.0, 1.0)
        pairs = list(combinations(range(len(signs)), 2))
        constants = []  # in the order in which `shortfalls_of` reads them
        if ceiling.is_dunnett:
            constants += [side for i, j in pairs for side in ([signs[i] * signs[j]] * 2, [1, -1])[test.sides - 1]]
        if ceiling.is_combined:
            critical = ceiling.critical_values
            slope = (critical[0] - critical[-1]) / _CLOSENESS[-1]
            start = (critical + slope * _CLOSENESS).min()
            scale, self._entropy, factors = fitted(ceiling, typical, start, start - slope * _CLOSENESS[-1])
            constants += [slope * scale]
            by_effect = np.column_stack([distances.clip(max=1e12), signs, factors])
        else:
            most, least = ceiling.shifts_within(ceiling.quick(typical[None]))[[0, -1], 0]
            self._slope = min(1 - (least / most) ** 2, 0.9) / _CLOSENESS[-1] if least > 0 and most < np.inf else 0.0
            constants += [self._slope]
            by_effect = 1 / np.maximum(distances**2, 1e-12)
        self.constants = np.concatenate([constants, by_effect.ravel(), by_effect[::-1].ravel()]).astype(np.float32)

    def of_rivals(self, powers: Floats) -> Floats:
        if self._ceiling.is_combined:
            floors = np.log(np.maximum(1 - powers, 1e-300)) * (1 - SLACK) + 4 * SLACK - self._entropy
            return np.where(powers < 1, floors, -np.inf)
        shifts = self._ceiling.shifts_within(powers)
        least = ((1 - self._slope * _CLOSENESS)[:, None, None] / np.maximum(shifts, 1e-9) ** 2).max(axis=0)
        return np.where((shifts > 0).all(axis=0), least * (1 + SLACK), np.inf)


@intrinsic
def shortfalls_of(_: Any, shape: Any, values: Any, measures: Any, constants: Any) -> Any:
    """The shortfalls of the ordinary lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = memory_of(context, builder, constants, arguments[3])
        return packed(context, builder, signature, _shortfalls(builder, shape.value, arguments, numbers, fit=False))

    return types.Tuple([Lanes()] * shape.value.shortfalls)(shape, values, measures, constants), generate


@intrinsic
def refined_shortfalls(_: Any, shape: Any, values: Any, measures: Any, constants: Any, shortfalls: Any) -> Any:
    """Under combined power, raise them by fitting Q to each lane. Few lanes need it: those with high correlations."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not shape.value.is_combined:
            return arguments[4]
        numbers = memory_of(context, builder, constants, arguments[3])
        fitted = _shortfalls(builder, shape.value, arguments, numbers, fit=True)
        return packed(context, builder, signature, list(map(Vector.at_least, fitted, unpacked(builder, arguments[4]))))

    return shortfalls(shape, values, measures, constants, shortfalls), generate


def _shortfalls(builder: Any, shape: Shape, arguments: Any, constants: Memory, fit: bool) -> list[Vector]:
    numbers = map(constants.spread, count())
    matrix = Matrix(shape.effects, unpacked(builder, arguments[1]))
    measures = unpacked(builder, arguments[2])
    closeness = _closeness(matrix, measures, numbers) if shape.is_dunnett else None
    if shape.is_combined:
        slope = next(numbers)
        found = log_floors(matrix, measures, closeness and closeness * slope, numbers, shape.is_signed, fit)
    else:
        found = _individual(measures, closeness, numbers)
    return [next(found) for _ in range(shape.shortfalls)]


def _closeness(matrix: Matrix, measures: list[Vector], numbers: Iterator[Vector]) -> Vector:
    *cofactors, low, high = measures
    inverses = [1 / cofactor for cofactor in cofactors]
    squares = []
    for i, j in combinations(range(len(cofactors)), 2):
        cofactor = matrix.cofactor(i, j)
        facing = (cofactor * next(numbers)).at_least(cofactor * next(numbers)).at_least(0)
        squares.append((facing * inverses[i]) * (facing * inverses[j]))
    square = largest(squares)
    most = float(_CLOSENESS[-1])
    return (high < low * 1.01).choose((square * square).at_most(most), most)


def _individual(measures: list[Vector], closeness: Vector | None, numbers: Iterator[Vector]) -> Iterator[Vector]:
    *cofactors, _, high = measures
    slope = next(numbers)
    scale = 1 / high
    if closeness is not None:
        scale = scale - scale * slope * closeness
    while True:
        yield largest([cofactor * next(numbers) for cofactor in cofactors]) * scale
