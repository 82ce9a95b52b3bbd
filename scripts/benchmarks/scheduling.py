"""100,000 shards whose actors do no work"""

import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.cases import Bench, Figures, typical
from benchmarks.commands import CHECKOUT
from masw_dist.config import load
from masw_dist.distributed.job import Task
from masw_dist.distributed.ledger import Ledger
from masw_dist.distributed.pool import open_pool
from masw_dist.distributed.run import record_shards
from masw_dist.distributed.settings import RaySettings
from masw_dist.execution.job import SearchJob
from masw_dist.problem import family_of
from masw_dist.results.findings import Findings
from masw_dist.results.stages import Enumeration
from masw_dist.search.merging import Assignment
from masw_dist.search.sharding import shard_seconds
from masw_dist.search.solver import solve
from masw_dist.store.claim import claim
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import Manifest
from masw_dist.store.record import File, Shard
from masw_dist.store.shards import ShardWriter

_SHARDS = 100_000
_WITH_A_FRONT = 100  # in a long run most shards add nothing to the front; here one in this many sends a whole one


@dataclass(frozen=True)
class _Idle:
    file: File
    findings: Findings

    def __call__(self, task: Task) -> tuple[Shard, Findings]:
        findings = Findings(extremes=self.findings.extremes) if task.number % _WITH_A_FRONT else self.findings
        return Shard(self.file._replace(name=f"{task.stem}-{self.file.sha256[:16]}.parquet")), findings


def measure(bench: Bench) -> Figures:
    from ray import cloudpickle

    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    shards = _SHARDS // 100 if bench.small else _SHARDS
    study, folder = load(["experiment=three_arms"]).study, Folder.at("run")
    stage = Enumeration(study.space.all_sizes)
    with claim(folder) as held:
        idle = _Idle(
            ShardWriter("idle", study).save(folder, "empty", Findings()), solve(family_of(study), Assignment(stage, 0))
        )
        manifest = Manifest("idle", study, "frontier", 0, [Enumeration(stage.sizes, shards)])
        ledger = Ledger(held, SearchJob(folder, manifest, 0))
        with open_pool(RaySettings(workers=2), 0, idle, held, lambda: None) as pool:
            started, used = time.perf_counter(), time.process_time()
            for _ in record_shards(ledger, pool, lambda *done: None):
                pass
            seconds, used = time.perf_counter() - started, time.process_time() - used
        manifest.complete = True
        ledger.checkpoint()
    rate, length = shards / seconds, shard_seconds("frontier", 1000 * 600)
    yield "scheduled and recorded, sharing two cores with the actors", f"{rate:,.0f} shards/s"
    yield "the driver's processor time", f"{used / shards * 1e6:.0f} microseconds a shard"
    yield "the driver's memory", f"{psutil.Process().memory_info().rss / 1e6:.0f} MB"
    yield f"cores fed, in a 10-minute run with shards of {length:g} s (estimate)", f"{rate * length:,.0f}"
    content = folder.read(idle.file.name) or b""
    Path("run/shards").mkdir()
    for shard in manifest.shards.values():
        Path("run", shard.file.name).write_bytes(content)
    for command in ("best run", "status run"):
        yield f"masw {command}", str(typical([CHECKOUT.masw(command) for _ in range(bench.repeats)]))
