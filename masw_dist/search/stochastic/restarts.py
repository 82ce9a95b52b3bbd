"""Restarts of annealing or cross-entropy on one subspace, under any power target."""

import math
from statistics import NormalDist

import numpy as np

from masw_dist.search.incumbents import Incumbents, admitted
from masw_dist.search.relaxation.formulation import Goal, Relaxed, Subspace
from masw_dist.search.scoring import score
from masw_dist.search.stochastic.annealing import anneal, neighbours
from masw_dist.search.stochastic.cross_entropy import GENERATIONS, cross_entropy
from masw_dist.search.stochastic.objective import Objective, cap_ratio, objective_of
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.caps import variance_caps
from masw_dist.trial.power.hypotheses import Hypotheses

_RESTART_SECONDS = 1e-4
_LONGEST_RESTART = 0.25  # nominal seconds
_MOVES_PER_CHOICE = 100  # of a cluster and a sequence, in one restart
_MOVES_PER_DESIGN = 30  # more would only revisit a small space
_MOST_NEIGHBOURS = 2000
_MOST_POLISHES = 20


def search(relaxed: Relaxed, goal: Goal, targeted: bool, found: Incumbents, effort: WorkLimit, seed: list[int]) -> None:
    """At least one restart runs, however little effort is left."""
    subspace, study = relaxed.subspace, relaxed.subspace.table.study
    test, random = study.test, np.random.default_rng(seed)
    joint = targeted and test.has_target and test.uses_correlations
    pooled = joint and test.power_type == "combined"
    if joint:
        goal = goal._replace(caps=variance_caps(test, test.critical_range(study.effects)[1], test.power))
    objective = objective_of(subspace, goal, pooled)
    sequences = len(objective.features)
    designs = min(math.comb(sequences + subspace.units - 1, subspace.units), 10**15)
    left = min(effort.work, (200 + _MOVES_PER_DESIGN * designs) * objective.seconds + 4 * _RESTART_SECONDS)
    length = min(
        _LONGEST_RESTART, _MOVES_PER_CHOICE * subspace.units * sequences * objective.seconds, left / (4 if joint else 2)
    )
    if crossing := study.search.method == "stochastic" and study.search.algorithm == "cross_entropy":
        length = min(_LONGEST_RESTART, left / (4 if joint else 2))
    start = _rounded(relaxed)
    results = [start]
    while True:
        results.append(rows := start.copy())
        _restart(subspace, objective, rows, max(100, int(length / objective.seconds)), crossing, random)
        if joint:
            goal = goal._replace(caps=_calibrated(test, subspace, rows, goal.caps, pooled))
            objective = objective_of(subspace, goal, pooled)
        spent = max(length, 0) + _RESTART_SECONDS + (check_seconds(test) if joint else 0)
        effort.spend(spent)
        if (left := left - spent) <= 0 or effort.is_late:
            break
    finals = np.unique(np.sort(results, axis=1), axis=0)
    found.offer(subspace, goal, finals)
    if joint:
        _polish(subspace, goal, finals, found, effort, random)


def check_seconds(test: Hypotheses) -> float:
    """Nominal, to find one design's power."""
    return 1e-7 * 20.0 ** min(len(test.delta or ()) - 1, 4) if test.uses_correlations else 0.0


def _restart(
    subspace: Subspace, objective: Objective, rows: Ints, moves: int, crossing: bool, random: np.random.Generator
) -> None:
    if crossing:
        cross_entropy(objective, rows, max(20, int(moves / GENERATIONS / (1 + subspace.units / 4))), random)
        return
    # Near a smooth optimum one move changes the value by about 1 / units^2, and at a constraint by 1 / units.
    hot = 0.3 / subspace.units ** random.uniform(1.5, 2.0)
    anneal(objective, neighbours(subspace.table.sequences), rows, moves, hot, 0.02 / subspace.units**2, random)


def _rounded(relaxed: Relaxed) -> Ints:
    """The relaxation's optimum in whole clusters, by largest remainders."""
    subspace = relaxed.subspace
    wanted = np.nan_to_num(relaxed.root.counts)
    counts = np.minimum(np.floor(wanted * min(1, subspace.units / max(wanted.sum(), 1))), subspace.most).astype(
        np.int64
    )
    for _ in range(subspace.units - counts.sum()):
        counts[np.where(counts < subspace.most, np.round(wanted - counts, 6), -np.inf).argmax()] += 1
    return np.repeat(np.arange(len(counts)), counts)


def _calibrated(test: Hypotheses, subspace: Subspace, rows: Ints, caps: Floats, pooled: bool) -> Floats:
    """Caps on the variances that stand in for a power that depends on correlations too, near this design."""
    covariance, determinant = score(subspace.table, np.sort(rows)[None], subspace.copies)
    if not determinant[0] or not np.isfinite(caps).all():
        return caps
    critical = test.critical_range(len(caps))[1]
    achieved, wanted = (
        max(0.1, critical + NormalDist().inv_cdf(min(max(power, 1e-9), 1 - 1e-9)))
        for power in (test.achieved(covariance)[0], test.power)
    )
    return caps * cap_ratio(np.diag(covariance[0]), caps, pooled) * (achieved / wanted) ** 2


def _polish(
    subspace: Subspace, goal: Goal, rows: Ints, found: Incumbents, effort: WorkLimit, random: np.random.Generator
) -> None:
    """Descend by moves of one cluster, judged by the true power: first up to the target, then by value."""
    test, sequences = subspace.table.study.test, len(subspace.table.sequences)
    most = max(20, min(_MOST_NEIGHBOURS, int(0.01 / check_seconds(test))))
    best = (math.inf, math.inf)
    for _ in range(_MOST_POLISHES):
        rows, covariance = admitted(subspace, goal, rows, math.inf if best[0] else best[1] * (1 - 1e-12))
        if not len(rows):
            return
        shortfall, values = np.maximum(0, test.power - test.achieved(covariance)), goal.values(covariance)
        effort.spend(3e-4 + len(rows) * check_seconds(test))
        index = np.lexsort((values, shortfall))[0]
        if (shortfall[index], values[index]) >= best:
            return
        best, centre = (shortfall[index], values[index]), rows[index]
        found.offer(subspace, goal, centre[None])
        if effort.is_late:
            return
        places = np.unique(centre, return_index=True)[1]
        moves = random.choice(len(places) * sequences, min(most, len(places) * sequences), replace=False)
        rows = np.tile(centre, (len(moves), 1))
        rows[np.arange(len(moves)), places[moves // sequences]] = moves % sequences
        rows.sort(axis=1)
