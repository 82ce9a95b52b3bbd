"""The front of one stratum, where power depends on the layout: under Kenward and Roger's test, or in scenarios.

True power is dear. So a design is first given ever closer ceilings on it, and is dropped as soon as a member of the
front dominates it even at that ceiling.
"""

import numpy as np

from masw_dist.results.findings import Scored
from masw_dist.search.dominance import beaten_by, front_points, reduce
from masw_dist.search.estimates import estimates_in, scenario_covariance, scored
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.rates import achieved, power_ceiling
from masw_dist.trial.table import SequenceTable

_FIRST_GROUP = 32
_ROUNDING = 1e-10  # of a computed power, which could put it above its ceiling


class Sieve:
    def __init__(self, table: SequenceTable, copies: int) -> None:
        self._table, self._copies = table, copies
        self.front: list[Scored] = []
        self._rivals = np.empty((0, 5 + table.study.effects))
        self._scenarios = list(table.scenarios)  # the harshest first, as far as is known

    def add(self, rows: Ints, covariance: Floats, points: Floats, mirrored: np.ndarray) -> None:
        """`points` are those of `dominance.points_of`, without a power."""
        table, test = self._table, self._table.study.test
        points = np.concatenate([points, np.empty((len(points), 1))], axis=1)
        points[:, 4:] = 0
        for images in (False, True)[: 1 + bool(mirrored.any())]:
            own = covariance[:, ::-1, ::-1] if images else covariance
            points[:, -1] = -power_ceiling(test, own) - _ROUNDING
            left = np.flatnonzero(~beaten_by(self._rivals, points) & (mirrored | (not images)))
            self._sift(np.sort(table.mirrors[rows[left]], axis=1) if images else rows[left], own[left], points[left])

    def _sift(self, rows: Ints, covariance: Floats, points: Floats) -> None:
        left: Ints = np.arange(len(rows))

        def lower(designs: Ints, ceiling: Floats) -> Ints:
            points[designs, -1] = np.maximum(points[designs, -1], -ceiling - _ROUNDING)
            return designs[~beaten_by(self._rivals, points[designs])]

        for table in self._scenarios:
            if table is not self._table and len(left):
                own = scenario_covariance(table, rows[left], self._copies)
                left = lower(left, power_ceiling(table.study.test, own))
        left, length = left[np.argsort(points[left, -1])], _FIRST_GROUP
        while len(left):  # the most promising go first, and then thin out the rest
            group: Ints = left[:length]
            left, length = left[length:], 2 * length
            for table in list(self._scenarios) if len(self._rivals) else ():
                if before := len(group):
                    group = lower(group, achieved(table.study.test, estimates_in(table, rows[group], self._copies)))
                    if len(group) < before / 2:
                        self._scenarios.insert(0, self._scenarios.pop(self._scenarios.index(table)))
            if len(group):
                study = self._table.study
                self.front = reduce(
                    [*self.front, scored(self._table, rows[group], self._copies, covariance[group])], study
                )
                self._rivals = front_points(self.front[0], study)
                left = left[~beaten_by(self._rivals, points[left])]
