import os

import psutil
import pytest

import masw_dist
from masw_dist.store import resources, views

LIMITS = (
    "SELECT parse_formatted_bytes(current_setting('memory_limit')) AS memory, current_setting('threads') AS threads"
)
GB = 10**9


@pytest.fixture
def machine(monkeypatch):
    """Imitate one. DuckDB believes Slurm's variables over the hardware."""

    def imitate(cores, memory, usable=None, **variables):
        for name in list(os.environ):
            if name.startswith(("SLURM_", "MASW_SQL_")):
                monkeypatch.delenv(name)
        for name, value in ({"SLURM_CPUS_ON_NODE": cores, "SLURM_MEM_PER_NODE": memory // 10**6} | variables).items():
            monkeypatch.setenv(name, str(value))
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(usable or cores), raising=False)
        monkeypatch.setattr("masw_dist.store.resources._machine_bytes", lambda: memory)
        monkeypatch.setattr("masw_dist.cores._control_groups", lambda _: [])

    return imitate


@pytest.mark.parametrize(
    ("described", "memory", "threads"),
    [
        ({"cores": 64, "memory": 256 * GB}, 128 * GB, 64),
        ({"cores": 64, "memory": 2 * GB}, GB, 4),
        ({"cores": 4, "memory": 400 * 10**6}, 200 * 10**6, 1),
        ({"cores": 64, "memory": 256 * GB, "usable": 3}, 128 * GB, 3),
        ({"cores": 64, "memory": 256 * GB, "SLURM_CPUS_PER_TASK": 5}, 128 * GB, 5),
        ({"cores": 64, "memory": 256 * GB, "SLURM_MEM_PER_NODE": 10000}, 8 * GB, 31),
        ({"cores": 64, "memory": 256 * GB, "MASW_SQL_MEMORY": "0.5 g"}, GB / 2, 2),
        ({"cores": 2, "memory": 8 * GB, "MASW_SQL_MEMORY": "6GiB", "MASW_SQL_THREADS": 7}, 6 * 2**30, 7),
    ],
)
def test_limits_follow_the_machine(machine, described, memory, threads):
    machine(**described)
    with views.connect() as connection:
        assert connection.sql(LIMITS).fetchall() == [(pytest.approx(memory, rel=0.1), threads)]


def test_the_options_come_before_the_variables(masw, machine, small_run):
    machine(2, 8 * GB, MASW_SQL_MEMORY="1GB", MASW_SQL_THREADS=1)
    outcome = masw("sql --format json --memory 3GiB --threads 3", small_run.folder, LIMITS)
    assert outcome.rows == [{"memory": 3 * 2**30, "threads": 3}]


@pytest.mark.parametrize(
    "option", ["--memory=8", "--memory=lots", "--memory=1MB", "--memory=-1GB", "--threads=0", "--threads=99999"]
)
def test_a_limit_that_cannot_be_used_is_refused_by_name(masw, small_run, option):
    assert masw("sql", small_run.folder, "SELECT 1", option).refuses(option)


@pytest.mark.parametrize("command", ["best {}", "frontier {}", "export {} all.csv", "export {} all.duckdb"])
def test_every_command_reads_the_variables(masw, monkeypatch, small_run, command):
    monkeypatch.setenv("MASW_SQL_THREADS", "many")
    assert masw(command.format(small_run.folder), "--where", "m = 8").refuses("MASW_SQL_THREADS=many")


def test_running_out_of_memory_names_the_limit_and_the_remedy(masw, monkeypatch, small_run):
    query = "SELECT median(i), median(i / 3) FROM range(20000000) t(i)"
    assert masw("sql --memory 60MB", small_run.folder, query).refuses("60 MB", "--memory", code=1)
    monkeypatch.setenv("MASW_SQL_MEMORY", "60MB")
    with pytest.raises(masw_dist.MaswError, match="MASW_SQL_MEMORY"):
        small_run.sql(query)


def test_an_error_in_mid_stream_is_the_querys(masw, small_run):
    query = "SELECT CASE WHEN i = 3000000 THEN error('late') END FROM range(3000001) t(i)"
    with pytest.raises(masw_dist.InputError, match=r"The SQL failed.*late"):
        small_run.sql(query)


def test_writing_a_database_does_not_take_the_machines_memory(machine, monkeypatch, small_run):
    machine(64, 256 * GB)
    attach, seen = views.attach_table, {}

    def watched(connection, name, table):
        seen[name] = connection.sql(LIMITS).fetchall()[0][0]
        attach(connection, name, table)

    monkeypatch.setattr(views, "attach_table", watched)
    small_run.export("all.duckdb")
    assert seen["designs"] <= 400 * 10**6


def test_a_program_can_give_the_limits_too(small_run):
    (limits,) = small_run.sql(LIMITS, memory="1GB", threads=3).to_pylist()
    assert limits["threads"] == 3 and limits["memory"] == pytest.approx(GB, rel=0.01)
    with pytest.raises(masw_dist.InputError, match="memory"):
        small_run.sql(LIMITS, memory="plenty")


def test_the_machines_memory_is_read_as_psutil_reads_it():
    assert resources._machine_bytes() == psutil.virtual_memory().total
