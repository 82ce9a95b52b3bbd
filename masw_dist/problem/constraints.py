"""The constraint rows, lower <= A n <= upper. Each restriction on an allocation is written once, as a rule here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from masw_dist.errors import require
from masw_dist.problem.variables import Variables
from masw_dist.trial.design import Floats, Ints, switches
from masw_dist.trial.space import Space

_MOST_BALANCED = 200  # sequences, where each needs a row


class Rows(NamedTuple):
    """Entries are whole numbers, and none is negative. With no matrix, there is a row for each variable alone."""

    matrix: Floats | None
    lower: Floats
    upper: Floats


def _group_totals(space: Space, variables: Variables, clusters: int) -> Iterator[Rows]:
    if len(variables.groups) > 1:
        totals = variables.totals(clusters).astype(float)
        members = variables.group_of == np.arange(len(totals))[:, None]
        yield Rows(members.astype(float), totals, totals)


def _switches(space: Space, variables: Variables, clusters: int) -> Iterator[Rows]:
    """The clusters that switch in each period after the first, unless nothing is left to choose in it."""
    lower, upper = np.array(space.switch_limits(variables.periods), float).reshape(-1, 2).T
    if not lower.any() and np.isinf(upper).all():
        return
    is_open = np.array([not space.sites or space.sites.is_open(period) for period in range(variables.periods)])
    counted = switches(variables.cells).T.astype(float)
    if not space.gap:
        _postpone(counted, int(is_open.argmax()), variables)
    judged = (is_open | _by_choice(counted, variables).any(axis=1))[1:]
    yield Rows(counted[1:][judged], lower[judged], upper[judged])


def _by_choice(counted: Floats, variables: Variables) -> Floats:
    """By period and variable: the switches that some sequence of the same group avoids."""
    return counted - np.minimum.reduceat(counted, variables.starts, axis=1)[:, variables.group_of]


def _postpone(counted: Floats, present: int, variables: Variables) -> None:
    """A switch is dated as its gap starts, but one that is still to be chosen cannot be made in the past."""
    early = _by_choice(counted[:present], variables)
    counted[:present] -= early
    counted[present] += early.sum(axis=0)


def _balance(space: Space, variables: Variables, clusters: int) -> Iterator[Rows]:
    """Counts that differ by at most one are their mean, rounded either way."""
    if not space.balanced:
        return
    allowed = variables.allowed
    mean = np.full(len(allowed), clusters / len(allowed))
    if sorted(variables.sequences) == list(allowed):
        yield Rows(None, np.floor(mean), np.ceil(mean))
    else:
        _check_balance(space, variables)
        follows = np.array(allowed)[:, None] == np.array(variables.sequences)
        yield Rows(follows.astype(float), np.floor(mean), np.ceil(mean))


def _check_balance(space: Space, variables: Variables) -> None:
    assert space.sites is not None
    allowed = set(variables.allowed)
    for group in variables.groups:
        require(
            allowed.issuperset(group.sequences),
            f"{space.sites.place(group.places[0], 'name')} would follow none of the allowed sequences in full, so "
            "space.balanced cannot count it: remove space.balanced, and spread the sites with "
            "space.max_switches_per_period.",
        )
    require(
        len(allowed) <= _MOST_BALANCED,
        f"space.balanced with space.sites is limited to {_MOST_BALANCED} allowed sequences, and there are "
        f"{len(allowed):,}: allow fewer, as with space=classic.",
    )


Rule = Callable[[Space, Variables, int], Iterator[Rows]]
_RULES: tuple[Rule, ...] = (_group_totals, _switches, _balance)


@dataclass(frozen=True, eq=False)
class Constraints:
    """On the counts of units, where a unit is `copies` clusters that share their sequence."""

    variables: Variables
    copies: int
    totals: Ints  # by group
    least: Floats  # by variable
    most: Floats
    matrix: Floats  # by row and variable. Rows that say no more than `least` and `most` are left out
    lower: Floats
    upper: Floats

    @cached_property
    def units(self) -> int:
        return int(self.totals.sum())

    @cached_property
    def is_plainly_infeasible(self) -> bool:
        """By each row alone."""
        starts = self.variables.starts
        return bool(
            (self.least > self.most).any()
            or (np.add.reduceat(self.least, starts) > self.totals).any()
            or (np.add.reduceat(self.most, starts) < self.totals).any()
            or (self.lower > np.minimum(self.upper, self.reach(self.matrix))).any()
        )

    def reach(self, matrix: Floats) -> Floats:
        """The most that each of these rows can be, given the groups' totals."""
        return np.maximum.reduceat(matrix, self.variables.starts, axis=1) @ self.totals

    def hold(self, rows: Ints) -> np.ndarray:
        """For each design, as a sorted row of variables."""
        holds = np.ones(len(rows), bool)
        for row, lower, upper in zip(self.matrix, self.lower, self.upper, strict=True):
            value = row[rows].sum(axis=1)
            holds &= (lower <= value) & (value <= upper)
        if self.most.min() < self.units or self.least.any():
            place = np.arange(self.units)
            is_first = np.diff(rows, axis=1, prepend=-1) != 0
            count = place + 1 - np.maximum.accumulate(place * is_first, axis=1)  # of its variable, so far
            holds &= (count <= self.most[rows]).all(axis=1)
            holds &= (count <= self.least[rows]).sum(axis=1) == self.least.sum()
        return holds

    @cached_property
    def is_mirror_symmetric(self) -> bool:
        """Whether the image of an allowed design is allowed."""
        images = self.variables.images
        if images is None or (self.least != self.least[images]).any() or (self.most != self.most[images]).any():
            return False

        def as_set(matrix: Floats) -> set[bytes]:
            return {row.tobytes() for row in np.column_stack([matrix, self.lower, self.upper])}

        return as_set(self.matrix) == as_set(self.matrix[:, images])


