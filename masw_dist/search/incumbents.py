"""The designs found in one size. Whatever proposed them, they are checked and scored here."""

import math

import numpy as np

from masw_dist.problem import Problem
from masw_dist.results.findings import Scored
from masw_dist.search.estimates import scored
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.scoring import score
from masw_dist.trial.criteria import criterion_values
from masw_dist.trial.design import Floats, Ints


def admitted(problem: Problem, goal: Goal, rows: Ints, below: float) -> tuple[Ints, Floats, Floats]:
    """The sorted rows that are allowed, identifiable, within the budget and below a value; covariances and values."""
    costs = problem.cost_of(rows)
    allowed = (costs <= min(goal.budget, problem.budget)) & problem.constraints.hold(rows)
    rows = rows[allowed]
    covariance, determinant = score(problem.table.blocks[0], rows, problem.copies)
    sound = determinant > 0
    values = goal.values(criterion_values(covariance[sound]), costs[allowed][sound])
    better = values < below
    return rows[sound][better], covariance[sound][better], values[better]


class Incumbents:
    def __init__(self) -> None:
        self.designs: list[Scored] = []
        self._costs = np.empty(0)
        self._criteria = np.empty((0, 3))
        self._powered = np.empty(0, bool)

    def offer(self, problem: Problem, goal: Goal, rows: Ints, below: float = math.inf, targeted: bool = False) -> int:
        """Keep those admitted, with their mirror images; if `targeted`, only those with the power. Returns how many."""
        rows, covariance, _ = admitted(problem, goal, np.sort(rows, axis=1), below)
        if not len(rows):
            return 0
        count = len(rows)
        if problem.images is not None:
            rows = np.concatenate([rows, np.sort(problem.images[rows], axis=1)])
            covariance = np.concatenate([covariance, covariance[:, ::-1, ::-1]])
        designs = scored(problem, rows, covariance)
        powered = designs.meet(problem.table.requirements)
        if targeted and not powered.all():
            kept = np.resize(powered.reshape(-1, count).any(axis=0), len(rows))
            designs = designs.take(kept)
            powered = powered[kept]
        if len(powered):
            self.designs.append(designs)
            self._costs = np.concatenate([self._costs, designs.cost])
            self._criteria = np.concatenate([self._criteria, criterion_values(designs.covariance)])
            self._powered = np.concatenate([self._powered, powered])
        return len(powered)

    def best(self, goal: Goal, targeted: bool) -> float:
        """The goal's least value. Infinite if there is no design."""
        eligible = (self._costs <= goal.budget) & (self._powered | (not targeted))
        return float(goal.values(self._criteria, self._costs).min(initial=math.inf, where=eligible))
