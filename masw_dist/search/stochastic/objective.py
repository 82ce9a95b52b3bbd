"""What stochastic search sees of a design: the logarithm of its criterion, and how far it breaks the constraints.

Both follow from the sum of its sequences' features, so moving a cluster costs one subtraction and one addition.
The values only steer the search. What it finds is scored again, strictly.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.search.jit import bare
from masw_dist.search.relaxation.formulation import Goal, Subspace
from masw_dist.trial.design import Floats

_RIDGE = 1e-9  # of the even design: unidentifiable designs get huge values, and the nearer to identifiable the less
_AIMS = ("D", "A", "E")


class Rules(NamedTuple):
    size: int  # of the matrix whose lower triangle starts the features
    effects: int
    profiled: int  # nuisance parameters that are not in that matrix: their whitened cross terms come next
    loads: int  # the last features, whose sums must not be positive
    aim: int
    pooled: bool  # the effects share the burden of the caps, as under combined power
    distinct: bool  # no sequence may be used twice
    units: int


class Objective(NamedTuple):
    features: Floats  # by sequence
    start: Floats  # the sum of no sequences
    inverse_caps: Floats
    rules: Rules

    @property
    def seconds(self) -> float:
        """Nominal, for one design."""
        return 1e-9 * (40 + 1.5 * len(self.start) + self.rules.size**3 / 2)


def objective_of(subspace: Subspace, goal: Goal, pooled: bool) -> Objective:
    matrices, size, profiled = _matrix_features(subspace)
    spending, allowance = subspace.spending(goal.budget)
    loads = [(spending, allowance)] if allowance < subspace.units else []
    if subspace.capacity < subspace.units:
        loads += [(switches, subspace.capacity) for switches in subspace.table.switches.T if switches.any()]
    features = np.column_stack([matrices, *(load / subspace.units for load, _ in loads)])
    start = np.zeros(features.shape[1])
    triangle = size * (size + 1) // 2
    start[:triangle] = _RIDGE * subspace.units * matrices[:, :triangle].mean(axis=0)
    start[matrices.shape[1] :] = [-(limit + 1e-11 * subspace.units) / subspace.units for _, limit in loads]
    distinct = subspace.table.study.space.equal_allocation
    rules = Rules(size, len(goal.caps), profiled, len(loads), _AIMS.index(goal.aim), pooled, distinct, subspace.units)
    return Objective(np.ascontiguousarray(features), start, 1 / np.maximum(goal.caps, 1e-100), rules)


@lru_cache(maxsize=4)
def _matrix_features(subspace: Subspace) -> tuple[Floats, int, int]:
    """Where all sequences know the nuisance parameters equally well, those are eliminated once and for all."""
    information = subspace.information
    size, effects = information.shape[1], subspace.table.study.effects
    nuisance = size - effects
    block = information[:, :nuisance, :nuisance]
    if not nuisance or np.ptp(block, axis=0).max() > 1e-13 * np.abs(block).max():
        return information[:, *np.tril_indices(size)], size, 0
    whitening = np.linalg.inv(np.linalg.cholesky(subspace.units * block[0]))
    cross = information[:, nuisance:, :nuisance] @ whitening.T
    own = information[:, nuisance:, nuisance:][:, *np.tril_indices(effects)]
    return np.hstack([own, cross.reshape(len(cross), -1)]), effects, nuisance


@bare
def assess(rules: Rules, inverse_caps: Floats, sums: Floats, work: Floats) -> tuple[float, float]:
    """The logarithm of the criterion, on the scale of a variance, and the excess over the constraints."""
    size, effects, profiled, loads, aim, pooled, _, _ = rules
    cross, at = size * (size + 1) // 2, 0
    for row in range(size):
        for column in range(row + 1):
            entry = sums[uint64(at)]
            first, second = cross + row * profiled, cross + column * profiled
            for term in range(profiled):
                entry -= sums[uint64(first + term)] * sums[uint64(second + term)]
            work[uint64(row), uint64(column)] = entry
            at += 1
    nuisance, determinant = size - effects, 1.0
    for pivot in range(size):  # symmetric sweeps, which leave minus Lambda in the last block
        inverse = 1 / work[uint64(pivot), uint64(pivot)]
        if not inverse > 0:
            return 1e3, 1e3
        if pivot >= nuisance:
            determinant *= inverse
        low = pivot + 1 if pivot < nuisance else nuisance
        for row in range(low, size):
            work[uint64(size), uint64(row)] = work[uint64(max(row, pivot)), uint64(min(row, pivot))]
        for row in range(low, size):
            factor = work[uint64(size), uint64(row)] * inverse
            for column in range(low, row + 1):
                work[uint64(row), uint64(column)] -= factor * work[uint64(size), uint64(column)]
        if pivot >= nuisance:
            for row in range(low, size):
                work[uint64(max(row, pivot)), uint64(min(row, pivot))] = work[uint64(size), uint64(row)] * inverse
            work[uint64(pivot), uint64(pivot)] = -inverse
    total = largest = ratio = signal = 0.0
    for effect in range(effects):
        variance = -work[uint64(nuisance + effect), uint64(nuisance + effect)]
        total, largest = total + variance, max(largest, variance)
        share = variance * inverse_caps[uint64(effect)]
        ratio = max(ratio, share)
        if pooled:
            signal += 1 / (share * share)
    if pooled:
        ratio = 1 / np.sqrt(signal)
    excess = np.log(ratio) if ratio > 1 else 0.0
    for load in range(len(sums) - loads, len(sums)):
        excess += max(0.0, sums[uint64(load)])
    value = determinant if aim == 0 else total / effects if aim == 1 else largest
    return np.log(value) / (effects if aim == 0 else 1), excess


def cap_ratio(variances: Floats, caps: Floats, pooled: bool) -> float:
    """What `assess` holds to at most 1."""
    shares = variances / np.maximum(caps, 1e-100)
    return float(1 / np.linalg.norm(1 / shares) if pooled else shares.max())
