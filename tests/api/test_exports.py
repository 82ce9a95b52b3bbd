import csv
import json
import re
from pathlib import Path

import duckdb
import pyarrow.csv
import pyarrow.parquet
import pytest

import masw_dist
from tests.conftest import SMALL
from tests.query.agreement import assert_admissible, assert_agreement, assert_frontier, plain_client
from tests.store.test_formats import FORMATS


def read(path, name):
    if path.suffix == ".duckdb":
        with duckdb.connect(path, read_only=True) as connection:
            return connection.sql(f"FROM {name}").to_arrow_table()
    return pyarrow.csv.read_csv(path) if path.suffix == ".csv" else pyarrow.parquet.read_table(path)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "duckdb"])
def test_each_format_holds_the_designs_and_the_frontier(small_run, suffix):
    designs = read(small_run.export(f"it's.{suffix}", where="m = 4"), "designs").sort_by("design")
    assert designs.to_pylist() == small_run.sql("FROM designs WHERE m = 4").sort_by("design").to_pylist()
    frontier = read(small_run.export(f"frontier.{suffix}", "frontier", criterion="A"), "frontier")
    assert frontier.to_pylist() == small_run.frontier("A").to_pylist()


def test_the_database_is_in_the_storage_format_of_duckdb_1(small_run):
    header = small_run.export("designs.duckdb").read_bytes()[:20]
    assert header[8:12] == b"DUCK" and int.from_bytes(header[12:], "little") == 64


def test_the_best_design_survives_a_spreadsheet_and_evaluates_to_itself(small_run):
    path, best = small_run.export("best.csv", "best", w=0), small_run.best(0)[0]
    with path.open() as file:  # a spreadsheet turns whatever looks like a number into one
        cells = [[str(int(cell)) if cell.isdigit() else cell for cell in row] for row in csv.reader(file)]
    path.write_text("".join(",".join(row) + "\r\n" for row in cells))
    (row,) = masw_dist.evaluate(path, *SMALL.split(), f"space.m={best['m']}")
    assert row["design"] == best["design"] and row["crit_d"] == pytest.approx(best["crit_d"])


def test_no_design_text_looks_like_a_number(small_run):
    with small_run.export("designs.csv").open() as file:
        assert not any(re.fullmatch(r"[0-9.]+", row["design"]) for row in csv.DictReader(file))


def test_a_file_is_replaced_only_when_asked_and_only_by_a_whole_one(masw, small_run):
    Path("mine.csv").write_text("mine")
    assert masw("export", small_run.folder, "mine.csv").refuses("--force")
    assert masw("export", small_run.folder, "mine.csv", "--force", "--where", "design::INT > 0").code != 0
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("mine.csv", "mine")]
    assert masw("export", small_run.folder, "mine.xlsx").refuses(".csv")
    assert masw("export", small_run.folder, "mine.csv", "--force").code == 0 and Path("mine.csv").stat().st_size > 1e5


@pytest.mark.parametrize(
    "asked",
    [
        {"where": "starts_with(design, '000')", "scale": "feasible"},
        {"power": 0.9, "power_type": "combined", "delta": [1, 0.8], "alpha": 0.1, "where": "periods = 3"},
    ],
)
def test_the_macros_of_a_database_answer_the_question_that_it_was_exported_with(small_run, asked):
    with plain_client(small_run.export("part.duckdb", **asked)) as sql:
        assert_agreement(sql, small_run, [(0.3, "A")], **asked)
        settings = {row["key"]: json.loads(row["value"]) for row in sql("FROM settings").to_pylist()}
        assert {key: settings[f"export.{key}"] for key in asked} == asked and settings["test.power"] == 0.8
        with pytest.raises(duckdb.Error, match="w=2 is out of range"):
            sql("FROM scored(2, 'D')")
    with pytest.raises(masw_dist.InputError, match="chooses among designs"):
        small_run.export("part.csv", **asked)


def test_an_exported_answer_keeps_its_table_and_can_be_weighed_again(small_run):
    with plain_client(small_run.export("best.duckdb", "best", w=0, power=0.5)) as sql:
        assert sql("FROM best").to_pylist() == small_run.best(0, power=0.5).to_pylist()
        assert_frontier(sql, small_run, power=0.5)
    with plain_client(small_run.export("frontier.duckdb", "frontier", criterion="A")) as sql:
        assert_admissible(sql, small_run, 0.2, "E")


def test_macros_that_could_not_be_exact_are_left_out_and_the_designs_are_still_written(masw):
    masw(f"run {SMALL} search.keep=frontier --out run")
    outcome = masw("export run part.duckdb --where", "starts_with(design, '000')")
    assert outcome.code == 0 and "has no `scored`" in outcome.err and "search.keep=all" in outcome.err
    with plain_client("part.duckdb") as sql:
        assert sql("SHOW TABLES")["name"].to_pylist() == ["designs", "settings"] and sql("FROM designs").num_rows
    assert masw("export run other.duckdb --scale feasible").refuses("search.keep=all")


@pytest.mark.parametrize("suffix", ["csv", "parquet", "duckdb"])
def test_each_format_holds_the_columns_of_the_later_keys(suffix):
    run = masw_dist.open_run(FORMATS / "1" / "later-keys")
    expected = run.sql("FROM designs").to_pylist()
    assert {"df_1", "adjusted_var_1", "power_worst"} <= expected[0].keys()
    assert read(run.export(f"designs.{suffix}"), "designs").to_pylist() == expected
    assert read(run.export(f"frontier.{suffix}", "frontier"), "frontier").to_pylist() == run.frontier().to_pylist()


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        (["Usual care", 'Thérapie, "plus"'], {"Usual care", 'Thérapie, "plus"'}),
        (["Usual care", "=1+1"], {"0", "1"}),
        (["NA", "Therapy"], None),
    ],
)
def test_an_allocation_shows_names_and_unobserved_cells_and_holds_no_formula(masw, names, cells):
    settings = {"space.periods": 3, "space.clusters": 3, "space.m": 5, "model.icc": 0.1, "space.arm_names": names}
    settings |= {"space.observe": "window", "space.observed": 2}
    best = masw_dist.run(settings=settings, out="run").best()[0]
    assert "A dot marks" in masw("export run best.csv --what best").err
    with open("best.csv", encoding="utf-8-sig") as file:
        assert cells is None or {cell for row in list(csv.reader(file))[1:] for cell in row[1:]} == {".", *cells}
    assert masw_dist.evaluate("best.csv", settings=settings)[0]["design"] == best["design"]
