"""A search's shards and rounds, and the merging of what they find."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from masw_dist.distributed.job import Task, WorkLeft
from masw_dist.execution.estimate import work_left
from masw_dist.problem import family_of
from masw_dist.results.bounds import Bound
from masw_dist.results.findings import CostNeeded, Extremes, Findings, Scored, widen
from masw_dist.results.stages import Stage
from masw_dist.search.plan import last_stages
from masw_dist.search.solver import solve, warm_up
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import Manifest, write_manifest
from masw_dist.store.record import File, Shard
from masw_dist.store.shards import ShardWriter, front_from_table, read_summary
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study


class _Description(NamedTuple):
    stage: Stage
    part: int
    seconds_left: float  # of the time limit, when the shard was handed out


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
        stage, part, seconds_left = task.description
        findings = solve(family_of(self.study), stage, part, writer.add if self.keep_all else None, seconds_left)
        return Shard(writer.save(self.folder, task.stem, findings), findings.allowed, findings.identifiable), findings


class SearchJob:
    """A `distributed.job.Job`. `enumeration_seconds` is one core's time for all the enumerated sizes."""

    def __init__(self, folder: Folder, manifest: Manifest, enumeration_seconds: float) -> None:
        self.record = manifest
        self._folder = folder
        self._family = family_of(manifest.study)
        self._enumeration_seconds = enumeration_seconds
        self._front: dict[Size, Scored] = {}
        self._unmerged: list[Scored] = []
        self._extremes: Extremes = {}
        self._bounds: dict[Bound, None] = {}  # an ordered set
        self._cost_needed: CostNeeded | None = None

    @property
    def planned(self) -> int:
        return self.record.planned

    @property
    def _seconds_left(self) -> float:
        return self._family.search.time_limit - self.record.seconds

    def descriptions(self) -> Iterator[_Description]:
        for stage in self.record.stages:
            yield from (_Description(stage, part, self._seconds_left) for part in range(stage.parts))

    def work_left(self) -> WorkLeft:
        return work_left(self.record, self._enumeration_seconds)

    def warm_up(self) -> Callable[[], None]:
        return partial(warm_up, self._family, tuple(self.record.stages), self.record.keep == "all")

    def routine(self) -> _Routine:
        return _Routine(self.record.study, self.record.keep == "all", self._folder, self.record.run)

    def absorb(self, findings: Findings) -> None:
        self._unmerged += findings.front
        widen(self._extremes, findings.extremes)
        self._bounds.update(dict.fromkeys(findings.bounds))
        self._cost_needed = findings.cost_needed or self._cost_needed

    def findings(self) -> Findings:
        """Of every shard so far."""
        from masw_dist.search.dominance import reduce

        touched = [self._front[size] for size in {part.size for part in self._unmerged} & set(self._front)]
        self._front |= {part.size: part for part in reduce(touched + self._unmerged, self._family.requirements)}
        self._unmerged = []
        shards = self.record.shards.values()
        return Findings(
            [self._front[size] for size in sorted(self._front)],
            sum(shard.allowed for shard in shards),
            sum(shard.identifiable for shard in shards),
            dict(sorted(self._extremes.items())),
            sorted(self._bounds),
            self._cost_needed,
        )

    def read(self, file: File, content: bytes) -> tuple[Shard, Findings] | None:
        if not file.name.endswith(".parquet"):
            return None
        run, findings, front = read_summary(content)
        if run != self.record.run:
            return None
        findings = replace(findings, front=front_from_table(front, self.record.study))
        return Shard(file, findings.allowed, findings.identifiable), findings

    def plan_round(self, workers: int) -> bool:
        stages = self.record.stages
        known = self.findings()
        more: list[Stage] = []
        if self.record.searched_sizes:
            from masw_dist.search import rounds

            more = rounds.next_stages(self._family, stages, known, self._seconds_left, workers)
        more = more or last_stages(self._family, stages, known.front, self._seconds_left)
        stages += more
        return bool(more)

    def save(self) -> None:
        summary = self.routine().writer().save(self._folder, "summary", self.findings())
        write_manifest(self._folder, replace(self.record, summary=summary))
        self.record.summary = summary
