"""Run folders written by earlier releases. Never write the ones under formats/ again: add a new one."""

import shutil
from pathlib import Path

import pytest

import masw_dist
from tests import plain, plain_trials

FORMATS = Path(__file__).parent / "formats"
STUDY = {"space.arms": 3, "space.periods": 3, "space.clusters": 3, "space.m": [4, 8], "model.icc": 0.05}
STUDY |= {"test.delta": [2, 1.5]}
LATER = {"space.arms": 2, "space.periods": 3, "space.clusters": 4, "space.m": [5], "model.icc": 0.05}
LATER |= {
    "space.observe": "window",
    "space.observed": [2],
    "space.arm_names": ["Usual care", "New"],
    "cost.budget": 44.5,
}
LATER |= {"cost.observation": [1, 1.2], "test.delta": [1.6], "test.power": 0.5, "test.df": "kenward_roger"}
LATER |= {"uncertain.icc": [0.2]}


@pytest.fixture
def folder():
    return Path(shutil.copytree(FORMATS / "1" / "all", "run"))


@pytest.mark.parametrize("name", ["all", "exact"])
def test_a_search_of_format_1_opens_whole(name):
    run, designs = masw_dist.open_run(FORMATS / "1" / name), plain.brute_force(STUDY)
    adequate = [design for design in designs if design["power_individual"] >= 0.8]
    assert not run.verify() and run.status()["complete"]
    for criterion in "DAE":
        row, column = run.best(0, criterion)[0], f"crit_{criterion.lower()}"
        assert row[column] == pytest.approx(min(design[column] for design in adequate)) and row["proved"]
    if name == "all":
        stored = run.sql("SELECT design, m, crit_d FROM designs").to_pylist()
        expected = {(design["design"], design["m"]): design["crit_d"] for design in designs}
        assert {(row["design"], row["m"]): row["crit_d"] for row in stored} == pytest.approx(expected)


def test_a_sensitivity_analysis_of_format_1_opens_whole():
    run = masw_dist.open_run(FORMATS / "1" / "sensitivity")
    (row,) = run.sql("FROM grid WHERE role = 'optimal' AND criterion = 'A' AND model_icc = 0.05").to_pylist()
    assert row["crit_a"] == pytest.approx(min(design["crit_a"] for design in plain.brute_force(STUDY)))
    assert run.sql("FROM summary").num_rows == 3 and not run.verify()


@pytest.mark.parametrize("name", ["sensitivity", "sensitivity-interrupted"])
def test_a_sensitivity_folder_of_format_1_is_accepted_by_its_own_command(name):
    folder = Path(shutil.copytree(FORMATS / "1" / name, "grid"))
    assert masw_dist.open_run(folder).status()["complete"] == (name == "sensitivity")
    rows = masw_dist.sensitivity(settings=STUDY | {"model.icc": [0.05, 0.2]}, out=folder, figures=False)
    released = masw_dist.open_run(FORMATS / "1" / "sensitivity").sql("FROM grid WHERE criterion = 'D'").to_pylist()
    assert len(rows) == len(released) == 4
    for row, expected in zip(rows, released, strict=True):
        assert {column: row[column] for column in expected} == pytest.approx(expected)


def test_the_rounds_of_a_search_of_format_1_are_made_again():
    folder = Path(shutil.copytree(FORMATS / "1" / "exact", "run"))
    for path in [*folder.glob("summary-*"), *sorted(folder.glob("shards/*"))[1:]]:
        path.unlink()
    again = masw_dist.run("search.method=exact", settings=STUDY, out=folder).frontier()
    released = masw_dist.open_run(FORMATS / "1" / "exact").frontier()
    assert [(row["design"], row["proved"]) for row in again] == [(row["design"], True) for row in released]


@pytest.mark.parametrize(
    ("name", "setting"), [("all", "search.shard_size=120"), ("exact", "search.method=exact")], ids=["all", "exact"]
)
def test_a_run_that_release_65e10b5_left_unfinished_is_finished_by_its_own_command(name, setting):
    folder = Path(shutil.copytree(FORMATS / "1" / f"{name}-interrupted", "run"))
    assert not masw_dist.open_run(folder).status()["complete"] and not masw_dist.open_run(folder).verify()
    run, released = masw_dist.run(setting, settings=STUDY, out=folder), masw_dist.open_run(FORMATS / "1" / name)
    assert [(row["design"], row["proved"]) for row in run.frontier()] == [
        (row["design"], True) for row in released.frontier()
    ]
    if name == "all":
        query = "SELECT design, m FROM designs ORDER BY ALL"
        assert run.sql(query) == released.sql(query)


def test_a_run_of_format_1_is_repaired_from_its_own_plan(folder):
    before = masw_dist.open_run(folder).sql("SELECT design, m FROM designs ORDER BY ALL")
    next(folder.glob("shards/000001-*")).unlink()
    repaired = masw_dist.run("search.shard_size=120", settings=STUDY, out=folder)
    assert repaired.sql("SELECT design, m FROM designs ORDER BY ALL") == before


@pytest.mark.parametrize(
    ("old", "new", "phrase", "code"),
    [('"format": 1', '"format": 2', "upgrade masw", 2), ('"icc": 0.05', '"icc": 0.5', "damaged or was edited", 1)],
)
def test_a_newer_or_edited_manifest_is_refused(masw, folder, old, new, phrase, code):
    (folder / "manifest.json").write_text((folder / "manifest.json").read_text().replace(old, new))
    assert all(masw(f"{command} run").refuses(phrase, code=code) for command in ("best", "status", "verify", "report"))


def test_a_run_with_the_later_keys_opens_whole_and_is_resumed():
    folder = Path(shutil.copytree(FORMATS / "1" / "later-keys", "run"))
    run, query = masw_dist.open_run(folder), "FROM designs ORDER BY design, m"
    designs = sorted((d for d in plain.brute_force(LATER) if d["cost"] <= 44.5), key=lambda d: (d["design"], d["m"]))
    before, best = run.sql(query), run.best(0)[0]
    assert not run.verify() and before["design"].to_pylist() == [design["design"] for design in designs]
    assert before["power_worst"].to_pylist() == pytest.approx(plain_trials.worst_power(LATER, designs), abs=1e-7)
    assert best["proved"] and best["power_worst"] >= 0.5 and "." in best["design"]
    next(folder.glob("shards/000001-*")).unlink()
    assert not run.status()["complete"]
    resumed = masw_dist.run("search.shard_size=60", "ray.workers=0", settings=LATER, out=folder)
    assert resumed.sql(query).to_pylist() == [pytest.approx(row) for row in before.to_pylist()]
