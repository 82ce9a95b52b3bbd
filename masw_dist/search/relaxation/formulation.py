"""From a subspace and a goal to the problem that the kernels solve."""

import math
from typing import NamedTuple

import numpy as np

from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.lattice import cost_lattice
from masw_dist.search.relaxation.newton import NO_CUTOFF
from masw_dist.search.relaxation.problem import DETERMINANT, MEAN, SPENDING, Node, Precisions, Problem
from masw_dist.search.relaxation.subspace import Subspace, essential_columns, essential_information
from masw_dist.trial.criteria import CRITERIA, criterion_values
from masw_dist.trial.design import UNOBSERVED, Floats, Ints
from masw_dist.trial.matrices import effect_indicators
from masw_dist.trial.table import SequenceTable, per_table

CAP_MARGIN = 1e-9  # bounds cover designs this far past a cap too, which rounding could admit
_LARGEST_TALLIES = 400_000  # entries
_MOST_COST_STEPS = 64  # of the lattice, in one sequence: more are not worth branching on
_FIRST_SEQUENCES = 24
Capped = tuple[tuple[int, int], ...]  # the caps that a problem holds, as scenario and effect. Any choice is valid


class Relaxed(NamedTuple):
    """A subspace's relaxation. The goal is `offset` plus `unit` times the kernels' objective, which is about 1."""

    subspace: Subspace
    goal: Goal
    problem: Problem
    root: Node
    sequences: Ints  # those of the table that the problem still holds
    unit: float
    offset: float
    bound: float = 0.0

    def cutoff(self, value: float) -> float:
        return min(max((value - self.offset) / self.unit, 1e-100), NO_CUTOFF)

    def value(self, objective: float) -> float:
        return math.inf if objective >= NO_CUTOFF else self.offset + self.unit * float(objective)

    @property
    def is_held_by_caps(self) -> bool:
        return bool(self.root.weights[self.problem.aims : len(self.problem.needs)].any())

    @property
    def counts(self) -> Floats:
        """On each of the table's sequences."""
        return np.bincount(self.sequences, np.nan_to_num(self.root.counts), len(self.subspace.most)).astype(float)

    def narrowed(self) -> "Relaxed":
        """Without the sequences that the root has ruled out."""
        count, (lower, upper, counts, weights) = len(self.sequences), self.root
        kept = np.flatnonzero(upper > 0)
        kept = kept[kept < count]
        limits = np.concatenate([kept, np.arange(count, len(upper))])
        precisions = self.problem.precisions._replace(entries=self.problem.precisions.entries.take(kept, axis=2))
        problem = self.problem._replace(precisions=precisions, tallies=self.problem.tallies.take(kept, axis=1))
        root = Node(lower[limits], upper[limits], counts[kept], weights.copy())
        return self._replace(problem=problem, root=root, sequences=self.sequences[kept])


def formulate(subspace: Subspace, goal: Goal, capped: Capped, start: Floats | None = None) -> Relaxed:
    """Unsolved. `start` gives counts from which to solve it."""
    even, caps = subspace.even_covariances, np.maximum(goal.caps, 1e-100) * (1 + CAP_MARGIN)
    ratios = [even[scenario, effect, effect] / caps[scenario, effect] for scenario, effect in capped]
    limits = [(k, i, even[k, i, i], min(ratio, 1e9)) for (k, i), ratio in zip(capped, ratios, strict=True)]
    if goal.aim == "cost":
        unit = subspace.cost_unit * subspace.units / 2 or subspace.least_cost or 1.0
        aims, price, offset = [(capped[0][0] if capped else 0, MEAN, 0.0, -1.0)], 1.0, subspace.least_cost - unit
    else:
        price, offset = goal.price, goal.price * subspace.least_cost
        if goal.aim == "power":
            unit = max(ratios)
            aims, limits = [(k, i, unit * caps[k, i], 0.0) for k, i in capped], []
        else:
            unit = float(criterion_values(even[:1])[0, CRITERIA.index(goal.aim)])
            kinds = {"D": [DETERMINANT], "A": [MEAN], "E": list(range(caps.shape[1]))}[goal.aim]
            aims = [(0, kind, unit ** (1 / goal.degree), 0.0) for kind in kinds]
    scenarios, kinds, scales, needs = map(list, zip(*aims, *limits, strict=True))
    used = list(dict.fromkeys(scenarios))
    precisions = Precisions(
        *_stacked(subspace.table, tuple(used)),
        np.array(kinds, np.int64),
        np.array(scales, float) * subspace.copies,
        np.array([used.index(scenario) for scenario in scenarios], np.int64),
    )
    tallies, reach, most = _tallies(subspace)
    upper = np.concatenate([subspace.most, most])
    upper[len(subspace.most) + SPENDING] = subspace.allowance(goal.budget)
    price *= subspace.cost_unit / unit
    periods = _shared_periods(subspace.table)
    problem = Problem(precisions, len(aims), np.array(needs), tallies, reach, float(price), float(goal.degree), periods)
    return Relaxed(subspace, goal, problem, _root(problem, upper, start), np.arange(tallies.shape[1]), unit, offset)


