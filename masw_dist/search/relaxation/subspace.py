"""The designs of one size, as counts of clusters on the sequences of a table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.identifiability import independent_columns, may_identify
from masw_dist.trial.table import SequenceTable, per_table


@per_table
def essential_columns(table: SequenceTable) -> np.ndarray | None:
    """The parameters that are not redundant in every design; None if an effect is."""
    pattern, effects = table.information.pattern.sum(axis=0), table.study.effects
    kept = independent_columns(pattern)
    if not kept[-effects:].all() and not may_identify(pattern, effects):
        return None
    kept[-effects:] = True
    return kept


def essential_information(table: SequenceTable, scenario: int) -> Floats:
    """Of one cluster, by sequence."""
    kept, actual = essential_columns(table), table.scenarios[scenario].information.actual
    assert kept is not None
    return actual if kept.all() else actual[:, kept][:, :, kept]


@per_table
def _even_information(table: SequenceTable) -> Floats:
    return np.array([essential_information(table, k).mean(axis=0) for k in range(len(table.scenarios))])


@dataclass(frozen=True, eq=False)
class Subspace:
    """The designs of one size that consist of `units` groups of `copies` clusters. A group shares its sequence."""

    table: SequenceTable
    units: int
    copies: int
    restricted: bool = True  # by the roll-out capacity and equal allocation

    @cached_property
    def capacity(self) -> int:
        """The groups that may switch in one period."""
        most = self.table.study.space.max_switches_per_period
        return self.units if most is None or not self.restricted else min(self.units, most // self.copies)

    @cached_property
    def most(self) -> Floats:
        """Groups on each sequence."""
        most = np.full(len(self.table.sequences), float(self.units))
        if self.capacity < self.units:
            most[self.table.switches.any(axis=1)] = self.capacity
        return np.minimum(most, 1) if self.restricted and self.table.study.space.equal_allocation else most

    @cached_property
    def _costs(self) -> Floats:
        return self.table.costs(self.units * self.copies) * self.copies

    @cached_property
    def least_cost(self) -> float:
        return float(self.table.overhead + self.units * self._costs.min())

    @cached_property
    def cost_unit(self) -> float:
        """A design costs `least_cost` plus this times its spending."""
        return float(np.ptp(self._costs))

    @cached_property
    def spending(self) -> Floats:
        """Each sequence's cost, rescaled to [0, 1]."""
        return (self._costs - self._costs.min()) / (self.cost_unit or 1)

    def allowance(self, budget: float) -> float:
        """The most that the spending may be. It is negative if no design is within the budget."""
        spare = budget - self.least_cost
        return min(self.units, spare / self.cost_unit) if self.cost_unit else self.units if spare >= 0 else -1.0

    @cached_property
    def even_covariances(self) -> Floats:
        """By scenario, with the clusters spread evenly over all sequences."""
        return self.covariances(None)

    def covariances(self, counts: Floats | None) -> Floats:
        """By scenario, roughly: they only set units and choose scenarios."""
        information = self.units * _even_information(self.table)
        if counts is not None:
            own = [np.tensordot(counts, essential_information(self.table, k), 1) for k in range(len(information))]
            information = 1e-6 * information + own
        unit = 1 / np.sqrt(np.diagonal(information, axis1=1, axis2=2))
        scale, effects = unit[:, :, None] * unit[:, None], self.table.study.effects
        inverse = np.linalg.inv(information * scale + 1e-12 * np.eye(unit.shape[1])) * scale
        return inverse[:, -effects:, -effects:] / self.copies


def subspaces(table: SequenceTable, clusters: int) -> list[Subspace]:
    """Together they hold every allowed, identifiable design."""
    if essential_columns(table) is None:
        return []
    equal = table.study.space.equal_allocation
    divisors = [copies for copies in range(1, clusters + 1) if clusters % copies == 0] if equal else [1]
    return [subspace for copies in divisors if _may_identify(subspace := Subspace(table, clusters // copies, copies))]


def _may_identify(subspace: Subspace) -> bool:
    usable, table = subspace.most > 0, subspace.table
    return subspace.most.sum() >= subspace.units and bool(
        usable.all() or may_identify(table.information.pattern[usable].sum(axis=0), table.study.effects)
    )
