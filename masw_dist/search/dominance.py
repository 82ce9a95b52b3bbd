"""The designs of one size that some later question could still pick.

A design is dropped only for one that costs no more, has no larger variance of any effect or tested contrast (and no
less power, where power depends on correlations), and is better by more than a tie under all three criteria. That
relation is transitive, so the front does not depend on the order in which designs arrive. Where power depends on the
layout itself, later questions can change only the target, and the power stands in for the variances.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numba import uint64

from masw_dist.results.findings import Extremes, Scored, concatenate
from masw_dist.search.jit import bare, lean
from masw_dist.search.rtree import RTree, build_rtree, next_below
from masw_dist.trial import limits
from masw_dist.trial.criteria import TIE, determinants
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.requirements import Dependence, Requirements
from masw_dist.trial.space import Size

_BETTER = 1 + 2 * TIE
_NOISE = 1e-12  # values this close, relatively, differ by rounding alone
_POWER_STEP = 2.0**-38  # powers crowd near 1, where a tolerance would not be transitive, so they are rounded instead
_FEW = 256  # points: of more, a sample's front first rules out most
_SAMPLED = 12  # one point in so many
_RECENT = 4


def points_of(cost: Floats, covariance: Floats, determinant: Floats) -> Floats:
    """By design: D, A, E, cost, and the effects' variances. Less is better in each."""
    points = np.empty((len(cost), 4 + covariance.shape[1]))
    cost, covariance, determinant = map(np.ascontiguousarray, (cost, covariance, determinant))
    _fill_points(cost, covariance, determinant, points)
    return points


def other_contrasts(requirements: Requirements) -> Floats:
    """Those tested in the first block that are not effects, if the front is kept on them."""
    contrasts = requirements.each[0].contrasts
    return contrasts[(np.count_nonzero(contrasts, axis=1) > 1) & (requirements.dependence != Dependence.LAYOUT)]


def with_contrasts(points: Floats, covariance: Floats, contrasts: Floats) -> Floats:
    """With a column for the variance of each."""
    if not len(contrasts):
        return points
    return np.hstack([points, np.einsum("ci,nij,cj->nc", contrasts, covariance, contrasts)])


def power_column(powers: Floats) -> Floats:
    """As a point holds them: rounded, and negated so that less is better."""
    return -np.rint(powers / _POWER_STEP) * _POWER_STEP


def extremes_of(points: Floats) -> Extremes:
    if not len(points):
        return {}
    least = points[0, :4].copy()
    greatest = points[0, :4].copy()
    _stretch(np.ascontiguousarray(points), least, greatest)
    ends = zip(least.tolist(), greatest.tolist(), strict=True)
    return dict(zip(("crit_d", "crit_a", "crit_e", "cost"), ends, strict=True))


