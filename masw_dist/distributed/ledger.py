"""The driver's account of finished shards: checkpointed to the folder, and recovered from it."""

import hashlib
import time
from collections.abc import Iterable
from typing import Any

from masw_dist.distributed.job import Job
from masw_dist.store.claim import Claim
from masw_dist.store.folder import TEMPORARY
from masw_dist.store.record import SHARD_NAME, File, Shard
from masw_dist.store.verification import find_damage, matches

_CHECKPOINT_SECONDS = 1.0
_CHECKPOINT_SHARE = 0.02  # of the driver's time, at most


class Ledger:
    def __init__(self, claim: Claim, job: Job) -> None:
        self._claim, self._folder, self.job = claim, claim.folder, job
        self._due = time.monotonic() + _CHECKPOINT_SECONDS

    def enter(self, number: int, shard: Shard, findings: Any) -> None:
        self.job.absorb(findings)  # first, so that a checkpoint after an interrupt lists no shard without its findings
        self.job.record.shards[number] = shard

    def checkpoint(self, only_if_due: bool = False) -> None:
        if (started := time.monotonic()) < self._due and only_if_due:
            return
        self._claim.require_current()
        previous = self.job.record.summary
        self.job.save()
        if previous and previous != self.job.record.summary:
            self._folder.delete(previous.name)
        now = time.monotonic()
        self._due = now + max(_CHECKPOINT_SECONDS, (now - started) / _CHECKPOINT_SHARE)

    def recover(self) -> int:
        """Forget damaged shards, and take up those written after the last checkpoint. Returns how many were damaged."""
        job, record, folder, planned = self.job, self.job.record, self._folder, self.job.planned
        damage = find_damage(folder, [shard.file for shard in record.shards.values()])
        record.shards = {number: s for number, s in record.shards.items() if s.file.name not in damage}
        content = record.summary and folder.read(record.summary.name)
        if record.summary and content and matches(record.summary, content):
            merged = job.read(record.summary, content)
        else:
            merged = None
        if merged:
            job.absorb(merged[1])
        else:
            record.shards, record.summary = {}, None  # every shard is taken up again, below
        for name in sorted(folder.list("shards")):
            if (match := SHARD_NAME.fullmatch(name)) and (number := int(match[1])) not in record.shards:
                content = folder.read(f"shards/{name}") or b""
                file = File(f"shards/{name}", len(content), hashlib.sha256(content).hexdigest())
                if file.sha256.startswith(match[2]) and number < planned and (held := job.read(file, content)):
                    self.enter(number, *held)
        record.complete &= len(record.shards) == planned
        return len(damage)


def tidy(claim: Claim, kept: Iterable[File | None] = ()) -> None:
    """Remove all other shards and summaries, and what interruptions left. Only names that masw gives are touched."""
    claim.require_current()
    names = {file.name for file in kept if file}
    for within in ("", "shards/"):
        for name in claim.folder.list(within):
            ours = TEMPORARY.fullmatch(name) or SHARD_NAME.fullmatch(name.replace("summary", "000000", 1))
            if ours and within + name not in names:
                claim.folder.delete(within + name)
