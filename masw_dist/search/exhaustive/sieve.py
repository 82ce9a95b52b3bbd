"""The front of one stratum, where power depends on more than the variances.

True power is dear. So a design is first given ever closer ceilings on it, and is dropped as soon as a member of the
front dominates it even at that ceiling. A design and its mirror image differ in power, and are sifted apart.
"""

from collections.abc import Callable

import numpy as np

from masw_dist.search.dominance import beaten_by, power_column, undominated
from masw_dist.search.estimates import estimates_in, scenario_covariance
from masw_dist.search.exhaustive.front import Designs, Front, joined
from masw_dist.search.exhaustive.ranking import Stratum
from masw_dist.trial.design import Floats
from masw_dist.trial.power.ceilings import Ceiling
from masw_dist.trial.power.rates import achieved
from masw_dist.trial.table import SequenceTable, is_reduced

_FIRST_GROUP = 24


class Sieve(Front):
    """A point's last column is minus the power, or minus a ceiling on it until it is known."""

    def __init__(self, table: SequenceTable, stratum: Stratum) -> None:
        super().__init__(table, stratum.copies)
        effects, clusters = table.study.effects, stratum.depth * stratum.copies
        observations = clusters * table.cells.shape[1] * table.m
        self._ceilings = {own: Ceiling(own.study.test, clusters, observations) for own in table.scenarios}
        self.ceiling: Ceiling = self._ceilings[table]
        self._scenarios = list(table.scenarios)  # the harshest first, as far as is known
        self._rivals = np.empty((0, 5 + effects))
        rows, covariance = np.empty((0, stratum.depth), np.int16), np.empty((0, effects, effects))
        self._members = Designs(rows, covariance, self._rivals, np.empty(0, bool))  # the rivals themselves
        self._images = np.empty(0)  # the last column of their images' points; NaN until the screen needs it

    def add(self, designs: Designs) -> None:
        points = np.zeros((len(designs.rows), self._rivals.shape[1]))
        columns = 4 if self._table.study.power_needs_layout else designs.points.shape[1]
        points[:, :columns], points[:, -1] = designs.points[:, :columns], -1
        own, parts = designs._replace(points=points, mirrored=np.zeros(len(points), bool)), []
        if designs.mirrored.any():
            turned = own._replace(covariance=own.covariance[:, ::-1, ::-1], points=points.copy())
            turned.points[:, 4:-1] = points[:, -2:3:-1]
            unbeaten = self._unbeaten(turned, self.ceiling.quick(turned.covariance))
            parts = [own.take(unbeaten & designs.mirrored).images(self._table)]
            parts[0].points[:, -1] = turned.points[unbeaten & designs.mirrored, -1]
        left = joined([own.take(self._unbeaten(own, self.ceiling.quick(own.covariance))), *parts])
        if not len(self._rivals):
            left = self._settle(left, _FIRST_GROUP)
        left, length = self._lowered(left, self._closer_ceiling), _FIRST_GROUP
        while len(left.rows):
            left, length = self._settle(left, length), 4 * length

    def guards(self) -> Floats:
        """With their variances, and with the power of each one's image as well as its own."""
        members = self._members
        points = np.column_stack([members.points, self._images])
        points[:, 4:-2] = np.diagonal(members.covariance, axis1=1, axis2=2)
        if not is_reduced(self._table):
            return points
        if (unknown := np.isnan(self._images)).any():
            images = members.take(unknown).images(self._table)
            powers = np.min([self._power(table, images) for table in self._scenarios], axis=0)
            points[unknown, -1] = self._images[unknown] = power_column(powers)
        return np.concatenate([points, np.hstack([points[:, :4], points[:, -3:3:-1], points[:, :-3:-1]])])

    def _settle(self, designs: Designs, length: int) -> Designs:
        """Find the power of the most promising, and return those of the rest that may still enter the front."""
        chosen = undominated(designs.points) >= 0
        chosen[np.argsort(designs.points[:, -1])[:length]] = True
        group = designs.take(chosen)
        group.points[:, -1] = -1  # so that it ends as the power itself, even if quadrature puts that above a ceiling
        if len((group := self._lowered(group, self._power)).rows):
            staying = self._admit(group)
            self._members = joined([self._members, group]).take(staying)
            self._images = np.append(self._images, np.full(len(group.rows), np.nan))[staying]
        return designs.take(~chosen & ~beaten_by(self._rivals, designs.points))

    def _lowered(self, designs: Designs, power: Callable[[SequenceTable, Designs], Floats]) -> Designs:
        """Those that are not dominated at this power in any scenario."""
        for table in list(self._scenarios):
            if before := len(designs.rows):
                designs = designs.take(self._unbeaten(designs, power(table, designs)))
                if len(designs.rows) < before / 2:
                    self._scenarios.insert(0, self._scenarios.pop(self._scenarios.index(table)))
        return designs

    def _unbeaten(self, designs: Designs, ceilings: Floats) -> np.ndarray:
        """It lowers their points to these ceilings."""
        np.maximum(designs.points[:, -1], power_column(ceilings), out=designs.points[:, -1])
        return ~beaten_by(self._rivals, designs.points)

    def _closer_ceiling(self, table: SequenceTable, designs: Designs) -> Floats:
        ceiling, stated = self._ceilings[table], table is self._table
        if table.study.test.df == "kenward_roger":
            return ceiling.adjusted(estimates_in(table, designs.rows, self._copies))
        covariance = designs.covariance if stated else scenario_covariance(table, designs.rows, self._copies)
        quick = np.ones(len(covariance)) if stated else ceiling.quick(covariance)
        dear = covariance.shape[1] > 2 or ceiling.df is not None  # otherwise the power itself is as quick
        return np.minimum(quick, ceiling.close(covariance)) if ceiling.has_acceptance and dear else quick

    def _power(self, table: SequenceTable, designs: Designs) -> Floats:
        covariance = designs.covariance if table is self._table else None
        return achieved(table.study.test, estimates_in(table, designs.rows, self._copies, covariance))
