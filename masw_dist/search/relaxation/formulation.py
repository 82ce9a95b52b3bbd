"""From a table of sequences to the problems that the searches solve."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from masw_dist.search.relaxation.newton import Node, Problem, relax
from masw_dist.search.relaxation.tangents import DETERMINANT, MEAN, Precisions
from masw_dist.trial.design import UNOBSERVED, Floats
from masw_dist.trial.identifiability import independent_columns, may_identify
from masw_dist.trial.table import SequenceTable

Aim = Literal["D", "A", "E", "power"]  # "power" is the largest ratio of a variance to its cap

CAP_MARGIN = 1e-9  # bounds cover designs this far past a cap too, which rounding could admit
_LARGEST_TALLIES = 200_000  # entries
_FIRST_SEQUENCES = 24


@lru_cache(maxsize=2)
def essential_information(table: SequenceTable) -> Floats | None:
    """By sequence, without the parameters that are redundant in every design; None if an effect is among them."""
    pattern, effects = table.information.pattern.sum(axis=0), table.study.effects
    kept = independent_columns(pattern)
    kept[-effects:] = True
    return table.information.actual[:, kept][:, :, kept] if may_identify(pattern, effects) else None


@dataclass(frozen=True, eq=False)
class Subspace:
    """The designs of one size that consist of `units` groups of `copies` clusters. A group shares its sequence."""

    table: SequenceTable
    units: int
    copies: int
    restricted: bool = True  # by the roll-out capacity and equal allocation

    @cached_property
    def information(self) -> Floats:
        """Of one group, by sequence."""
        information = essential_information(self.table)
        assert information is not None
        return information * self.copies

    @property
    def patterns(self) -> Floats:
        """A'A, by sequence."""
        return np.ascontiguousarray(self.table.information.pattern)

    @cached_property
    def costs(self) -> Floats:
        return self.table.costs(self.units * self.copies) * self.copies

    @cached_property
    def capacity(self) -> int:
        """The groups that may switch in one period."""
        most = self.table.study.space.max_switches_per_period
        return self.units if most is None or not self.restricted else min(self.units, most // self.copies)

    @cached_property
    def most(self) -> Floats:
        """Groups on each sequence."""
        most = np.where(self.table.switches.any(axis=1), self.capacity, self.units).astype(float)
        return np.minimum(most, 1) if self.restricted and self.table.study.space.equal_allocation else most

    @cached_property
    def even_covariance(self) -> Floats:
        effects = self.table.study.effects
        even = self.units * self.information.mean(axis=0)
        scale = np.outer(*[1 / np.sqrt(np.diag(even))] * 2)
        ridge = 1e-12 * np.eye(len(even))  # it only sets units, and must be positive definite
        return (np.linalg.inv(even * scale + ridge) * scale)[-effects:, -effects:]

    def spending(self, budget: float) -> tuple[Floats, float]:
        """Each sequence's cost, rescaled to [0, 1], and the most that they may add up to."""
        least, spread = self.costs.min(), np.ptp(self.costs)
        spare = budget - self.table.overhead - self.units * least
        if spread == 0:
            return np.zeros(len(self.costs)), self.units if spare >= 0 else -1.0
        return (self.costs - least) / spread, min(self.units, spare / spread)


def subspaces(table: SequenceTable, clusters: int) -> list[Subspace]:
    """Together they hold every allowed, identifiable design."""
    if essential_information(table) is None:
        return []
    equal = table.study.space.equal_allocation
    divisors = [copies for copies in range(1, clusters + 1) if clusters % copies == 0] if equal else [1]
    return [subspace for copies in divisors if _may_identify(subspace := Subspace(table, clusters // copies, copies))]


def _may_identify(subspace: Subspace) -> bool:
    usable, table = subspace.most > 0, subspace.table
    return subspace.most.sum() >= subspace.units and bool(
        usable.all() or may_identify(table.information.pattern[usable].sum(axis=0), table.study.effects)
    )


class Goal(NamedTuple):
    """What to minimise, on the scale of a variance, among designs within these caps and this budget."""

    aim: Aim
    caps: Floats
    budget: float = math.inf

    def values(self, covariance: Floats) -> Floats:
        variances = np.diagonal(covariance, axis1=1, axis2=2)
        if self.aim == "D":
            return np.abs(np.linalg.det(covariance)) ** (1 / len(self.caps))
        if self.aim == "power":
            return (variances / np.maximum(self.caps, 1e-100)).max(axis=1)
        return variances.mean(axis=1) if self.aim == "A" else variances.max(axis=1)


class Relaxed(NamedTuple):
    """A subspace's relaxation, solved. The kernels see values divided by `unit`, which makes them about 1."""

    subspace: Subspace
    problem: Problem
    root: Node
    whole: int  # the tallies from this one on are whole numbers
    unit: float
    bound: float


def relaxed(subspace: Subspace, goal: Goal) -> Relaxed:
    unit = float(goal.values(subspace.even_covariance[None])[0])
    spending, allowance = subspace.spending(goal.budget)
    switches = subspace.table.switches.T[: None if subspace.capacity < subspace.units else 0]
    cells = _cell_tallies(subspace.table)
    tallies = np.vstack([np.ones(len(spending)), spending, switches, cells])
    problem = Problem(*_precisions(subspace, goal, unit), np.ascontiguousarray(tallies))
    limits = [subspace.units, allowance, *[subspace.capacity] * len(switches), *[subspace.units] * len(cells)]
    upper = np.concatenate([subspace.most, limits])
    lower, counts, weights = np.zeros(len(upper)), np.zeros(len(spending)), np.zeros(len(problem.needs) + len(tallies))
    lower[len(counts)] = subspace.units
    first = np.linspace(0, len(counts) - 1, min(len(counts), _FIRST_SEQUENCES)).astype(int)
    counts[first] = subspace.units / len(first)
    weights[: problem.aims] = 1 / problem.aims
    root = Node(lower, upper, counts, weights)
    bound = relax(problem, root, math.inf, 1e-11, 0.1, 60 + subspace.units // 4)[0] if allowance >= 0 else math.inf
    return Relaxed(subspace, problem, root, 2, unit, bound * unit)


def _precisions(subspace: Subspace, goal: Goal, unit: float) -> tuple[Precisions, int, Floats]:
    information, effects, even = subspace.information, len(goal.caps), np.diag(subspace.even_covariance)
    caps = np.maximum(goal.caps, 1e-100) * (1 + CAP_MARGIN)
    capped = np.flatnonzero(np.isfinite(caps))
    if goal.aim == "power":
        kinds, scales, capped = capped.tolist(), list(unit * caps[capped]), capped[:0]
    else:
        kinds = {"D": [DETERMINANT], "A": [MEAN], "E": list(range(effects))}[goal.aim]
        scales = [unit] * len(kinds)
    varying = np.ptp(information, axis=0) > 0
    varying |= varying.T
    places = np.argwhere(np.tril(varying))
    precisions = Precisions(
        np.where(varying, 0.0, information[0]).copy(order="C"),
        np.ascontiguousarray(information[:, places[:, 0], places[:, 1]].T),
        np.ascontiguousarray(places),
        np.ascontiguousarray(subspace.units * information.mean(axis=0)),
        np.sqrt(np.diagonal(information, axis1=1, axis2=2).max(axis=0)),
        effects,
        np.array([*kinds, *capped], np.int64),
        np.array([*scales, *even[capped]]),
    )
    return precisions, len(kinds), np.concatenate([np.zeros(len(kinds)), np.minimum(even / caps, 1e9)[capped]])


@lru_cache(maxsize=2)
def _cell_tallies(table: SequenceTable) -> Floats:
    """For each period and arm, whether a sequence is on that arm or a later one.

    Many mixtures of sequences share these tallies and are nearly as precise, so branching on one count gains little.
    """
    arms = np.arange(0 if (table.cells == UNOBSERVED).any() else 1, table.study.space.arms)
    if table.cells.size * len(arms) > _LARGEST_TALLIES:
        return np.zeros((0, len(table.cells)))
    return (table.cells.T[:, None] >= arms[:, None]).reshape(-1, len(table.cells)).astype(float)
