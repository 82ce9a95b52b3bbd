"""The small quadratic programme behind each Newton step of the relaxation."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.search.jit import inner, middle, with_cache
from masw_dist.search.relaxation.row_sums import add_multiple, combine
from masw_dist.trial.design import Floats, Ints

LOW, HIGH, VALUE, PENALTY, MULTIPLIER, SIDE, CHANGE = range(7)  # the rows of `limits`
# DIRECTION is by place among the free. MOVE is the same by unknown, and BEND is H times that.
STEP, GRADIENT, DIRECTION, IS_FREE, START, MOVE, BEND = range(2, 9)  # the rows of `unknowns`, after LOW and HIGH


class Programme(NamedTuple):
    """Find the d in [LOW, HIGH] that minimises d'Hd / 2 - d[-1] + sum of PENALTY / 2 * (excess of each row)^2.

    A row's excess is how far VALUE + row'd lies outside its [LOW, HIGH]. Penalties keep the programme feasible.
    """

    hessian: Floats
    columns: Floats  # the rows, transposed
    limits: Floats
    unknowns: Floats
    factor: Floats
    free: Ints


def blank_programme(size: int, count: int) -> Programme:
    hessian, factor = np.zeros((2, size, size))
    limits = np.zeros((7, count))
    unknowns = np.zeros((9, size))
    return Programme(hessian, np.zeros((size, count)), limits, unknowns, factor, np.zeros(size, np.int64))


@with_cache
@middle
def newton_step(programme: Programme, size: int, count: int) -> None:
    """An active-set method. It leaves d in STEP and PENALTY * excess in MULTIPLIER, and overwrites H and VALUE."""
    limits = programme.limits
    unknowns = programme.unknowns
    free = programme.free
    freed = factored = size - size  # a literal 0 would compile the callees twice
    for index in range(size - 1, -1, -1):
        unknowns[STEP, index] = 0.0
        unknowns[GRADIENT, index] = -1.0 * (index == size - 1)
        unknowns[IS_FREE, index] = unknowns[LOW, index] < 0 < unknowns[HIGH, index]
        if unknowns[IS_FREE, index]:
            free[freed] = index
            freed = freed + 1
    for row in range(count):
        limits[SIDE, row] = 0.0
        if not limits[LOW, row] < limits[VALUE, row] < limits[HIGH, row]:
            _hold(programme, size, row, -1.0 if limits[VALUE, row] <= limits[LOW, row] else 1.0)
    for _ in range(4 * (size + count)):
        _find_direction(programme, freed, factored)
        blocker = _advance(programme, size, count, freed)
        factored = freed
        chosen = _most_pulled(programme, size, count) if blocker < 0 else -1
        if blocker >= size:
            _hold(programme, size, blocker - size, 1.0 if limits[CHANGE, blocker - size] > 0 else -1.0)
            factored = 0
        elif blocker >= 0:
            unknowns[STEP, free[blocker]] = unknowns[HIGH if unknowns[DIRECTION, blocker] > 0 else LOW, free[blocker]]
            unknowns[IS_FREE, free[blocker]] = 0.0
            freed = freed - 1
            factored = 0
            for at in range(blocker, freed):
                free[at] = free[at + 1]
        elif chosen >= size:
            _hold(programme, size, chosen - size, 0.0)
            factored = 0
        elif chosen >= 0:
            free[freed] = chosen
            unknowns[IS_FREE, chosen] = 1.0
            freed = freed + 1
        else:
            break
    for row in range(count):
        multiplier = _multiplier(limits, row)
        binding = limits[LOW, row] == limits[HIGH, row] or multiplier * limits[SIDE, row] > 0
        limits[MULTIPLIER, row] = multiplier if binding else 0.0


@inner
def _advance(programme: Programme, size: int, count: int, freed: int) -> int:
    """Go along the direction until a limit is met. Returns its place among the free, or size + its row, or -1."""
    limits = programme.limits
    unknowns = programme.unknowns
    move = unknowns[MOVE, :size]
    length = 1.0
    blocker = -1
    for index in range(size):
        move[index] = 0.0
    for at in range(freed):
        index = uint64(programme.free[at])
        move[index] = unknowns[DIRECTION, at]
        room = unknowns[HIGH if move[index] > 0 else LOW, index] - unknowns[STEP, index]
        if abs(room) < length * abs(move[index]):
            length = abs(room / move[index])
            blocker = at
    combine(limits[CHANGE], move, programme.columns, 0, count)
    combine(unknowns[BEND], move, programme.hessian, 0, size)
    for row in range(count):
        change = limits[CHANGE, row]
        room = limits[HIGH if change > 0 else LOW, row] - limits[VALUE, row]
        if limits[SIDE, row] == 0 and abs(room) < length * abs(change):
            length = abs(room / change)
            blocker = size + row
    add_multiple(unknowns[STEP], length, move, size)
    add_multiple(unknowns[GRADIENT], length, unknowns[BEND], size)
    add_multiple(limits[VALUE], length, limits[CHANGE], count)
    return blocker


@inner
def _most_pulled(programme: Programme, size: int, count: int) -> int:
    """The variable, or size + the row, that gains most by leaving its limit; or -1."""
    limits = programme.limits
    unknowns = programme.unknowns
    chosen = -1
    strongest = 1e-13
    for index in range(size):
        pull = unknowns[GRADIENT, index] * (1 if unknowns[STEP, index] >= unknowns[HIGH, index] else -1)
        if unknowns[IS_FREE, index] == 0 and pull > strongest:
            chosen = index
            strongest = pull
    for row in range(count):
        pull = -limits[SIDE, row] * _multiplier(limits, row)
        if limits[LOW, row] < limits[HIGH, row] and pull > strongest:
            chosen = size + row
            strongest = pull
    return chosen


@inner
def _multiplier(limits: Floats, row: int) -> float:
    if limits[SIDE, row] == 0:
        return 0.0
    return limits[PENALTY, row] * (limits[VALUE, row] - limits[HIGH if limits[SIDE, row] > 0 else LOW, row])


@inner
def _hold(programme: Programme, size: int, row: int, side: float) -> None:
    """Add the penalty on one side of a row to the objective, or with side 0 take it out."""
    limits = programme.limits
    own = programme.unknowns[MOVE]  # only as room
    for index in range(size):
        own[index] = programme.columns[index, row]
    before = _multiplier(limits, row)
    limits[SIDE, row] = side
    add_multiple(programme.unknowns[GRADIENT], _multiplier(limits, row) - before, own, size)
    penalty = (2 * abs(side) - 1) * limits[PENALTY, row]
    for index in range(size):
        if own[index] != 0:
            add_multiple(programme.hessian[index], penalty * own[index], own, size)


@inner
def _find_direction(programme: Programme, freed: int, factored: int) -> None:
    """Newton's direction in the free unknowns. The first `factored` columns of the Cholesky factor still hold."""
    hessian = programme.hessian
    factor = programme.factor
    free = programme.free
    direction = programme.unknowns[DIRECTION]
    if factored == 0:
        _factorise(programme, freed)
    for last in range(factored or freed, freed):
        for at in range(last):
            direction[at] = hessian[free[last], free[at]]
        _solve_forward(factor, direction, last)
        known = 0.0
        for at in range(last):
            factor[at, last] = direction[at]
            known += direction[at] * direction[at]
        factor[last, last] = _inverse_pivot(hessian[free[last], free[last]], known)
    for at in range(freed):
        direction[at] = -programme.unknowns[GRADIENT, free[at]]
    _solve_forward(factor, direction, freed)
    for first in range(freed - 1, -1, -1):
        total = direction[uint64(first)]
        for later in range(freed - 1, first, -1):
            total -= factor[uint64(first), uint64(later)] * direction[uint64(later)]
        direction[uint64(first)] = total * factor[uint64(first), uint64(first)]


@inner
def _factorise(programme: Programme, freed: int) -> None:
    """The factor is upper triangular, and holds the inverses of its diagonal."""
    factor = programme.factor
    free = programme.free
    for first in range(freed):
        row = factor[first]
        own = programme.hessian[free[first]]
        combine(row, factor[:first, first], factor, first, freed)
        inverse = row[first] = _inverse_pivot(own[free[first]], row[first])
        for later in range(first + 1, freed):
            row[uint64(later)] = (own[uint64(free[uint64(later)])] - row[uint64(later)]) * inverse


@inner
def _inverse_pivot(diagonal: float, known: float) -> float:
    return 1 / np.sqrt(max(diagonal - known, 1e-14 * abs(diagonal)))


@inner
def _solve_forward(factor: Floats, values: Floats, size: int) -> None:
    for first in range(size):
        total = values[first]
        for earlier in range(first):
            total -= factor[earlier, first] * values[earlier]
        values[first] = total * factor[first, first]
