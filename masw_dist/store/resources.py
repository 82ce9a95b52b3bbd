"""How much memory and how many threads SQL may use."""

import os
import re
from dataclasses import dataclass

import duckdb

from masw_dist.cores import usable_cores
from masw_dist.errors import InputError, brief, require
from masw_dist.quantities import amount

_MEMORY_VARIABLE = "MASW_SQL_MEMORY"
_THREADS_VARIABLE = "MASW_SQL_THREADS"
_BYTES_IN = {"MB": 10**6, "GB": 10**9, "TB": 10**12, "MIB": 2**20, "GIB": 2**30, "TIB": 2**40}
_AMOUNT = re.compile(r"([0-9]{1,6}(?:\.[0-9]{1,6})?) *([MGT])(I?B)?")
_LEAST_BYTES = 50 * 10**6
_BYTES_FOR_A_THREAD = 250 * 10**6  # twice the least that DuckDB's manual asks for
_MOST_THREADS = 1024


@dataclass(frozen=True)
class Resources:
    """What the user asked for. None leaves it to the environment's variable, and then to the machine."""

    memory: str | None = None
    threads: int | None = None
    useful_bytes: int | None = None  # more than this would not help the work, whatever is allowed


@dataclass(frozen=True)
class Limits:
    """What a connection was given."""

    memory_bytes: int
    threads: int

    def exceeded(self) -> str:
        advice = f"Allow more with {_MEMORY_VARIABLE}, or with --memory in `masw sql`."
        if self.threads > 1:
            advice += f" Fewer than its {self.threads} threads may also do: {_THREADS_VARIABLE} or --threads."
        return f"The SQL needs more than its {amount(self.memory_bytes)} of memory. {advice}"


def allot(connection: duckdb.DuckDBPyConnection, asked: Resources) -> Limits:
    """Set the limits of a new connection.

    DuckDB's own defaults, which this reads first, know of a container's limits and of Slurm's grant to a node.
    """
    ((default_bytes, default_threads),) = connection.sql(
        "SELECT parse_formatted_bytes(current_setting('memory_limit')), current_setting('threads')"
    ).fetchall()
    memory = _asked_bytes(asked) or min(default_bytes, _machine_bytes() // 2)
    if asked.useful_bytes is not None:
        memory = min(memory, asked.useful_bytes)
    affordable_threads = max(1, memory // _BYTES_FOR_A_THREAD)
    threads = _asked_threads(asked) or min(default_threads, usable_cores(), affordable_threads)
    connection.execute(f"SET memory_limit = '{memory}B'; SET threads = {threads}")
    return Limits(memory, threads)


def _machine_bytes() -> int:
    """psutil is slow to load, and only Windows needs it."""
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    import psutil

    return psutil.virtual_memory().total


def _given(option: str, value: object, variable: str) -> tuple[str, str | None]:
    """The name under which the user gave a limit, and its text."""
    if value is not None:
        return option, str(value)
    return variable, os.environ.get(variable) or None


def _asked_bytes(asked: Resources) -> int | None:
    name, text = _given("--memory", asked.memory, _MEMORY_VARIABLE)
    if text is None:
        return None
    match = _AMOUNT.fullmatch(text.strip().upper())
    if match is None:
        raise InputError(f"{name}={brief(text)} is not an amount of memory: write one, as in 500MB or 8GB.")
    number, prefix, ending = match.groups()
    size = int(float(number) * _BYTES_IN[prefix + (ending or "B")])
    require(size >= _LEAST_BYTES, f"{name}={brief(text)} is too little: give at least {amount(_LEAST_BYTES)}.")
    return size


def _asked_threads(asked: Resources) -> int | None:
    name, text = _given("--threads", asked.threads, _THREADS_VARIABLE)
    if text is None:
        return None
    require(
        re.fullmatch(r" *[0-9]{1,4} *", text) and 1 <= int(text) <= _MOST_THREADS,
        f"{name}={brief(text)} is not a number of threads: give a whole number from 1 to {_MOST_THREADS:,}.",
    )
    return int(text)
