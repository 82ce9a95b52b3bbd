"""`scored`, `admissible` and `frontier` in SQL, against the commands and against brute force."""

import itertools

import numpy as np
import pytest

import masw_dist
from masw_dist import InputError
from masw_dist.query import admissible
from masw_dist.query.proof import Unseen
from masw_dist.query.question import Question
from masw_dist.store.folder import Folder
from masw_dist.store.reader import open_stored
from masw_dist.store.shards import ShardWriter
from tests import plain, plain_trials
from tests.conftest import SMALL
from tests.query.agreement import assert_admissible, assert_agreement, assert_frontier, assert_scored, plain_client
from tests.real_spaces import real_space
from tests.store.test_formats import FORMATS
from tests.studies import random_settings

THREE_ARMS = {"space.arms": 3, "space.periods": 3, "space.clusters": [3], "space.m": [2, 5], "model.icc": 0.1}
THREE_ARMS |= {"test.delta": [1.5, 1.5]}


def assert_equation(rows, designs, w, criterion):
    """The paper's 2.1, from brute force."""
    scaled = {}
    for name, column in (("scaled_cost", "cost"), ("scaled_criterion", f"crit_{criterion.lower()}")):
        values = np.array([design[column] for design in designs])
        if 0 < np.ptp(values) < 1e-6 * values.min():
            return  # a range of rounding errors
        scaled[name] = (values - values.min()) / (np.ptp(values) or 1)
    scaled["objective"] = w * scaled["scaled_cost"] + (1 - w) * scaled["scaled_criterion"]
    places = {(design["design"], design["m"]): place for place, design in enumerate(designs)}
    for name, values in scaled.items():
        assert [row[name] for row in rows.values()] == pytest.approx([values[places[key]] for key in rows], abs=1e-6)


def check_random_run(seed):
    random, keep = np.random.default_rng(seed), ("all", "frontier")[seed % 4 == 3]
    if seed % 3:
        settings, designs, _ = real_space(("robust", "both")[seed % 3 - 1], seed, 120)
    else:
        settings = random_settings(seed, 200)
        designs = plain.brute_force(settings)
        designs = [own | {"power": plain.powers(settings, own["covariance"]).min()} for own in designs]
    run = masw_dist.run(f"search.keep={keep}", "search.method=exhaustive", "ray.workers=0", settings=settings)
    w, criterion = round(random.random(), 4), random.choice(list("DAE"))
    best = assert_admissible(run.sql, run, w, criterion)
    rows = assert_scored(run.sql, best, w, criterion)
    assert keep == "frontier" or len(rows) == len(designs)
    reaching = {(own["design"], own["m"]) for own in designs if own["power"] >= settings["test.power"]}
    assert {key for key, row in rows.items() if row["qualifies"]} == reaching & rows.keys()
    if designs:
        assert_equation(rows, designs, w, criterion)
    with plain_client(run.export(f"{seed}.duckdb")) as sql:
        tipping = [row for row in assert_frontier(sql, run) if 0 < row["w_min"] < 1]
        for row in random.permutation(tipping)[:1]:
            found = assert_admissible(sql, run, row["w_min"], row["criterion"])
            assert len({own["cost"] for own in found}) > 1 or len(found) == 100
        assert_admissible(sql, run, seed % 2, criterion)
        assert assert_scored(sql, best, w, criterion) == rows


@pytest.mark.parametrize("seed", range(3000, 3005))
def test_sql_and_best_agree_on_random_runs_and_weights(seed):
    check_random_run(seed)


@pytest.mark.parametrize(
    "test",
    [
        {"test.power_type": "combined", "test.power": 0.9},
        {"test.correction": "dunnett", "test.power": 0.5, "model.coding": "versus_control"},
    ],
)
def test_qualifies_is_exact_where_the_power_depends_on_correlations(test):
    settings = THREE_ARMS | test | {"space.m": [3]}
    run, designs = masw_dist.run(settings=settings), plain.brute_force(settings)
    powers = plain_trials.worst_power(settings, designs)
    expected = {own["design"] for own, power in zip(designs, powers, strict=True) if power >= test["test.power"]}
    assert 0 < len(expected) < len(designs)
    with plain_client(run.export("run.duckdb")) as exported:
        for sql in (run.sql, exported):
            assert set(sql("FROM scored(0.5, 'D') WHERE qualifies")["design"].to_pylist()) == expected
        assert_admissible(exported, run, 0.35, "A")


@pytest.mark.parametrize("method", ["exact", "stochastic"])
def test_a_search_is_rescaled_over_its_frontier_and_keeps_its_bounds(method):
    settings = THREE_ARMS | {"space.clusters": [3, 4], "search.method": method, "search.time_limit": 0.2}
    run = masw_dist.run("ray.workers=0", settings=settings)
    best = assert_admissible(run.sql, run, 0, "A")
    assert (best[0]["scaled_cost"], best[0]["scaled_criterion"]) == pytest.approx((1, 0))
    assert_scored(run.sql, assert_admissible(run.sql, run, 0.6, "D"), 0.6, "D")


def test_a_design_is_proved_at_just_the_weights_at_which_best_says_so(small_run, monkeypatch):
    """With an unseen design just under each edge of the hull, no point is proved near the ends of its interval."""
    points = sorted({row["cost"]: row["crit_a"] for row in small_run.frontier("A")}.items())
    corners = [((c + d) / 2, 0.45 * high + 0.55 * low) for (c, high), (d, low) in itertools.pairwise(points)]
    monkeypatch.setattr(admissible, "unseen_designs", lambda *_: Unseen(corners))
    stored = open_stored(Folder.at(small_run.folder))
    hull = admissible.find_hull(stored, Question(stored.manifest.study.test, "A"))
    low, high = hull.unseen.weights(*points[1], hull.ranges)
    edges = [np.nextafter(low, 0), low, high, np.nextafter(high, 1)]
    found = [assert_admissible(small_run.sql, small_run, f"{w:.17e}", "A")[0] for w in edges]
    assert [(row["cost"], row["proved"]) for row in found] == [
        (points[1][0], own) for own in (False, True, True, False)
    ]


