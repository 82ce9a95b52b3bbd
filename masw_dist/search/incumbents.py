"""The designs found in one size. Whatever proposed them, they are checked and scored here."""

import math

import numpy as np

from masw_dist.results.findings import Scored
from masw_dist.search.estimates import scored
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.subspace import Subspace
from masw_dist.search.scoring import score, total_costs
from masw_dist.trial.criteria import criterion_values
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.hypotheses import POWER_ROUNDING, Hypotheses
from masw_dist.trial.study import Study
from masw_dist.trial.table import is_mirror_invariant


def reaches_power(test: Hypotheses, designs: Scored) -> np.ndarray:
    if not test.has_target:
        return np.ones(len(designs.cost), bool)
    return designs.powers(test) >= test.power - POWER_ROUNDING


def check_seconds(study: Study) -> float:
    """Nominal, to find one design's power."""
    test = study.test
    joint = 1e-7 * 20.0 ** min(study.effects - 1, 4) * (50 if test.df else 1) if test.uses_correlations else 0.0
    return (joint + (4e-5 if test.df == "kenward_roger" else 5e-6 if test.df else 5e-7)) * len(study.scenarios)


def admitted(subspace: Subspace, goal: Goal, rows: Ints, below: float) -> tuple[Ints, Floats, Floats]:
    """The sorted rows that are allowed, identifiable, within the budget and below a value; covariances and values."""
    table = subspace.table
    costs = total_costs(table, rows, subspace.copies)
    allowed = costs <= min(goal.budget, table.study.cost.most)
    if subspace.capacity < subspace.units:
        allowed &= table.switches[rows].sum(axis=1).max(axis=1) <= subspace.capacity
    if table.study.space.equal_allocation:
        allowed &= (np.diff(rows, axis=1) > 0).all(axis=1)
    covariance, determinant = score(table, rows := rows[allowed], subspace.copies)
    sound = determinant > 0
    values = goal.values(criterion_values(covariance[sound]), costs[allowed][sound])
    better = values < below
    return rows[sound][better], covariance[sound][better], values[better]


class Incumbents:
    def __init__(self) -> None:
        self.designs: list[Scored] = []
        self._costs, self._criteria, self._powered = np.empty(0), np.empty((0, 3)), np.empty(0, bool)

    def offer(self, subspace: Subspace, goal: Goal, rows: Ints, below: float = math.inf, targeted: bool = False) -> int:
        """Keep those admitted, with their mirror images; if `targeted`, only those with the power. Returns how many."""
        table, study = subspace.table, subspace.table.study
        rows, covariance, _ = admitted(subspace, goal, np.sort(rows, axis=1), below)
        if not len(rows):
            return 0
        count = len(rows)
        if is_mirror_invariant(study, table.cells.shape[1]):
            rows = np.concatenate([rows, np.sort(table.mirrors[rows], axis=1)])
            covariance = np.concatenate([covariance, covariance[:, ::-1, ::-1]])
        designs = scored(table, rows, subspace.copies, covariance)
        powered = reaches_power(study.test, designs)
        if targeted and not powered.all():
            kept = np.resize(powered.reshape(-1, count).any(axis=0), len(rows))
            designs, powered = designs.take(kept), powered[kept]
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
