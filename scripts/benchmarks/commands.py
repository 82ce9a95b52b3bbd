"""Time whole commands, as a user meets them."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import psutil

Figures = Iterator[tuple[str, str]]


class Timed(NamedTuple):
    seconds: float
    megabytes: float  # the most that any one process held
    output: str


def masw(arguments: str, **environment: str) -> Timed:
    command, most = [sys.executable, "-m", "masw_dist", *shlex.split(arguments)], 0
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = psutil.Popen(command, stdout=output, stderr=errors, env=os.environ | environment)
        while process.poll() is None:
            with suppress(psutil.Error):
                most = max(most, *(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                process.wait(0.5)
        seconds = time.perf_counter() - started
        if process.returncode:
            errors.seek(0)
            sys.exit(f"masw {arguments} failed:\n{errors.read()}")
        output.seek(0)
        return Timed(seconds, most / 1e6, output.read())


def rows(arguments: str) -> list[dict[str, Any]]:
    return json.loads(masw(f"{arguments} --format json").output)


def quickest(arguments: str, repeats: int = 3) -> float:
    return min(masw(arguments).seconds for _ in range(repeats))
