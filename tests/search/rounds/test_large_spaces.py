"""Spaces beyond enumeration. Work is counted in steps, so a slow machine changes no result here."""

import numpy as np
import pytest

import masw_dist
from tests import plain
from tests.reference import LARGE, PAPER
from tests.search.rounds.running import Outcome, column


def settings_of(config):
    return {key: float(value) if "." in value else int(value) for key, value in (p.split("=") for p in config.split())}


@pytest.mark.parametrize("config", dict.fromkeys(case["config"] for case in LARGE["cases"]))
def test_the_best_known_designs_are_matched_or_beaten(config):
    settings = settings_of(config)
    outcome = Outcome(settings, most_rounds=5 if settings["space.arms"] == 4 else 100)
    for case in (case for case in LARGE["cases"] if case["config"] == config):
        criterion, (best,) = case["criterion"], outcome.frontier(case["criterion"])
        assert best[column(criterion)] <= case["best_known"] * (1 + 1e-9)
        assert not case["proved"] or best[column(criterion)] == pytest.approx(case["best_known"], rel=1e-9)
        assert outcome.efficiency(criterion) >= 0.99 if settings["space.arms"] == 4 else outcome.is_proved(criterion)
        rows = best["design"].split("|")
        confirmed = plain.gls(settings)(rows, [best["m"]] * len(rows))
        assert np.abs(confirmed - best["covariance"]).max() < 1e-9 * confirmed.max()


def test_stochastic_search_finds_the_four_arm_optima_under_true_bounds():
    run = masw_dist.run("experiment=four_arms", "search.method=stochastic", "ray.workers=0")
    for expected in PAPER["four_arms_optimal"]:
        row, name = run.best(0, expected["criterion"])[0], column(expected["criterion"])
        assert row[name] == pytest.approx(expected[name], rel=1e-9)
        assert not row["proved"] and 0.8 < row["efficiency_bound"] < 1


def test_a_search_does_not_depend_on_its_workers():
    settings = [
        "experiment=three_arms",
        "space.periods=3",
        "space.clusters=9",
        "search.method=stochastic",
        "search.time_limit=600",
    ]
    alone, shared = (masw_dist.run(*settings, f"ray.workers={n}", out=str(n)) for n in (0, 2))
    assert alone.sql("FROM designs ORDER BY design") == shared.sql("FROM designs ORDER BY design")
    assert alone.frontier("E").to_pylist() == shared.frontier("E").to_pylist()


@pytest.fixture(scope="module")
def planning(tmp_path_factory):
    """The cheap end of experiment=planning, where the frontier is steep."""
    sizes = ["space.periods=8", "space.clusters=9", "space.m=[21,22]", "ray.workers=0", "search.time_limit=600"]
    return masw_dist.run("experiment=planning", "search.method=exact", *sizes, out=tmp_path_factory.mktemp("planning"))


def test_the_cheapest_adequate_trial_is_proved(planning):
    for criterion in "DAE":
        cheapest = planning.best(1, criterion)
        assert (cheapest[0]["cost"], cheapest[0]["proved"], cheapest[0]["efficiency_bound"]) == (2412, True, 1)
    assert "proved optimal" in repr(cheapest) and "rescaled over the frontier" in cheapest.notes[0]


@pytest.mark.parametrize("asked", [{"power": 0.7}, {"alpha": 0.2}, {"delta": [0.3, 0.3]}])
def test_a_looser_target_keeps_no_proof_that_needed_the_old_one(planning, asked):
    row = planning.best(1, **asked)[0]
    assert not row["proved"]


def test_the_papers_scale_changes_only_the_weights(planning):
    on_space, on_frontier = planning.frontier(scale="space"), planning.frontier()
    assert [(row["design"], row["proved"]) for row in on_space] == [(row["design"], True) for row in on_frontier]
    assert on_space[0]["w_min"] < on_frontier[0]["w_min"]  # the worst design flattens the criterion


def test_a_search_cut_short_gives_a_design_and_a_true_bound():
    case = LARGE["cases"][-1]
    run = masw_dist.run(*case["config"].split(), "search.time_limit=0.001", "ray.workers=0")
    found = run.best(0, case["criterion"])
    assert not found[0]["proved"] and found[0]["efficiency_bound"] * found[0]["crit_e"] <= case["best_known"]
    assert "% of the best possible" in repr(found)
