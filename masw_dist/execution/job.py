"""A search's shards and rounds, and the merging of what they find."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from masw_dist.distributed.job import Task, WorkLeft
from masw_dist.execution.estimate import work_left
from masw_dist.problem import family_of
from masw_dist.results.findings import Findings
from masw_dist.results.stages import Round, Stage
from masw_dist.search.merging import Assignment, Merged
from masw_dist.search.plan import last_stages
from masw_dist.search.rounds.schedule import next_stages
from masw_dist.search.solver import solve, warm_up
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import Manifest, write_manifest
from masw_dist.store.record import File, Shard
from masw_dist.store.shards import ShardWriter, front_from_table, read_shares, read_summary
from masw_dist.trial.study import Study


@dataclass(frozen=True)
class _Routine:
    """Solves a shard and writes its file. Only the findings go back to the driver."""

    study: Study
    keep_all: bool
    folder: Folder
    run: str

    def writer(self) -> ShardWriter:
        return ShardWriter(self.run, self.study)

    def __call__(self, task: Task) -> tuple[Shard, Findings]:
        writer = self.writer()
        findings = solve(family_of(self.study), task.description, writer.add if self.keep_all else None)
        return Shard(writer.save(self.folder, task.stem, findings), findings.allowed, findings.identifiable), findings


class SearchJob:
    """A `distributed.job.Job`. `enumeration_seconds` is one core's time for all the enumerated sizes."""

    def __init__(self, folder: Folder, manifest: Manifest, enumeration_seconds: float) -> None:
        self.record = manifest
        self._folder = folder
        self._family = family_of(manifest.study)
        self._enumeration_seconds = enumeration_seconds
        self._known = Merged(self._family)

    @property
    def planned(self) -> int:
        return self.record.planned

    @property
    def _seconds_left(self) -> float:
        return self._family.search.time_limit - self.record.seconds

    def descriptions(self) -> Iterator[Assignment | None]:
        """None for a shard that is done."""
        every = ((stage, part) for stage in self.record.stages for part in range(stage.parts))
        for number, (stage, part) in enumerate(every):
            yield None if number in self.record.shards else self._known.assignment(stage, part, self._seconds_left)

    def work_left(self) -> WorkLeft:
        return work_left(self.record, self._enumeration_seconds)

    def warm_up(self) -> Callable[[], None]:
        return partial(warm_up, self._family, tuple(self.record.stages), self.record.keep == "all")

    def routine(self) -> _Routine:
        return _Routine(self.record.study, self.record.keep == "all", self._folder, self.record.run)

    def absorb(self, findings: Findings) -> None:
        self._known.take(findings)

    def findings(self) -> Findings:
        """Of every shard so far."""
        findings = self._known.findings()
        findings.allowed = sum(shard.allowed for shard in self.record.shards.values())
        findings.identifiable = sum(shard.identifiable for shard in self.record.shards.values())
        return findings

    def read(self, file: File, content: bytes) -> tuple[Shard, Findings] | None:
        if not file.name.endswith(".parquet"):
            return None
        run, findings, front = read_summary(content)
        if run != self.record.run:
            return None
        findings = replace(findings, front=front_from_table(front, self.record.study), shares=read_shares(content))
        return Shard(file, findings.allowed, findings.identifiable), findings

    def plan_round(self, workers: int) -> bool:
        stages = self.record.stages
        known = self._known
        more: list[Stage] = []
        if self.record.is_searched:
            more = next_stages(self._family, stages, known, self._seconds_left, workers)
        more = more or last_stages(self._family, stages, known.front, self._seconds_left)
        stages += more
        if more and isinstance(more[-1], Round) and more[-1].least_ratio is not None:
            self.record.remark = f"gap {max(0.0, 1 - more[-1].least_ratio):.3%}"
        return bool(more)

    def save(self) -> None:
        summary = self.routine().writer().save(self._folder, "summary", self.findings())
        write_manifest(self._folder, replace(self.record, summary=summary))
        self.record.summary = summary
