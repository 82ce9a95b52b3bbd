"""Large spaces of real trials. Work is counted in steps, so a slow machine changes no result here."""

import numpy as np
import pytest

import masw_dist
from masw_dist.config import load
from masw_dist.problem import Family
from masw_dist.results.stages import Attempt
from masw_dist.search.rounds.attempt import SizeSearch
from masw_dist.search.serial import cost_needed
from tests import plain
from tests.reference import SEARCHES, cases
from tests.search.rounds.running import Outcome

CASES = {case["name"]: case for case in cases(SEARCHES, "incomplete")}
ALONE = ("ray.workers=0", "search.time_limit=600")


def test_the_shipped_incomplete_study_is_proved_for_every_weight():
    assert load(["experiment=incomplete"]).study == load(CASES["six_periods"]["config"].split()).study
    run = masw_dist.run("experiment=incomplete", *ALONE)
    best = run.best(1)
    assert (best[0]["design"], best[0]["cost"], best[0]["cost_bound"]) == (
        CASES["six_periods"]["design"],
        145800,
        145800,
    )
    assert "no adequate trial costs less than 145,800" in " ".join(best.notes)
    assert all(row["proved"] for row in run.frontier())


@pytest.mark.parametrize("name", ["fifteen_periods", "three_arms"])
def test_the_best_known_cost_is_reached_and_proved(name):
    study = load(CASES[name]["config"].split()).study
    assert cost_needed(Family(study), 600) == (CASES[name]["best_known"]["cost"],) * 2


def test_the_most_precise_forty_cells_are_found_and_proved():
    study = load(CASES["forty_cells"]["config"].split()).study
    search = SizeSearch(Family(study), study.space.all_sizes[0])
    search.make(Attempt(study.space.all_sizes[0], "A", work=30), None, np.inf)
    best = min(designs.covariance.min() for designs in search.found.designs)
    assert best == pytest.approx(CASES["forty_cells"]["best_known"]["crit_a"], rel=1e-9)
    assert search.bounds[-1].corners[-1][1] == pytest.approx(best, rel=1e-9)


def test_costs_by_arm_are_proved_along_all_three_frontiers():
    settings = {"space.arms": 3, "space.periods": 8, "space.clusters": list(range(12, 25)), "space.m": 20}
    settings |= {"model.icc": 0.05, "test.delta": [0.3, 0.3], "cost.arm": [0, 50, 120]}
    outcome = Outcome(settings)
    cheapest = outcome.frontier("D")[0]
    rows = cheapest["design"].split("|")
    assert cheapest["cost"] == plain.cost(settings, rows, 20) == 3480
    assert plain.powers(settings, plain.gls(settings)(rows, [20] * len(rows))).min() >= 0.8
    assert all(outcome.is_proved(criterion) for criterion in "DAE")


def test_a_binary_trial_with_every_uncertainty_is_proved():
    settings = "model.outcome=binary model.control=0.3 test.treated=0.2 model.icc=0.03 model.cac=0.8 cost.cluster=200"
    settings += " uncertain.icc=[0.01,0.08] model.size_cv=0.5 test.df=clusters-2"
    best = masw_dist.run(
        "space.periods=8..9",
        "space.clusters=10..16",
        "space.m=10..30",
        *settings.split(),
        *ALONE,
        "search.method=exact",
    ).best(1)[0]
    (again,) = masw_dist.evaluate(best["design"], f"space.m={best['m']}", *settings.split())
    assert best["proved"] and best["cost"] == best["cost_bound"] == 4160
    assert again["power_worst"] == pytest.approx(best["power_worst"]) and again["power_worst"] >= 0.8


@pytest.mark.parametrize("method", ["exhaustive", "exact", "stochastic"])
@pytest.mark.parametrize("budget", [1, 95])
def test_a_budget_that_nothing_meets_names_the_cheapest_adequate_cost(masw, method, budget):
    study = "space.observe=window space.periods=3 space.clusters=3..4 space.m=[10,20] model.icc=0.05 test.delta=0.5"
    command = f"run {study} search.method={method} ray.workers=0"
    assert masw(command, "--out", "free").code == 0
    cheapest = masw("best free --w 1 --format json").rows[0]["cost"]
    assert cheapest > budget
    for outcome in (masw(command, f"cost.budget={budget}", "--out", "poor"), masw("best poor")):
        assert outcome.code == 3 and f"cost.budget={budget}" in outcome.err and f"costs {cheapest:g}" in outcome.err
    assert masw(command, f"cost.budget={cheapest}", "--out", "enough").code == 0
    assert masw("best enough --power 0.999").refuses("drop the budget", "test.power=0.999", code=3)


def test_auto_enumerates_the_sizes_that_resist_their_bounds(monkeypatch):
    """Under combined power the relaxation cannot rule out a size that just falls short."""
    study = "space.arms=3 space.periods=5 space.clusters=6 space.m=[4,14] model.icc=0.05 test.delta=[0.5,0.5]"
    settings = [*study.split(), "test.power_type=combined", "search.keep=frontier", *ALONE]
    truth = masw_dist.run(*settings, out="all")
    monkeypatch.setattr("masw_dist.search.plan._choose_enumerated", lambda *_: set())
    run = masw_dist.run(*settings, out="bounded")
    assert run.status()["method"] == "exact, exhaustive"
    assert [(row["design"], row["proved"]) for row in run.frontier()] == [
        (row["design"], True) for row in truth.frontier()
    ]


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ("space.periods=60", "narrow space.observed"),
        ("space.periods=40 space.observe=window", "space.observed"),
        ("space.periods=11 uncertain.icc=[0.1,0.2,0.3,0.4] uncertain.cluster_decay=[0.5]", "10 scenarios"),
    ],
)
def test_too_many_sequences_are_refused_before_anything_is_written(masw, tmp_path, settings, phrase):
    assert masw(f"run experiment=incomplete {settings} --out run").refuses(phrase)
    assert not list(tmp_path.iterdir())
