"""an A optimum, as a mixed-integer conic programme in SCIP"""

import math
import time
from itertools import combinations_with_replacement
from statistics import median

import numpy as np

from benchmarks.cases import FOLDER, Bench, Figures
from benchmarks.commands import CHECKOUT, BenchmarkError
from benchmarks.searches import TWENTY_CLUSTERS
from masw_dist.config import load

_LIMIT_SECONDS = 900


def whitened_clusters(arms: int, periods: int, m: int, icc: float) -> np.ndarray:
    """For each roll-out, the G whose G'G is one cluster's information: period effects, then nested effects."""
    root = np.linalg.cholesky(icc + (1 - icc) / m * np.eye(periods))
    cells = np.array(list(combinations_with_replacement(range(arms), periods)))
    fixed = [np.hstack([np.eye(periods), row[:, None] >= np.arange(1, arms)]) for row in cells]
    return np.linalg.solve(root, np.array(fixed))


def scip_counts(whitened: np.ndarray, effects: int, clusters: int) -> np.ndarray:
    """The clusters on each sequence, proved optimal.

    Any Y with sum G_s' Y_s = K, which picks the effects, is an unbiased estimator. Its variances sum to
    sum |Y_s|^2 / n_s, and by Gauss and Markov the least of that is the trace of Lambda. So minimise sum t_s
    within the rotated cones |Y_s|^2 <= t_s n_s.
    """
    try:
        from pyscipopt import Model, quicksum
    except ImportError:
        raise BenchmarkError("PySCIPOpt is missing: install masw's extra `benchmark`") from None
    sequences, periods, parameters = whitened.shape
    # SCIP's tolerances are absolute, so K is scaled until an evenly spread design's objective is `clusters`.
    spread = (whitened.mT @ whitened)[np.linspace(0, sequences - 1, clusters).round().astype(int)].sum(axis=0)
    trace = np.linalg.inv(spread).diagonal()[-effects:].sum()
    picked = np.eye(parameters)[:, -effects:] * math.sqrt(clusters / trace)
    model = Model()
    model.hideOutput()
    model.setParam("limits/time", _LIMIT_SECONDS)
    n = [model.addVar(vtype="I", ub=clusters) for _ in range(sequences)]
    t = [model.addVar() for _ in range(sequences)]
    y = {at: model.addVar(lb=None) for at in np.ndindex(sequences, periods, effects)}
    model.addCons(quicksum(n) == clusters)
    for parameter, effect in np.ndindex(parameters, effects):
        terms = (whitened[s, j, parameter] * y[s, j, effect] for s, j in np.ndindex(sequences, periods))
        model.addCons(quicksum(terms) == picked[parameter, effect])
    for s in range(sequences):
        model.addCons(quicksum(y[s, j, e] * y[s, j, e] for j, e in np.ndindex(periods, effects)) <= t[s] * n[s])
    # A cone's tolerance of 1e-6 would let an unused sequence have a Y of 1e-3, and a worse design win. These linear
    # rows stop that. They cut off no optimum, where t_s <= clusters, and so |Y_s|^2 <= clusters n_s^2.
    for (s, _, _), entry in y.items():
        model.addCons(entry <= math.sqrt(clusters) * n[s])
        model.addCons(-entry <= math.sqrt(clusters) * n[s])
    model.setObjective(quicksum(t))
    model.optimize()
    if model.getStatus() != "optimal":
        raise BenchmarkError(f"SCIP ended with status {model.getStatus()} and a gap of {model.getGap():.2g}")
    return np.array([round(model.getVal(count)) for count in n])


def measure(bench: Bench) -> Figures:
    (ours,) = bench.time(TWENTY_CLUSTERS)
    row = CHECKOUT.rows(f"best {FOLDER} --w 0 --criterion A")[0]
    yield "masw: the whole command, for D, A and E", f"{ours.seconds:.2f} s; A = {row['crit_a']:.13g}"
    study, seconds = load(bench.settings(TWENTY_CLUSTERS).split()).study, []
    (size,), effects = study.space.all_sizes, study.effects
    whitened = whitened_clusters(study.space.arms, size.periods, size.m, study.model.icc)
    for _ in range(bench.repeats):
        started = time.perf_counter()
        counts = scip_counts(whitened, effects, size.clusters)
        seconds.append(time.perf_counter() - started)
    value = np.linalg.inv(np.tensordot(counts, whitened.mT @ whitened, 1)).diagonal()[-effects:].mean()
    yield "SCIP: building and solving, for A", f"{median(seconds):.2f} s; A = {value:.13g}"
    if not (row["proved"] and math.isclose(value, row["crit_a"], rel_tol=1e-10)):
        raise BenchmarkError("masw and SCIP did not prove the same optimum")
    yield "both prove the same optimum", f"SCIP takes {median(seconds) / ours.seconds:.1f} times as long"
