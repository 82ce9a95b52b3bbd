"""The designs of one size that some later question could still pick.

A design is dropped only for one that costs no more, has no larger variance of any effect or tested contrast (and no
less power, where power depends on correlations), and is better by more than a tie under all three criteria. That
relation is transitive, so the front does not depend on the order in which designs arrive. Where power depends on the
layout itself, later questions can change only the target, and the power stands in for the variances.
"""

from collections.abc import Iterable

import numpy as np
from numba import int32, uint64

from masw_dist.results.findings import Extremes, Scored, concatenate
from masw_dist.search.jit import bare, kernel
from masw_dist.trial import limits
from masw_dist.trial.criteria import TIE, determinants
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.requirements import Dependence, Requirements
from masw_dist.trial.space import Size

_BETTER = 1 + 2 * TIE
_NOISE = 1e-12  # values this close, relatively, differ by rounding alone
_POWER_STEP = 2.0**-38  # powers crowd near 1, where a tolerance would not be transitive, so they are rounded instead
_RECENT, _FEW, _CHUNK, _APART = 8, 16, 256, 3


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
    least, greatest = points[0, :4].copy(), points[0, :4].copy()
    _stretch(np.ascontiguousarray(points), least, greatest)
    ends = zip(least.tolist(), greatest.tolist(), strict=True)
    return dict(zip(("crit_d", "crit_a", "crit_e", "cost"), ends, strict=True))


def undominated(points: Floats, known: int = 0) -> Ints:
    """For each point: -1 if it is dominated, or else the index of the first point equal to it.

    None of the first `known` points dominates another of them.
    """
    points, group = np.ascontiguousarray(points), np.arange(len(points))
    keys = np.empty((len(points) // _CHUNK + 1, points.shape[1] - 3, _CHUNK), np.int32)
    _sift(points, points.view(np.int64), known, group, np.empty_like(group), keys, np.zeros(_RECENT + _CHUNK, np.int32))
    return group


def beaten_by(rivals: Floats, points: Floats) -> np.ndarray:
    """Whether any rival dominates each point."""
    both, beaten = np.concatenate([rivals[np.argsort(rivals[:, -1])], points]), np.zeros(len(points), bool)
    keys = np.empty((len(rivals) // _CHUNK + 1, points.shape[1] - 3, _CHUNK), np.int32)
    _mark_beaten(both, both.view(np.int64), beaten, keys, np.empty(_CHUNK, np.int32))
    return beaten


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


@kernel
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


@kernel
def _stretch(points: Floats, least: Floats, greatest: Floats) -> None:
    for row in range(len(points)):
        for column in range(4):
            if points[row, column] < least[column]:
                least[column] = points[row, column]
            if points[row, column] > greatest[column]:
                greatest[column] = points[row, column]


@bare
def _dominates(points: Floats, first: int, second: int) -> bool:
    better = True
    for column in range(3):
        better &= points[uint64(first), column] * _BETTER < points[uint64(second), column]
    for column in range(3, points.shape[1]):
        value = points[uint64(second), uint64(column)]
        better &= points[uint64(first), uint64(column)] <= value + _NOISE * abs(value)
    return better


@bare
def _equal(points: Floats, first: int, second: int) -> bool:
    equal = True
    for column in range(points.shape[1]):
        equal &= abs(points[first, column] - points[second, column]) <= _NOISE * abs(points[second, column])
    return equal


@bare
def _key(words: Ints, point: int, column: int) -> int:
    """The upper half of a double, as an integer in the same order."""
    word = words[uint64(point), uint64(3 + column)] >> 32
    return word if word >= 0 else -(word & 0x7FFFFFFF)


@bare
def _comparable(keys: Ints, words: Ints, point: int, sides: Ints) -> bool:
    """Mark each of a chunk's members that is clearly above the point in one column and clearly below in another.

    True if any is left unmarked. In a large front few are, and these loops are vectorised.
    """
    for place in range(len(sides)):
        sides[uint64(place)] = 0
    for column in range(len(keys)):
        key = _key(words, point, column)
        low, high = int32(key - 1), int32(key + 1)
        for place in range(len(sides)):
            other = keys[uint64(column), uint64(place)]
            sides[uint64(place)] |= int32(other > high) | int32(other < low) << 1
    marks = int32(_APART)
    for place in range(len(sides)):
        marks = int32(marks & sides[uint64(place)])
    return marks != _APART


@kernel
def _mark_beaten(points: Floats, words: Ints, beaten: np.ndarray, keys: Ints, sides: Ints) -> None:
    """The rivals come first, in order of the last column. Neighbours are alike, so the last useful one goes first."""
    rivals, useful = len(points) - len(beaten), 0
    for rival in range(rivals):
        for column in range(keys.shape[1]):
            keys[rival // _CHUNK, column, rival % _CHUNK] = _key(words, rival, column)
    for point in range(rivals, len(points) if rivals else 0):
        found = _dominates(points, useful, point)
        for first in range(0, rivals, _CHUNK):
            if found or points[first, -1] > points[point, -1] + _NOISE * abs(points[point, -1]):
                break
            count = min(_CHUNK, rivals - first)
            if count <= _FEW or _comparable(keys[first // _CHUNK], words, point, sides[:count]):
                for place in range(count):
                    if (count <= _FEW or sides[uint64(place)] != _APART) and _dominates(points, first + place, point):
                        found, useful = True, first + place
                        break
        beaten[point - rivals] = found


@kernel
def _sift(points: Floats, words: Ints, known: int, group: Ints, members: Ints, keys: Ints, scratch: Ints) -> None:
    """`members` lists the undominated points so far, and `keys` holds theirs by chunk, column and place."""
    recent, sides = scratch[:_RECENT], scratch[_RECENT:]
    size = 0
    for new in range(len(points)):
        if new >= known:
            # Neighbouring designs are alike, so a recent dominator settles nearly all.
            for place in range(_RECENT):
                if _dominates(points, recent[place], new):
                    recent[place], recent[place // 2] = recent[place // 2], recent[place]
                    group[new] = -1
                    break
            for chunk in range((size - 1) // _CHUNK, -1, -1):
                if group[new] != new:
                    break
                count = min(_CHUNK, size - chunk * _CHUNK)
                if not _comparable(keys[chunk], words, new, sides[:count]):
                    continue
                for place in range(count - 1, -1, -1):
                    if sides[uint64(place)] == _APART:
                        continue
                    member = members[chunk * _CHUNK + place]
                    if _dominates(points, member, new):
                        group[new], recent[_RECENT // 2 + new % (_RECENT // 2)] = -1, member
                        break
                    if _equal(points, member, new):
                        group[new] = member
                        break
                    if _dominates(points, new, member):  # the last member, already compared, takes its place
                        group[member], size = -1, size - 1
                        members[chunk * _CHUNK + place] = members[size]
                        for column in range(keys.shape[1]):
                            keys[chunk, column, place] = keys[size // _CHUNK, column, size % _CHUNK]
        if group[new] == new:
            members[size] = new
            for column in range(keys.shape[1]):
                keys[size // _CHUNK, column, size % _CHUNK] = _key(words, new, column)
            size += 1
    for point in range(len(points)):
        if group[point] >= 0 and group[group[point]] < 0:
            group[point] = -1
