"""A small study whose shards can be held back or broken from outside, through its own cost function."""

import shutil
from functools import cache
from pathlib import Path

import masw_dist

# Each m is one shard. The function names its process in held-M, and then waits while hold-M exists.
_COST = """
import os, time

def cost(sequence, m, clusters, place):
    def asked(what):
        return os.path.exists(f"{place}/{what}-{m}")

    if asked("hold"):
        with open(f"{place}/held-{m}", "w") as file:
            file.write(str(os.getpid()))
        while asked("hold"):
            time.sleep(0.02)
    if asked("crash"):
        os._exit(1)
    return m * len(sequence)
"""
SIZES = "space.arms=3 space.periods=3 space.clusters=4 space.m=2..13 model.icc=0.1 test.delta=[1.5,1]"
SHARDS = 12
# Constants for a `Command`: a shard is never late, or is late after half a second.
PATIENT = {"distributed.actors._REVIEW_SECONDS": 0.1, "distributed.actors._LATE_SECONDS": 1e6}
IMPATIENT = PATIENT | {"distributed.actors._LATE_SECONDS": 0.5, "distributed.actors._LATE_FACTOR": 0}


def study(place="."):
    Path("gate.py").write_text(_COST)
    return f"{SIZES} search.shard_size=715 cost.custom._target_=gate.cost cost.custom.place={Path(place).resolve()}"


def hold(m):
    Path(f"hold-{m}").touch()


def release(m):
    Path(f"hold-{m}").unlink()


def holder(m):
    """The process that is in the middle of this shard, if one is."""
    return Path(f"held-{m}").exists() and int(Path(f"held-{m}").read_text() or 0)


def done(folder="run"):
    """As of the last checkpoint."""
    return Path(folder, "manifest.json").exists() and masw_dist.open_run(folder).status()["shards_done"]


def shard_files():
    return {path: path.stat().st_mtime_ns for path in sorted(Path("run/shards").glob("*.parquet"))}


def _answers(run):
    frontiers = [run.frontier(criterion).to_pylist() for criterion in "DAE"]
    return run.sql("FROM designs ORDER BY m, design"), frontiers, run.status()["identifiable"]


@cache
def _undisturbed():
    answers = _answers(masw_dist.run(*study("undisturbed").split(), out="undisturbed"))
    shutil.rmtree("undisturbed")
    return answers


def is_as_undisturbed(folder="run"):
    run = masw_dist.open_run(folder)
    assert _answers(run) == _undisturbed()
    assert not run.verify() and run.status()["complete"]
    return "://" in folder or len(list(Path(folder, "shards").iterdir())) == SHARDS
