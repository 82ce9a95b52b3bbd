"""Restarts of annealing or cross-entropy on one problem, under any power target.

The heuristics move only the free units: those beyond the least that the constraints fix on each variable.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from masw_dist.problem import Caps
from masw_dist.problem.caps import sufficient_caps
from masw_dist.search.estimates import estimates_in, scored
from masw_dist.search.incumbents import Incumbents, admitted
from masw_dist.search.relaxation.formulation import Root
from masw_dist.search.relaxation.scaling import covariances_at
from masw_dist.search.scoring import score
from masw_dist.search.stochastic.annealing import anneal, neighbours
from masw_dist.search.stochastic.cross_entropy import GENERATIONS, cross_entropy
from masw_dist.search.stochastic.objective import Objective, cap_weights, objective_of
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.requirements import Dependence, Requirements

_RESTART_SECONDS = 1e-4
_LONGEST_RESTART = 0.25  # nominal seconds
_MOVES_PER_CHOICE = 100  # of a cluster and a variable, in one restart
_MOVES_PER_DESIGN = 30  # more would only revisit a small space
_MOST_NEIGHBOURS = 2000
_MOST_STEPS = 20  # of one descent
_NEAR_MISS = 0.002  # of power
_MOST_DESCENTS = 12  # after a near miss, however little work is left
_KICKS = 8  # of which each of those starts from the best


class _Local(NamedTuple):
    """A design that no move of one cluster improves."""

    shortfall: float  # of its power
    value: float
    row: Ints


def caps_are_exact(requirements: Requirements) -> bool:
    """Whether a design within the necessary caps surely reaches the power."""
    return all(own.dependence == Dependence.VARIANCES for own in requirements.each if own.has_target)


def search(root: Root, targeted: bool, found: Incumbents, limit: WorkLimit, seed: list[int], algorithm: str) -> None:
    """At least one restart runs, however little work is left."""
    problem = root.problem
    requirements = problem.table.requirements
    if (start := _rounded(root)) is None:
        return
    if not len(start):
        found.offer(problem, root.goal, _with_fixed(root, start[None]))
        return
    random = np.random.default_rng(seed)
    guessing = targeted and not caps_are_exact(requirements)
    pooled = guessing and requirements.each[0].is_pooled
    caps = sufficient_caps(requirements, problem.size.clusters) if guessing else root.goal.caps
    blocks = _blocks(root, caps, pooled)
    objective = objective_of(root, blocks, caps, pooled)
    designs = min(math.comb(len(root.kept) + len(start) - 1, len(start)), 10**15)
    left = min(limit.work, (200 + _MOVES_PER_DESIGN * designs) * objective.seconds + 4 * _RESTART_SECONDS)
    length = min(_LONGEST_RESTART, left / (4 if guessing else 2))
    near = None
    if algorithm == "annealing":
        length = min(length, _MOVES_PER_CHOICE * len(start) * len(root.kept) * objective.seconds)
        near = near_variables(root)
    each_restart = max(length, 0) + _RESTART_SECONDS
    if guessing:
        each_restart += 10 * _RESTART_SECONDS + power_seconds(requirements)
    results = [start]
    while True:
        results.append(rows := start.copy())
        restart(objective, near, rows, max(100, int(length / objective.seconds)), random)
        if guessing:
            caps = _calibrated(root, _with_fixed(root, rows[None]), blocks, caps, pooled)
            objective = objective._replace(weights=cap_weights(caps, blocks))
        limit.spend(each_restart)
        left -= each_restart
        if (left <= 0 and len(results) > (3 if guessing else 1)) or limit.is_late:
            break
    finals = np.unique(_with_fixed(root, np.array(results)), axis=0)
    found.offer(problem, root.goal, finals)
    if guessing:
        _iterated_descent(root, finals, found, limit, random)


def power_seconds(requirements: Requirements) -> float:
    """Nominal, to find one design's power."""
    return sum(requirement.seconds for requirement in requirements.each)


def near_variables(root: Root) -> Ints:
    """For each variable that the relaxation holds, the most similar others of its group."""
    variables = root.problem.variables
    groups = variables.group_of[root.kept]
    parts = []
    for group in np.unique(groups):
        own = np.flatnonzero(groups == group)
        parts.append(own[neighbours(tuple(variables.sequences[index] for index in root.kept[own]))])
    width = max(part.shape[1] for part in parts)
    return np.ascontiguousarray(np.concatenate([part[:, np.arange(width) % part.shape[1]] for part in parts]))


def restart(objective: Objective, near: Ints | None, rows: Ints, moves: int, random: np.random.Generator) -> None:
    """Improve `rows`: by annealing among the `near` variables, or without those by cross-entropy."""
    units = len(rows)
    if near is None:
        cross_entropy(objective, rows, max(20, int(moves / GENERATIONS / (1 + units / 4))), random)
        return
    # Near a smooth optimum one move changes the value by about 1 / units^2, and at a constraint by 1 / units.
    anneal(objective, near, rows, moves, 0.3 / units ** random.uniform(1.5, 2.0), 0.02 / units**2, random)


def _with_fixed(root: Root, free: Ints) -> Ints:
    """Whole designs, as sorted rows of the problem's variables."""
    least = root.problem.constraints.least.astype(np.int64)
    fixed = np.repeat(np.arange(len(least)), least)
    return np.sort(np.hstack([root.kept[free], np.tile(fixed, (len(free), 1))]), axis=1)


