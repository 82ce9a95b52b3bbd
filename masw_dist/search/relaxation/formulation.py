"""From a problem and a goal to the arrays that the kernels solve."""

import math
from typing import NamedTuple

import numpy as np

from masw_dist.problem import Caps, Problem, Table
from masw_dist.problem.memo import kept_with_argument
from masw_dist.search.relaxation.arrays import CONTRAST, DETERMINANT, MEAN, SPENDING, Node, Precisions, Relaxation
from masw_dist.search.relaxation.branching_rows import branching_rows
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.lattice import NO_LATTICE, lattice_of
from masw_dist.search.relaxation.newton import NO_CUTOFF
from masw_dist.search.relaxation.scaling import allowance, cost_unit, even_covariances, spending, stacked_information
from masw_dist.trial.criteria import CRITERIA, criterion_values
from masw_dist.trial.design import Floats, Ints

CAP_MARGIN = 1e-9  # bounds cover designs this far past a cap too, which rounding could admit
_FIRST_VARIABLES = 24  # over which the counts are spread at the start


class Root(NamedTuple):
    """A problem's root node. The goal is `offset` plus `unit` times the kernels' objective, which is about 1."""

    problem: Problem
    goal: Goal
    relaxation: Relaxation
    node: Node
    kept: Ints  # the problem's variables that the relaxation still holds
    unit: float
    offset: float
    bound: float = 0.0

    def cutoff(self, value: float) -> float:
        return min(max((value - self.offset) / self.unit, 1e-100), NO_CUTOFF)

    def value(self, objective: float) -> float:
        return math.inf if objective >= NO_CUTOFF else self.offset + self.unit * float(objective)

    @property
    def is_held_by_caps(self) -> bool:
        return bool(self.node.weights[self.relaxation.aims : len(self.relaxation.needs)].any())

    @property
    def counts(self) -> Floats:
        """Of each of the problem's variables."""
        counts = np.zeros(len(self.problem.variables))
        counts[self.kept] = np.fmax(self.node.counts, 0)  # NaN becomes 0
        return counts

    def without_fixed(self) -> "Root":
        """Without the variables that reduced-cost fixing has set to 0."""
        lower, upper, counts, weights = self.node
        kept = np.flatnonzero(upper[: len(counts)] > 0)
        limits = np.concatenate([kept, np.arange(len(counts), len(upper))])
        precisions = self.relaxation.precisions
        relaxation = self.relaxation._replace(
            precisions=precisions._replace(entries=precisions.entries.take(kept, axis=2)),
            constraints=self.relaxation.constraints.take(kept, axis=1),
        )
        node = Node(lower[limits], upper[limits], counts[kept], weights.copy())
        return self._replace(relaxation=relaxation, node=node, kept=self.kept[kept])


class _Precision(NamedTuple):
    block: int
    kind: int
    contrast: Floats
    scale: float
    need: float


class _Information(NamedTuple):
    """The first fields of `Precisions`."""

    shared: Floats
    entries: Floats
    places: Ints
    even: Floats
    extent: Floats


def formulate(problem: Problem, goal: Goal, held: list[int], start: Floats | None, to_branch: bool) -> Root:
    """Unsolved. It holds only these of the goal's caps, and any choice is valid. `start` gives counts to start from."""
    even = even_covariances(problem)
    effects = np.eye(problem.effects)
    needed = _needed(goal.caps.take(held), even) if held else []
    price = goal.price
    offset = goal.price * problem.costs.least
    if goal.aim == "cost":
        unit = cost_unit(problem) * problem.units / 2 or problem.costs.least or 1.0
        aims = [_Precision(needed[0].block if needed else 0, MEAN, effects[0], 0.0, -1.0)]
        price = 1.0
        offset = problem.costs.least - unit
    elif goal.aim == "ratio":
        assert goal.among is not None
        among = goal.among
        unit = float(among.ratios(even).max())
        aims = [
            _Precision(block, CONTRAST, contrast, unit * max(variance, 1e-100) * (1 + CAP_MARGIN), 0.0)
            for block, contrast, variance in zip(among.blocks.tolist(), among.contrasts, among.variances, strict=True)
        ]
    else:
        unit = _even_criteria(problem)[CRITERIA.index(goal.aim)]
        kind = {"D": DETERMINANT, "A": MEAN, "E": CONTRAST}[goal.aim]
        contrasts = effects if goal.aim == "E" else effects[:1]
        aims = [_Precision(0, kind, contrast, unit ** (1 / goal.degree), 0.0) for contrast in contrasts]
    precisions, used = _precisions(problem, aims + needed)
    rows, lower, upper, reach = _rows_to_branch(problem) if to_branch else _rows_to_relax(problem)
    upper = np.concatenate([problem.constraints.most, upper])
    upper[len(problem.variables) + SPENDING] = allowance(problem, goal.budget)
    first = problem.table.blocks[used[0]]
    assert first.estimated is not None
    is_padded = precisions.even.shape[1] > np.sum(first.estimated)
    relaxation = Relaxation(
        precisions,
        len(aims),
        np.array([own.need for own in aims + needed]),
        rows,
        reach,
        float(price * cost_unit(problem) / unit),
        float(goal.degree),
        lattice_of(problem.table, first) if to_branch and not is_padded else NO_LATTICE,
    )
    node = _root_node(problem, relaxation, np.concatenate([problem.constraints.least, lower]), upper, start)
    return Root(problem, goal, relaxation, node, np.arange(rows.shape[1]), unit, offset)


