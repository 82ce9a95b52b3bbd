"""How much of a job is left, which decides when to start Ray."""

import time

from masw_dist.distributed.job import Job
from masw_dist.distributed.pool import local_workers
from masw_dist.distributed.settings import RaySettings

_INTERVAL_SECONDS = 0.25  # between estimates within a round
_SHARE = 0.02  # of the driver's time, at most, since an estimate takes time in proportion to the plan


class Outlook:
    """The job's own estimate is corrected by the time that its shards have taken. A job that may go on for more rounds
    is expected to last half as long again as it has so far."""

    def __init__(self, job: Job, settings: RaySettings) -> None:
        self._job = job
        self._settings = settings
        self._estimated = 0.0  # when
        self._cost = 0.0
        # When the round was first seen:
        self._planned = -1
        self._work = 0.0
        self._spent = 0.0
        self._estimate()

    def is_worth_ray(self) -> bool:
        """Cheap enough to ask after every shard."""
        age = time.monotonic() - self._estimated
        if age > self._cost / _SHARE and (age > _INTERVAL_SECONDS or self._planned != self._job.planned):
            self._estimate()
        return self._worth_ray

    def _estimate(self) -> None:
        started = time.monotonic()
        left = self._job.work_left()
        spent = self._job.record.seconds
        if self._planned != self._job.planned:
            self._planned = self._job.planned
            self._work = left.planned
            self._spent = spent
        expected = self._work - left.planned
        taken = spent - self._spent
        pace = taken / expected if expected > 0 and taken > 1 else 1.0
        self.seconds: float = left.planned * pace + min(left.later, spent / 2)  # of one core
        self._estimated = time.monotonic()
        self._cost = self._estimated - started
        self._worth_ray: bool = local_workers(self._settings, self.seconds) != 0