@pytest.mark.parametrize("name", ["all", "exact"])
def test_the_releases_folders_have_them_too(name):
    run = masw_dist.open_run(FORMATS / "1" / name)
    assert_agreement(run.sql, run, [(0.35, "A")])


@pytest.mark.parametrize("shards", [0, 2])
def test_an_unfinished_run_gives_the_partial_answer_and_says_so(masw, monkeypatch, shards):
    save, calls = ShardWriter.save, itertools.count()

    def interrupted(writer, folder, stem, findings):
        if stem.startswith("shards") and next(calls) == shards:
            raise KeyboardInterrupt
        return save(writer, folder, stem, findings)

    monkeypatch.setattr(ShardWriter, "save", interrupted)
    assert masw(f"run {SMALL} test.power=0.3 search.shard_size=300 ray.workers=0 --out run").code == 130
    run = masw_dist.open_run("run")
    assert_scored(run.sql, assert_admissible(run.sql, run, 0.35, "A"), 0.35, "A")
    outcome = masw("sql run \"FROM admissible(0.5, 'D')\" --format json")
    assert {row["proved"] for row in outcome.rows} == ({False} if shards else set())
    assert ("Partial answer" if shards else "No design found so far") in outcome.err


def test_without_a_delta_every_design_qualifies():
    run = masw_dist.run(settings=THREE_ARMS | {"test.delta": None})
    assert assert_admissible(run.sql, run, 0, "D")[0]["power_1"] is None
    assert run.sql("SELECT bool_and(qualifies) FROM scored(1, 'D')")[0][0].as_py()


def test_ties_past_the_limit_are_cut_as_best_cuts_them():
    settings = "space.arms=2 space.periods=5 space.clusters=2 space.m=2 space.transitions=any model.time=none"
    run = masw_dist.run(*settings.split(), "model.icc=0", "ray.workers=0")
    assert len(assert_admissible(run.sql, run, 0.5, "D")) == 100


@pytest.fixture(scope="module")
def hopeless(tmp_path_factory):
    return masw_dist.run(settings=THREE_ARMS | {"test.power": 0.999999}, out=tmp_path_factory.mktemp("none"))


def test_when_no_design_qualifies_the_columns_remain_and_a_note_says_why(masw, hopeless, small_run):
    for query in ("FROM admissible(0.5, 'D')", "FROM frontier"):
        assert hopeless.sql(query).num_rows == 0 and hopeless.sql(query).schema == small_run.sql(query).schema
    assert "No design reaches individual power 0.999999" in masw("sql", hopeless.folder, "FROM frontier").err
    query = "SELECT bool_or(qualifies), min(objective), max(objective) FROM scored(0, 'A')"
    assert list(hopeless.sql(query).to_pylist()[0].values()) == pytest.approx([False, 0, 1])


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        ("scored(1.5, 'D') LIMIT 0", "w=1.5 is out of range"),
        ("scored(NULL, 'D') WHERE false", "w=NULL is out of range"),
        ("admissible(-0.1, 'D')", "w=-0.1 is out of range"),
        ("admissible('NaN'::DOUBLE, 'D')", "w=nan is out of range"),
        ("admissible('D', 0.5)", "w=D is out of range"),
        ("admissible(0.5, 'G')", "criterion=G is not known"),
        ("scored(0.5, NULL)", "criterion=NULL is not known"),
        ("range(3) t(w), admissible(w, 'D')", "w=2 is out of range"),
    ],
)
def test_a_bad_argument_is_an_error_even_where_no_row_would_come(hopeless, call, phrase):
    with pytest.raises(InputError, match=phrase):
        hopeless.sql(f"FROM {call}")


def test_weights_and_criteria_can_come_from_another_table(small_run):
    rows = small_run.sql(
        """SELECT w, criterion, design FROM (VALUES (0), (0.2), (0.9)) a(w), (VALUES ('d'), ('E')) b(criterion),
        admissible(w, criterion) WHERE rank = 1"""
    ).to_pylist()
    assert len(rows) == 6 and len({row["design"] for row in rows}) > 2
    assert all(small_run.best(float(row["w"]), row["criterion"])[0]["design"] == row["design"] for row in rows)


def test_two_calls_in_one_query_each_get_their_own_answer(small_run):
    rows = small_run.sql(
        "FROM admissible(0, 'D') UNION ALL FROM ADMISSIBLE(1, 'a') UNION ALL FROM admissible(1/8, 'E')"
    )
    expected = [row["design"] for w, own in ((0, "D"), (1, "A"), (1 / 8, "E")) for row in small_run.best(w, own)]
    assert sorted(rows["design"].to_pylist()) == sorted(expected)


def test_the_catalogue_lists_what_a_query_did_not_name(small_run):
    assert {"designs", "frontier"} <= set(small_run.sql("SHOW TABLES")["name"].to_pylist())


def test_a_query_waits_only_for_what_it_names(small_run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr("masw_dist.query.admissible.find_hull")
        assert small_run.sql("SELECT count(*) FROM designs")[0][0].as_py() == small_run.status()["identifiable"]
    monkeypatch.delattr("masw_dist.store.views.attach_files")
    assert small_run.sql("SELECT normal_cdf(objective) FROM admissible(0.5, 'D')").num_rows
