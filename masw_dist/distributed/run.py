"""Carry a job through its rounds, resuming or repairing whatever its folder already holds."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from masw_dist.distributed.job import Job, Task
from masw_dist.distributed.ledger import Ledger, tidy
from masw_dist.distributed.pool import Pool, local_workers, open_pool
from masw_dist.distributed.settings import RaySettings
from masw_dist.errors import MaswError
from masw_dist.store.claim import Claim

Progress = Callable[[int, int, int], None]  # shards done, shards planned, designs counted

_log = logging.getLogger("masw")
_OUTLOOK_SECONDS = 0.25  # between estimates, which take time in proportion to the plan


def run_job(job: Job, claim: Claim, settings: RaySettings, progress: Progress, resuming: bool) -> None:
    """The job's plan is in the folder already. `resuming` says that an earlier attempt put it there."""
    ledger, record = Ledger(claim, job), job.record
    if resuming:
        repairs = f", {damaged:,} damaged" if (damaged := ledger.recover()) else ""
        _log.info(f"Resuming {claim.folder}: {len(record.shards):,} of {job.planned:,} shards are done{repairs}.")
        ledger.checkpoint()
    if not record.complete:
        try:
            outlook = _Outlook(job)
            while not record.complete:  # in this process, until the work that is left is worth starting Ray for
                seconds = outlook.seconds()
                alone = local_workers(settings, seconds) == 0

                def outgrown(alone: bool = alone) -> bool:
                    return alone and local_workers(settings, outlook.seconds(only_if_due=True)) != 0

                with open_pool(settings, seconds, job.routine(), claim, job.warm_up()) as pool:
                    while _run_round(ledger, pool, progress, outgrown) and not (record.complete or outgrown()):
                        pass
        except BaseException:
            with suppress(MaswError):  # a full disk, say: the next run takes up the shards without it
                ledger.checkpoint()
            raise
    tidy(claim, [record.summary, *(shard.file for shard in record.shards.values())])


class _Outlook:
    """How much work is left, in seconds of one core.

    The job's own estimate is corrected by the time that its shards have taken. A job that may go on for more rounds
    is expected to last half as long again as it has so far.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._due, self._seconds = job, 0.0, 0.0
        self._round = (-1, 0.0, 0.0)  # when it was first seen: the shards planned, their work left, and the time spent

    def seconds(self, only_if_due: bool = False) -> float:
        job, spent = self._job, self._job.record.seconds
        if only_if_due and time.monotonic() < self._due and self._round[0] == job.planned:
            return self._seconds
        left, self._due = job.work_left(), time.monotonic() + _OUTLOOK_SECONDS
        if self._round[0] != job.planned:
            self._round = (job.planned, left.planned, spent)
        expected, taken = self._round[1] - left.planned, spent - self._round[2]
        pace = taken / expected if expected > 0 and taken > 1 else 1.0
        self._seconds = left.planned * pace + min(left.later, spent / 2)
        return self._seconds


def _run_round(ledger: Ledger, pool: Pool, progress: Progress, outgrown: Callable[[], bool]) -> bool:
    """False if the work outgrew the pool. The ledger holds all the state, so another pool can go on with it."""
    record = ledger.job.record
    started = time.monotonic() - record.seconds
    for _ in record_shards(ledger, pool, progress):
        record.seconds = time.monotonic() - started
        if outgrown() and len(record.shards) < ledger.job.planned:
            return False
    record.complete = not ledger.job.plan_round(pool.workers)
    ledger.checkpoint()
    if not record.complete:
        record.seconds = time.monotonic() - started
    return True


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
