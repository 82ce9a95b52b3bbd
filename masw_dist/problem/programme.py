"""One integer programme, and the table that it shares with those of other numbers of clusters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masw_dist.problem.blocks import InformationBlock
from masw_dist.problem.constraints import Constraints
from masw_dist.problem.costs import Costs
from masw_dist.problem.variables import Variables
from masw_dist.trial.charges import whole_observations
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.identifiability import may_identify
from masw_dist.trial.requirements import Requirements
from masw_dist.trial.space import Size


@dataclass(frozen=True, eq=False)
class Table:
    """What a cluster on each variable adds to a design, for one number of periods and one m."""

    variables: Variables
    m: int
    blocks: tuple[InformationBlock, ...]  # the first gives the criteria
    requirements: Requirements
    costs: Callable[[int], Costs]  # from the number of clusters
    observations: Callable[[], Floats]  # by variable
    is_mirror_symmetric: bool

    @property
    def effects(self) -> int:
        return self.blocks[0].effects


@dataclass(frozen=True, eq=False)
class Problem:
    """The designs of one size. Under equal allocation a size has one problem for each number of copies."""

    table: Table
    constraints: Constraints
    budget: float

    @property
    def variables(self) -> Variables:
        return self.table.variables

    @property
    def effects(self) -> int:
        return self.table.effects

    @property
    def units(self) -> int:
        return self.constraints.units

    @property
    def copies(self) -> int:
        return self.constraints.copies

    @cached_property
    def size(self) -> Size:
        return Size(self.variables.periods, self.units * self.copies, self.table.m)

    @cached_property
    def costs(self) -> Costs:
        return self.table.costs(self.size.clusters)

    def cost_of(self, rows: Ints) -> Floats:
        return self.costs.overhead + self.copies * _row_sums(self.costs.each, rows)

    def observations_of(self, rows: Ints) -> Ints:
        return whole_observations(self.copies * _row_sums(self.table.observations(), rows))

    @cached_property
    def images(self) -> Ints | None:
        """Each variable's mirror image, if a design's is allowed too, at its cost, with its effects reversed."""
        images = self.variables.images
        if not (self.table.is_mirror_symmetric and self.constraints.is_mirror_symmetric):
            return None
        each = self.costs.each
        return images if (np.abs(each[images] - each) <= 1e-15 * each).all() else None

    @cached_property
    def may_identify(self) -> bool:
        """False only if no design is identifiable."""
        block = self.table.blocks[0]
        usable = self.constraints.most > 0
        if block.estimated is None:
            return False
        return bool(usable.all()) or may_identify(block.information.pattern[usable].sum(axis=0), self.effects)


def _row_sums(values: Floats, rows: Ints) -> Floats:
    if values.min() == values.max():
        return np.full(len(rows), values[0] * rows.shape[1])
    return values[rows].sum(axis=1)
