"""Start a search in a new folder, or take up the same search in an old one."""

import logging
import uuid

from masw_dist.distributed.run import Progress, run_job
from masw_dist.distributed.settings import Limits, RaySettings
from masw_dist.errors import brief, require
from masw_dist.execution.ends import adopt_scale, finish_ends, require_ends
from masw_dist.execution.estimate import Estimate, require_feasible
from masw_dist.execution.job import SearchJob
from masw_dist.results.stages import Enumeration
from masw_dist.store.claim import claim, holds_a_run
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import SHARDING, Manifest, write_manifest
from masw_dist.store.reader import read_manifest
from masw_dist.store.verification import find_damage
from masw_dist.trial.study import Study

_log = logging.getLogger("masw")

_MAY_CHANGE = ("search.time_limit", "search.scale")  # on resuming


def execute(
    study: Study,
    needs: Estimate,
    folder: Folder,
    settings: RaySettings,
    limits: Limits,
    progress: Progress,
    opening: str,
) -> None:
    """`opening` is logged if the run is new, once it is accepted."""
    if _existing(folder, study) is None:
        require_runnable(study, needs, limits, folder)
    with claim(folder) as held:
        plan = needs.plan
        stored = _existing(folder, study)  # again, now that no other run can change it
        if stored is not None and not _can_go_on(folder, stored):
            _log.info(f"{folder} was begun by a masw that cut its shards otherwise, so it is planned again.")
            stored = None
        manifest = stored or Manifest(uuid.uuid4().hex, study, plan.keep, plan.designs, list(plan.stages))
        if manifest.searched_sizes and study.search.time_limit > manifest.study.search.time_limit:
            manifest.complete = False
        manifest.study = study  # a stored one lacks the source of any custom model
        adopt_scale(manifest, folder)
        if stored is None:
            write_manifest(folder, manifest)
            _log.info(opening)
        job = SearchJob(folder, manifest, plan.seconds)
        run_job(job, held, settings, progress, resuming=stored is not None)
        finish_ends(manifest, folder, job.findings)


def require_runnable(study: Study, needs: Estimate, limits: Limits, folder: Folder) -> None:
    """Refuse a new run before anything is written."""
    require_feasible(needs, limits, folder)
    if study.search.scale == "space" and needs.plan.is_searched:
        require_ends(study)


def _can_go_on(folder: Folder, manifest: Manifest) -> bool:
    """Whether its finished shards fit with those that are left to do."""
    if manifest.sharding == SHARDING or not any(isinstance(stage, Enumeration) for stage in manifest.stages):
        return True
    return manifest.complete and not find_damage(folder, [shard.file for shard in manifest.shards.values()])


def _existing(folder: Folder, study: Study) -> Manifest | None:
    if not holds_a_run(folder):
        return None
    manifest = read_manifest(folder)
    stored = manifest.study.to_dict(whole=True)
    given = study.to_dict(whole=True)
    for group in given | stored:
        before = stored.get(group, {})
        now = given.get(group, {})
        for key in now | before:
            change = (
                "has changed"
                if key in ("custom", "sites")
                else f"was {brief(before.get(key))}, now {brief(now.get(key))}"
            )
            require(
                now.get(key) == before.get(key) or f"{group}.{key}" in _MAY_CHANGE,
                f"{folder} holds a run with a different configuration ({group}.{key} {change}): give another --out.",
            )
    return manifest
