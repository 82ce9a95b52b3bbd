"""With a job of many short rounds, whose plan differs from one attempt to the next."""

import json
from dataclasses import replace

import pytest

from masw_dist.distributed import ledger
from masw_dist.distributed.job import WorkLeft
from masw_dist.distributed.run import run_job
from masw_dist.distributed.settings import RaySettings
from masw_dist.errors import MaswError
from masw_dist.report import progress
from masw_dist.store.claim import claim
from masw_dist.store.folder import Folder
from masw_dist.store.record import Record, Shard, write_file


class Rounds:
    """Each round has one shard, which repeats the word that it was planned with. It resumes from `saves[-1]`."""

    def __init__(self, word, saves, rounds, crash_in=None):
        self.word, self.saves, self.rounds, self.crash_in = word, saves, rounds, crash_in
        plan, record = saves[-1]
        self.plan = list(plan)
        self.record = replace(record, shards=dict(record.shards))
        self.found = {}
        self.crashed = False

    def run(self, progress=lambda *progress: None):
        with claim(Folder.at("run")) as held:
            run_job(self, held, RaySettings(workers=0), progress, resuming=True)

    @property
    def planned(self):
        return len(self.plan)

    def descriptions(self):
        return self.plan

    def work_left(self):
        return WorkLeft(0)

    def warm_up(self):
        return lambda: None

    def routine(self):
        return self._do

    def _do(self, task):
        if task.number == self.crash_in:
            self.crashed = True
            raise MaswError("crashed")
        findings = task.number, task.description
        return Shard(write_file(Folder.at("run"), task.stem, "json", json.dumps(findings).encode())), findings

    def absorb(self, findings):
        self.found.update([findings])

    def read(self, file, content):
        return Shard(file), json.loads(content)

    def plan_round(self, workers):
        if self.planned == self.rounds:
            return False
        self.plan.append(self.word)
        self.record.remark = f"round {self.planned}"
        return True

    def save(self):
        if not self.crashed:
            self.saves.append((list(self.plan), replace(self.record, shards=dict(self.record.shards))))


def test_a_round_costs_no_checkpoint(monkeypatch):
    monkeypatch.setattr(ledger, "_CHECKPOINT_SECONDS", 1e6)
    saves = [(["first"], Record("run"))]
    Rounds("next", saves, 20).run()
    assert [(len(plan), record.complete) for plan, record in saves[1:]] == [(1, False), (20, True)]
    again = Rounds("other", saves, 20)
    again.run()
    assert list(again.found.values()) == ["first"] + ["next"] * 19


def test_a_jobs_remark_is_shown_with_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LOG_SECONDS", -1)
    with progress.progress_display("shards", "designs") as update:
        Rounds("next", [(["first"], Record("run"))], 2).run(update)
    lines = capsys.readouterr().err.splitlines()
    assert "0 of 1 shards" in lines and lines[-1] == "2 of 2 shards; round 2"


def test_a_shard_of_a_plan_that_was_never_saved_does_not_pass_for_one_of_a_later_plan(monkeypatch):
    saves = [(["first"], Record("run"))]
    monkeypatch.setattr(ledger, "_CHECKPOINT_SECONDS", 1e6)
    with pytest.raises(MaswError, match="crashed"):
        Rounds("unsaved", saves, 3, crash_in=2).run()
    monkeypatch.setattr(ledger.Ledger, "checkpoint_if_due", ledger.Ledger.checkpoint)
    with pytest.raises(MaswError, match="crashed"):
        Rounds("saved", saves, 3, crash_in=1).run()
    last = Rounds("last", saves, 3)
    last.run()
    assert last.found == {0: "first", 1: "saved", 2: "last"}
