"""One weight picks one design, however the space was searched."""

import shutil
from dataclasses import replace
from pathlib import Path

import duckdb
import pytest

import masw_dist
from masw_dist.errors import NoDesignError
from masw_dist.execution import ends
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import write_manifest
from masw_dist.store.reader import read_manifest
from tests.conftest import SMALL
from tests.search.extremes.spaces import random_space

EXACT = "search.method=exact ray.workers=0"
RELEASED = Path(__file__).parents[1] / "store" / "formats" / "1" / "exact"
RELEASED_STUDY = "space.arms=3 space.periods=3 space.clusters=3 space.m=[4,8] model.icc=0.05 test.delta=[2,1.5]"


def intervals(rows):
    """Of the designs that are best for more than one weight. Exact search need not meet every tie."""
    found = {round(row["w_max"], 7): [row["cost"], row["w_min"], row["w_max"]] for row in rows if is_wide(row)}
    return [figure for own in found.values() for figure in own]


def is_wide(row):
    return row["w_max"] - row["w_min"] > 1e-6


def check_intervals(seed, most_designs=300):
    """Returns how many frontiers of several designs it compared."""
    settings = random_space(seed, most_designs) | {"ray.workers": 0}
    every = masw_dist.run(settings=settings | {"search.keep": "all"}, out=f"every-{seed}")
    scale = "space" if seed % 3 else "auto"
    exact = masw_dist.run(settings=settings | {"search.method": "exact", "search.scale": scale}, out=f"exact-{seed}")
    compared = 0
    for criterion in "DAE":
        try:
            truth = every.frontier(criterion)
        except NoDesignError:
            continue
        found = exact.frontier(criterion, scale=None if scale == "space" else "space")
        assert intervals(found) == pytest.approx(intervals(truth), rel=1e-7, abs=1e-9)
        assert all(row["proved"] for row in found)
        compared += len(intervals(truth)) > 3
    return compared


def test_exact_search_gives_the_intervals_of_enumeration():
    assert sum(map(check_intervals, (3, 4, 5))) >= 3


def test_so_hip_by_exact_search_gives_the_papers_design(masw):
    assert masw(f"run experiment=sohip {EXACT} --out run").code == 0
    row = masw("best run --format json").rows[0]
    assert (row["observations"], row["proved"]) == (120, True)
    assert masw("best run --scale frontier --format json").rows[0]["observations"] == 144
    assert masw("sql run --format json", "FROM admissible(0.5, 'D')").rows[0]["observations"] == 120


def test_a_later_question_finds_the_ends_and_changes_nothing(small_run):
    run = masw_dist.run(*f"{SMALL} {EXACT}".split(), out="run")
    before = Path("run/manifest.json").read_bytes()
    assert intervals(run.frontier(scale="space")) == pytest.approx(intervals(small_run.frontier()))
    assert "scale = frontier" in repr(run.best())
    with duckdb.connect(str(run.export("designs.duckdb", scale="space"))) as exported:
        query = "SELECT scaled_cost, scaled_criterion FROM admissible(0.1, 'D') LIMIT 1"
        assert exported.sql(query).fetchall()[0] == pytest.approx(tuple(small_run.sql(query).to_pylist()[0].values()))
    assert Path("run/manifest.json").read_bytes() == before


def test_the_same_folder_takes_another_scale_without_searching_again(masw, small_run):
    shards = []
    for scale, expected in (("auto", "frontier"), ("space", "space"), ("frontier", "frontier")):
        run = masw_dist.run(*f"{SMALL} {EXACT} search.scale={scale}".split())
        assert f"scale = {expected}: proved optimal" in repr(run.best())
        rows = run.sql("FROM frontier WHERE criterion = 'D'").to_pylist()
        assert intervals(rows) == pytest.approx(intervals(small_run.frontier(scale=expected)))
        shards.append(sorted(Path("runs").glob("*/shards/*")))
    assert shards[0] == shards[1] == shards[2]


