"""What it takes for SQL to agree with `best` and `frontier`."""

from contextlib import contextmanager

import duckdb
import pytest

from masw_dist import NoDesignError

WEIGHTED = ["scaled_cost", "scaled_criterion", "objective", "qualifies"]


@contextmanager
def plain_client(path):
    """A function like `Run.sql`, on a connection that masw never saw."""
    with duckdb.connect(path, read_only=True) as connection:
        yield lambda query: connection.sql(query).to_arrow_table()


def listed(ask, *arguments, **asked):
    try:
        return ask(*arguments, partial=True, **asked).to_pylist()
    except NoDesignError:
        return []


def assert_admissible(sql, run, w, criterion, **asked):
    rows = sql(f"FROM admissible({w}, '{criterion}')").to_pylist()
    assert [row.pop("rank") for row in rows] == list(range(1, len(rows) + 1))
    shown = [{name: value for name, value in row.items() if name not in WEIGHTED} for row in rows]
    assert shown == listed(run.best, float(w), criterion, **asked)
    return rows


def assert_frontier(sql, run, **asked):
    expected = [{"criterion": own} | row for own in "DAE" for row in listed(run.frontier, own, **asked)]
    assert sql("FROM frontier").to_pylist() == expected
    return expected


def assert_scored(sql, best, w, criterion):
    """The best designs qualify, and no design that does has a lower objective."""
    rows = {(row["design"], row["m"]): row for row in sql(f"FROM scored({w}, '{criterion}')").to_pylist()}
    objectives = [row["objective"] for row in rows.values() if row["qualifies"]]
    assert bool(objectives) == bool(best)
    for row in best:
        own = rows[row["design"], row["m"]]
        assert [own[name] for name in WEIGHTED] == pytest.approx([row[name] for name in WEIGHTED], abs=1e-7)
        assert own["objective"] == pytest.approx(min(objectives), abs=1e-7)
    return rows


def assert_agreement(sql, run, questions, **asked):
    assert_frontier(sql, run, **asked)
    for w, criterion in questions:
        assert_scored(sql, assert_admissible(sql, run, w, criterion, **asked), w, criterion)
