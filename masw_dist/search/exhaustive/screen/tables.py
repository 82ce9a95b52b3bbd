"""Single-precision tables with which the walk passes over designs that are surely of no interest.

The screen decides nothing: what it cannot settle with a margin for rounding is scored in strict arithmetic.
"""

from itertools import combinations
from math import factorial
from typing import NamedTuple

import numpy as np

from masw_dist.problem import Problem
from masw_dist.results.findings import Extremes
from masw_dist.search.exhaustive.screen import lanes
from masw_dist.search.exhaustive.screen.grid import AXES, build_grid, has_grid, projections
from masw_dist.search.exhaustive.screen.nuisance import Basis, Nuisance, basis, elimination
from masw_dist.search.exhaustive.screen.prices import Prices
from masw_dist.search.exhaustive.screen.scope import tail_length
from masw_dist.search.exhaustive.screen.tree import Tree, build_tree
from masw_dist.search.exhaustive.screen.vectors import WIDTH
from masw_dist.search.exhaustive.screen.weakness import Weakness
from masw_dist.search.scoring import terms
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.ceilings import Ceiling

_EMPTY = np.empty(0, np.float32)


class Screen(NamedTuple):
    """A row of `pairs` or `running` has blocks of the tails, and then of the single sequences.

    Without pair terms, each has one row, that of `pairs` is zero, and `row_length` is given as 0.
    """

    shape: lanes.Shape
    pairs: np.ndarray  # by sequence: its pair terms with each column
    running: np.ndarray  # by level: each column's own terms, and its pair terms with the prefix so far
    base: np.ndarray  # by level: the prefix's own terms
    held: Ints  # the prefix that those two hold
    row_length: int
    singles: Ints  # by sequence: where its column starts in a row
    peaks: np.ndarray  # with a grid, by block of tails: each single sequence's largest pair terms with those tails
    marks: Ints  # with a grid, by block of singles: see `grid.mark_beaten_blocks`
    limits: np.ndarray
    guards: np.ndarray
    grid: np.ndarray
    hints: Ints  # by `lanes.hint_place`: where a useful guard starts. The last counts the samples tried
    constants: np.ndarray  # of any `Weakness`


class Screening:
    """One problem's tree and tables, and the units that they are in.

    Where power depends on more than the variances, `ceiling` bounds it, and `typical` is a good design's covariance.
    """

    def __init__(self, problem: Problem, ceiling: Ceiling | None, typical: Floats, mirrored: bool) -> None:
        block = problem.table.blocks[0]
        effects = problem.effects
        count = len(problem.variables)
        depth = problem.units
        self._prices, kept = Prices(problem), effects * (effects + 1) // 2
        own = np.zeros((count, kept + self._prices.vary))
        own[:, kept:] = self._prices.steps[:, None]
        # An entry of M has passed through at most 2 depth + 3 roundings. The determinant sums effects! products of
        # that many entries, and the cofactors' errors come to no more again.
        self._margin = 2 * factorial(effects) * effects * (2 * depth + 5) * 2.0**-24
        self._gridded = -1  # how many rivals the grid was built from
        self.nuisance, self._doubt, between = None, 0.0, None
        if not block.has_pairs:
            changed = basis(block)
            self.tree = build_tree(problem, tail_length(problem, changed.terms.shape[1]))
            self.nuisance, self._doubt = _nuisance(self.tree, changed, depth, effects), changed.doubt
            self._variance_unit = 1 / (changed.unit * depth * problem.copies)
            self._margin += 2 * changed.rounding(depth, effects)
            own[:, :kept] = changed.terms[:, -kept:] / depth
        else:
            pairs = terms(block).actual.reshape(count, count, -1)
            unit = float(pairs.max()) * depth**2 / 4 or 1.0
            self.tree = build_tree(problem, tail_length(problem, own.shape[1]))
            self._variance_unit = depth / problem.copies / unit
            between = np.pad(pairs / unit, ((0, 0), (0, 0), (0, int(self._prices.vary))))
            if effects in AXES and not self._prices.vary and not ceiling:
                between = np.concatenate([between, projections(between, effects)], axis=2)
                own = np.zeros((count, between.shape[2]))
        self._weakness = ceiling and Weakness(ceiling, typical, self._variance_unit, mirrored)
        counts = (effects, own.shape[1], *((self._weakness.count, self._weakness.kind) if self._weakness else (0, 0)))
        first, second, third, fourth = ((0,) * count for count in counts)
        self._screen = _tabulate(self.tree, depth, (first, second, third, fourth), own, between)
        if self._weakness:
            self._screen = self._screen._replace(constants=self._weakness.constants)

    def screen(self, rivals: Floats, extremes: Extremes) -> Screen:
        """Against these designs and the extremes seen so far. Rivals are points, with any powers in both directions."""
        effects, slack, weakness = len(self._screen.shape[0]), 1 + self._margin, self._weakness
        limits = np.zeros(lanes.NOTHING + WIDTH * len(self._screen.shape[1]))
        limits[[lanes.MARGIN, lanes.DOUBT, lanes.BUDGET]] = self._margin, min(self._doubt, 1e6), self._prices.budget
        limits[[lanes.LEAST_DETERMINANT, lanes.CHEAPEST]] = np.inf  # until a design is seen, nothing is ordinary
        if extremes:
            limits[lanes.LEAST_DETERMINANT] = max(self._variance_unit**effects / extremes["crit_d"][1] * slack, 1e-30)
            limits[lanes.MOST_TOTAL] = extremes["crit_a"][1] * effects / self._variance_unit / slack
            limits[lanes.MOST_VARIANCE] = extremes["crit_e"][1] / self._variance_unit / slack
            limits[[lanes.CHEAPEST, lanes.DEAREST]] = self._prices.within(*extremes["cost"])
        # The most powerful, and else the most balanced, settle the most.
        rivals = rivals[np.lexsort((rivals[:, 1], rivals[:, 4 + effects :].max(axis=1, initial=-1)))]
        guards = np.full((max(len(rivals), 1), effects + 2 + len(self._screen.shape[2])), np.inf)
        guards[: len(rivals), :effects] = rivals[:, 4 : 4 + effects] / self._variance_unit * slack
        guards[: len(rivals), effects] = self._variance_unit**effects / rivals[:, 0] / slack
        guards[: len(rivals), effects + 1] = self._prices.no_cheaper(rivals[:, 3])
        if weakness:
            guards[: len(rivals), effects + 2 :] = weakness.of_guards(-rivals[:, 4 + effects :][:, : weakness.count])
        grid = self._screen.grid
        if has_grid(self._screen.shape) and abs(len(rivals) - self._gridded) > self._gridded / 20:
            grid, self._gridded = build_grid(guards, effects), len(rivals)  # an old grid is sound, and a new one dear
        if guards.size != self._screen.guards.size:
            self._screen.hints[:] = 0
        self._screen = self._screen._replace(
            limits=limits.astype(np.float32), guards=guards.astype(np.float32).ravel(), grid=grid
        )
        return self._screen


