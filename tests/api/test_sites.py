"""One sites file, through every command."""

import csv
import itertools
import json
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

import masw_dist
from masw_dist.errors import InputError
from masw_dist.evaluation.stress import stress
from tests import plain

SITES = """site,size,stratum,earliest,beds
Ash,12,north,,120
"St Mary's, East",30,north,,410
=Cedar,18,north,,200
Dale,22,north,3,260
<b>Elm</b>,40,south,,520
Fir,15,south,,150
007,20,south,,220
"""
NAMES = ["Ash", "St Mary's, East", "=Cedar", "Dale", "<b>Elm</b>", "Fir", "007"]
SIZES = [12, 30, 18, 22, 40, 15, 20]
GROUPS = [(0, 1, 2), (3,), (4, 5, 6)]
DESIGN = "0111|0001|0011|0001|0011|0111|0001"
MODEL = ["model.icc=0.05", "test.delta=0.4"]
SEARCH = ["space.sites=sites.csv", "space=classic", "space.periods=4", "ray.workers=0", *MODEL]


@pytest.fixture(autouse=True)
def sites_file():
    Path("sites.csv").write_text(SITES)


def variance(rows, sizes=SIZES):
    return plain.gls({"model.icc": 0.05})(rows, sizes)[0, 0]


def allocations(design):
    rows = design.split("|")
    for orders in itertools.product(*map(itertools.permutations, GROUPS)):
        yield [rows[place] for order in orders for place in order]


def test_the_best_allocation_of_two_sizes_has_the_power_of_crtpowerdist():
    """The greatest that analytic.pd of CRTpowerdist 0.4.0 gives for these sizes."""
    sites = pd.DataFrame({"site": list("abcdefghijkl"), "size": [6] * 9 + [62] * 3, "stratum": range(12)})
    arguments = "space=classic space.periods=5 space.balanced=true model.var_cluster=0.01010101 test.delta=0.26"
    arguments += " test.sides=2 test.power=0 search.keep=frontier ray.workers=0"
    best = masw_dist.run(*arguments.split(), settings={"space.sites": sites}, out="run").best(0)
    assert best[0]["power_1"] == pytest.approx(0.78638, abs=5e-6)
    assert best[0]["proved"]
    assert any("group of one is not randomised" in note and "every site" in note for note in best.notes)


def test_a_run_holds_its_sites_and_a_changed_file_is_another_configuration():
    masw_dist.run(*SEARCH, out="run")
    Path("sites.csv").rename("moved.csv")
    assert all(name in repr(masw_dist.open_run("run").best(0)) for name in NAMES)
    masw_dist.run(*SEARCH, "space.sites=moved.csv", out="run")
    Path("sites.csv").write_text(SITES.replace("120", "121"))
    with pytest.raises(InputError, match=r"space\.sites has changed"):
        masw_dist.run(*SEARCH, out="run")


@pytest.mark.parametrize("more", [[], ["test.df=kenward_roger"], ["uncertain.icc=0.2", "space.m=[20,31]"]])
def test_what_an_answer_recomputes_is_what_the_search_stored(more):
    run = masw_dist.run(*SEARCH, *more, "cost.observation=[1,3]", out="run")
    row = run.best(0)[0]
    stored = run.sql(f"SELECT * FROM designs WHERE design = '{row['design']}' AND m = {row['m']}").to_pylist()[0]
    for column in ("power_1", "cost", "observations", "var_1"):
        assert row[column] == pytest.approx(stored[column], rel=1e-9)
    itself = run.best(0, reference=row["design"], reference_m=row["m"])[0]
    assert [itself[f"change_{name}"] for name in ("cost", "crit_d", "power_1")] == pytest.approx([0, 0, 0], abs=1e-9)


def test_the_table_of_cases_averages_over_randomisations_and_loses_the_largest_site():
    best = masw_dist.run(*SEARCH, "test.delta=0.3", "test.power=0", out="run").best(0)._answer
    found = stress(best, best.rows[:1])[0][""]
    dealings = list(allocations(best.rows[0]["design"]))

    def power(own):
        return plain.powers({"test.delta": [0.3]}, np.array([[own]]))[0]

    assert found["stated"].reached == pytest.approx(best.rows[0]["power_1"], rel=1e-9)
    assert found["sizes_drawn"].reached == pytest.approx(np.mean([power(variance(own)) for own in dealings]), abs=0.003)
    without_elm = {}
    for own in dealings:
        without_elm.setdefault(own[4], []).append(power(variance(own[:4] + own[5:], SIZES[:4] + SIZES[5:])))
    assert found["cluster_lost"].reached == pytest.approx(min(map(np.mean, without_elm.values())), abs=0.015)


