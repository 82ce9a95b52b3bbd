"""A sensitivity analysis as a job for `cluster`. Its shards are small JSON files, kept until the tables are written."""

import hashlib
import json
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from masw_dist.distributed.job import Task, WorkLeft
from masw_dist.problem import Family, family_of
from masw_dist.results.stages import stage_to_json
from masw_dist.search.solver import warm_up
from masw_dist.sensitivity.maximin import Contest
from masw_dist.sensitivity.optima import Best, best_from, best_of_stage, preferred
from masw_dist.sensitivity.plan import Found, GridPlan, MaximinRound, MaximinTask, OptimaTask
from masw_dist.sensitivity.tables import write_progress
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import SHARDING
from masw_dist.store.record import File, Record, Shard, shard_rows, shards_from, write_file
from masw_dist.trial.study import Study

Candidates = list[tuple[int | None, Found]]  # for the optimum at a point, or with None for the maximin design


class Solution(NamedTuple):
    optima: Found  # by point and criterion
    maximin: list[Best]  # by criterion
    maximin_enumerated: bool


@dataclass(frozen=True)
class _Routine:
    studies: Sequence[Study]
    folder: Folder
    run: str

    def __call__(self, task: Task) -> tuple[Shard, Candidates]:
        found = self._solve(task.description)
        content = json.dumps({"run": self.run, "candidates": found}).encode()
        return Shard(write_file(self.folder, task.stem, "json", content)), found

    def _solve(self, task: OptimaTask | MaximinTask) -> Candidates:
        if isinstance(task, OptimaTask):
            return [
                (at, best_of_stage(family_of(self.studies[at]), stage, part, task.seconds))
                for at, stage, part in task.parts
            ]
        contest = Contest(self.studies, task.cutoff, task.size, task.copies)
        return [(None, contest.climb(*task.start) if task.start else contest.enumerate(*task.share))]


class GridJob:
    """A `distributed.job.Job`. It resumes from `stored`, an earlier attempt's progress, if that had the same plan."""

    def __init__(self, plan: GridPlan, folder: Folder, config: Any, stored: dict[str, Any] | None) -> None:
        self._plan = plan
        self._folder = folder
        self._config = config
        self._first = plan.optima_tasks()
        self._fingerprint = _fingerprint(plan.studies, self._first)
        self._by_point: list[Found] = [[[], [], []] for _ in plan.studies]
        self._robust: Found = [[], [], []]
        self._round: tuple[MaximinRound, list[MaximinTask]] | None = None
        self.record = Record(uuid.uuid4().hex)
        self.resuming = False
        if stored and stored["plan"] == self._fingerprint:
            self.record = Record(stored["run"], shards=shards_from(stored["shards"]), seconds=stored["seconds"])
            self.resuming = True
            if stored["maximin"]:
                self._begin(MaximinRound.from_json(stored["maximin"]))

    def _begin(self, second: MaximinRound) -> None:
        self._round = second, list(second.tasks(self._plan.studies[0]))

    @property
    def planned(self) -> int:
        return len(self._first) + (len(self._round[1]) if self._round else 0)

    def descriptions(self) -> list[OptimaTask | MaximinTask]:
        return [*self._first, *(self._round[1] if self._round else ())]

    def work_left(self) -> WorkLeft:
        """The size of the second round is not known until the first has ended."""
        early = sum(number < len(self._first) for number in self.record.shards)
        seconds = self._plan.seconds * (1 - early / len(self._first))
        if self._round and self._round[1]:
            seconds += self._round[0].seconds * (1 - (len(self.record.shards) - early) / len(self._round[1]))
        return WorkLeft(seconds)

    def warm_up(self) -> Callable[[], None]:
        return partial(warm_up, Family(self._plan.studies[0]), self._plan.first_stages, False)

    def routine(self) -> _Routine:
        return _Routine(self._plan.studies, self._folder, self.record.run)

    def absorb(self, findings: Candidates) -> None:
        for point, found in findings:
            for known, more in zip(self._robust if point is None else self._by_point[point], found, strict=True):
                known += more

    def read(self, file: File, content: bytes) -> tuple[Shard, Candidates] | None:
        held = json.loads(content) if file.name.endswith(".json") else {}
        if held.get("run") != self.record.run:
            return None
        return Shard(file), [(at, [list(map(best_from, row)) for row in found]) for at, found in held["candidates"]]

    def plan_round(self, workers: int) -> bool:
        if self._round:
            return False
        self._begin(self._plan.maximin_round(self._by_point))
        return True

    def save(self) -> None:
        progress = {
            "run": self.record.run,
            "plan": self._fingerprint,
            "planned": self.planned,
            "maximin": self._round and self._round[0].to_json(),
            "seconds": self.record.seconds,
            "shards": shard_rows(self.record.shards),
        }
        write_progress(self._folder, self._config, progress)

    def solution(self) -> Solution:
        """Once the job is complete."""
        assert self._round
        second = self._round[0]
        maximin = [preferred(known + more) for known, more in zip(second.leaders, self._robust, strict=True)]
        return Solution(second.optima, maximin, second.problems is not None)


def _fingerprint(studies: Sequence[Study], tasks: Sequence[OptimaTask]) -> str:
    """The first round is planned afresh on resuming, and another release may cut it up differently."""
    digest = hashlib.sha256(json.dumps([study.to_dict() for study in studies], sort_keys=True).encode())
    digest.update(str(SHARDING).encode())
    previous = None
    for task in tasks:
        for point, stage, part in task.parts:
            digest.update(json.dumps([point, part, stage is previous or stage_to_json(stage)], sort_keys=True).encode())
            previous = stage
        digest.update(b"\n")
    return digest.hexdigest()
