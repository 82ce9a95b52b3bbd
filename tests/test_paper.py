"""The paper's studies, through the commands and real Ray."""

import json
import subprocess
import sys

import pytest

import masw_dist
from masw_dist import paper
from masw_dist.trial.design import design_text, mirror
from tests.reference import PAPER


def close(expected):
    return pytest.approx(expected, rel=2e-9, abs=0)  # the reference has ten digits


def assert_figures(row, expected):
    for key in expected.keys() - {"criterion", "w", "power", "design", "column", "power_combined", "familywise_error"}:
        assert row[key] == close(expected[key]), key


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    return {
        "sohip": masw_dist.run("experiment=sohip", "ray.workers=2", out=folder / "sohip"),
        "sohip_all_arms": masw_dist.run("experiment=sohip_all_arms", out=folder / "all_arms"),
    }


@pytest.mark.parametrize("name", ["sohip", "sohip_all_arms"])
def test_the_stored_designs_have_the_reference_counts_and_extremes(studies, name):
    expected, measures = PAPER[name], ("cost", "crit_d", "crit_a", "crit_e")
    columns = [f"count(*) FILTER (power_individual >= {p}) AS '{p}'" for p in expected["reach_power"]]
    columns += [f"[min({measure}), max({measure})] AS {measure}" for measure in measures]
    (row,) = studies[name].sql(f"SELECT count(*) AS n, {', '.join(columns)} FROM designs").to_pylist()
    assert (studies[name].status()["designs"], row["n"]) == (expected["row_sorted_designs"], expected["identifiable"])
    assert {power: row[power] for power in expected["reach_power"]} == expected["reach_power"]
    assert [row[measure] for measure in measures] == [pytest.approx(expected[m], rel=5e-9) for m in measures]


def test_sohip_takes_at_most_30_bytes_a_design(studies):
    assert studies["sohip"].status()["bytes"] <= 30 * PAPER["sohip"]["identifiable"]


@pytest.mark.parametrize(
    ("name", "expected"), [(name, row) for name in ("sohip", "sohip_all_arms") for row in PAPER[f"{name}_admissible"]]
)
def test_the_admissible_designs_are_the_reference_ones(studies, name, expected):
    for criterion in expected["criterion"]:
        first = studies[name].best(expected["w"], criterion, power=expected["power"])[0]
        assert first["design"] == expected["design"] and first["proved"]
        assert_figures(first, expected)


def test_the_proposed_design_has_the_reference_figures():
    expected = PAPER["sohip"]["proposed"]
    (row,) = masw_dist.evaluate(expected["design"], "experiment=sohip", "space.m=8")
    assert_figures(row, expected)
    for key in ("power_combined", "familywise_error"):
        assert row[key] == pytest.approx(expected[key], abs=1e-7)


@pytest.mark.parametrize("expected", PAPER["two_arms"], ids=lambda case: case["config"][50:])
def test_two_arm_optima_are_the_reference_ones(expected):
    tied = masw_dist.run(*expected["config"].split()).best(0)
    assert sorted(row["design"] for row in tied) == sorted(expected["optimal"])
    assert tied[0]["crit_d"] == close(expected["crit_d"])


@pytest.mark.parametrize("expected", PAPER["four_arms_printed"], ids=lambda case: case["column"])
def test_the_printed_four_arm_designs_have_the_reference_figures(expected):
    assert_figures(masw_dist.evaluate(expected["design"], "experiment=four_arms")[0], expected)


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    command = [sys.executable, "-m", "masw_dist", "reproduce", "--out", folder, "--format", "json"]
    return folder, json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def test_every_table_and_figure_is_reproduced(reproduced):
    rows = reproduced[1]
    assert {row["item"] for row in rows} == {"equal_allocation", "figure1", "figure2"} | {
        f"table{number}" for number in range(1, 10)
    }
    assert {row["status"] for row in rows} == {"match", "known difference"}
    assert sum(row["status"] == "known difference" for row in rows) == 21


def test_four_arms_is_enumerated_to_its_true_optima(reproduced):
    run = masw_dist.open_run(reproduced[0] / "four_arms")
    status, counts = run.status(), PAPER["four_arms"]
    assert (status["enumerated"], status["identifiable"]) == (counts["row_sorted_designs"], counts["identifiable"])
    for expected in PAPER["four_arms_optimal"]:
        (row,) = (row for row in run.best(0, expected["criterion"]) if row["design"] == expected["design"])
        assert_figures(row, expected)
        assert row["proved"]


def test_the_three_arm_sweep_has_the_reference_optima(reproduced):
    query = "SELECT * FROM grid WHERE role = 'optimal' ORDER BY point"
    rows = masw_dist.open_run(reproduced[0] / "three_arms").sql(query).to_pylist()
    assert len(rows) == 300
    for row in rows:
        expected, column = PAPER["three_arms_by_correlation"][row["point"] - 1], f"crit_{row['criterion'].lower()}"
        assert row["model_cluster_mean_correlation"] == expected["cluster_mean_correlation"]
        assert row[column] == close(expected[column])


def test_figures_1_and_2_have_the_reference_designs_and_ratios(reproduced):
    def up_to_mirror(designs):
        return {min(design, design_text(mirror(row, 2) for row in design.split("|"))) for design in designs}

    run, expected = masw_dist.open_run(reproduced[0] / "figures_1_and_2"), PAPER["figure_1"]
    optimal = run.sql("SELECT design FROM grid WHERE role = 'optimal'")["design"].to_pylist()
    assert up_to_mirror(optimal) == up_to_mirror(expected["optimal_up_to_mirror"])
    named = run.sql("FROM summary WHERE role = 'named' AND criterion = 'D'").to_pylist()
    assert {row["design"]: row["worst_ratio"] for row in named} == close(expected["worst_ratio"])


@pytest.mark.parametrize("name", ["printed", "differences"])
def test_reproduce_fails_on_a_mismatch_even_in_a_known_difference(masw, monkeypatch, reproduced, name):
    files = {name: paper._read(name) for name in ("printed", "differences")}
    if name == "printed":
        files[name]["table3"]["columns"]["w=0"]["figures"]["crit_a"][0] = "3.176e-2"
    else:
        files[name]["table3"][0]["computed"]["w=0.5: A-optimal"] = "00111|22222"
    monkeypatch.setattr(paper, "_read", files.get)
    outcome = masw("reproduce table3 --out", reproduced[0])
    assert outcome.code == 1 and outcome.out.count("MISMATCH") == 1 and "1 result(s) do not match" in outcome.err