def test_evaluate_is_exact_at_the_sites_own_sizes_and_matches_rows_by_name():
    rows = DESIGN.split("|")
    given = masw_dist.evaluate(DESIGN, "space.sites=sites.csv", *MODEL)
    assert given[0]["var_1"] == pytest.approx(variance(rows), rel=1e-10)
    assert (given[0]["design"], given[0]["m"], given[0]["observations"]) == (DESIGN, 22, 4 * sum(SIZES))
    assert all(name in repr(given) for name in NAMES)
    frame = pd.DataFrame([[name, *row] for name, row in zip(NAMES, rows, strict=True)][::-1])
    frame.columns = ["site", "period_1", "period_2", "period_3", "period_4"]
    assert masw_dist.evaluate(frame, "space.sites=sites.csv", *MODEL).to_pylist() == given.to_pylist()
    settled = frame.assign(size=SIZES[::-1])
    assert masw_dist.evaluate(None, *MODEL, settings={"space.sites": settled})[0]["var_1"] == pytest.approx(
        variance(rows)
    )


def test_sizes_are_scaled_to_each_m_and_not_rounded():
    found = masw_dist.evaluate(DESIGN, "space.sites=sites.csv", "space.m=[5,40]", *MODEL)
    for row in found:
        information = 0
        for sequence, size in zip(DESIGN.split("|"), np.array(SIZES) * row["m"] / np.mean(SIZES), strict=True):
            fixed = np.column_stack([np.eye(4), list(map(int, sequence))])
            information += fixed.T @ np.linalg.solve(0.05 + 0.95 / size * np.eye(4), fixed)
        assert row["var_1"] == pytest.approx(np.linalg.inv(information)[-1, -1], rel=1e-10)
    stressed = masw_dist.evaluate(DESIGN, "space.sites=sites.csv", "space.m=[5,40]", *MODEL, stress=True)
    stated = [row["power_1"] for row in stressed if row["case"] == "stated"]
    assert stated == pytest.approx([row["power_1"] for row in found], rel=1e-9)
    least = found[0]["smallest_m"]
    below, at = masw_dist.evaluate(DESIGN, "space.sites=sites.csv", f"space.m=[{least - 1},{least}]", *MODEL)
    assert below["power_1"] < 0.8 <= at["power_1"]


def test_cells_simulate_and_stress_equal_those_with_the_sizes_given():
    for call, options in (
        (masw_dist.evaluate, {"cells": True}),
        (masw_dist.evaluate, {"stress": True}),
        (masw_dist.simulate, {"trials": 100}),
    ):
        named = call(DESIGN, "space.sites=sites.csv", *MODEL, **options)
        plainly = call(DESIGN, *MODEL, sizes=SIZES, **options)
        assert all(name in repr(named) for name in NAMES)
        for own, other in zip(named, plainly, strict=True):
            assert own.pop("site", None) == (NAMES[own["cluster"] - 1] if "cells" in options else None)
            assert own | {"m": None} == other | {"m": None}


def test_confirm_randomises_the_sites_afresh():
    found = masw_dist.run(*SEARCH, "test.df=kenward_roger", "space.m=30", out="run").confirm(trials=1000)
    assert found[-1]["confirmed"]
    assert all(name in repr(found) for name in NAMES)
    assert any("randomised afresh" in note for note in found.notes)
    assert any("rounded" in note for note in found.notes)


def test_exports_name_the_sites_as_text_and_the_allocation_reads_back():
    run = masw_dist.run(*SEARCH, out="run")
    design = run.best(0)[0]["design"]
    run.export("best.csv", what="best", w=0)
    with open("best.csv") as file:
        assert [row["site"] for row in csv.DictReader(file)] == [name.replace("=", "'=") for name in NAMES]
    assert masw_dist.evaluate("best.csv", "space.sites=sites.csv", *MODEL)[0]["design"] == design
    for what, name in (("designs", "all.parquet"), ("frontier", "frontier.csv")):
        run.export(name, what=what)
        assert duckdb.sql(f"SELECT DISTINCT sites FROM '{name}'").fetchall() == [("|".join(NAMES),)]
    run.export("all.duckdb")
    with duckdb.connect("all.duckdb") as connection:
        assert connection.sql("SELECT site, size FROM sites").fetchall() == list(zip(NAMES, SIZES, strict=True))


