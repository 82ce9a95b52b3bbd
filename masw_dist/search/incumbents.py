"""The designs found in one size. Whatever proposed them, they are checked and scored here."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from masw_dist.problem import Problem
from masw_dist.results.findings import Scored
from masw_dist.search.estimates import scored
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.scoring import score
from masw_dist.trial.criteria import criterion_values
from masw_dist.trial.design import Floats, Ints


class _Batch(NamedTuple):
    """Admitted designs of one problem. A mirror image has the same cost and criteria."""

    problem: Problem
    rows: Ints
    covariance: Floats
    criteria: Floats
    costs: Floats

    def take(self, chosen: np.ndarray) -> "_Batch":
        return self if chosen.all() else _Batch(self.problem, *(np.asarray(column)[chosen] for column in self[1:]))


def admitted(problem: Problem, goal: Goal, rows: Ints, below: float) -> tuple[Ints, Floats, Floats]:
    """The sorted rows that are allowed, identifiable, within the budget and below a value; covariances and values."""
    batch = _admitted(problem, goal, rows, below)
    return batch.rows, batch.covariance, goal.values(batch.criteria, batch.costs)


def _admitted(problem: Problem, goal: Goal, rows: Ints, below: float) -> _Batch:
    costs = problem.cost_of(rows)
    allowed = (costs <= min(goal.budget, problem.budget)) & problem.constraints.hold(rows)
    rows = rows[allowed]
    covariance, determinant = score(problem.table.blocks[0], rows, problem.copies)
    sound = determinant > 0
    covariance = covariance[sound]
    batch = _Batch(problem, rows[sound], covariance, criterion_values(covariance), costs[allowed][sound])
    return batch.take(goal.values(batch.criteria, batch.costs) < below)


class Incumbents:
    """Power takes longer to find than the criteria do. So it waits until it is asked for, and is found for many."""

    def __init__(self) -> None:
        self._designs: list[Scored] = []
        self._waiting: list[_Batch] = []
        self._all = _Figures()
        self._powered = _Figures()

    @property
    def designs(self) -> list[Scored]:
        self._score_waiting()
        return self._designs

    def offer(self, problem: Problem, goal: Goal, rows: Ints, below: float = math.inf, targeted: bool = False) -> int:
        """Keep those admitted, with their mirror images; if `targeted`, only those with the power. Returns how many."""
        batch = _admitted(problem, goal, np.sort(rows, axis=1), below)
        if not len(batch.rows):
            return 0
        if targeted:
            batch = self._score(batch, targeted=True)
        else:
            self._waiting.append(batch)
        self._all.add(batch)
        return len(batch.rows) * (1 if problem.images is None else 2)

    def best(self, goal: Goal, targeted: bool) -> float:
        """The goal's least value. Infinite if there is no design."""
        if not targeted:
            return self._all.least(goal)
        self._score_waiting()
        return self._powered.least(goal)

    def _score_waiting(self) -> None:
        for problem, batches in groupby(self._waiting, lambda batch: batch.problem):
            columns = zip(*(batch[1:] for batch in batches), strict=True)
            self._score(_Batch(problem, *map(np.concatenate, columns)), targeted=False)
        self._waiting = []

    def _score(self, batch: _Batch, targeted: bool) -> _Batch:
        """Returns those kept. A design counts as powered if it or its image is."""
        problem, rows, covariance, _, _ = batch
        if problem.images is not None:
            rows = np.concatenate([rows, np.sort(problem.images[rows], axis=1)])
            covariance = np.concatenate([covariance, covariance[:, ::-1, ::-1]])
        designs = scored(problem, rows, covariance)
        by_image = designs.meet(problem.table.requirements).reshape(-1, len(batch.rows))
        is_powered = np.asarray(by_image.any(axis=0))
        powered = batch.take(is_powered)
        self._powered.add(powered)
        if targeted and not is_powered.all():
            designs = designs.take(np.resize(is_powered, len(rows)))
        if len(designs.cost):
            self._designs.append(designs)
        return powered if targeted else batch


class _Figures:
    """The costs and criteria of some designs."""

    def __init__(self) -> None:
        self._costs = np.empty(0)
        self._criteria = np.empty((0, 3))

    def add(self, batch: _Batch) -> None:
        self._costs = np.concatenate([self._costs, batch.costs])
        self._criteria = np.concatenate([self._criteria, batch.criteria])

    def least(self, goal: Goal) -> float:
        values = goal.values(self._criteria, self._costs)
        return float(values.min(initial=math.inf, where=self._costs <= goal.budget))