def _needed(caps: Caps, even: Floats) -> list[_Precision]:
    values = caps.values(even)
    ratios = caps.ratios(even) / (1 + CAP_MARGIN)
    return [
        _Precision(block, CONTRAST, contrast, value, min(ratio, 1e9))
        for block, contrast, value, ratio in zip(caps.blocks.tolist(), caps.contrasts, values, ratios, strict=True)
    ]


def _precisions(problem: Problem, listed: list[_Precision]) -> tuple[Precisions, list[int]]:
    """And the blocks that they use."""
    used = sorted({own.block for own in listed})
    precisions = Precisions(
        *_information(problem.table, tuple(used)),
        np.array([own.kind for own in listed], np.int64),
        np.array([own.contrast for own in listed], float),
        np.array([own.scale for own in listed], float) * problem.copies,
        np.array([used.index(own.block) for own in listed], np.int64),
    )
    return precisions, used


def _root_node(problem: Problem, relaxation: Relaxation, lower: Floats, upper: Floats, start: Floats | None) -> Node:
    rows, variables = relaxation.constraints.shape
    if start is None or not start.sum() > 0:
        counts = np.zeros(variables)
        for group, first, total in zip(
            problem.variables.groups, problem.variables.starts, problem.constraints.totals, strict=True
        ):
            count = min(len(group.sequences), _FIRST_VARIABLES)
            counts[first + np.arange(count) * (len(group.sequences) - 1) // max(count - 1, 1)] = total / count
    else:
        counts = start * problem.units / start.sum()
    weights = np.zeros(len(relaxation.needs) + rows)
    weights[: relaxation.aims] = 1 / relaxation.aims
    return Node(lower, upper, counts, weights)


@kept_with_argument
def _recent_information(table: Table) -> dict[tuple[int, ...], _Information]:
    return {}


def _information(table: Table, blocks: tuple[int, ...]) -> _Information:
    known = _recent_information(table)
    if blocks not in known:
        information = stacked_information(table, blocks)
        varying = (information != information[:, :1]).any(axis=(0, 1))
        varying |= varying.T
        places = np.ascontiguousarray(np.argwhere(np.tril(varying)))
        if len(known) > 2:
            known.clear()
        known[blocks] = _Information(
            np.ascontiguousarray(np.where(varying, 0.0, information[:, 0])),
            np.ascontiguousarray(information[:, :, places[:, 0], places[:, 1]].mT),
            places,
            np.ascontiguousarray(information.mean(axis=1)),
            np.ascontiguousarray(np.sqrt(np.diagonal(information, axis1=2, axis2=3).max(axis=1))),
        )
    return known[blocks]


@kept_with_argument
def _even_criteria(problem: Problem) -> list[float]:
    return criterion_values(even_covariances(problem)[:1])[0].tolist()


@kept_with_argument
def _rows_to_relax(problem: Problem) -> tuple[Floats, Floats, Floats, Floats]:
    return _rows(problem, None)


@kept_with_argument
def _rows_to_branch(problem: Problem) -> tuple[Floats, Floats, Floats, Floats]:
    return _rows(problem, branching_rows(problem))


def _rows(problem: Problem, branching: Floats | None) -> tuple[Floats, Floats, Floats, Floats]:
    """The total, the spending, any rows to branch on, and the problem's own; their limits; and their reach."""
    own = problem.constraints
    free = [np.ones(len(own.most)), spending(problem)] + ([] if branching is None else [branching])
    rows = np.ascontiguousarray(np.vstack([*free, own.matrix]))
    reach = problem.units * np.maximum(rows.max(axis=1), 1)
    unlimited = len(rows) - len(own.matrix)
    lower = np.concatenate([[problem.units], np.zeros(unlimited - 1), own.lower])
    return rows, lower, np.concatenate([reach[:unlimited], own.upper]), reach
