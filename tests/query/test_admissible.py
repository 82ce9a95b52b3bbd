"""`best` and `frontier` against the paper's equation 2.1, applied to brute force."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import masw_dist
from masw_dist import InputError, NoDesignError
from tests import plain
from tests.conftest import SMALL
from tests.studies import random_settings


def objectives(designs, qualifying, w, column, scale):
    def rescaled(name):
        values = [design[name] for design in (designs if scale == "space" else qualifying)]
        low, span = min(values), np.ptp(values)
        return np.array([(design[name] - low) / span if span > 1e-9 * low else 0 for design in qualifying])

    return w * rescaled("cost") + (1 - w) * rescaled(column)


def random_question(random, settings):
    asked = {"power": random.choice([0, 0.3, 0.6, 0.8]), "alpha": random.choice([0.01, 0.05, 0.2])}
    return asked | {"delta": (np.array(settings["test.delta"]) * random.uniform(0.8, 2, 1)).tolist()}


def reaching(designs, settings, asked):
    test = settings | {f"test.{key}": value for key, value in asked.items()}
    return [design for design in designs if plain.powers(test, design["covariance"]).min() >= asked["power"]]


@pytest.mark.parametrize("seed", range(15))
def test_any_question_gets_brute_forces_answer_whatever_was_kept(seed):
    settings, random = random_settings(2000 + seed, most_designs=500), np.random.default_rng(seed)
    designs = plain.brute_force(settings)
    every, front = (
        masw_dist.run(settings=settings | {"search.keep": keep, "search.shard_size": size}, out=keep)
        for keep, size in (("all", 1000), ("frontier", 150))
    )
    stored = every.sql("SELECT design, m FROM designs").to_pylist()
    assert sorted(tuple(row.values()) for row in stored) == sorted((d["design"], d["m"]) for d in designs)
    for criterion, scale in zip("DAE", random.permutation(["space", "space", "feasible"]), strict=True):
        asked, w = random_question(random, settings), random.choice([0, 0.05, 0.5, 1])
        qualifying, column = reaching(designs, settings, asked), f"crit_{criterion.lower()}"
        if not qualifying:
            with pytest.raises(NoDesignError):
                front.best(w, criterion, **asked)
            continue
        found = every.best(w, criterion, scale=scale, **asked)
        scores = objectives(designs, qualifying, w, column, scale)
        own = {(d["design"], d["m"]): score for d, score in zip(qualifying, scores, strict=True)}
        assert all(own[row["design"], row["m"]] <= scores.min() + 1e-8 for row in found)
        whole, kept = (run.frontier(criterion, **asked).to_pylist() for run in (every, front))
        assert [(r["design"], r["m"]) for r in kept] == [(r["design"], r["m"]) for r in whole]
        assert [r["w_min"] for r in kept] == pytest.approx([r["w_min"] for r in whole], abs=1e-9)


@pytest.mark.parametrize("scale", ["space", "feasible", "frontier"])
def test_each_admissible_design_is_best_within_its_interval(small_run, scale):
    rows = list({row["cost"]: row for row in reversed(list(small_run.frontier("A", scale=scale)))}.values())
    assert len(rows) > 2 and (rows[0]["w_min"], rows[-1]["w_max"]) == (0, 1)
    assert all(low["w_max"] == high["w_min"] for low, high in pairwise(rows))
    for row in rows:
        for share in (0.01, 0.99):
            w = row["w_min"] + share * (row["w_max"] - row["w_min"])
            assert small_run.best(w, "A", scale=scale)[0]["design"] == row["design"]


def test_ties_are_ordered_by_power_and_then_by_text():
    run = masw_dist.run("experiment=three_arms", "model.cluster_mean_correlation=0.5", "search.keep=frontier")
    by_delta = [run.best(0, "D", power=0, delta=delta) for delta in ([0.3, 0.6], [0.6, 0.3], [0.3, 0.3])]
    assert len(by_delta[0]) > 1 and by_delta[0][0]["design"] != by_delta[1][0]["design"]
    assert all(tied[0]["power_individual"] == max(row["power_individual"] for row in tied) for tied in by_delta[:2])
    assert [row["design"] for row in by_delta[2]] == sorted(row["design"] for row in by_delta[0])


def test_where_chooses_among_all_designs_not_only_the_front(small_run):
    condition = "design LIKE '000%' AND design NOT LIKE '%|1%' AND design NOT LIKE '%|2%'"
    expected = small_run.sql(f"SELECT min(crit_d) AS d FROM designs WHERE power_individual >= 0.8 AND {condition}")
    row = small_run.best(0, where=condition)[0]
    assert row["crit_d"] == pytest.approx(expected["d"][0].as_py()) and row["crit_d"] > small_run.best(0)[0]["crit_d"]


def test_combined_power_can_be_asked_afterwards():
    settings = {"space.arms": 3, "space.periods": 3, "space.clusters": 3, "space.m": [2, 3, 5], "model.icc": 0.1}
    delta, critical = np.array([1.3, 1.1]), norm.isf(0.025)

    def combined(covariance):
        return 1 - multivariate_normal(delta, covariance).cdf(critical * np.sqrt(np.diag(covariance)))

    qualifying = [design for design in plain.brute_force(settings) if combined(design["covariance"]) >= 0.8]
    expected = min((design["cost"], design["crit_a"]) for design in qualifying)
    later = masw_dist.run(settings=settings).best(1, "A", power=0.8, delta=delta, power_type="combined")
    settings |= {"test.delta": delta, "test.power_type": "combined", "search.keep": "frontier"}
    for found in (later, masw_dist.run(settings=settings).best(1, "A")):
        assert (found[0]["cost"], found[0]["crit_a"]) == pytest.approx(expected)
        assert found[0]["power_individual"] < 0.8 <= found[0]["power_combined"]


def test_a_frontier_run_answers_about_sizes_and_refuses_what_it_cannot(small_run):
    front = masw_dist.run(*SMALL.split(), "search.keep=frontier")
    where = "clusters = 3 AND cost < 90"
    assert front.best(where=where)[0]["design"] == small_run.best(where=where)[0]["design"]
    for asked in ({"where": "design LIKE '0%'"}, {"scale": "feasible"}, {"power_type": "combined"}):
        with pytest.raises(InputError, match=r"search\.keep=all"):
            front.best(**asked)


def test_when_nothing_reaches_the_power_the_highest_is_given(small_run):
    highest = small_run.sql("SELECT max(power_individual) AS p FROM designs")["p"][0].as_py()
    with pytest.raises(NoDesignError, match=f"highest power found is {np.floor(highest * 1e4) / 1e4:.4f}"):
        small_run.best(power=0.99999)


def test_a_reference_design_gives_the_changes_of_table_3():
    run = masw_dist.run("experiment=sohip", "space.periods=5", "space.clusters=6", "space.m=4", "search.keep=frontier")
    row = run.best(reference="000112|000112|001122|001122|011222|011222", reference_m=8)[0]
    changes = [round(100 * row[f"change_{name}"], 1) for name in ("power_1", "cost", "crit_d", "crit_a", "crit_e")]
    assert changes == [-0.6, -58.3, 106.4, 49.4, 98.8]
