"""Time whole commands, as a user meets them, in this checkout or in another revision."""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten
from threading import Event, Thread
from typing import Any, NamedTuple

import psutil

ROOT = Path(__file__).resolve().parents[2]
_SAMPLING_SECONDS = 0.2


class BenchmarkError(Exception):
    """A command failed, or a case cannot be run."""


class Timed(NamedTuple):
    seconds: float
    megabytes: float  # the most that any one process held
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, " + (f"{self.megabytes:.0f} MB" if self.megabytes else "memory not sampled")


@dataclass(frozen=True)
class Version:
    """A tree of masw's source. All run in this interpreter, with its libraries."""

    name: str
    root: Path
    kernels: Path

    def python(self, *arguments: str, keep_output: bool = True) -> Timed:
        # Ray's workers inherit these. The path comes before the installed package.
        own = {"PYTHONPATH": f"{self.root}{os.pathsep}{ROOT / 'scripts'}", "NUMBA_CACHE_DIR": str(self.kernels)}
        peaks, ended = [0], Event()
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            command, target = [sys.executable, "-P", *arguments], output if keep_output else subprocess.DEVNULL
            started = time.perf_counter()
            with subprocess.Popen(command, stdout=target, stderr=errors, env=os.environ | own) as process:
                Thread(target=_watch, args=(process.pid, peaks, ended), daemon=True).start()
                process.wait()
            seconds = time.perf_counter() - started
            ended.set()
            if process.returncode:
                errors.seek(0)
                last = errors.read().strip().rpartition("\n")[2]
                raise BenchmarkError(f"exit {process.returncode}: {shorten(last, 120, placeholder=' ...')}")
            output.seek(0)
            return Timed(seconds, max(peaks) / 1e6, output.read())

    def masw(self, arguments: str, keep_output: bool = True) -> Timed:
        return self.python("-m", "masw_dist", *shlex.split(arguments), keep_output=keep_output)

    def rows(self, arguments: str) -> list[dict[str, Any]]:
        return json.loads(self.masw(f"{arguments} --format json").output)

    def compiled(self) -> dict[Path, int]:
        """It changes whenever a kernel is compiled."""
        return {path: path.stat().st_mtime_ns for path in self.kernels.rglob("*.nbc")}


_USUAL_CACHE = os.environ.get("NUMBA_CACHE_DIR") or ROOT / "masw_dist" / "search" / "__pycache__"
CHECKOUT = Version("checkout", ROOT, Path(_USUAL_CACHE).expanduser().resolve())


def extract(revision: str, folder: Path) -> Version:
    """With an empty kernel cache of its own. The checkout and its index are left alone."""
    git, tree = ["git", "-C", str(ROOT)], folder / "revision"
    parse = [*git, "rev-parse", "--verify", "--quiet", "--short", "--end-of-options", f"{revision}^{{commit}}"]
    if not (commit := subprocess.run(parse, capture_output=True, text=True).stdout.strip()):
        raise BenchmarkError(f"git knows no revision {revision} in {ROOT}: give a commit, a branch or a tag")
    tree.mkdir()
    archive = subprocess.run([*git, "archive", commit], stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    if not (tree / "masw_dist" / "__main__.py").exists():  # the installed package would run in its place
        raise BenchmarkError(f"revision {revision} has no masw_dist to run: give a later one")
    subprocess.run([sys.executable, "-m", "compileall", "-qq", tree / "masw_dist"], check=False)
    return Version(commit, tree, folder / "kernels")


def _watch(pid: int, peaks: list[int], ended: Event) -> None:
    while not ended.wait(_SAMPLING_SECONDS):
        with suppress(psutil.Error):
            parent = psutil.Process(pid)
            peaks += map(_peak_bytes, (parent, *parent.children(recursive=True)))


def _peak_bytes(process: psutil.Process) -> int:
    """Linux remembers a peak between two samples."""
    with suppress(OSError):
        if peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            return int(peak[1]) * 1024
    return process.memory_info().rss
