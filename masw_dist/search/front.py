"""The designs of one size that some later question could still pick.

A design is dropped only for one that costs no more, has no larger variance (and no less power, where power depends
on correlations), and is better by more than a tie under all three criteria. That relation is transitive, so the
front does not depend on the order in which designs arrive.
"""

from collections.abc import Iterable

import numpy as np
from numba import uint64

from masw_dist.search.jit import inlined, kernel
from masw_dist.trial import limits
from masw_dist.trial.criteria import TIE, determinants
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.findings import Scored, concatenate
from masw_dist.trial.power import Hypotheses
from masw_dist.trial.space import Size

_NO_POWER = np.empty((0, 0))
_BETTER = 1 + 2 * TIE


def points_of(cost: Floats, covariance: Floats, determinant: Floats, powers: Floats = _NO_POWER) -> Floats:
    """By design: D, A, E, cost, the variances, and minus each column of `powers`. Less is better in each."""
    points = np.empty((len(cost), 4 + covariance.shape[1] + powers.shape[1]))
    _fill_points(cost, np.ascontiguousarray(covariance), determinant, powers, points)
    return points


def undominated(points: Floats, known: int = 0) -> Ints:
    """For each point: -1 if it is dominated, or else the index of the first point equal to it.

    None of the first `known` points dominates another of them.
    """
    # To 12 digits, so that rounding noise seldom separates equal designs.
    return _sift((points.view(np.int64) & ~0xFFF).view(np.float64), known)


def reduce(parts: Iterable[Scored], test: Hypotheses) -> list[Scored]:
    """The front of each size, in order, without duplicates. Of equal designs, the first `limits.TIES` by text stay."""
    by_size: dict[Size, list[Scored]] = {}
    for part in parts:
        if len(part.cost):
            by_size.setdefault(part.size, []).append(part)
    return [_reduce_size(concatenate(by_size[size]), test) for size in sorted(by_size)]


def _reduce_size(designs: Scored, test: Hypotheses) -> Scored:
    designs = designs.take(np.unique(designs.design, return_index=True)[1])
    powers = test.achieved(designs.covariance, designs.critical_value)[:, None] if test.uses_correlations else _NO_POWER
    groups = undominated(points_of(designs.cost, designs.covariance, determinants(designs.covariance), powers))
    order = np.argsort(groups, kind="stable")
    place = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return designs.take(np.sort(order[(groups[order] >= 0) & (place < limits.TIES)]))


@kernel
def _fill_points(cost: Floats, covariance: Floats, determinant: Floats, powers: Floats, points: Floats) -> None:
    effects = covariance.shape[1]
    for row in range(len(cost)):
        total = largest = 0.0
        for effect in range(effects):
            variance = points[row, 4 + effect] = covariance[row, effect, effect]
            total += variance
            largest = max(largest, variance)
        points[row, 0] = determinant[row]
        points[row, 1] = total / effects
        points[row, 2] = largest
        points[row, 3] = cost[row]
        for column in range(powers.shape[1]):
            points[row, 4 + effects + column] = -powers[row, column]


@inlined
def _dominates(points: Floats, first: int, second: int) -> bool:
    better = True
    for column in range(3):
        better &= points[uint64(first), column] * _BETTER < points[uint64(second), column]
    for column in range(3, points.shape[1]):
        better &= points[uint64(first), uint64(column)] <= points[uint64(second), uint64(column)]
    return better


@kernel
def _sift(points: Floats, known: int) -> Ints:
    """Each dominator moves towards the head of the list, so most points are settled by the first comparison."""
    members, size = np.arange(len(points)), known
    group = np.arange(len(points))
    for new in range(known, len(points)):
        for place in range(size):
            member = members[place]
            if _dominates(points, member, new):
                members[place], members[place // 4] = members[place // 4], member
                group[new] = -1
                break
            equal = points[member, 0] == points[new, 0]
            if equal:
                for column in range(1, points.shape[1]):
                    equal &= points[member, column] == points[new, column]
            if equal:
                group[new] = member
                break
        if group[new] == new:
            survivors = 0
            for place in range(size):
                member = members[place]
                if _dominates(points, new, member):
                    group[member] = -1
                else:
                    members[survivors] = member
                    survivors += 1
            members[survivors], size = new, survivors + 1
    for point in range(len(points)):
        if group[point] >= 0 and group[group[point]] < 0:
            group[point] = -1
    return group