def _root(problem: Problem, upper: Floats, start: Floats | None) -> Node:
    tallies, sequences = problem.tallies.shape
    lower, counts, weights = np.zeros(len(upper)), np.zeros(sequences), np.zeros(len(problem.needs) + tallies)
    lower[sequences] = units = upper[sequences]
    if start is None or not start.sum() > 0:
        first = np.arange(count := min(sequences, _FIRST_SEQUENCES)) * (sequences - 1) // max(count - 1, 1)
        counts[first] = units / count
    else:
        counts += start * units / start.sum()
    weights[: problem.aims] = 1 / problem.aims
    return Node(lower, upper, counts, weights)


@per_table
def _stacks(table: SequenceTable) -> dict[tuple[int, ...], tuple[Floats, Floats, Ints, Floats, Floats]]:
    return {}


def _stacked(table: SequenceTable, scenarios: tuple[int, ...]) -> tuple[Floats, Floats, Ints, Floats, Floats]:
    """The first fields of `Precisions`."""
    if scenarios not in (known := _stacks(table)):
        information = np.array([essential_information(table, scenario) for scenario in scenarios])
        varying = (information != information[:, :1]).any(axis=(0, 1))
        varying |= varying.T
        places = np.ascontiguousarray(np.argwhere(np.tril(varying)))
        if len(known) > 2:
            known.clear()
        known[scenarios] = (
            np.ascontiguousarray(np.where(varying, 0.0, information[:, 0])),
            np.ascontiguousarray(information[:, :, places[:, 0], places[:, 1]].mT),
            places,
            np.ascontiguousarray(information.mean(axis=1)),
            np.ascontiguousarray(np.sqrt(np.diagonal(information, axis1=2, axis2=3).max(axis=1))),
        )
    return known[scenarios]


@per_table
def _shared_periods(table: SequenceTable) -> int:
    """The number of periods, if step 4 of `dual_bound` holds; or else 0."""
    study, periods, kept = table.study, table.cells.shape[1], essential_columns(table)
    model, gaps = study.model, (table.cells == UNOBSERVED).any()
    plain = not (model.custom or model.control or model.ramp or model.exposure_weights or gaps)
    shared = not (model.var_treatment or any(study.uncertain.var_treatment or ()))
    small = periods * study.effects <= 64 and kept is not None and kept.all()
    return periods if plain and shared and small and model.time == "categorical" else 0


def _tallies(subspace: Subspace) -> tuple[Floats, Floats, Floats]:
    """The tallies, the most that each can be, and the most that it may be."""
    table, units = subspace.table, subspace.units
    rows = [np.ones(len(subspace.most)), subspace.spending]
    if subspace.restricted:
        rows.append(_cell_tallies(table))
        grain = cost_lattice(table, units * subspace.copies).grain * subspace.copies
        if grain and subspace.cost_unit <= _MOST_COST_STEPS * grain:
            rows.append(np.rint(subspace.spending * subspace.cost_unit / grain))
    switches = table.switches.T if subspace.capacity < units else np.zeros((0, len(subspace.most)))
    tallies = np.ascontiguousarray(np.vstack([*rows, switches]))
    reach = units * np.maximum(tallies.max(axis=1), 1)
    return tallies, reach, np.concatenate([reach[: len(reach) - len(switches)], [subspace.capacity] * len(switches)])


@per_table
def _cell_tallies(table: SequenceTable) -> Floats:
    """For each period, whether a sequence is on each arm or a later one; and where costs differ, its cells on each.

    Many mixtures of sequences share these tallies and are nearly as precise, so branching on one count gains little.
    """
    study, cells = table.study, table.cells.T
    arms, observed = np.arange(study.space.arms), cells != UNOBSERVED
    first = np.zeros((0, cells.shape[1]))
    if _shared_periods(table):
        first = effect_indicators(study.model, len(arms), table.cells).reshape(cells.shape[1], -1).T
    rows = [(cells[:, None] >= arms[:, None]).reshape(-1, cells.shape[1])]
    if not observed.all():
        lengths = observed.sum(axis=0)
        rows += [(cells[:, None] == arms[:-1, None]).reshape(-1, cells.shape[1]), lengths[None]]
        rows.append(lengths >= np.unique(lengths)[:, None])
    if study.cost.by_arm or not observed.all():
        rows.append((cells == arms[:, None, None]).sum(axis=1))
    rest = np.vstack(rows).astype(float)
    seen = {row.tobytes() for row in first}
    distinct = {row.tobytes(): row for row in rest[np.ptp(rest, axis=1) > 0] if row.tobytes() not in seen}
    return np.vstack([first, *list(distinct.values())[::-1][: _LARGEST_TALLIES // cells.shape[1]]])