def _rounded(root: Root) -> Ints | None:
    """The free units of the relaxation's optimum, by largest remainders. None if some group has no room for its own."""
    constraints = root.problem.constraints
    variables = root.problem.variables
    groups = variables.group_of[root.kept]
    room = (constraints.most - constraints.least)[root.kept]
    wanted = (root.counts - constraints.least)[root.kept].clip(0)
    counts = np.zeros(len(wanted), np.int64)
    for group, free in enumerate(constraints.totals - np.add.reduceat(constraints.least, variables.starts)):
        own = groups == group
        if room[own].sum() < free:
            return None
        counts[own] = np.minimum(np.floor(wanted[own] * min(1, free / max(wanted[own].sum(), 1))), room[own])
        for _ in range(int(free) - counts[own].sum()):
            counts[np.where(own & (counts < room), np.round(wanted - counts, 6), -np.inf).argmax()] += 1
    return np.repeat(np.arange(len(counts)), counts)


def _burden(ratios: Floats, pooled: bool) -> float:
    """From one block's ratios of variance to cap: what `assess` holds to at most 1."""
    return float(1 / np.linalg.norm(1 / ratios) if pooled and ratios.all() else ratios.max(initial=0))


def _blocks(root: Root, caps: Caps, pooled: bool) -> list[int]:
    """The one that gives the criterion, and the two whose caps are hardest to meet."""
    count = len(root.problem.table.blocks)
    if count == 1 or not caps.bind:
        return [0]
    ratios = caps.ratios(covariances_at(root.problem, root.counts))
    burdens = np.array([_burden(ratios[caps.blocks == block], pooled) for block in range(count)])
    hardest = [block for block in np.argsort(-burdens)[:2].tolist() if burdens[block] > 0.9 * burdens.max()]
    return list(dict.fromkeys(hardest if root.goal.aim == "cost" and hardest else [0, *hardest]))


def _calibrated(root: Root, row: Ints, blocks: list[int], caps: Caps, pooled: bool) -> Caps:
    """Caps on the variances that stand in, near this design, for a power that depends on more than they do."""
    table = root.problem.table
    copies = root.problem.copies
    if not score(table.blocks[0], row, copies).determinant[0]:
        return caps
    variances = caps.variances.copy()
    for number in blocks:
        requirement = table.blocks[number].requirement
        own = caps.blocks == number
        if not np.isfinite(variances[own]).any():
            continue
        estimates = estimates_in(table.blocks[number], row, copies)
        achieved, wanted = (
            max(0.1, requirement.strictest_quantile + NormalDist().inv_cdf(min(max(power, 1e-9), 1 - 1e-9)))
            for power in (requirement.power(estimates)[0], requirement.target)
        )
        ratios = caps.take(own).ratios(np.repeat(estimates.covariance, number + 1, axis=0))
        variances[own] *= _burden(ratios, pooled) * max(0.3, (achieved / wanted) ** 2)
    return caps._replace(variances=variances)


def _iterated_descent(root: Root, rows: Ints, found: Incumbents, limit: WorkLimit, random: np.random.Generator) -> None:
    """While the best design nearly reaches the power, move two of its clusters at random and descend again."""
    best = _descent(root, rows, found, limit, random)
    for _ in range(_MOST_DESCENTS):
        if not 0 < best.shortfall < _NEAR_MISS or limit.is_late:
            return
        rows = np.tile(best.row, (_KICKS, 1))
        places = random.integers(len(best.row), size=(_KICKS, 2))
        np.put_along_axis(rows, places, random.choice(root.kept, places.shape), axis=1)
        best = min(best, _descent(root, np.sort(rows, axis=1), found, limit, random), key=lambda local: local[:2])


def _descent(root: Root, rows: Ints, found: Incumbents, limit: WorkLimit, random: np.random.Generator) -> _Local:
    """From the best of `rows`, by moves of one cluster, judged by the true power: up to the target, then by value."""
    problem = root.problem
    requirements = problem.table.requirements
    choices = len(root.kept)
    each = power_seconds(requirements)
    most = max(20, min(_MOST_NEIGHBOURS, int(0.01 / each)))
    best = _Local(math.inf, math.inf, rows[0])
    for _ in range(_MOST_STEPS):
        below = math.inf if best.shortfall else best.value * (1 - 1e-12)
        rows, covariance, values = admitted(problem, root.goal, rows, below)
        limit.spend(1e-3 + len(rows) * each)
        if not len(rows):
            break
        shortfall = np.maximum(0, requirements.target - scored(problem, rows, covariance).attained(requirements))
        index = np.lexsort((values, shortfall))[0]
        if (shortfall[index], values[index]) >= best[:2]:
            break
        best = _Local(shortfall[index], values[index], rows[index])
        found.offer(problem, root.goal, best.row[None])
        if limit.is_late:
            break
        places = np.unique(best.row, return_index=True)[1]
        moves = random.choice(len(places) * choices, min(most, len(places) * choices), replace=False)
        rows = np.tile(best.row, (len(moves), 1))
        rows[np.arange(len(moves)), places[moves // choices]] = root.kept[moves % choices]
        rows.sort(axis=1)
    return best