def constraints_of(space: Space, variables: Variables, clusters: int) -> list[Constraints]:
    """Every allowed design meets just one of these. Equal allocation has one for each number of copies."""
    rows = [own for rule in _RULES for own in rule(space, variables, clusters)]
    if not space.equal_allocation:
        found = [_presolved(variables, clusters, 1, rows, clusters)]
    else:
        divisors = [copies for copies in range(clusters, 0, -1) if clusters % copies == 0]
        found = [_presolved(variables, clusters, copies, rows, 1) for copies in divisors]
    return [own for own in found if not own.is_plainly_infeasible]


def totals_alone(space: Space, variables: Variables, clusters: int) -> Constraints:
    """Without any restriction on the allocation."""
    return _presolved(variables, clusters, 1, list(_group_totals(space, variables, clusters)), clusters)


def _presolved(variables: Variables, clusters: int, copies: int, given: list[Rows], most_units: int) -> Constraints:
    """In units, with the bounds that the rows imply, and without the rows that cannot bind."""
    totals = variables.totals(clusters) // copies
    least = np.zeros(len(variables))
    most = np.minimum(totals[variables.group_of], most_units).astype(float)
    kept = [np.zeros((0, len(variables) + 2))]
    for matrix, lower, upper in given:
        lower = np.ceil(lower / copies)
        upper = np.floor(upper / copies)
        if matrix is None:
            least = np.maximum(least, lower)
            most = np.minimum(most, upper)
            continue
        room = np.where(matrix > 0, np.floor(upper[:, None] / np.maximum(matrix, 1)), np.inf)
        most = np.minimum(most, room.min(axis=0, initial=np.inf))
        reach = np.maximum.reduceat(matrix, variables.starts, axis=1) @ totals
        binds = (lower > 0) | (upper < reach)
        kept.append(np.column_stack([matrix, lower, np.minimum(upper, reach)])[binds])
    rows = np.vstack(kept)
    return Constraints(variables, copies, totals, least, most, rows[:, :-2], rows[:, -2], rows[:, -1])
