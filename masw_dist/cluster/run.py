"""Carry a study through to a finished run folder, resuming or repairing whatever the folder already holds."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from masw_dist.cluster.budget import Estimate, require_feasible
from masw_dist.cluster.ledger import Ledger
from masw_dist.cluster.pool import Pool, open_pool
from masw_dist.cluster.settings import Limits, RaySettings
from masw_dist.errors import MaswError, brief, require
from masw_dist.results.findings import Block, Findings
from masw_dist.search.solver import solve, warm_up
from masw_dist.store.claim import claim, holds_a_run
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import Manifest, write_manifest
from masw_dist.store.reader import read_manifest
from masw_dist.store.shards import File, ShardWriter
from masw_dist.trial.study import Study

Progress = Callable[[int, int, int], None]  # shards done, shards planned, designs enumerated

_log = logging.getLogger("masw")


class Task(NamedTuple):
    number: int
    block: Block
    part: int

    def __str__(self) -> str:
        return f"Shard {self.number}"


@dataclass(frozen=True)
class ShardJob:
    """Solves a shard and writes its file. Only the findings go back to the driver."""

    study: Study
    keep_all: bool
    folder: Folder
    run: str

    def __call__(self, task: Task) -> tuple[File, Findings]:
        writer = ShardWriter(self.run, self.study.effects)
        findings = solve(self.study, task.block, task.part, writer.add if self.keep_all else None)
        return writer.save(self.folder, f"shards/{task.number:06d}", findings), findings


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
        require_feasible(needs, limits, folder)
    with claim(folder) as held:
        manifest = _existing(folder, study)  # again, now that no other run can change it
        if manifest is None:
            plan = needs.plan
            ledger = Ledger(held, Manifest(uuid.uuid4().hex, study, plan.keep, plan.designs, list(plan.blocks)))
            write_manifest(folder, ledger.manifest)
            _log.info(opening)
        else:
            manifest.study = study  # the stored one lacks the source of any custom model
            ledger = Ledger(held, manifest)
            repairs = f", {damaged:,} damaged" if (damaged := ledger.recover()) else ""
            _log.info(f"Resuming {folder}: {len(manifest.shards):,} of {manifest.planned:,} shards are done{repairs}.")
            ledger.checkpoint()
        manifest = ledger.manifest
        if not manifest.complete:
            keep_all, left = manifest.keep == "all", 1 - len(manifest.shards) / manifest.planned
            job = ShardJob(study, keep_all, folder, manifest.run)
            warm = partial(warm_up, study, tuple(manifest.blocks), keep_all)
            try:
                with open_pool(settings, needs.core_seconds * left, job, held, warm) as pool:
                    _search(ledger, pool, progress)
            except BaseException:
                with suppress(MaswError):  # a full disk, say: the next run takes up the shards without it
                    ledger.checkpoint()
                raise
        ledger.tidy()


def _existing(folder: Folder, study: Study) -> Manifest | None:
    if not holds_a_run(folder):
        return None
    manifest = read_manifest(folder)
    stored, given = manifest.study.to_dict(), study.to_dict()
    for group, settings in given.items():
        for key, value in settings.items():
            change = "has changed" if key == "custom" else f"was {brief(stored[group][key])}, now {brief(value)}"
            require(
                value == stored[group][key],
                f"{folder} holds a run with a different configuration ({group}.{key} {change}): give another --out.",
            )
    return manifest


def _search(ledger: Ledger, pool: Pool, progress: Progress) -> None:
    manifest = ledger.manifest
    started = time.monotonic() - manifest.seconds
    while not manifest.complete:
        for _ in record_shards(ledger, pool, progress):
            manifest.seconds = time.monotonic() - started
        more: list[Block] = []
        if manifest.searched_sizes:
            from masw_dist.search import rounds

            known, left = ledger.findings(), manifest.study.search.time_limit - manifest.seconds
            more = rounds.next_blocks(manifest.study, manifest.blocks, known.front, known.bounds, left, pool.workers)
        manifest.blocks += more
        manifest.complete = not more
        ledger.checkpoint()


def record_shards(ledger: Ledger, pool: Pool, progress: Progress) -> Iterator[Task]:
    """Run the planned shards that are not yet done."""
    manifest = ledger.manifest
    planned, designs = manifest.planned, sum(shard.allowed for shard in manifest.shards.values())
    every = enumerate((block, part) for block in manifest.blocks for part in range(block.parts))
    tasks = (Task(number, *shard) for number, shard in every if number not in manifest.shards)
    progress(len(manifest.shards), planned, designs)
    for task, (file, findings) in pool.run(tasks, planned - len(manifest.shards)):
        ledger.record(task.number, file, findings)
        ledger.checkpoint(only_if_due=True)
        designs += findings.allowed
        progress(len(manifest.shards), planned, designs)
        yield task
