"""Nearly singular models: every method against GLS in exact rational arithmetic."""

from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
import pytest

import masw_dist
from masw_dist.search.scoring import score
from masw_dist.trial.precision import effect_covariance
from tests import plain
from tests.search.enumeration import enumerate_space, problem_of
from tests.search.rounds.running import Outcome
from tests.studies import study_of

NEAR_A_LINE = "space.arms=3 space.periods=3 space.m=20 model.icc=0.05 model.time=linear model.ramp=[0.333,0.667]"


@pytest.mark.parametrize("method", ["exhaustive", "exact", "stochastic"])
@pytest.mark.parametrize(("clusters", "optimum"), [("3..6", 0.0874576686), ("4", 0.1311864795)])
def test_a_ramp_near_the_trend_does_not_hide_the_optimum(method, clusters, optimum):
    run = masw_dist.run(*NEAR_A_LINE.split(), f"space.clusters={clusters}", f"search.method={method}", "ray.workers=0")
    assert run.best(0, "A")[0]["crit_a"] == pytest.approx(optimum, rel=1e-9)
    assert run.sql("FROM designs WHERE least(var_1, var_2, crit_d) <= 0").num_rows == 0


def test_evaluate_refuses_what_the_search_leaves_out(masw):
    assert masw(f"evaluate --design 112|112 {NEAR_A_LINE}").refuses("not identifiable")


def exact_variances(settings, design):
    """Elimination in fractions, on cluster-period means. None if an effect is not estimable."""
    m, icc, periods = settings["space.m"], Fraction(settings["model.icc"]), len(design[0])
    noise, total = (1 - icc) / m, 0
    inverse = (np.eye(periods, dtype=int) - icc / (noise + periods * icc)) / noise
    for sequence in design:
        fixed = np.vectorize(Fraction, otypes="O")(plain.cluster_matrices(settings, sequence, 1)[0])
        total = total + fixed.T @ inverse @ fixed
    effects = settings["space.arms"] - 1
    for column in range(len(total)):  # the sweep operator
        pivot, row = total[column, column], total[column].copy()
        if pivot == 0 and column >= len(total) - effects:
            return None
        if pivot:
            total = total - np.outer(row, row) / pivot
            total[column] = total[:, column] = row / pivot
            total[column, column] = -1 / pivot
    return -np.diag(total)[-effects:].astype(float)


def edge(seed):
    random = np.random.default_rng(seed)
    nudge = float(random.choice([1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-12, 0]))
    time, ramp = [("linear", [1 / 3, 2 / 3 + nudge]), ("none", [1 - nudge]), ("categorical", [0.001, 1 - nudge])][
        seed % 3
    ]
    return {
        "space.arms": 3,
        "space.periods": 3,
        "space.clusters": int(random.choice([2, 2, 3])),
        "space.m": int(random.choice([1, 20, 10**4, 10**7])),
        "model.icc": float(random.choice([0, 1e-9, 0.05, 0.99])),
        "model.time": time,
        "model.ramp": ramp,
    }


@pytest.mark.parametrize("seed", range(24))
def test_every_method_agrees_with_exact_arithmetic_at_the_edge(seed):
    settings = edge(seed)
    study, clusters, m = study_of(settings), settings["space.clusters"], settings["space.m"]
    block = problem_of(settings).table.blocks[0]
    rows = np.array(list(combinations_with_replacement(range(len(block.variables.sequences)), clusters)))
    truths, scores = [], score(block, rows)
    for row, covariance, determinant in zip(rows, *scores, strict=True):
        design = [block.variables.sequences[index] for index in row]
        truth, single = exact_variances(settings, design), effect_covariance(study, design, [m] * clusters)
        assert (determinant > 0) == (single is not None), design
        truths.append(np.inf if truth is None else truth.mean())
        if determinant:
            assert np.diag(covariance) == pytest.approx(truth, rel=5e-3) == np.diag(single)
    best = min(truths)
    assert scores.determinant[np.argmin(truths)] > 0
    assert enumerate_space(settings).extremes["crit_a"][0] == pytest.approx(best, rel=1e-5)
    outcome = Outcome(settings)
    assert outcome.frontier("A")[-1]["crit_a"] == pytest.approx(best, rel=1e-5)
    assert min(value for _, value in outcome.corners("A")) <= best * (1 + 1e-5)
