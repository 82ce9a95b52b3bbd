"""What a plan will take, and the refusal of one that cannot finish or fit."""

import shutil
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from masw_dist.distributed.job import WorkLeft
from masw_dist.distributed.pool import CORES_OF_AN_UNKNOWN_CLUSTER, RAY_START_SECONDS, local_workers
from masw_dist.distributed.settings import Limits, RaySettings
from masw_dist.errors import require
from masw_dist.quantities import amount, duration, quantity
from masw_dist.results.stages import Enumeration, Round
from masw_dist.search.plan import Plan
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import Manifest
from masw_dist.trial.study import Study

_BYTES_PER_FRONTIER_SHARD = 20_000
_MOST_SHARDS = 2_000_000


@dataclass(frozen=True)
class Estimate:
    plan: Plan
    workers: int | None  # 0 in this process; None for all that a cluster has
    core_seconds: float
    seconds: float
    disk: float


def estimate(study: Study, plan: Plan, settings: RaySettings) -> Estimate:
    core_seconds = plan.seconds + (study.search.time_limit if plan.is_searched else 0)
    workers = local_workers(settings, plan.seconds)  # a search starts Ray later, if it turns out to be long
    cores = min(plan.shards, CORES_OF_AN_UNKNOWN_CLUSTER if workers is None else max(1, workers))
    seconds = core_seconds - plan.seconds + plan.seconds / cores + (0 if workers == 0 else RAY_START_SECONDS)
    disk = plan.bytes_for_all if plan.keep == "all" else float(min(plan.shards, 10**200) * _BYTES_PER_FRONTIER_SHARD)
    return Estimate(plan, workers, core_seconds, seconds, disk)


def work_left(manifest: Manifest, enumeration_seconds: float) -> WorkLeft:
    """Enumerated shards are of about equal length. A search may go on until its time is up."""
    first_parts = first_waiting = 0
    searching = 0.0
    numbers = count()
    for stage in manifest.stages:
        waiting = [part for part in range(stage.parts) if next(numbers) not in manifest.shards]
        if isinstance(stage, Round):
            searching += sum(stage.errands[part].work for part in waiting)
        elif isinstance(stage, Enumeration) and stage.work is not None:
            searching += stage.work * len(waiting)
        elif isinstance(stage, Enumeration):
            first_parts += stage.parts
            first_waiting += len(waiting)
    enumerating = enumeration_seconds * first_waiting / max(first_parts, 1)
    allowed = manifest.study.search.time_limit - manifest.seconds if manifest.is_searched else 0
    return WorkLeft(enumerating + searching, max(0.0, allowed - searching))


def require_feasible(needs: Estimate, limits: Limits, folder: Folder) -> None:
    plan = needs.plan
    cores = f"{needs.workers or 1} core(s)" if needs.workers is not None else f"{CORES_OF_AN_UNKNOWN_CLUSTER:,} cores"
    require(
        not plan.seconds or needs.seconds <= limits.hours * 3600,
        f"Enumerating {quantity(plan.designs)} designs would take about {duration(needs.seconds)} on {cores}, "
        f"past limits.hours={limits.hours:g}. Use search.method=exact or stochastic, a smaller space, or more cores; "
        "or raise limits.hours.",
    )
    if folder.is_local:
        place = Path(folder.location)
        free = shutil.disk_usage(next(path for path in (place, *place.parents) if path.exists())).free
        require(
            needs.disk <= free or limits.overcommit_disk,
            f"This run needs about {amount(needs.disk)}, and {amount(free)} is free at {folder}. "
            "Use search.keep=frontier or another --out; or set limits.overcommit_disk=true to try anyway.",
        )
    require(
        plan.shards <= _MOST_SHARDS,
        f"The plan has {quantity(plan.shards)} shards, and the limit is {_MOST_SHARDS:,}: "
        "raise search.shard_size, or use search.keep=frontier.",
    )
