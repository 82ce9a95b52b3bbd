"""The small quadratic programme behind each Newton step of the relaxation."""

import numpy as np

from masw_dist.search.jit import bare, inner
from masw_dist.trial.design import Floats, Ints

LOW, HIGH, VALUE, PENALTY, MULTIPLIER = range(5)  # the columns of `limits`


@inner
def newton_step(hessian: Floats, low: Floats, high: Floats, rows: Floats, limits: Floats) -> Floats:
    """The d in [low, high] that minimises d'Hd / 2 - d[-1] + sum of PENALTY / 2 * (excess of each row)^2.

    A row's excess is how far VALUE + row'd lies outside [LOW, HIGH]. Penalties keep the programme feasible, and
    PENALTY * excess is left in MULTIPLIER. An active-set method, which overwrites `hessian` and VALUE.
    """
    size, count = len(low), len(limits)
    step, gradient, direction = np.zeros(size), np.zeros(size), np.empty(size)
    factor, change = np.empty((size, size)), np.empty(count)
    free, is_free, side = np.empty(size, np.int64), np.zeros(size, np.bool_), np.zeros(count, np.int64)
    gradient[size - 1] = -1.0
    freed = factored = 0
    for index in range(size - 1, -1, -1):
        if low[index] < 0 < high[index]:
            free[freed], is_free[index] = index, True
            freed += 1
    for row in range(count):
        if limits[row, VALUE] <= limits[row, LOW] or limits[row, VALUE] >= limits[row, HIGH]:
            side[row] = -1 if limits[row, VALUE] <= limits[row, LOW] else 1
            _charge(hessian, gradient, rows, limits, row, side[row], 1.0)
    for _ in range(4 * (size + count)):
        _solve(hessian, gradient, free, freed, factored, factor, direction)
        factored, length, blocker = freed, 1.0, -1
        for at in range(freed):
            index = free[at]
            room = (high[index] if direction[at] > 0 else low[index]) - step[index]
            if abs(room) < length * abs(direction[at]):
                length, blocker = abs(room / direction[at]), at
        for row in range(count):
            total = 0.0
            for at in range(freed):
                total += rows[row, free[at]] * direction[at]
            change[row] = total
            room = limits[row, HIGH if total > 0 else LOW] - limits[row, VALUE]
            if side[row] == 0 and abs(room) < length * abs(total):
                length, blocker = abs(room / total), size + row
        for at in range(freed):
            index, moved = free[at], length * direction[at]
            step[index] += moved
            for other in range(size):
                gradient[other] += hessian[index, other] * moved
        for row in range(count):
            limits[row, VALUE] += length * change[row]
        if blocker >= size:
            row, factored = blocker - size, 0
            side[row] = 1 if change[row] > 0 else -1
            _charge(hessian, gradient, rows, limits, row, side[row], 1.0)
        elif blocker >= 0:
            index = free[blocker]
            step[index], is_free[index] = high[index] if direction[blocker] > 0 else low[index], False
            freed, factored = freed - 1, blocker
            for at in range(blocker, freed):
                free[at] = free[at + 1]
        else:
            chosen, strongest = -1, 1e-13
            for index in range(size):
                pull = gradient[index] if step[index] >= high[index] else -gradient[index]
                if not is_free[index] and pull > strongest:
                    chosen, strongest = index, pull
            for row in range(count):
                pull = -side[row] * _multiplier(limits, row, side[row])
                if limits[row, LOW] < limits[row, HIGH] and pull > strongest:
                    chosen, strongest = size + row, pull
            if chosen < 0:
                break
            if chosen < size:
                free[freed], is_free[chosen] = chosen, True
                freed += 1
            else:
                _charge(hessian, gradient, rows, limits, chosen - size, side[chosen - size], -1.0)
                side[chosen - size] = factored = 0
    for row in range(count):
        multiplier = _multiplier(limits, row, side[row])
        binding = limits[row, LOW] == limits[row, HIGH] or multiplier * side[row] > 0
        limits[row, MULTIPLIER] = multiplier if binding else 0.0
    return step


@bare
def _multiplier(limits: Floats, row: int, side: int) -> float:
    return limits[row, PENALTY] * (limits[row, VALUE] - limits[row, HIGH if side > 0 else LOW]) if side else 0.0


@inner
def _charge(hessian: Floats, gradient: Floats, rows: Floats, limits: Floats, row: int, side: int, sign: float) -> None:
    """Add a row's penalty to the objective, or with sign -1 take it out."""
    multiplier = sign * _multiplier(limits, row, side)
    for first in range(len(gradient)):
        if rows[row, first] != 0:
            gradient[first] += multiplier * rows[row, first]
            weight = sign * limits[row, PENALTY] * rows[row, first]
            for second in range(len(gradient)):
                hessian[first, second] += weight * rows[row, second]


@bare
def _solve(
    hessian: Floats, gradient: Floats, free: Ints, freed: int, factored: int, factor: Floats, direction: Floats
) -> None:
    """Newton's direction in the free variables. The first `factored` rows of the Cholesky factor still hold."""
    for first in range(factored, freed):
        for second in range(first + 1):
            total = hessian[free[first], free[second]]
            for earlier in range(second):
                total -= factor[first, earlier] * factor[second, earlier]
            if second < first:
                factor[first, second] = total * factor[second, second]
            else:
                factor[first, first] = 1 / np.sqrt(max(total, 1e-14 * abs(hessian[free[first], free[first]])))
    for first in range(freed):
        total = -gradient[free[first]]
        for earlier in range(first):
            total -= factor[first, earlier] * direction[earlier]
        direction[first] = total * factor[first, first]
    for first in range(freed - 1, -1, -1):
        solved = direction[first] = direction[first] * factor[first, first]
        for earlier in range(first):
            direction[earlier] -= factor[first, earlier] * solved
