"""The driver's account of finished shards: checkpointed to the folder, and recovered from it."""

import hashlib
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from masw_dist.distributed.job import Job, Task
from masw_dist.distributed.timesheet import Timesheet
from masw_dist.store.claim import Claim
from masw_dist.store.folder import TEMPORARY
from masw_dist.store.record import SHARD_NAME, File, Shard
from masw_dist.store.verification import find_damage, matches
from masw_dist.store.waiting import working_clock

_CHECKPOINT_SECONDS = 2.0
_CHECKPOINT_SHARE = 0.02  # of the driver's time, at most


class Ledger:
    """Checkpoints go by time, so that a short round costs no write. Shards may therefore run ahead of the saved plan.

    After a crash their round is planned again, perhaps otherwise. So their files are marked, and are trusted only
    where a checkpoint lists them.
    """

    def __init__(self, claim: Claim, job: Job) -> None:
        self.job = job
        self.timesheet = Timesheet(job.record)
        self.counted = 0  # designs, in the finished shards
        self._claim = claim
        self._folder = claim.folder
        self._saved_plan = job.planned
        self._first_left = 0
        self._due = working_clock() + _CHECKPOINT_SECONDS

    def tasks_left(self) -> Iterator[Task]:
        done = self.job.record.shards
        while self._first_left in done:
            self._first_left += 1
        for number, description in islice(enumerate(self.job.descriptions()), self._first_left, None):
            if number not in done:
                yield Task(number, description, ahead=number >= self._saved_plan)

    def enter(self, number: int, shard: Shard, findings: Any) -> None:
        self.job.absorb(findings)  # first, so that a checkpoint after an interrupt lists no shard without its findings
        self.job.record.shards[number] = shard
        self.counted += shard.allowed

    def checkpoint_if_due(self) -> None:
        if working_clock() >= self._due:
            with self.timesheet.working():
                self.checkpoint()

    def checkpoint(self) -> None:
        started = working_clock()
        self._claim.require_current()
        previous = self.job.record.summary
        self.job.save()
        self._saved_plan = self.job.planned
        if previous and previous != self.job.record.summary:
            self._folder.delete(previous.name)
        now = working_clock()
        self._due = now + max(_CHECKPOINT_SECONDS, (now - started) / _CHECKPOINT_SHARE)

    def recover(self) -> int:
        """Forget damaged shards, and take up those written after the last checkpoint. Returns how many were damaged."""
        record = self.job.record
        planned = self.job.planned
        damage = find_damage(self._folder, [shard.file for shard in record.shards.values()])
        intact = {number: shard for number, shard in record.shards.items() if shard.file.name not in damage}
        if self._absorb_summary():
            record.shards = intact
            self.counted = sum(shard.allowed for shard in intact.values())
        else:
            record.shards = {}
            record.summary = None
            for number, shard in sorted(intact.items()):
                self._take_up(number, shard.file.name, shard.file.sha256)
        for name in sorted(self._folder.list("shards")):
            if (match := SHARD_NAME.fullmatch(name)) and not match["ahead"]:
                number = int(match["number"])
                if number < planned and number not in record.shards:
                    self._take_up(number, f"shards/{name}", match["checksum"])
        record.complete &= len(record.shards) == planned
        return len(damage)

    def _absorb_summary(self) -> bool:
        """False if there is none, or it is damaged."""
        summary = self.job.record.summary
        content = summary and self._folder.read(summary.name)
        if summary and content and matches(summary, content) and (held := self.job.read(summary, content)):
            _, findings = held
            self.job.absorb(findings)
            return True
        return False

    def _take_up(self, number: int, name: str, checksum: str) -> None:
        content = self._folder.read(name) or b""
        file = File(name, len(content), hashlib.sha256(content).hexdigest())
        if file.sha256.startswith(checksum) and (held := self.job.read(file, content)):
            self.enter(number, *held)


def tidy(claim: Claim, kept: Iterable[File | None] = ()) -> None:
    """Remove all other shards and summaries, and what interruptions left. Only names that masw gives are touched."""
    claim.require_current()
    names = {file.name for file in kept if file}
    for within in ("", "shards/"):
        for name in claim.folder.list(within):
            ours = TEMPORARY.fullmatch(name) or SHARD_NAME.fullmatch(name.replace("summary", "000000", 1))
            if ours and within + name not in names:
                claim.folder.delete(within + name)
