"""What stochastic search sees of a design: the logarithm of its goal, and how far it breaks the constraints.

Both follow from the sum of its variables' features, so moving a cluster costs one subtraction and one addition.
The values only steer the search. What it finds is scored again, strictly.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.problem import Caps
from masw_dist.search.jit import bare
from masw_dist.search.relaxation.formulation import Root
from masw_dist.search.relaxation.scaling import allowance, cost_unit, spending, stacked_information
from masw_dist.trial.design import Floats, Ints

_RIDGE = 1e-9  # of the even design: unidentifiable designs get huge values, and the nearer to identifiable the less
_AIMS = ("D", "A", "E", "cost")
_COST = _AIMS.index("cost")


class Rules(NamedTuple):
    size: int  # of the matrix whose lower triangle starts each block's features
    effects: int
    profiled: int  # nuisance parameters that are not in that matrix: their whitened cross terms come next
    loads: int  # the last features, whose sums must not be positive. The one before them is the priced cost
    aim: int
    pooled: bool  # the contrasts share the burden of the caps, as under combined power


class Moves(NamedTuple):
    """By variable. A unit that moves stays in its group."""

    room: Ints  # for units, beyond those that the constraints fix there
    first: Ints  # of its group's variables
    choices: Ints  # how many those are


class Objective(NamedTuple):
    features: Floats  # by variable
    start: Floats  # the sum before any unit that may move
    weights: (
        Floats  # by block, cap and effect: a contrast over the root of its cap. The first block gives the criterion
    )
    rules: Rules
    moves: Moves

    @property
    def seconds(self) -> float:
        """Nominal, for one design."""
        return 1e-9 * (40 + 1.5 * len(self.start) + len(self.weights) * self.rules.size**3 / 2)


def objective_of(root: Root, blocks: list[int], caps: Caps, pooled: bool) -> Objective:
    """Over the variables that the relaxation still holds, with the caps of these blocks."""
    problem = root.problem
    kept = root.kept
    units = problem.units
    information = stacked_information(problem.table, blocks)[:, kept] * problem.copies
    matrices, size, profiled = _matrix_features(information, problem.effects, units)
    ridge = _RIDGE * units * matrices.mean(axis=1) * (np.arange(matrices.shape[2]) < size * (size + 1) // 2)
    loads = _loads(root)
    price = root.goal.price * cost_unit(problem)
    base = 0.0
    if root.goal.aim == "cost":  # a unit of spending weighs about as much as it would in the variance
        price = 1.0
        base = max(0.1 * units, float(spending(problem) @ root.counts))
    features = np.column_stack([*matrices, price * spending(problem)[kept], *(load[kept] / units for load, _ in loads)])
    start = np.concatenate([*ridge, [base], [-(limit + 1e-11 * units) / units for _, limit in loads]])
    start += problem.constraints.least[kept] @ features
    rules = Rules(size, problem.effects, profiled, len(loads), _AIMS.index(root.goal.aim), pooled)
    return Objective(np.ascontiguousarray(features), start, cap_weights(caps, blocks), rules, _moves(root))


def cap_weights(caps: Caps, blocks: list[int]) -> Floats:
    """A block with fewer caps than another repeats its own."""
    weights = caps.contrasts / np.sqrt(np.maximum(caps.variances, 1e-100))[:, None]
    by_block = [weights[caps.blocks == block] for block in blocks]
    shape = max(map(len, by_block)), weights.shape[1]
    return np.ascontiguousarray([np.resize(own, shape) for own in by_block])


def _loads(root: Root) -> list[tuple[Floats, float]]:
    """Rows and their upper limits: the budget, and each side of a constraint that a move could break."""
    problem = root.problem
    constraints = problem.constraints
    most = allowance(problem, root.goal.budget)
    loads = [(spending(problem), most)] if most < problem.units else []
    highest = constraints.reach(constraints.matrix)
    lowest = -constraints.reach(-constraints.matrix)
    for place, row in enumerate(constraints.matrix):
        if constraints.upper[place] < highest[place]:
            loads.append((row, constraints.upper[place]))
        if constraints.lower[place] > lowest[place]:
            loads.append((-row, -constraints.lower[place]))
    return loads


def _moves(root: Root) -> Moves:
    constraints = root.problem.constraints
    groups = root.problem.variables.group_of[root.kept]
    first = np.searchsorted(groups, groups)
    room = (constraints.most - constraints.least)[root.kept].astype(np.int64)
    return Moves(room, first, np.searchsorted(groups, groups, "right") - first)


def _matrix_features(information: Floats, effects: int, units: int) -> tuple[Floats, int, int]:
    """Where all variables know the nuisance parameters equally well, those are eliminated once and for all."""
    size = information.shape[-1]
    nuisance = size - effects
    corner = information[..., :nuisance, :nuisance]
    if not nuisance or np.ptp(corner, axis=1).max() > 1e-13 * np.abs(corner).max() or _is_singular(corner[:, 0]):
        return information[..., *np.tril_indices(size)], size, 0
    whitening = np.linalg.inv(np.linalg.cholesky(units * corner[:, :1]))
    cross = information[..., nuisance:, :nuisance] @ whitening.mT
    own = information[..., nuisance:, nuisance:][..., *np.tril_indices(effects)]
    return np.concatenate([own, cross.reshape(*cross.shape[:2], -1)], axis=2), effects, nuisance


def _is_singular(matrices: Floats) -> bool:
    values = np.linalg.eigvalsh(matrices)
    return bool((values[:, 0] <= 1e-14 * values[:, -1]).any())


@bare
def assess(rules: Rules, weights: Floats, sums: Floats, work: Floats) -> tuple[float, float]:
    """The logarithm of the goal, on the scale of a variance, and the excess over the constraints."""
    size, effects, profiled, loads, aim, pooled = rules
    value = ratio = 0.0
    for block in range(len(weights)):
        determinant = _sweep(rules, sums, block * (size * (size + 1) // 2 + effects * profiled), work)
        if not determinant > 0:
            return 1e3, 1e3
        signal = 0.0
        for cap in range(weights.shape[1]):
            share = _variance(weights, block, cap, work, size - effects)
            signal += 1 / (share * share)
            ratio = ratio if pooled else max(ratio, share)
        if pooled and weights.shape[1]:
            ratio = max(ratio, 1 / np.sqrt(signal))
        if block == 0 and aim != _COST:
            total = largest = 0.0
            for effect in range(size - effects, size):
                total -= work[uint64(effect), uint64(effect)]
                largest = max(largest, -work[uint64(effect), uint64(effect)])
            value = determinant if aim == 0 else total / effects if aim == 1 else largest
    excess = np.log(ratio) if ratio > 1 else 0.0
    for load in range(len(sums) - loads, len(sums)):
        excess += max(0.0, sums[uint64(load)])
    value = np.log(value + max(sums[uint64(len(sums) - loads - 1)], 0.0)) / (effects if aim == 0 else 1)
    # Among designs of one cost, the one with power to spare is nearer to a cheaper one.
    return value + (1e-3 * min(ratio, 1.0) if aim == _COST else 0.0), excess


@bare
def _variance(weights: Floats, block: int, cap: int, work: Floats, nuisance: int) -> float:
    """Of one contrast, after `_sweep`."""
    total = 0.0
    for row in range(weights.shape[2]):
        weight = weights[uint64(block), uint64(cap), uint64(row)]
        for column in range(row + 1 if weight != 0 else 0):
            entry = work[uint64(nuisance + row), uint64(nuisance + column)]
            total -= weight * weights[uint64(block), uint64(cap), uint64(column)] * entry * (1 + (column < row))
    return total


@bare
def _sweep(rules: Rules, sums: Floats, at: int, work: Floats) -> float:
    """Symmetric sweeps, which leave minus Lambda in the last block. Returns its determinant, or 0."""
    size = rules.size
    effects = rules.effects
    profiled = rules.profiled
    cross = at + size * (size + 1) // 2
    for row in range(size):
        for column in range(row + 1):
            entry = sums[uint64(at)]
            first = cross + row * profiled
            second = cross + column * profiled
            for term in range(profiled):
                entry -= sums[uint64(first + term)] * sums[uint64(second + term)]
            work[uint64(row), uint64(column)] = entry
            at += 1
    nuisance = size - effects
    determinant = 1.0
    for pivot in range(size):
        if pivot < nuisance and work[uint64(pivot), uint64(pivot)] == 0:  # a period that no sequence left observes
            continue
        inverse = 1 / work[uint64(pivot), uint64(pivot)]
        if not 0 < inverse < np.inf:
            return 0.0
        if pivot >= nuisance:
            determinant *= inverse
        low = pivot + 1 if pivot < nuisance else nuisance
        for row in range(low, size):
            work[uint64(size), uint64(row)] = work[uint64(max(row, pivot)), uint64(min(row, pivot))]
        for row in range(low, size):
            factor = work[uint64(size), uint64(row)] * inverse
            for column in range(low, row + 1 if factor != 0 else low):
                work[uint64(row), uint64(column)] -= factor * work[uint64(size), uint64(column)]
        if pivot >= nuisance:
            for row in range(low, size):
                work[uint64(max(row, pivot)), uint64(min(row, pivot))] = work[uint64(size), uint64(row)] * inverse
            work[uint64(pivot), uint64(pivot)] = -inverse
    return determinant
