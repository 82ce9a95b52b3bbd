import csv
import io
import subprocess
import sys
from pathlib import Path

import pytest

import masw_dist
from tests.conftest import SMALL


def test_run_opens_with_the_cheapest_design_and_ends_with_commands_that_work(masw):
    outcome = masw(f"run {SMALL} --out", "my run; $x")
    text = " ".join(outcome.out.split())
    (cheapest, *_) = masw_dist.open_run("my run; $x").best(1)
    opening = (
        f"Cheapest adequate design: proved optimal. {cheapest['clusters']} clusters, {cheapest['periods']} periods"
    )
    assert text.startswith(opening) and "determinant" not in text
    for phrase in (
        "a cluster is lost",
        "immediate and lasting",
        "One-sided",
        "Bonferroni",
        "0.05 within a cluster-period",
        "power 2",
    ):
        assert phrase in text
    hints = [line.partition("  #")[0].strip() for line in outcome.out.splitlines() if line.startswith("  masw ")]
    assert len(hints) == 4 and all(masw(hint.removeprefix("masw ")).code == 0 for hint in hints)


def test_without_out_the_same_command_finds_the_same_folder(masw):
    assert "Keeping every design" in masw(f"run {SMALL}").err and "Resuming" in masw(f"run {SMALL}").err
    assert len(list(Path("runs").iterdir())) == 1


def test_a_dry_run_counts_and_writes_nothing(masw, tmp_path):
    out = masw("run experiment=sohip --dry-run").out
    assert "12,519,803" in out and all(word in out for word in ("Shards:", "Time:", "Disk:"))
    assert not list(tmp_path.iterdir())


def test_multirun_makes_one_run_for_each_value(masw):
    rows = masw("run experiment=two_arms model.cluster_mean_correlation=0.1,0.9 --multirun --out s --format json").rows
    assert [round(row["crit_d"], 6) for row in rows] == [0.007394, 0.016103]
    assert [masw_dist.open_run(row["folder"]).best()[0]["design"] for row in rows] == [row["design"] for row in rows]


def test_json_and_csv_hold_what_python_returns(masw, small_run):
    asked = "frontier --criterion e --power 0.7 --alpha 0.1 --delta 1.2,1 --scale frontier"
    expected = small_run.frontier("E", power=0.7, alpha=0.1, delta=[1.2, 1], scale="frontier").to_pylist()
    assert masw(f"{asked} --format json", small_run.folder).rows == expected
    rows = list(csv.DictReader(io.StringIO(masw(f"{asked} --format csv", small_run.folder).out)))
    assert [float(row["w_min"]) for row in rows] == [row["w_min"] for row in expected]
    assert {"power_combined", "critical_value", "familywise_error", "proved", "efficiency_bound"} <= set(rows[0])


def test_no_qualifying_design_is_exit_3_and_the_run_is_kept(masw):
    assert masw(f"run {SMALL} test.power=0.999999 --out run").refuses("highest power found", code=3)
    assert masw("best run --power 0.8").code == 0
    assert masw("run experiment=sohip space.periods=2 space.all_arms=true").refuses("No sequence", code=3)


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("best {run} --w 2", "0 (precision alone) to 1"),
        ("best {run} --w nan", "finite"),
        ("best {run} --criterion X", "D, A, E"),
        ("best {run} --delta 1", "2 effect(s)"),
        ("best {run} --power 80", "0.8"),
        ("best {run} --reference 0012|0122", "--reference-m"),
        ("best {run} --reference 0011|0001 --reference-m 4", "The reference design"),
        ("best {run}/..", "one of the runs in it"),
        ("evaluate --design 1122|1222 space.m=2 model.icc=0.1 test.delta=1", "numbered from 0"),
        ("best nowhere", "not a masw run"),
        ("evaluate --design 0011|011 space.m=2 model.icc=0.1", "same number"),
        ("evaluate --design 0011|0011 space.m=2 model.icc=0.1", "confounded"),
        ("evaluate --design 0011|0111 model.icc=0.1", "space.m"),
        ("evaluate --design 0011|0111 --sizes 3 model.icc=0.1", "2 clusters"),
        ("simulate --design 0011|0111 space.m=5 model.icc=0.1 model.iac=1 model.cac=0.5", "model.iac"),
        ("reproduce tabel3", "table3"),
    ],
)
def test_bad_input_is_exit_2_with_a_remedy(masw, small_run, line, phrase):
    assert masw(line.format(run=small_run.folder)).refuses(phrase)


def test_an_approximation_is_said_to_be_one(masw):
    line = "evaluate --design 001|011 space.m=50 model.icc=0.02 model.outcome=binary model.mean=0.3 test.delta=0.5"
    assert "approximation" in masw(line).out and "approximation" in masw(f"{line} --format json").err


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ("model.outcome=binary model.mean=0.3 test.delta=0.1", "log odds ratio"),
        ("model.outcome=binary model.mean=0.05 model.link=identity test.delta=-0.4", "hardly possible"),
        ("test.power=0.9", "test.power=0.9 is not applied"),
        ("space.gap=1", "space.gap is not applied"),
    ],
)
def test_a_setting_that_is_easily_misread_is_spelled_out(masw, settings, phrase):
    outcome = masw(f"evaluate --design 001|011 space.m=50 model.icc=0.02 {settings}")
    assert phrase in " ".join((outcome.out + outcome.err).split())


def test_a_restriction_that_leaves_no_design_is_named(masw):
    line = "run space=classic space.periods=4 space.clusters=20 space.m=9 model.icc=0.1 space.max_switches_per_period=2"
    assert masw(line).refuses("space.max_switches_per_period", code=3)


def test_simulate_sets_empirical_rates_beside_the_formulas(masw):
    line = "simulate --design 0012|0012|0122|0122|0112 experiment=sohip space.m=8 --trials 100 --format json"
    rows = masw(line).rows
    assert rows == masw(line).rows != masw(f"{line} --seed 1").rows
    assert {"power_1", "familywise_error"} <= {row["quantity"] for row in rows}
    assert all(row["low"] <= row["empirical"] <= row["high"] for row in rows)


@pytest.mark.parametrize(
    ("arguments", "absent"), [(["--help"], "ray numba numpy"), (["best", "{run}"], "ray numba hydra matplotlib pandas")]
)
def test_quick_commands_load_no_heavy_library(small_run, arguments, absent):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "masw_dist",
        *(a.format(run=small_run.folder) for a in arguments),
    ]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "masw_dist.cli" in loaded and not loaded & set(absent.split())


def test_a_closed_pipe_ends_the_output_quietly(small_run):
    command = [sys.executable, "-m", "masw_dist", "sql", small_run.folder, "FROM designs", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"design,")
        process.stdout.close()
        assert process.stderr.read() == b""