def test_an_enumeration_takes_the_frontiers_scale_as_its_default(small_run):
    run = masw_dist.run(*SMALL.split(), "search.scale=frontier", "ray.workers=0")
    assert intervals(run.frontier()) == pytest.approx(intervals(small_run.frontier(scale="frontier")))
    assert intervals(run.frontier(scale="space")) == pytest.approx(intervals(small_run.frontier()))


def test_a_released_search_keeps_its_answers_when_its_experiment_sets_the_scale(masw):
    shutil.copytree(RELEASED, "run")
    before = masw("frontier run --format json").rows
    for _ in range(2):
        outcome = masw(f"run {RELEASED_STUDY} {EXACT} search.scale=space --out run")
        assert outcome.code == 0 and "older than search.scale" in outcome.err
        assert masw("frontier run --format json").rows == before
    truth = masw_dist.run(*RELEASED_STUDY.split(), "ray.workers=0").frontier()
    assert intervals(masw("frontier run --scale space --format json").rows) == pytest.approx(intervals(truth))


def test_no_weight_is_proved_until_the_least_criterion_is():
    run = masw_dist.run(*f"{SMALL} {EXACT} search.scale=space".split(), out="run")
    manifest = read_manifest(Folder.at("run"))
    write_manifest(Folder.at("run"), replace(manifest, ends=manifest.ends._replace(unproved=("crit_a",))))
    assert [run.best(w, "A")[0]["proved"] for w in (0, 0.5, 1)] == [True, False, True]
    assert run.sql("SELECT proved FROM admissible(0.5, 'A')").to_pylist()[0] == {"proved": False}
    assert run.best(0.5, "D")[0]["proved"] and run.best(0.5, "A", scale="frontier")[0]["proved"]
    assert any("The least A in the whole space is not proved" in note for note in run.best(0.5, "A").notes)
    assert masw_dist.run(*f"{SMALL} {EXACT} search.scale=space".split(), out="run").best(0.5, "A")[0]["proved"]


def test_a_run_that_is_stopped_before_its_least_criteria_claims_no_proof(monkeypatch):
    monkeypatch.setattr(ends, "_with_least", lambda manifest, outer, known, seconds: outer)
    run = masw_dist.run(*f"{SMALL} {EXACT} search.scale=space".split(), out="run")
    (row,) = run.sql("SELECT min(scaled_criterion) AS least FROM scored(0.5, 'D')").to_pylist()
    assert row["least"] == pytest.approx(0, abs=1e-12) and not run.best()[0]["proved"]


def test_ends_that_are_out_of_reach_are_refused_before_the_search(masw):
    study = "space.arms=3 space.periods=6 space.clusters=20 space.m=8 model.icc=0.05 space.min_switches_per_period=1"
    assert masw(f"run {study} search.scale=space --out run").refuses("space.min_switches_per_period", "=frontier")
    assert not Path("run").exists()
    assert "would be refused" in masw(f"run {study} --dry-run search.scale=space").err


def test_an_enlarged_experiment_still_runs_where_its_scale_is_out_of_reach(masw):
    study = (
        "experiment=three_arms space.clusters=20 space.min_switches_per_period=1 search.time_limit=0.3 ray.workers=0"
    )
    outcome = masw(f"run {study} --out run")
    assert outcome.code == 0 and "out of reach" in outcome.err and "scale = frontier" in masw("best run").out
    assert masw(f"run {study} search.scale=space --out other").refuses("=frontier")


def test_a_question_never_runs_a_custom_cost_to_find_the_ends(masw):
    Path("charge.py").write_text(
        "def cost(sequence, m, clusters):\n    return m * (1 + sequence.count('2')) / clusters\n"
    )
    study = f"{SMALL} cost.custom._target_=charge.cost"
    assert masw(f"run {study} {EXACT} --out run").code == 0
    assert masw("best run --scale space").refuses("cost.custom", "search.scale=space")
    assert masw(f"run {study} {EXACT} search.scale=space --out run").code == 0
    truth = masw(f"run {study} ray.workers=0 --format json").rows
    assert intervals(masw("frontier run --format json").rows) == pytest.approx(intervals(truth))
