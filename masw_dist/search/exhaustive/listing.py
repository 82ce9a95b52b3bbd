"""List every canonical design of a problem, in some ranges of its ranks.

Of a design and its mirror image, the canonical one has more clusters on a variable than on that variable's image, at
the first pair of variables where the counts differ. A prefix nearly always decides that, so half of the tree of tuples
is cut off near its root. The canonical design has weight 2, or 1 if it is its own image.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import uint64

from masw_dist.problem import Problem
from masw_dist.search.exhaustive.ranking import Range, Ranking, ranking_of
from masw_dist.search.jit import bare, kernel
from masw_dist.trial.design import Floats, Ints

BATCH_INDICES = 80_000  # small enough that a batch is scored within the cache
STEPS_PER_CALL = 100_000  # then Python gets a turn, so that Ctrl-C is prompt
# The mirror's state along a tuple is one of these, or else the lead of the current variable over its image.
IMAGE = -1
CANONICAL = -2


class Batch(NamedTuple):
    """The counts are by weight, and only their sums over a shard have a meaning."""

    rows: Ints
    weights: Ints
    visited: int  # designs, those that a screen settled included, but not those that it found over the budget
    singular: int = 0  # of those, the ones that a screen left out as not identifiable


class _Levels(NamedTuple):
    """The tree of free units. A level chooses one unit's variable."""

    first: Ints  # by level: the least variable
    last: Ints  # and the greatest
    step: Ints  # and the least rise from the level before; very negative where a group begins
    room: Ints  # by variable
    loads: Floats  # by variable and constraint row
    lower: Floats  # by level and row: the least that the units so far may add up to
    upper: Floats  # by row
    mirrored: int


def mirrored_variables(problem: Problem) -> int:
    """Variables 2k and 2k + 1 below this are mirror images. 0 turns the reduction off."""
    images = problem.images
    return 0 if images is None else int((images != np.arange(len(images))).sum())


def canonical_designs(problem: Problem, ranges: list[Range], stretch: int = 1) -> Iterator[Batch]:
    """`stretch` makes the batches longer."""
    ranking = ranking_of(problem.constraints)
    fixed = np.array([ranking.fixed], np.int16)
    if not ranking.free:
        if ranges and problem.constraints.hold(fixed)[0]:
            yield Batch(fixed, np.ones(1, np.int8), 1)
        return
    levels = _levels(problem, ranking)
    length = min(BATCH_INDICES * stretch // problem.units + 1, ranking.designs)
    rows = np.empty((length + len(levels.room), ranking.depth), np.int16)
    weights = np.empty(len(rows), np.int8)

    def batch(count: int) -> Batch:
        own = rows[:count].copy()
        if ranking.fixed:
            own = np.sort(np.hstack([own, fixed.repeat(count, axis=0)]), axis=1)
        return Batch(own, weights[:count].copy(), int(weights[:count].sum()))

    filled = 0
    for first, stop in ranges:
        row = np.array(first)
        done = False
        while not done:
            filled, done = _fill(levels, row, np.array(stop), rows, weights, filled, length)
            if filled >= length:
                yield batch(filled)
                filled = 0
    yield batch(filled)


def _levels(problem: Problem, ranking: Ranking) -> _Levels:
    constraints = problem.constraints
    first = []
    last = []
    step = []
    most = []
    for tuples in ranking.free:
        end = tuples.first + tuples.variables
        first += [tuples.first] * tuples.depth
        last += [end - 1 - tuples.step * later for later in reversed(range(tuples.depth))]
        step += [-end] + [tuples.step] * (tuples.depth - 1)
        most += [constraints.matrix[:, tuples.first : end].max(axis=1)] * tuples.depth
    taken = constraints.matrix @ constraints.least
    to_come = np.sum(most, axis=0) - np.cumsum(most, axis=0)
    return _Levels(
        np.array(first),
        np.array(last),
        np.array(step),
        (constraints.most - constraints.least).astype(np.int64),
        np.ascontiguousarray(constraints.matrix.T),
        np.ascontiguousarray(constraints.lower - taken - to_come),
        np.ascontiguousarray(constraints.upper - taken),
        mirrored_variables(problem),
    )


@bare
def mirror_step(state: int, previous: int, index: int, mirrored: int) -> int:
    if state < 0:
        return state
    if state > 0 and index >> 1 != previous >> 1:
        return CANONICAL
    return state if index >= mirrored else state + 1 - 2 * (index & 1)


@kernel
def _fill(
    levels: _Levels, row: Ints, stop: Ints, rows: Ints, weights: Ints, filled: int, enough: int
) -> tuple[int, bool]:
    """Go on from `row`, which is updated, until `enough` rows are filled. Returns how many are, and if it is done."""
    first, last, step, room, loads, lower, upper, mirrored = levels
    depth = len(row)
    states = np.zeros(depth + 1, np.int64)  # each of these three is by level, of the units above it
    runs = np.zeros(depth + 1, np.int64)  # of the last variable
    sums = np.zeros((depth + 1, len(upper)))
    level = 0
    for _ in range(STEPS_PER_CALL):
        previous = row[uint64(level - 1)] if level else -1
        end = row[uint64(level)] + 1
        if level == depth - 1:
            end = stop[level] if _agreement(row, stop) >= level else last[level] + 1
        allowed = False
        for variable in range(row[uint64(level)], end):
            state = mirror_step(states[uint64(level)], previous, variable, mirrored)
            run = runs[uint64(level)] + 1 if variable == previous else 1
            allowed = state != IMAGE and run <= room[uint64(variable)]
            for place in range(len(upper)):
                total = sums[level + 1, place] = sums[level, place] + loads[variable, place]
                allowed &= lower[level, place] <= total <= upper[place]
            states[uint64(level + 1)] = state
            runs[uint64(level + 1)] = run
            if allowed and level == depth - 1:
                for above in range(level):
                    rows[uint64(filled), uint64(above)] = row[uint64(above)]
                rows[uint64(filled), uint64(level)] = variable
                weights[uint64(filled)] = 1 if state == 0 else 2
                filled += 1
        if level == depth - 1:
            row[level] = last[level]
        elif allowed:
            level += 1
            continue
        while row[uint64(level)] >= last[uint64(level)]:
            level -= 1
            if level < 0:
                return filled, True
        row[uint64(level)] += 1
        for below in range(level + 1, depth):
            row[uint64(below)] = max(first[uint64(below)], row[uint64(below - 1)] + step[uint64(below)])
        agreed = _agreement(row, stop)
        if agreed == depth or row[uint64(agreed)] > stop[uint64(agreed)]:
            return filled, True
        if filled >= enough:
            break
    return filled, False


@bare
def _agreement(row: Ints, stop: Ints) -> int:
    """How many first entries are the same."""
    count = 0
    while count < len(row) and row[uint64(count)] == stop[uint64(count)]:
        count += 1
    return count
