import csv
import io
import shutil

import pytest
from scipy.stats import norm

import masw_dist
from tests.conftest import SMALL


def test_the_view_has_the_contracts_columns(small_run):
    names = "design clusters periods m observations cost var_1 var_2 cov_1_2 crit_d crit_a crit_e"
    expected = [*names.split(), "power_1", "power_2", "power_individual"]
    assert small_run.sql("FROM designs LIMIT 1").column_names == expected


def test_a_mirror_image_has_the_figures_that_evaluate_gives_it(small_run):
    for row in small_run.sql("FROM designs ORDER BY hash(design, m) LIMIT 25").to_pylist():
        (expected,) = masw_dist.evaluate(row.pop("design"), *SMALL.split(), f"space.m={row['m']}")
        assert row == pytest.approx({name: expected[name] for name in row}, rel=1e-9, abs=1e-13)


def test_the_normal_distribution_function_is_scipys(small_run):
    table = small_run.sql("SELECT (i / 50)::DOUBLE AS z, normal_cdf(z) AS p FROM range(-700, 700) t(i)")
    assert table["p"].to_pylist() == pytest.approx(norm.cdf(table["z"].to_pylist()), abs=1e-14, rel=0)


@pytest.mark.parametrize("where", ["true; DROP VIEW designs", "1) OR (1", "nonsense > 1"])
def test_where_is_one_condition(masw, small_run, where):
    assert masw("best", small_run.folder, "--where", where).refuses("SQL")


@pytest.mark.parametrize("name", ["m=7", "it's [here]", "a*b?", "ünï code"])
def test_a_run_can_be_moved_to_any_folder_name(small_run, name):
    moved, query = masw_dist.open_run(shutil.copytree(small_run.folder, name)), "SELECT count(*), sum(m) FROM designs"
    assert moved.sql(query) == small_run.sql(query)


def test_every_row_is_streamed_and_formulas_stay_text(masw, small_run):
    outcome = masw("sql --format csv", small_run.folder, "SELECT design, '=1+1' AS note FROM designs")
    rows = list(csv.DictReader(io.StringIO(outcome.out)))
    assert len(rows) == small_run.status()["identifiable"] and rows[-1]["note"] == "'=1+1"


def test_sql_says_when_it_sees_only_the_frontier(masw):
    masw(f"run {SMALL} search.keep=frontier --out run")
    assert "only its frontier" in masw("sql run 'SELECT count(*) FROM designs'").err
