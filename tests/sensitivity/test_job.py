"""An interrupted grid resumes, and ends with the tables of an undisturbed one."""

import os
import signal
from pathlib import Path

import pytest

import masw_dist
from masw_dist.sensitivity import figures, job, plan
from tests.processes import Command

GRID = "sensitivity experiment=three_arms space.periods=4 model.cluster_mean_correlation=0.05,0.5,0.9 ray.workers=0"
# The third point waits while the file `hold` exists.
_MODEL = """
import os, time
import numpy as np

def matrices(sequence, m, icc):
    while icc == 0.3 and os.path.exists("hold") and os.path.exists("grid/shards"):
        open("held", "w").close()
        time.sleep(0.02)
    periods = len(sequence)
    return np.column_stack([np.eye(periods), [float(arm) for arm in sequence]]), icc + (1 - icc) / m * np.eye(periods)
"""


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr(figures, "sensitivity_files", lambda analysis: ())


def tables(folder):
    return [masw_dist.open_run(folder).sql(f"FROM {name}") for name in ("grid", "summary")]


@pytest.fixture
def solved(monkeypatch):
    """The numbers of the shards that were solved. Ctrl-C comes before the one that `solved.stop` names."""

    class Numbers(list):
        stop = None

    numbers, solve = Numbers(), job._Routine.__call__

    def counted(routine, task):
        if task.number == numbers.stop:
            numbers.stop = None
            raise KeyboardInterrupt
        numbers.append(task.number)
        return solve(routine, task)

    monkeypatch.setattr(job._Routine, "__call__", counted)
    return numbers


def test_a_killed_grid_keeps_the_points_that_it_had_solved(masw, solved):
    Path("gated.py").write_text(_MODEL)
    line = "sensitivity space.periods=4 space.clusters=5 space.m=9 model.effects=1 model.custom._target_=gated.matrices"
    line += " model.custom.icc=0.01,0.1,0.3,0.6 search.method=exact ray.workers=0"
    Path("hold").touch()
    with Command(f"{line} --out grid") as command:
        command.wait_for(Path("held").exists)
        os.kill(command.process.pid, signal.SIGKILL)
        command.finish()
    Path("hold").unlink()
    assert "2 of 4 shards are done" in masw(f"{line} --out grid").err and solved[0] == 2
    masw(f"{line} --out undisturbed")
    assert tables("grid") == tables("undisturbed")
    assert not Path("grid/shards").exists() and not masw_dist.open_run("grid").verify()


@pytest.mark.parametrize(("stop", "enumerated"), [(1, True), (-1, True), (-2, False)])
def test_ctrl_c_in_either_round_repeats_only_a_damaged_shard(masw, monkeypatch, solved, stop, enumerated):
    monkeypatch.setattr(plan, "_TASK_SECONDS", 1e-3)
    if not enumerated:
        monkeypatch.setattr(plan, "scoring_seconds", lambda *stratum: 1e9)
    masw(f"{GRID} --out undisturbed")
    every = solved[:]
    solved[:], solved.stop = [], every[stop]
    assert masw(f"{GRID} --out grid").refuses("same command again to resume", code=130)
    assert f"Shards:  {every[stop]} of" in masw("status grid").out
    next(Path("grid/shards").glob("000000-*")).write_text("{}")
    assert "1 damaged" in masw(f"{GRID} --out grid").err
    assert sorted(solved) == [0, *every] and tables("grid") == tables("undisturbed")


def test_shards_of_another_plan_are_not_taken_up(masw, monkeypatch, solved):
    with monkeypatch.context() as finer:
        finer.setattr(plan, "_TASK_SECONDS", 1e-9)
        solved.stop = 1
        masw(f"{GRID} --out grid")
    assert "Resuming" not in masw(f"{GRID} --out grid").err
    masw(f"{GRID} --out undisturbed")
    assert solved[:2] == [0, 0] and tables("grid") == tables("undisturbed")
