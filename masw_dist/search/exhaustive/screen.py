"""Single-precision tables with which the walk passes over designs that are surely of no interest.

The screen decides nothing: what it cannot settle with a margin for rounding is scored in strict arithmetic.
"""

from itertools import combinations
from math import factorial
from typing import NamedTuple

import numpy as np

from masw_dist.results.findings import Extremes
from masw_dist.search.exhaustive.lanes import WIDTH
from masw_dist.search.exhaustive.ranking import Stratum, tail_length
from masw_dist.search.exhaustive.tree import Tree, build_tree
from masw_dist.search.scoring import terms
from masw_dist.trial.design import Floats
from masw_dist.trial.table import SequenceTable

_MOST_GUARDS = 4096
FAVOURITE, NOTHING = 5, 6  # in `limits`: where the last useful guard is, and the start of a block of zeros


class Screen(NamedTuple):
    """A row of `pairs` or `running` has blocks of the tails, and then of the single sequences."""

    shape: tuple[tuple[int, ...], tuple[int, ...]]
    pairs: np.ndarray  # by sequence: its pair terms with each column
    running: np.ndarray  # by level: each column's own terms, and its pair terms with the prefix so far
    base: np.ndarray  # by level: the prefix's own terms
    row_length: int
    first_single: int  # the column of sequence 0
    limits: np.ndarray
    guards: np.ndarray


class Screening:
    """One stratum's tree and tables, and the units that they are in."""

    def __init__(self, table: SequenceTable, stratum: Stratum) -> None:
        effects, count = table.study.effects, len(table.sequences)
        pairs = terms(table).actual.reshape(count, count, -1)
        costs = table.costs(stratum.depth * stratum.copies)
        unit = float(pairs.max()) * stratum.depth**2 / 4 or 1.0
        self._variance_unit = stratum.depth / stratum.copies / unit
        self._cheapest = table.overhead + costs.min() * stratum.depth * stratum.copies
        self._cost_unit = float(np.ptp(costs)) * stratum.depth * stratum.copies
        entries = pairs.shape[2] + (self._cost_unit > 0)
        self.tree = build_tree(table, stratum, tail_length(table.study.space, stratum, entries))

        own = np.zeros((count, entries))
        own[:, pairs.shape[2] :] = ((costs - costs.min()) * stratum.copies / (self._cost_unit or 1))[:, None]
        between = np.pad(pairs / unit, ((0, 0), (0, 0), (0, entries - pairs.shape[2])))
        self._screen = _tabulate(self.tree, stratum, effects, own, between)
        # An entry of M has passed through at most 2 depth + 3 roundings. The determinant sums effects! products of
        # that many entries, and the cofactors' errors come to no more again.
        self._margin = 2 * factorial(effects) * effects * (2 * stratum.depth + 5) * 2.0**-24

    def screen(self, front: Floats, extremes: Extremes) -> Screen:
        """Against these points of the front, the most useful first, and the extremes seen so far."""
        effects, slack = len(self._screen.shape[0]), 1 + self._margin
        limits = np.array([self._margin, np.inf, 0, np.inf, 0])  # until a design is seen, nothing is ordinary
        if extremes:
            cheapest, dearest = self._cost(np.array(extremes["cost"]))
            limits[1] = self._variance_unit**effects / extremes["crit_d"][1] * slack
            limits[2] = extremes["crit_e"][1] / self._variance_unit / slack
            limits[3] = cheapest + self._margin if cheapest > 1e-12 else -np.inf
            limits[4] = dearest - self._margin if dearest < 1 - 1e-12 else np.inf
        front = front[:_MOST_GUARDS]
        guards = np.full((max(len(front), 1), effects + 2), np.inf)
        guards[: len(front), :effects] = front[:, 4 : 4 + effects] / self._variance_unit * slack
        guards[: len(front), effects] = self._variance_unit**effects / front[:, 0] / slack
        guards[: len(front), effects + 1] = self._cost(front[:, 3]) + self._margin
        limits = np.pad(limits, (0, 1 + WIDTH * len(self._screen.shape[1])))
        return self._screen._replace(limits=limits.astype(np.float32), guards=guards.astype(np.float32).ravel())

    def _cost(self, cost: Floats) -> Floats:
        return (cost - self._cheapest) / (self._cost_unit or 1)


def _tabulate(tree: Tree, stratum: Stratum, effects: int, own: Floats, between: Floats) -> Screen:
    """`own` is by sequence and entry, and `between` by two sequences and entry."""
    count, entries = own.shape
    tails, padding = tree.tails.T, -count % WIDTH
    first = own[tails].sum(axis=0) + sum(between[one, other] for one, other in combinations(tails, 2))
    pairs = sum(between[:, indices] for indices in tails)
    if len(tails) > 1:
        first = np.concatenate([first, np.pad(own, ((padding, 0), (0, 0)))])
        pairs = np.concatenate([pairs, np.pad(between, ((0, 0), (padding, 0), (0, 0)))], axis=1)
    levels = stratum.depth - len(tails)
    empty = np.empty(0, np.float32)
    return Screen(
        ((0,) * effects, (0,) * entries),
        _blocked(np.asarray(pairs)),
        _blocked(np.broadcast_to(first, (levels, *first.shape))),
        np.zeros((levels + 1) * entries, np.float32),
        first.size,
        len(first) - count,
        empty,
        empty,
    )


def _blocked(rows: Floats) -> np.ndarray:
    """From row, column, entry to row, block, entry, lane, starting on a cache line."""
    memory = np.empty(rows.size + 16, np.float32)
    aligned = memory[-memory.ctypes.data % 64 // 4 :][: rows.size]
    aligned[:] = rows.reshape(len(rows), -1, WIDTH, rows.shape[2]).swapaxes(2, 3).ravel()
    return aligned
