"""The designs that one search has found. Whatever proposed them, they are checked and scored here."""

import math

import numpy as np

from masw_dist.results.findings import Scored
from masw_dist.search.estimates import scored
from masw_dist.search.relaxation.formulation import Goal, Subspace
from masw_dist.search.scoring import score, total_costs
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.hypotheses import POWER_ROUNDING, Hypotheses
from masw_dist.trial.table import is_mirror_invariant


def reaches_power(test: Hypotheses, designs: Scored) -> np.ndarray:
    if not test.has_target:
        return np.ones(len(designs.cost), bool)
    return designs.powers(test) >= test.power - POWER_ROUNDING


def admitted(subspace: Subspace, goal: Goal, rows: Ints, below: float) -> tuple[Ints, Floats]:
    """Those sorted rows that are allowed, identifiable, within the budget and below a value; and their covariances."""
    table = subspace.table
    allowed = total_costs(table, rows, subspace.copies) <= goal.budget
    if subspace.capacity < subspace.units:
        allowed &= table.switches[rows].sum(axis=1).max(axis=1) <= subspace.capacity
    if table.study.space.equal_allocation:
        allowed &= (np.diff(rows, axis=1) > 0).all(axis=1)
    rows = rows[allowed]
    covariance, determinant = score(table, rows, subspace.copies)
    rows, covariance = rows[determinant > 0], covariance[determinant > 0]
    better = goal.values(covariance) < below
    return rows[better], covariance[better]


class Incumbents:
    """For one size and one criterion, with values on the scale of a variance."""

    def __init__(self) -> None:
        self.designs: list[Scored] = []
        self.costs, self.values, self.powered = np.empty(0), np.empty(0), np.empty(0, bool)

    def offer(self, subspace: Subspace, goal: Goal, rows: Ints, below: float = math.inf, targeted: bool = False) -> int:
        """Keep those admitted, with their mirror images; if `targeted`, only those with the power. Returns how many."""
        table, study = subspace.table, subspace.table.study
        rows, covariance = admitted(subspace, goal, np.sort(rows, axis=1), below)
        if not len(rows):
            return 0
        count = len(rows)
        if is_mirror_invariant(study, table.cells.shape[1]):
            rows = np.concatenate([rows, np.sort(table.mirrors[rows], axis=1)])
            covariance = np.concatenate([covariance, covariance[:, ::-1, ::-1]])
        designs = scored(table, rows, subspace.copies, covariance)
        powered = reaches_power(study.test, designs)
        if targeted:
            kept = np.resize(powered.reshape(-1, count).any(axis=0), len(rows))
            designs, powered = designs.take(kept), powered[kept]
        if len(powered):
            self.designs.append(designs)
            self.costs = np.concatenate([self.costs, designs.cost])
            self.values = np.concatenate([self.values, goal.values(designs.covariance)])
            self.powered = np.concatenate([self.powered, powered])
        return len(powered)

    def best(self, budget: float, targeted: bool) -> tuple[float, float]:
        """The least value within a budget, and the least cost at which it is had. Infinite if there is no design."""
        eligible = (self.costs <= budget) & (self.powered | (not targeted))
        value = self.values.min(initial=math.inf, where=eligible)
        eligible &= self.values <= value * (1 + 1e-12)
        return float(value), float(self.costs.min(initial=math.inf, where=eligible))
