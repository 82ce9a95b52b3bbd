"""What stochastic search sees of a design: the logarithm of its goal, and how far it breaks the constraints.

Both follow from the sum of its sequences' features, so moving a cluster costs one subtraction and one addition.
The values only steer the search. What it finds is scored again, strictly.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.search.jit import bare
from masw_dist.search.relaxation.formulation import Relaxed
from masw_dist.search.relaxation.subspace import essential_information
from masw_dist.trial.design import Floats

_RIDGE = 1e-9  # of the even design: unidentifiable designs get huge values, and the nearer to identifiable the less
_AIMS = ("D", "A", "E", "cost")
_COST = _AIMS.index("cost")


class Rules(NamedTuple):
    size: int  # of the matrix whose lower triangle starts each scenario's features
    effects: int
    profiled: int  # nuisance parameters that are not in that matrix: their whitened cross terms come next
    loads: int  # the last features, whose sums must not be positive. The one before them is the priced cost
    aim: int
    pooled: bool  # the effects share the burden of the caps, as under combined power
    distinct: bool  # no sequence may be used twice
    units: int


class Objective(NamedTuple):
    features: Floats  # by sequence
    start: Floats  # the sum of no sequences
    inverse_caps: Floats  # by scenario and effect. The first scenario gives the criterion
    rules: Rules

    @property
    def seconds(self) -> float:
        """Nominal, for one design."""
        return 1e-9 * (40 + 1.5 * len(self.start) + len(self.inverse_caps) * self.rules.size**3 / 2)


def objective_of(relaxed: Relaxed, scenarios: list[int], caps: Floats, pooled: bool) -> Objective:
    """Over the sequences that the relaxation still holds. `caps` are those of these scenarios."""
    subspace, goal, own = relaxed.subspace, relaxed.goal, relaxed.sequences
    table, units = subspace.table, subspace.units
    information = np.array([essential_information(table, scenario)[own] for scenario in scenarios]) * subspace.copies
    matrices, size, profiled = _matrix_features(information, caps.shape[1], units)
    ridge = _RIDGE * units * matrices.mean(axis=1) * (np.arange(matrices.shape[2]) < size * (size + 1) // 2)
    loads = [(subspace.spending[own], allowance)] if (allowance := subspace.allowance(goal.budget)) < units else []
    if subspace.capacity < units:
        loads += [(switches, subspace.capacity) for switches in table.switches[own].T if switches.any()]
    price, base = goal.price * subspace.cost_unit, 0.0
    if goal.aim == "cost":  # a unit of spending weighs about as much as it would in the variance
        price, base = 1.0, max(0.1 * units, float(subspace.spending @ relaxed.counts))
    features = np.column_stack([*matrices, price * subspace.spending[own], *(load / units for load, _ in loads)])
    start = np.concatenate([*ridge, [base], [-(limit + 1e-11 * units) / units for _, limit in loads]])
    distinct = table.study.space.equal_allocation
    rules = Rules(size, caps.shape[1], profiled, len(loads), _AIMS.index(goal.aim), pooled, distinct, units)
    return Objective(np.ascontiguousarray(features), start, np.ascontiguousarray(1 / np.maximum(caps, 1e-100)), rules)


def _matrix_features(information: Floats, effects: int, units: int) -> tuple[Floats, int, int]:
    """Where all sequences know the nuisance parameters equally well, those are eliminated once and for all."""
    size = information.shape[-1]
    nuisance = size - effects
    block = information[..., :nuisance, :nuisance]
    if not nuisance or np.ptp(block, axis=1).max() > 1e-13 * np.abs(block).max() or _is_singular(block[:, 0]):
        return information[..., *np.tril_indices(size)], size, 0
    whitening = np.linalg.inv(np.linalg.cholesky(units * block[:, :1]))
    cross = information[..., nuisance:, :nuisance] @ whitening.mT
    own = information[..., nuisance:, nuisance:][..., *np.tril_indices(effects)]
    return np.concatenate([own, cross.reshape(*cross.shape[:2], -1)], axis=2), effects, nuisance


def _is_singular(matrices: Floats) -> bool:
    values = np.linalg.eigvalsh(matrices)
    return bool((values[:, 0] <= 1e-14 * values[:, -1]).any())


@bare
def assess(rules: Rules, inverse_caps: Floats, sums: Floats, work: Floats) -> tuple[float, float]:
    """The logarithm of the goal, on the scale of a variance, and the excess over the constraints."""
    size, effects, profiled, loads, aim, pooled, _, _ = rules
    value = ratio = 0.0
    for scenario in range(len(inverse_caps)):
        determinant = _sweep(rules, sums, scenario * (size * (size + 1) // 2 + effects * profiled), work)
        if not determinant > 0:
            return 1e3, 1e3
        total = largest = signal = 0.0
        for effect in range(effects):
            variance = -work[uint64(size - effects + effect), uint64(size - effects + effect)]
            share = variance * inverse_caps[uint64(scenario), uint64(effect)]
            total, largest, signal = total + variance, max(largest, variance), signal + 1 / (share * share)
            ratio = ratio if pooled else max(ratio, share)
        ratio = max(ratio, 1 / np.sqrt(signal)) if pooled else ratio
        if scenario == 0 and aim != _COST:
            value = determinant if aim == 0 else total / effects if aim == 1 else largest
    excess = np.log(ratio) if ratio > 1 else 0.0
    for load in range(len(sums) - loads, len(sums)):
        excess += max(0.0, sums[uint64(load)])
    value = np.log(value + max(sums[uint64(len(sums) - loads - 1)], 0.0)) / (effects if aim == 0 else 1)
    # Among designs of one cost, the one with power to spare is nearer to a cheaper one.
    return value + (1e-3 * min(ratio, 1.0) if aim == _COST else 0.0), excess


@bare
def _sweep(rules: Rules, sums: Floats, at: int, work: Floats) -> float:
    """Symmetric sweeps, which leave minus Lambda in the last block. Returns its determinant, or 0."""
    size, effects, profiled = rules.size, rules.effects, rules.profiled
    cross = at + size * (size + 1) // 2
    for row in range(size):
        for column in range(row + 1):
            entry = sums[uint64(at)]
            first, second = cross + row * profiled, cross + column * profiled
            for term in range(profiled):
                entry -= sums[uint64(first + term)] * sums[uint64(second + term)]
            work[uint64(row), uint64(column)] = entry
            at += 1
    nuisance, determinant = size - effects, 1.0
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


def cap_ratios(variances: Floats, caps: Floats, pooled: bool) -> Floats:
    """By scenario: what `assess` holds to at most 1."""
    shares = variances / np.maximum(caps, 1e-100)
    return 1 / np.linalg.norm(1 / shares, axis=1) if pooled else shares.max(axis=1)
