"""Carry a job through its rounds, resuming or repairing whatever its folder already holds."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from masw_dist.cluster.job import Job, Task
from masw_dist.cluster.ledger import Ledger, tidy
from masw_dist.cluster.pool import Pool, open_pool
from masw_dist.cluster.settings import RaySettings
from masw_dist.errors import MaswError
from masw_dist.store.claim import Claim

Progress = Callable[[int, int, int], None]  # shards done, shards planned, designs counted

_log = logging.getLogger("masw")


def run_job(job: Job, claim: Claim, settings: RaySettings, progress: Progress, resuming: bool) -> None:
    """The job's plan is in the folder already. `resuming` says that an earlier attempt put it there."""
    ledger, record = Ledger(claim, job), job.record
    if resuming:
        repairs = f", {damaged:,} damaged" if (damaged := ledger.recover()) else ""
        _log.info(f"Resuming {claim.folder}: {len(record.shards):,} of {job.planned:,} shards are done{repairs}.")
        ledger.checkpoint()
    if not record.complete:
        try:
            with open_pool(settings, sum(job.work_left()), job.routine(), claim, job.warm_up()) as pool:
                while not record.complete:
                    _run_round(ledger, pool, progress)
        except BaseException:
            with suppress(MaswError):  # a full disk, say: the next run takes up the shards without it
                ledger.checkpoint()
            raise
    tidy(claim, [record.summary, *(shard.file for shard in record.shards.values())])


def _run_round(ledger: Ledger, pool: Pool, progress: Progress) -> None:
    """The ledger holds all the state, so the next round may be given another pool."""
    record = ledger.job.record
    started = time.monotonic() - record.seconds
    for _ in record_shards(ledger, pool, progress):
        record.seconds = time.monotonic() - started
    record.complete = not ledger.job.plan_round(pool.workers)
    ledger.checkpoint()
    if not record.complete:
        record.seconds = time.monotonic() - started


def record_shards(ledger: Ledger, pool: Pool, progress: Progress) -> Iterator[Task]:
    """Run the planned shards that are not yet done. A caller may stop after any, and call again for the rest."""
    job, done = ledger.job, ledger.job.record.shards
    planned, counted = job.planned, sum(shard.allowed for shard in done.values())
    tasks = (Task(number, description) for number, description in enumerate(job.descriptions()) if number not in done)
    progress(len(done), planned, counted)
    for task, (shard, findings) in pool.run(tasks, planned - len(done)):
        ledger.enter(task.number, shard, findings)
        ledger.checkpoint(only_if_due=True)
        counted += shard.allowed
        progress(len(done), planned, counted)
        yield task
