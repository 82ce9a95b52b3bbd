"""A user's SQL writes no file, and reads none outside the run."""

import shutil
import tempfile
from pathlib import Path

import pytest

import masw_dist
from masw_dist import InputError, MaswError
from masw_dist.query.grammar import require_reading
from masw_dist.store import views
from masw_dist.store.folder import Folder

COPY = "WITH x AS (COPY (SELECT 1) TO '{run}/manifest.json') SELECT 1"
WRITING = [
    COPY,
    COPY.replace("manifest.json", "new.csv"),
    COPY.replace("'{run}/manifest.json'", "(current_setting('temp_directory') || '/new.csv')"),
    f"SELECT 1 UNION ALL ({COPY})",
    f"DESCRIBE {COPY}",
    "FROM query($$" + COPY + "$$)",
    "FROM query('FROM enable_' || 'logging()')",
    "FROM query($$FROM enable_profiling(format := 'json', save_location := '{run}/manifest.json')$$)",
    "FROM json_execute_serialized_sql(json_serialize_sql($$" + COPY + "$$))",
    "FROM enable_logging(storage := 'file', storage_path := '{run}/logs')",
    "FROM range(1), system.main.\"Enable_Profiling\"(format := 'json', save_location := '{run}/manifest.json')",
    "WITH x AS (DELETE FROM _sizes RETURNING 1) SELECT 1",
]
STATEMENTS = [
    "COPY (SELECT 1) TO '{run}/manifest.json'",
    "SELECT 1; COPY (SELECT 1) TO '{run}/extra.csv'",
    "SELECT 1\0; COPY (SELECT 1) TO '{run}/extra.csv'",
    f"EXPLAIN ANALYZE {COPY}",
    "EXPORT DATABASE '{run}/dump'",
    "ATTACH '{run}/new.duckdb'",
    "SET enable_external_access = true",
    "SELECT '\udcff'",
    "",
]


@pytest.fixture
def run(small_run, tmp_path, monkeypatch):
    """A copy, with DuckDB's spill folder beside it. The test must leave every file as it was."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    shutil.copytree(small_run.folder, "run")
    Path("run-notes.csv").write_text("secret\n1")
    Path("run/link.csv").symlink_to(tmp_path / "run-notes.csv")

    def files():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before = files()
    yield masw_dist.open_run("run")
    assert files() == before


@pytest.mark.parametrize("query", WRITING + STATEMENTS)
def test_a_query_that_could_write_is_refused(run, query):
    with pytest.raises(InputError, match=r"only be read|not text"):
        run.sql(query.format(run=run.folder))


@pytest.mark.parametrize("query", WRITING)
def test_so_is_a_condition_that_holds_one(run, query):
    with pytest.raises(InputError, match="only be read"):
        run.best(where=f"m > 0 AND EXISTS ({query.format(run=run.folder)})")


@pytest.mark.parametrize("command", ["frontier run", "report run", "export run a.csv", "export run a.csv --what best"])
def test_every_command_checks_its_condition(masw, run, command):
    where = f"EXISTS (FROM enable_logging(storage := 'file', storage_path := '{run.folder}/logs'))"
    assert masw(command, "--where", where).refuses("enable_logging")


@pytest.mark.parametrize("path", ["run-notes.csv", "{run}-notes.csv", "{run}/../run-notes.csv", "{run}/link.csv"])
@pytest.mark.parametrize("source", ["'{}'", "read_text('{}')"])
def test_no_file_outside_the_run_is_read(run, source, path):
    query = "FROM " + source.format(path.format(run=run.folder))
    for ask in (lambda: run.sql(query), lambda: run.best(where=f"EXISTS ({query})")):
        with pytest.raises(MaswError, match="Permission"):
            ask()


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("SELECT 'COPY é' AS copy; -- enable_logging()", "COPY é"),
        ("WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < 4) SELECT max(n) FROM t", 4),
        ("SELECT m FROM designs EXCEPT VALUES (4)", 8),
        ("SELECT max(s) FROM (FROM designs LIMIT 1), unnest(['a', 'b']) t(s)", "b"),
        ("DESCRIBE designs", "design"),
        ("SUMMARIZE SELECT m FROM designs", "m"),
        ("PIVOT (SELECT m FROM designs) ON m IN (8) USING max(m)", 8),
        ("FROM query('SELECT min(m) FROM designs')", 4),
        ("SELECT kind FROM read_json('{run}/manifest.json')", "search"),
        ("SELECT max(m) FROM '{run}/shards/*.parquet'", 8),
    ],
)
def test_queries_that_read_still_run(small_run, query, first):
    assert small_run.sql(query.format(run=small_run.folder))[0][0].as_py() == first


def test_a_condition_may_hold_a_subquery_and_a_comment(small_run):
    assert small_run.best(where="m = (SELECT max(m) FROM designs) -- the largest")[0]["m"] == 8


def test_a_sealed_connection_keeps_its_macros_and_spills(monkeypatch, tmp_path):
    monkeypatch.setenv("MASW_SQL_MEMORY", "60MB")
    query = "SELECT count(*) FROM (SELECT DISTINCT twice(i) FROM range(5000000) t(i))"
    with views.connect() as connection:
        connection.execute("SET threads = 1; CREATE MACRO twice(x) AS 2 * x")
        views.seal(connection, Folder.at(tmp_path))
        require_reading(connection, query)
        assert connection.sql(query).fetchall() == [(5_000_000,)]
