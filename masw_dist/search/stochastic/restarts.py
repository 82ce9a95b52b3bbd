"""Restarts of annealing or cross-entropy on one subspace, under any power target."""

import math
from statistics import NormalDist

import numpy as np

from masw_dist.search.estimates import estimates_in, scored
from masw_dist.search.incumbents import Incumbents, admitted, check_seconds
from masw_dist.search.relaxation.formulation import Relaxed
from masw_dist.search.scoring import score
from masw_dist.search.stochastic.annealing import anneal, neighbours
from masw_dist.search.stochastic.cross_entropy import GENERATIONS, cross_entropy
from masw_dist.search.stochastic.objective import Objective, cap_ratios, objective_of
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power import rates
from masw_dist.trial.power.caps import variance_caps
from masw_dist.trial.power.hypotheses import variances
from masw_dist.trial.study import Study

_RESTART_SECONDS = 1e-4
_LONGEST_RESTART = 0.25  # nominal seconds
_MOVES_PER_CHOICE = 100  # of a cluster and a sequence, in one restart
_MOVES_PER_DESIGN = 30  # more would only revisit a small space
_MOST_NEIGHBOURS = 2000
_MOST_POLISHES = 20


def caps_decide(study: Study) -> bool:
    """Whether a design within the target's caps surely reaches the power."""
    return not (study.test.uses_correlations or study.test.df == "kenward_roger")


def search(relaxed: Relaxed, targeted: bool, found: Incumbents, limit: WorkLimit, seed: list[int]) -> None:
    """At least one restart runs, however little work is left."""
    subspace, study, random = relaxed.subspace, relaxed.subspace.table.study, np.random.default_rng(seed)
    guessing = targeted and study.test.has_target and not caps_decide(study)
    pooled = guessing and study.test.power_type == "combined"
    caps = _strictest_caps(study, subspace.units * subspace.copies) if guessing else relaxed.goal.caps
    scenarios = _scenarios(relaxed, caps, pooled)
    objective = objective_of(relaxed, scenarios, caps := caps[scenarios], pooled)
    sequences, parts = len(objective.features), 4 if guessing else 2
    designs = min(math.comb(sequences + subspace.units - 1, subspace.units), 10**15)
    left = min(limit.work, (200 + _MOVES_PER_DESIGN * designs) * objective.seconds + 4 * _RESTART_SECONDS)
    length = min(_LONGEST_RESTART, left / parts)
    if not (crossing := is_crossing(study)):
        length = min(length, _MOVES_PER_CHOICE * subspace.units * sequences * objective.seconds)
    near = None if crossing else neighbours(tuple(subspace.table.sequences[index] for index in relaxed.sequences))
    results = [start := _rounded(relaxed)]
    while True:
        results.append(rows := start.copy())
        restart(objective, near, rows, max(100, int(length / objective.seconds)), random)
        if guessing:
            caps = _calibrated(relaxed, relaxed.sequences[rows], scenarios, caps, pooled)
            objective = objective._replace(inverse_caps=np.ascontiguousarray(1 / np.maximum(caps, 1e-100)))
        spent = max(length, 0) + _RESTART_SECONDS + (10 * _RESTART_SECONDS + check_seconds(study)) * guessing
        limit.spend(spent)
        if ((left := left - spent) <= 0 and len(results) > 1 + 2 * guessing) or limit.is_late:
            break
    finals = np.unique(np.sort(relaxed.sequences[results], axis=1), axis=0)
    found.offer(subspace, relaxed.goal, finals)
    if guessing:
        _polish(relaxed, finals, found, limit, random)


def _strictest_caps(study: Study, clusters: int) -> Floats:
    quantile, df = study.test.critical_range(study.effects)[1], study.test.fixed_df(clusters)
    return np.array([variance_caps(scenario.test, quantile, study.test.power, df) for scenario in study.scenarios])


def _scenarios(relaxed: Relaxed, caps: Floats, pooled: bool) -> list[int]:
    """The one that gives the criterion, and the two that are hardest to meet."""
    if len(caps) == 1 or not np.isfinite(caps).any():
        return [0]
    ratios = cap_ratios(variances(relaxed.subspace.covariances(relaxed.counts)), caps, pooled)
    hardest = [scenario for scenario in np.argsort(-ratios)[:2].tolist() if ratios[scenario] >= 0.9 * ratios.max()]
    return list(dict.fromkeys([0] * (relaxed.goal.aim != "cost") + hardest))


