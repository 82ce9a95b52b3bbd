"""`masw confirm`, on real runs."""

import shutil
from pathlib import Path

import pytest

import masw_dist
from masw_dist.confirmation.candidates import candidates
from masw_dist.store.folder import Folder
from masw_dist.store.reader import open_stored

# Three clusters promise 0.84 here and deliver about 0.6. The design at 1,280 holds.
UNEQUAL = (
    "space.periods=4 space.clusters=3..4 space.m=[20,30] cost.cluster=200 model.icc=0.05 model.size_cv=0.9 "
    "test.delta=0.6 test.sides=2 test.df=kenward_roger"
)
QUICK = "space.periods=3 space.clusters=4..7 space.m=[10,20,40] cost.cluster=50 model.icc=0.05 test.df=clusters-2"


def run(settings, *more, out="run"):
    given = dict(setting.split("=", 1) for setting in [*settings.split(), *more])
    return masw_dist.run(*map("=".join, given.items()), "ray.workers=0", out=out)


@pytest.fixture(scope="module")
def unequal(tmp_path_factory):
    return run(UNEQUAL, out=tmp_path_factory.mktemp("unequal") / "run")


@pytest.fixture(scope="module")
def confirmed(unequal):
    return unequal.confirm("ray.workers=0", trials=2000)


def test_the_cheapest_design_fails_early_and_a_dearer_one_passes_on_fresh_trials(unequal, confirmed):
    first, *_, last = rows = confirmed.to_pylist()
    assert [row["confirmed"] for row in rows] == [False] * (len(rows) - 1) + [True]
    assert [row["cost"] for row in rows] == sorted(row["cost"] for row in rows)
    assert (first["cost"], first["failed_on"]) == (unequal.best(1)[0]["cost"], "power")
    assert first["formula_power"] > 0.8 > 0.7 > first["simulated_power"] and first["trials"] == 100
    assert (last["cost"], last["trials"], last["stored"]) == (1280, 2000, True)
    assert last["simulated_power"] >= 0.79 and last["simulated_error"] <= 0.06
    text = " ".join(repr(confirmed).split())
    assert text.startswith("Confirmed by simulation: 4 clusters, 4 periods and m = 30")
    assert "A cheaper design may hold" in text and "proved" not in text.lower()


def test_workers_change_nothing_and_the_folder_is_only_read(unequal, confirmed):
    def files():
        return {path: path.stat().st_mtime_ns for path in Path(unequal.folder).rglob("*")}

    before = files()
    assert unequal.confirm(trials=2000, settings={"ray.workers": 2}).to_pylist() == confirmed.to_pylist()
    assert files() == before


def test_a_frontiers_layouts_are_tried_at_other_m_and_labelled():
    settings = f"{QUICK} space.clusters=6 space.m=5..40 test.delta=0.6 model.size_cv=0.9 cost.budget=900"
    frontier = run(settings, "search.keep=frontier")
    found = list(candidates(open_stored(Folder.at("run"))))
    stored = {(row["design"], row["m"]) for row in frontier.sql("SELECT design, m FROM designs").to_pylist()}
    everything = run(settings, out="all").sql("SELECT design, m, cost FROM designs WHERE power_worst >= 0.8")
    allowed = {tuple(row.values()) for row in everything.to_pylist()}
    assert {own.is_stored for own in found} == {True, False}
    for own in found:
        assert own.is_stored == ((own.design, own.size.m) in stored)
        assert (own.design, own.size.m, own.cost) in allowed


def test_every_scenario_is_simulated(masw):
    run(QUICK, "test.delta=0.5", "uncertain.icc=[0.2]")
    row = masw("confirm run --trials 1000 --format json").rows[-1]
    settings = [*QUICK.split()[3:], "test.delta=0.5", "uncertain.icc=[0.2]", f"space.m={row['m']}"]
    (planned,) = masw_dist.evaluate(row["design"], *settings)
    assert row["formula_power"] == pytest.approx(planned["power_worst"])
    assert planned["power_worst"] < planned["power_1"] - 0.01


def test_a_further_outcome_is_held_to_its_own_target():
    pain = ["outcomes.pain.model.icc=0.1", "outcomes.pain.test.delta=0.4", "outcomes.pain.test.power=0.7"]
    result = run(QUICK, "test.delta=0.9", *pain).confirm(trials=1000)
    assert 0.7 <= result[-1]["formula_power"] < 0.8 and result[-1]["simulated_power"] >= 0.69
    assert "power 1 (pain)" in repr(result)


def test_when_too_many_false_positives_leave_nothing_it_names_the_test(masw):
    run(QUICK, "space.clusters=3", "space.m=40", "test.df=null", "model.cac=0.5", "test.delta=1", "test.sides=2")
    outcome = masw("confirm run")
    outcome.refuses("No design keeps its promise", "familywise error", "test.df=kenward_roger", code=3)


def test_when_too_little_power_leaves_nothing_it_says_what_to_widen(masw, unequal):
    run(UNEQUAL, "space.clusters=3", "cost.budget=2000")
    masw("confirm run").refuses("space.clusters beyond 3", "space.m beyond 30", "cost.budget", "size_cv", code=3)
    masw("confirm --limit 1", unequal.folder).refuses("raise --limit", code=3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--trials 10", "--trials 10 is out of range"),
        ("--seed -1", "--seed -1"),
        ("--limit 0", "--limit 0"),
        ("truth.icc=0.1", "cannot use truth.icc"),
        ("ray.workers=many", "ray.workers"),
    ],
)
def test_bad_input_is_named(masw, unequal, arguments, words):
    masw(f"confirm {unequal.folder} {arguments}").refuses(words)


def test_a_run_with_no_promise_or_none_that_can_be_simulated_is_refused(masw):
    run(QUICK, "space.clusters=4", out="aimless")
    masw("confirm aimless").refuses("test.delta")
    run(QUICK, "space.clusters=4", "test.delta=0.01", out="weak")
    masw("confirm weak").refuses("even by the formula", code=3)
    cohort = "model.outcome=binary model.control=0.3 model.iac=0.4 test.treated=0.1 space.clusters=7"
    run(QUICK, *cohort.split(), out="cohort")
    masw("confirm cohort").refuses("model.iac cannot be simulated")
    shutil.copytree(Path(__file__).parents[2] / "examples", "mine")
    masw_dist.run("mine/correlated_effects.yaml", "space.clusters=6", "ray.workers=0", out="custom")
    masw("confirm custom").refuses("model.custom cannot be simulated")