class Rivals:
    """Some points, indexed so that few are compared with any other."""

    def __init__(self, points: Floats) -> None:
        self.points = np.ascontiguousarray(points)

    @cached_property
    def _tree(self) -> RTree:
        return _indexed(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def beat(self, points: Floats) -> np.ndarray:
        """Whether any of these dominates each point."""
        beaten = np.zeros(len(points), bool)
        if len(self):
            _mark_beaten(self._tree, self.points, np.ascontiguousarray(points), beaten, np.zeros(_RECENT, np.int64))
        return beaten


def undominated(points: Floats) -> Ints:
    """For each point: -1 if it is dominated, or else the index of the first point equal to it."""
    if len(points) <= _FEW:
        return _groups(points)
    left = np.flatnonzero(~Rivals(distinct_front(points[::_SAMPLED])).beat(points))
    groups = np.full(len(points), -1)
    groups[left] = np.append(left, -1)[_groups(points.take(left, axis=0))]
    return groups


def distinct_front(points: Floats) -> Floats:
    return points[undominated(points) == np.arange(len(points))]


def _groups(points: Floats) -> Ints:
    points = np.ascontiguousarray(points)
    groups = np.arange(len(points))
    _group(_indexed(points), points, groups)
    return groups


def _indexed(points: Floats) -> RTree:
    return build_rtree(points, first_axis=3)  # the criteria follow the variances closely


def compile_dominance() -> None:
    """Run each kernel here, which a small front would not."""
    ramp = np.arange(1.0, 2 * _FEW)
    points = points_of(ramp, ramp[:, None, None], ramp)
    undominated(points)
    extremes_of(points)


def front_points(designs: Scored, requirements: Requirements) -> Floats:
    points = points_of(designs.cost, designs.covariance, determinants(designs.covariance))
    points = with_contrasts(points, designs.covariance, other_contrasts(requirements))
    if requirements.dependence == Dependence.VARIANCES:
        return points
    if requirements.dependence == Dependence.LAYOUT:
        points[:, 4:] = 0
    return np.column_stack([points, power_column(designs.attained(requirements))])


def reduce(parts: Iterable[Scored], requirements: Requirements) -> list[Scored]:
    """The front of each size, in order, without duplicates. Of equal designs, the first `limits.TIES` by text stay."""
    by_size: dict[Size, list[Scored]] = {}
    for part in parts:
        if len(part.cost):
            by_size.setdefault(part.size, []).append(part)
    return [_reduce_size(concatenate(by_size[size]), requirements) for size in sorted(by_size)]


def _reduce_size(designs: Scored, requirements: Requirements) -> Scored:
    designs = designs.take(np.unique(designs.design, return_index=True)[1])
    groups = undominated(front_points(designs, requirements))
    order = np.argsort(groups, kind="stable")
    place = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return designs.take(np.sort(order[(groups[order] >= 0) & (place < limits.TIES)]))


@lean
def _fill_points(cost: Floats, covariance: Floats, determinant: Floats, points: Floats) -> None:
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


@lean
def _stretch(points: Floats, least: Floats, greatest: Floats) -> None:
    for row in range(len(points)):
        for column in range(4):
            if points[row, column] < least[column]:
                least[column] = points[row, column]
            if points[row, column] > greatest[column]:
                greatest[column] = points[row, column]


@bare
def _dominates(rivals: Floats, rival: int, points: Floats, point: int) -> bool:
    better = True
    for column in range(3):
        better &= rivals[uint64(rival), column] * _BETTER < points[uint64(point), column]
    for column in range(3, points.shape[1]):
        value = points[uint64(point), uint64(column)]
        better &= rivals[uint64(rival), uint64(column)] <= value + _NOISE * abs(value)
    return better


@bare
def _equal(points: Floats, first: int, second: int) -> bool:
    equal = True
    for column in range(points.shape[1]):
        equal &= abs(points[first, column] - points[second, column]) <= _NOISE * abs(points[second, column])
    return equal


@bare
def _aim(tree: RTree, points: Floats, point: int) -> None:
    """At all that dominate this point or equal it."""
    for column in range(points.shape[1]):
        value = points[uint64(point), uint64(column)]
        tree.query[uint64(column)] = value + _NOISE * abs(value)


@lean
def _mark_beaten(tree: RTree, rivals: Floats, points: Floats, beaten: np.ndarray, recent: Ints) -> None:
    """Neighbouring designs are alike, so a recent dominator settles nearly all."""
    for point in range(len(points)):
        found = -1
        for place in range(_RECENT):
            if _dominates(rivals, recent[place], points, point):
                found = recent[place]
                break
        if found < 0:
            _aim(tree, points, point)
            waiting = -1
            while True:
                found, waiting = next_below(tree, waiting)
                if found < 0 or _dominates(rivals, found, points, point):
                    break
        if found >= 0:
            beaten[point] = True
            recent[place] = recent[0]
            recent[0] = found


@lean
def _group(tree: RTree, points: Floats, groups: Ints) -> None:
    """The first of equal points claims the others, which are then not searched for."""
    for point in range(len(points)):
        if groups[point] != point:
            continue
        _aim(tree, points, point)
        waiting = -1
        while True:
            other, waiting = next_below(tree, waiting)
            if other < 0:
                break
            if _dominates(points, other, points, point):
                groups[point] = -1
                break
            if other > point and groups[other] == other and _equal(points, point, other):
                groups[other] = point
    for point in range(len(points)):
        if groups[point] >= 0 and groups[groups[point]] < 0:
            groups[point] = -1