def is_crossing(study: Study) -> bool:
    return study.search.method == "stochastic" and study.search.algorithm == "cross_entropy"


def restart(objective: Objective, near: Ints | None, rows: Ints, moves: int, random: np.random.Generator) -> None:
    """Improve `rows`: by annealing among the `near` sequences, or without those by cross-entropy."""
    units = len(rows)
    if near is None:
        cross_entropy(objective, rows, max(20, int(moves / GENERATIONS / (1 + units / 4))), random)
        return
    # Near a smooth optimum one move changes the value by about 1 / units^2, and at a constraint by 1 / units.
    anneal(objective, near, rows, moves, 0.3 / units ** random.uniform(1.5, 2.0), 0.02 / units**2, random)


def _rounded(relaxed: Relaxed) -> Ints:
    """The relaxation's optimum in whole clusters, by largest remainders."""
    units, most, wanted = relaxed.subspace.units, relaxed.subspace.most[relaxed.sequences], relaxed.counts
    wanted = wanted[relaxed.sequences]
    counts = np.minimum(np.floor(wanted * min(1, units / max(wanted.sum(), 1))), most).astype(np.int64)
    for _ in range(units - counts.sum()):
        counts[np.where(counts < most, np.round(wanted - counts, 6), -np.inf).argmax()] += 1
    return np.repeat(np.arange(len(counts)), counts)


def _calibrated(relaxed: Relaxed, rows: Ints, scenarios: list[int], caps: Floats, pooled: bool) -> Floats:
    """Caps on the variances that stand in, near this design, for a power that depends on more than they do."""
    table, copies, rows = relaxed.subspace.table, relaxed.subspace.copies, np.sort(rows)[None]
    if not score(table, rows, copies).determinant[0] or not np.isfinite(caps).all():
        return caps
    test, calibrated = table.study.test, caps.copy()
    critical = test.critical_range(caps.shape[1])[1]
    for own, scenario in zip(calibrated, scenarios, strict=True):
        estimates = estimates_in(table.scenarios[scenario], rows, copies)
        achieved, wanted = (
            max(0.1, critical + NormalDist().inv_cdf(min(max(power, 1e-9), 1 - 1e-9)))
            for power in (rates.achieved(table.study.scenarios[scenario].test, estimates)[0], test.power)
        )
        own *= cap_ratios(variances(estimates.covariance), own, pooled) * max(0.3, (achieved / wanted) ** 2)
    return calibrated


def _polish(relaxed: Relaxed, rows: Ints, found: Incumbents, limit: WorkLimit, random: np.random.Generator) -> None:
    """Descend by moves of one cluster, judged by the true power: first up to the target, then by value."""
    subspace, goal, table = relaxed.subspace, relaxed.goal, relaxed.subspace.table
    test, sequences, each = table.study.test, len(relaxed.sequences), check_seconds(table.study)
    most, best = max(20, min(_MOST_NEIGHBOURS, int(0.01 / each))), (math.inf, math.inf)
    for _ in range(_MOST_POLISHES):
        rows, covariance, values = admitted(subspace, goal, rows, math.inf if best[0] else best[1] * (1 - 1e-12))
        if not len(rows):
            return
        shortfall = np.maximum(0, test.power - scored(table, rows, subspace.copies, covariance).powers(test))
        limit.spend(1e-3 + len(rows) * each)
        index = np.lexsort((values, shortfall))[0]
        if (shortfall[index], values[index]) >= best:
            return
        best, centre = (shortfall[index], values[index]), rows[index]
        found.offer(subspace, goal, centre[None])
        if limit.is_late:
            return
        places = np.unique(centre, return_index=True)[1]
        moves = random.choice(len(places) * sequences, min(most, len(places) * sequences), replace=False)
        rows = np.tile(centre, (len(moves), 1))
        rows[np.arange(len(moves)), places[moves // sequences]] = relaxed.sequences[moves % sequences]
        rows.sort(axis=1)
