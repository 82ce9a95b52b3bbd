"""Whole runs under the settings of real trials, and the questions asked after them."""

import shlex

import numpy as np
import pytest

import masw_dist
from masw_dist.results.hull import lower_hull
from tests import plain, plain_trials
from tests.real_spaces import real_space
from tests.reference import SEARCHES, cases

SMALL = "space.arms=3 space.periods=3 space.clusters=2..4 space.m=[3,6] model.icc=0.1 test.power=0.5"
BINARY = "model.outcome=binary model.control=0.5 test.treated=[0.2,0.05] test.power=0.2"


def assert_frontier(run, rows, criterion, power):
    column, rows = f"crit_{criterion.lower()}", [row for row in rows if row["power"] >= power]
    if not rows:
        with pytest.raises(masw_dist.NoDesignError):
            run.frontier(criterion, power=power)
        return
    points = np.array([(row["cost"], row[column]) for row in rows])
    found = {row["cost"]: row for row in run.frontier(criterion, power=power)}
    assert all(row["proved"] for row in found.values())
    assert np.array([(cost, row[column]) for cost, row in found.items()])[[0, -1]] == pytest.approx(
        points[lower_hull(*points.T)][[0, -1]], rel=1e-8
    )


@pytest.mark.parametrize("seed", range(1000, 1030))
def test_a_stored_run_answers_any_target_as_brute_force_does(seed):
    settings, rows, _ = real_space(("robust", "both")[seed % 3 == 0], seed)
    keep = ("all", "frontier")[seed // 2 % 2]
    try:
        run = masw_dist.run(f"search.keep={keep}", "search.method=exhaustive", "ray.workers=0", settings=settings)
    except masw_dist.MaswError:
        assert all(row["power"] == 0 for row in rows)
        return
    assert run.status()["identifiable"] == len(rows)
    for criterion, power in zip("DAE", (settings["test.power"], 0, settings["test.power"] / 2), strict=True):
        assert_frontier(run, rows, criterion, power)
    stored = {(row["design"], row["m"]): row for row in run.sql("FROM designs").to_pylist()}
    assert keep == "frontier" or len(stored) == len(rows)
    for row in rows:
        if own := stored.get((row["design"], row["m"])):
            assert own.get("power_worst", own["power_individual"]) == pytest.approx(row["power"], abs=1e-7) or (
                settings.get("test.power_type") == "combined" and "power_worst" not in own
            )


@pytest.mark.parametrize("keep", ["all", "frontier"])
def test_fixed_degrees_of_freedom_allow_another_alpha_and_delta(keep):
    run = masw_dist.run(*SMALL.split(), "test.delta=[2,2]", "test.df=clusters-2", f"search.keep={keep}")
    settings = {"space.arms": 3, "space.periods": 3, "space.clusters": [3, 4], "space.m": [3, 6], "model.icc": 0.1}
    settings |= {"test.delta": [2.5, 1.8], "test.alpha": 0.1, "test.df": "clusters-2"}
    rows = plain.brute_force(settings)
    adequate = [row for row, power in zip(rows, plain_trials.worst_power(settings, rows), strict=True) if power >= 0.7]
    best = run.best(1, delta=[2.5, 1.8], alpha=0.1, power=0.7)[0]
    assert (best["cost"], best["crit_d"]) == pytest.approx(min((row["cost"], row["crit_d"]) for row in adequate))
    assert best["df_1"] == best["clusters"] - 2


@pytest.mark.parametrize(
    ("settings", "question"),
    [
        (BINARY, "--delta -1.5,-2"),
        ('test.delta=[2,2] test.df=kenward_roger space.arm_names=["it\'s,$HOME",b,c]', "--alpha 0.1"),
        ("test.delta=[2,2] uncertain.icc=[0.3] cost.observation=[1,2,3]", "--power-type combined"),
    ],
)
def test_a_question_that_needs_another_run_is_refused_with_its_command(masw, settings, question):
    run = masw_dist.run(*SMALL.split(), *settings.split(), out="first")
    refusal = masw(f"best {run.folder} {question}")
    assert refusal.refuses(question.split()[0], "Run: masw run")
    assert masw("", *shlex.split(refusal.err.partition("Run: masw")[2]), "--out", "second").code == 0
    assert masw(f"best second {question}").code == 0


def test_a_folder_is_resumed_only_with_the_same_later_keys(masw):
    command = f"run {SMALL} test.delta=[2,2] --out run"
    assert masw(command, "test.df=4").code == masw(command, "test.df=4", "test.margin=0").code == 0
    assert masw(command).refuses("test.df was 4.0")
    assert masw(command, "test.df=4", "uncertain.icc=0.2").refuses("uncertain.icc")


@pytest.mark.parametrize("case", cases(SEARCHES, "robust"), ids=lambda case: case["name"])
def test_the_cheapest_robust_so_hip_design(case):
    best = masw_dist.run(*case["config"].split(), "ray.workers=0").best(1)[0]
    assert best["design"] == case["design"] and best["proved"]
    assert {name: best[name] for name in case["expected"]} == pytest.approx(case["expected"], rel=1e-7)
