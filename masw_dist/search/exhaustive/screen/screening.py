"""One problem's screen: the kernel that suits it, that kernel's tables, and the units that they are in.

The screen decides nothing: what it cannot settle with a margin for rounding is scored in strict arithmetic.
"""

from collections.abc import Callable
from dataclasses import replace
from math import factorial
from typing import Any

import numpy as np

from masw_dist.problem import Problem
from masw_dist.results.findings import Extremes
from masw_dist.search.exhaustive.screen import lanes
from masw_dist.search.exhaustive.screen.grid import build_grid, projections
from masw_dist.search.exhaustive.screen.gridded import grid_tables, screen_gridded
from masw_dist.search.exhaustive.screen.nuisance import basis
from masw_dist.search.exhaustive.screen.paired import pair_tables, screen_paired
from masw_dist.search.exhaustive.screen.prices import Prices
from masw_dist.search.exhaustive.screen.rivals import known_designs
from masw_dist.search.exhaustive.screen.scope import tail_length
from masw_dist.search.exhaustive.screen.shape import Shape
from masw_dist.search.exhaustive.screen.shortfall import Shortfall
from masw_dist.search.exhaustive.screen.sweep import Sweep
from masw_dist.search.exhaustive.screen.tree import build_tree
from masw_dist.search.exhaustive.screen.unpaired import screen_unpaired, sum_tables
from masw_dist.search.exhaustive.screen.vectors import WIDTH
from masw_dist.search.scoring import terms
from masw_dist.trial.design import Floats
from masw_dist.trial.power.ceilings import Ceiling

_LEAST_GRIDDED = 4  # effects


class Screening:
    """Where power depends on more than the variances, `ceiling` bounds it. `typical` is a good design's covariance."""

    _kernel: Callable[..., tuple[int, int, int]]
    _tables: Any

    def __init__(self, problem: Problem, ceiling: Ceiling | None, typical: Floats, mirrored: bool) -> None:
        effects = problem.effects
        self._prices = Prices(problem)
        self._shape = Shape(effects, self._prices.vary)
        # An entry of M has passed through at most 2 depth + 3 roundings. The determinant sums effects! products of
        # that many entries, and the cofactors' errors come to no more again.
        self._margin = 2 * factorial(effects) * effects * (2 * problem.units + 5) * 2.0**-24
        self._doubt = 0.0
        costs = self._prices.steps[:, None] if self._prices.vary else np.empty((len(problem.variables), 0))
        if problem.table.blocks[0].has_pairs:
            has_grid = effects >= _LEAST_GRIDDED and not self._prices.vary and ceiling is None
            self._shape = replace(self._shape, has_grid=has_grid)
            self._tabulate_pairs(problem, costs)
        else:
            self._tabulate_sums(problem, costs)
        self._shortfall = ceiling and Shortfall(self._shape, ceiling, typical, self._variance_unit, mirrored)
        if self._shortfall:
            self._shape = self._shortfall.shape
        self._points: Floats | None = None

    def _tabulate_pairs(self, problem: Problem, costs: Floats) -> None:
        shape = self._shape
        depth = problem.units
        between = terms(problem.table.blocks[0]).actual.reshape(len(costs), len(costs), -1)
        unit = float(between.max()) * depth**2 / 4 or 1.0
        self._variance_unit = depth / problem.copies / unit
        self.tree = build_tree(problem, tail_length(problem, shape.triangle + shape.has_cost))
        between = np.pad(between / unit, ((0, 0), (0, 0), (0, costs.shape[1])))
        if shape.has_grid:
            between = np.concatenate([between, projections(between, shape.effects)], axis=2)
        own = np.pad(costs, ((0, 0), (shape.entries - costs.shape[1], 0)))
        paired = pair_tables(self.tree, depth, own, between)
        self._kernel = screen_gridded if shape.has_grid else screen_paired
        self._tables = grid_tables(self.tree, paired, between) if shape.has_grid else paired

    def _tabulate_sums(self, problem: Problem, costs: Floats) -> None:
        changed = basis(problem.table.blocks[0])
        self._variance_unit = 1 / (changed.unit * problem.units * problem.copies)
        self._margin += 2 * changed.rounding(problem.units, problem.effects)
        self._doubt = changed.doubt
        self.tree = build_tree(problem, tail_length(problem, changed.terms.shape[1]))
        self._kernel = screen_unpaired
        self._tables = sum_tables(self._shape, self.tree, problem.units, changed, costs)

    def learn(self, points: Floats, extremes: Extremes) -> None:
        """Of these real designs, with any powers in both directions, and of the extremes seen so far."""
        self._limits = self._limits_of(extremes)
        if points is self._points:
            return
        self._points = points
        rivals = self._coordinates_of(points)
        self._known = known_designs(rivals, self._shortfall.constants if self._shortfall else np.empty(0, np.float32))
        if self._shape.has_grid:
            self._tables = self._tables._replace(grid=build_grid(rivals, self._shape.effects))

    def run(self, sweep: Sweep, head: int) -> tuple[int, int, int]:
        return self._kernel(self._shape, self._tables, self._limits, self._known, sweep, head)

    def _limits_of(self, extremes: Extremes) -> np.ndarray:
        effects = self._shape.effects
        unit = self._variance_unit
        slack = 1 + self._margin
        limits = np.zeros(lanes.NOTHING + WIDTH * self._shape.entries)
        limits[lanes.MARGIN] = self._margin
        limits[lanes.DOUBT] = min(self._doubt, 1e6)
        limits[lanes.BUDGET] = self._prices.budget
        limits[[lanes.LEAST_DETERMINANT, lanes.CHEAPEST]] = np.inf  # until a design is seen, nothing is ordinary
        if extremes:
            limits[lanes.LEAST_DETERMINANT] = max(unit**effects / extremes["crit_d"][1] * slack, 1e-30)
            limits[lanes.MOST_TOTAL] = extremes["crit_a"][1] * effects / unit / slack
            limits[lanes.MOST_VARIANCE] = extremes["crit_e"][1] / unit / slack
            limits[[lanes.CHEAPEST, lanes.DEAREST]] = self._prices.within(*extremes["cost"])
        return limits.astype(np.float32)

    def _coordinates_of(self, points: Floats) -> Floats:
        shape = self._shape
        effects = shape.effects
        slack = 1 + self._margin + 2.0**-22  # `lanes.located` rounds twice more
        if not len(points):
            return np.full((1, shape.coordinates), np.inf)
        # The first is each call's first favourite. The most powerful, and else the most balanced, settles the most.
        points = points[np.lexsort((points[:, 1], points[:, 4 + effects :].max(axis=1, initial=-1)))]
        rivals = np.zeros((len(points), shape.coordinates))
        rivals[:, 0] = (points[:, 0] / self._variance_unit**effects * slack).clip(1e-30, 1e38)
        rivals[:, 1 : 1 + effects] = points[:, 4 : 4 + effects] / self._variance_unit * slack
        if shape.has_cost:
            rivals[:, 1 + effects] = self._prices.no_cheaper(points[:, 3])
        if self._shortfall:
            rivals[:, 2 + effects :] = self._shortfall.of_rivals(-points[:, 4 + effects :][:, : shape.shortfalls])
        return rivals