def _tabulate(tree: Tree, depth: int, shape: lanes.Shape, own: Floats, between: Floats | None) -> Screen:
    """`own` is by sequence and entry, and `between` by two sequences and entry."""
    count, entries = own.shape
    tails, padding = tree.tails.T, -count % WIDTH
    levels, first = depth - len(tails), own[tails].sum(axis=0)
    if between is not None:
        first += sum(between[one, other] for one, other in combinations(tails, 2))
    if len(tails) > 1:
        first = np.concatenate([first, np.pad(own, ((padding, 0), (0, 0)))])
    if between is None:
        pairs, running, length = np.zeros((1, *first.shape)), first[None], 0
    else:
        pairs = np.asarray(sum(between[:, indices] for indices in tails))
        running, length = np.broadcast_to(first, (levels, *first.shape)), first.size
        if len(tails) > 1:
            pairs = np.concatenate([pairs, np.pad(between, ((0, 0), (padding, 0), (0, 0)))], axis=1)
    base = np.zeros((levels + 1) * entries, np.float32)
    blocks, places = np.divmod(np.arange(len(first) - count, len(first)), WIDTH)
    singles, held, hints = (
        blocks * WIDTH * entries + places,
        np.full(levels, -1),
        np.zeros(2**lanes.HINT_BITS + 1, np.int32),
    )
    peaks, marks = _EMPTY, np.empty((0, 0), np.int64)
    if has_grid(shape):
        highest = pairs[:, : len(tree.tails)].reshape(count, -1, WIDTH, entries).max(axis=2)
        peaks = _blocked(np.pad(highest, ((padding, 0), (0, 0), (0, 0))).swapaxes(0, 1))
        marks = np.empty(((count + padding) // WIDTH, highest.shape[1] + 1), np.int64)
    tables = (_blocked(pairs), _blocked(running), base, held, length, singles, peaks, marks)
    return Screen(shape, *tables, _EMPTY, _EMPTY, _EMPTY, hints, _EMPTY)


def _nuisance(tree: Tree, changed: Basis, depth: int, effects: int) -> Nuisance:
    singles, entries = changed.terms / depth, changed.terms.shape[1]
    tails = np.pad(sum(singles[indices] for indices in tree.tails.T), ((0, WIDTH), (0, 0)))
    return Nuisance(
        _blocked(tails[None]),
        singles.astype(np.float32).ravel(),
        np.zeros((depth + 1) * entries, np.float32),
        changed.floors.astype(np.float32),
        _blocked(np.zeros((1, WIDTH, entries + 1))),
        entries,
        elimination(len(changed.floors), effects)[1],
    )


def _blocked(rows: Floats) -> np.ndarray:
    """From row, column, entry to row, block, entry, lane, starting on a cache line."""
    memory = np.empty(rows.size + 16, np.float32)
    aligned = memory[-memory.ctypes.data % 64 // 4 :][: rows.size]
    aligned[:] = rows.reshape(len(rows), -1, WIDTH, rows.shape[2]).swapaxes(2, 3).ravel()
    return aligned