OWN_CODE = """
import numpy as np

def matrices(sequence, m):
    periods = np.repeat(np.arange(len(sequence)), m)
    fixed = np.column_stack([np.eye(len(sequence)), list(map(int, sequence))])[periods]
    return fixed, 0.05 + 0.95 * np.eye(len(periods))

def cost(sequence, m, clusters):
    return m * len(sequence)
"""


def test_a_custom_model_and_cost_get_each_sites_own_size():
    Path("own.py").write_text(OWN_CODE)
    custom = [*SEARCH, "model.icc=null", "model.custom=own.matrices", "model.effects=1", "cost.custom=own.cost"]
    own = masw_dist.run(*custom, out="own").best(0)[0]
    built_in = masw_dist.run(*SEARCH, out="run").best(0)[0]
    assert [own["var_1"], own["cost"]] == pytest.approx([built_in["var_1"], built_in["cost"]], rel=1e-9)
    with pytest.raises(InputError, match=r"model\.custom needs whole sizes"):
        masw_dist.run(*custom, "space.m=20", out="scaled")


@pytest.mark.parametrize("method", ["exact", "stochastic"])
def test_a_search_keeps_the_files_order_where_strata_alternate(method):
    Path("sites.csv").write_text(SITES.replace("30,north", "30,south").replace("15,south", "15,north"))
    found = masw_dist.run(*SEARCH, f"search.method={method}", out="found").best(0)
    every = masw_dist.run(*SEARCH, "search.method=exhaustive", out="every").best(0)
    assert found[0]["design"] in {row["design"] for row in every}


UNDER_WAY = """site,size,period_1,period_2,period_3,period_4,period_5
A,10,0,1,?,?,?
B,20,0,1,?,?,?
C,30,0,1,?,?,?
D,15,0,0,.,.,.
E,25,0,0,?,?,?
F,35,0,.,?,?,?
G,20,0,0,?,?,?
"""


def test_a_replan_keeps_the_past_which_capacity_does_not_judge(masw):
    Path("now.csv").write_text(UNDER_WAY)
    line = "run space.sites=now.csv space=classic space.max_switches_per_period=1 model.icc=0.05 ray.workers=0"
    outcome = masw(f"{line} --out run")
    assert outcome.code == 0 and "must not look at outcomes" in outcome.err
    assert "not randomised: the search itself chose the sequence of F." in outcome.err
    designs = json.loads(masw("sql run --format json", "SELECT design FROM designs").out)
    assert len(designs) == 3  # E, F and G switch in turn, and E and G are one group
    for row in designs:
        sequences = row["design"].split("|")
        assert sequences[:4] == ["01111", "01111", "01111", "00..."]
        assert sorted(sequence.index("1") for sequence in sequences[4:]) == [2, 3, 4]


@pytest.mark.parametrize(
    ("line", "phrases"),
    [
        ("run space.clusters=8", ["space.clusters=8", "7 sites"]),
        ("run space.equal_allocation=true", ["space.equal_allocation", "space.sites"]),
        ("run model.size_cv=0.4", ["model.size_cv", "space.sites"]),
        ("run model.relative_sizes=[1,2]", ["model.relative_sizes", "space.sites"]),
        ("run space.periods=2", ["row 5", "column 4", "Dale", "before period 3"]),
        ("run space.sites=now.csv", ["space.periods=4", "5 periods"]),
        ("run space.sites=now.csv space.periods=5 space.min_stay=[2,1]", ["row 2", "column 4", "has 01 so far"]),
        ("run space.sites=now.csv space.periods=5 space.balanced=true", ["space.balanced", "row 5", "'D'"]),
        ("run space=default space.periods=14 space.transitions=any", ["20,000", "limit"]),
        ("sensitivity model.cac=0.5,1", ["space.sites", "sensitivity"]),
        ("evaluate", ["row 2", "still to be chosen"]),
        ("evaluate --design now.csv", ["row 2", "space.sites"]),
        ("evaluate --design 0011|0001", ["2 clusters", "7 sites"]),
        ("evaluate --design 0111|0001|0011|0111|0011|0111|0001", ["Dale", "before period 3"]),
        (f"evaluate --design {DESIGN} --shuffle", ["--shuffle", "space.sites"]),
        (f"evaluate --design {DESIGN} --sizes 1,2,3,4,5,6,7", ["--sizes", "space.sites"]),
    ],
)
def test_what_cannot_go_with_the_sites_is_named(masw, line, phrases):
    Path("now.csv").write_text(UNDER_WAY)
    command, _, rest = line.partition(" ")
    outcome = masw(f"{command} {' '.join(SEARCH)} {rest}")
    assert outcome.code == 2 and all(phrase in outcome.err for phrase in phrases), outcome.err
