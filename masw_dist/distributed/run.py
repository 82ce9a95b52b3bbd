"""Carry a job through its rounds, resuming or repairing whatever its folder already holds."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress

from masw_dist.distributed.head import note_unused_address
from masw_dist.distributed.job import Job, Task
from masw_dist.distributed.launch import callers_ray
from masw_dist.distributed.ledger import Ledger, tidy
from masw_dist.distributed.outlook import Outlook
from masw_dist.distributed.pool import Pool, open_pool
from masw_dist.distributed.settings import RaySettings
from masw_dist.errors import MaswError
from masw_dist.store.claim import Claim
from masw_dist.store.waiting import without_retries

Progress = Callable[[int, int, int, str], None]  # shards done, shards planned, designs counted, the job's remark

_log = logging.getLogger("masw")


def run_job(job: Job, claim: Claim, settings: RaySettings, progress: Progress, resuming: bool) -> None:
    """The job's plan is in the folder already. `resuming` says that an earlier attempt put it there."""
    ledger = Ledger(claim, job)
    record = job.record
    if resuming:
        repairs = f", {damaged:,} damaged" if (damaged := ledger.recover()) else ""
        _log.info(f"Resuming {claim.folder}: {len(record.shards):,} of {job.planned:,} shards are done{repairs}.")
        ledger.checkpoint()
    if not record.complete:
        if not callers_ray():
            note_unused_address(settings)
        try:
            _finish(ledger, claim, settings, progress)
        except BaseException:
            with suppress(MaswError), without_retries():  # a full disk, say: the next run takes up the shards anyway
                ledger.checkpoint()
            raise
    tidy(claim, [record.summary, *(shard.file for shard in record.shards.values())])


def _finish(ledger: Ledger, claim: Claim, settings: RaySettings, progress: Progress) -> None:
    """In this process until the work that is left is worth starting Ray for, and from then on Ray."""
    job = ledger.job
    outlook = Outlook(job, settings)
    while not job.record.complete:
        alone = not outlook.is_worth_ray()
        with open_pool(settings, outlook.seconds, job.routine(), claim, job.warm_up()) as pool:
            for _ in _steps(ledger, pool, progress):
                if alone and outlook.is_worth_ray():
                    break


def _steps(ledger: Ledger, pool: Pool, progress: Progress) -> Iterator[None]:
    """Work until the job is complete, pausing wherever another pool could take over. The ledger holds all the state."""
    job = ledger.job
    while True:
        planned = job.planned
        for _ in record_shards(ledger, pool, progress):
            if len(job.record.shards) < planned:
                yield
        with ledger.timesheet.working():
            job.record.complete = not job.plan_round(pool.workers)
        if job.record.complete:
            ledger.checkpoint()
            return
        ledger.checkpoint_if_due()
        yield


def record_shards(ledger: Ledger, pool: Pool, progress: Progress) -> Iterator[Task]:
    """Run the planned shards that are not yet done. A caller may stop after any, and call again for the rest."""
    record = ledger.job.record
    done = record.shards
    planned = ledger.job.planned
    progress(len(done), planned, ledger.counted, record.remark)
    for task, (shard, findings), seconds in pool.run(ledger.tasks_left(), planned - len(done)):
        ledger.timesheet.add(seconds)
        with ledger.timesheet.working():
            ledger.enter(task.number, shard, findings)
            progress(len(done), planned, ledger.counted, record.remark)
        ledger.checkpoint_if_due()
        yield task
