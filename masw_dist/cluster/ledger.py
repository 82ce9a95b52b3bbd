"""The driver's record of finished shards: merged in memory, checkpointed to the folder, and recovered from it."""

import hashlib
import time
from dataclasses import replace

from masw_dist.results.bounds import Bound
from masw_dist.results.findings import Extremes, Findings, Scored, widen
from masw_dist.store.claim import Claim
from masw_dist.store.folder import TEMPORARY
from masw_dist.store.manifest import Manifest, Shard, write_manifest
from masw_dist.store.shards import SHARD_NAME, File, ShardWriter, front_from_table, read_summary
from masw_dist.store.verification import find_damage, matches
from masw_dist.trial.space import Size

_CHECKPOINT_SECONDS = 1.0
_CHECKPOINT_SHARE = 0.05  # of the driver's time, at most


class Ledger:
    def __init__(self, claim: Claim, manifest: Manifest) -> None:
        self._claim, self._folder, self.manifest = claim, claim.folder, manifest
        self._front: dict[Size, Scored] = {}
        self._unmerged: list[Scored] = []
        self._extremes: Extremes = {}
        self._bounds: dict[Bound, None] = {}  # an ordered set
        self._due = time.monotonic() + _CHECKPOINT_SECONDS

    def record(self, index: int, file: File, findings: Findings) -> None:
        self.manifest.shards[index] = Shard(file, findings.allowed, findings.identifiable)
        self._absorb(findings)

    def _absorb(self, findings: Findings) -> None:
        """Absorbing the same findings twice changes nothing, so a shard that is redone is never doubled."""
        self._unmerged += findings.front
        widen(self._extremes, findings.extremes)
        self._bounds.update(dict.fromkeys(findings.bounds))

    def findings(self) -> Findings:
        from masw_dist.search.dominance import reduce

        touched = [self._front[size] for size in {part.size for part in self._unmerged} & set(self._front)]
        self._front |= {part.size: part for part in reduce(touched + self._unmerged, self.manifest.study.test)}
        self._unmerged = []
        shards = self.manifest.shards.values()
        return Findings(
            [self._front[size] for size in sorted(self._front)],
            sum(shard.allowed for shard in shards),
            sum(shard.identifiable for shard in shards),
            dict(sorted(self._extremes.items())),
            sorted(self._bounds, key=lambda bound: (bound.size, bound.criterion, bound.targeted, bound.corners)),
        )

    def checkpoint(self, only_if_due: bool = False) -> None:
        if (started := time.monotonic()) < self._due and only_if_due:
            return
        self._claim.require_current()
        previous = self.manifest.summary
        writer = ShardWriter(self.manifest.run, self.manifest.study.effects)
        summary = writer.save(self._folder, "summary", self.findings())
        write_manifest(self._folder, replace(self.manifest, summary=summary))
        self.manifest.summary = summary
        if previous and previous.name != summary.name:
            self._folder.delete(previous.name)
        now = time.monotonic()
        self._due = now + max(_CHECKPOINT_SECONDS, (now - started) / _CHECKPOINT_SHARE)

    def recover(self) -> int:
        """Forget damaged shards, and take up those written after the last checkpoint. Returns how many were damaged."""
        manifest, folder = self.manifest, self._folder
        damage = find_damage(folder, [shard.file for shard in manifest.shards.values()])
        manifest.shards = {index: s for index, s in manifest.shards.items() if s.file.name not in damage}
        content = manifest.summary and folder.read(manifest.summary.name)
        if manifest.summary and content and matches(manifest.summary, content):
            self._absorb(self._read(content)[1])
        else:
            manifest.shards, manifest.summary = {}, None  # every shard is taken up again, below
        for name in sorted(folder.list("shards")):
            if (match := SHARD_NAME.fullmatch(name)) and (index := int(match[1])) not in manifest.shards:
                content = folder.read(f"shards/{name}") or b""
                digest = hashlib.sha256(content).hexdigest()
                if digest.startswith(match[2]) and index < manifest.planned:
                    run, findings = self._read(content)
                    if run == manifest.run:
                        self.record(index, File(f"shards/{name}", len(content), digest), findings)
        manifest.complete &= len(manifest.shards) == manifest.planned
        return len(damage)

    def _read(self, content: bytes) -> tuple[str, Findings]:
        run, findings, front = read_summary(content)
        return run, replace(findings, front=front_from_table(front, self.manifest.study.effects))

    def tidy(self) -> None:
        """Remove what interrupted or repeated work left behind. Only names that masw gives are touched."""
        self._claim.require_current()
        files = [shard.file for shard in self.manifest.shards.values()] + [self.manifest.summary]
        recorded = {file.name for file in files if file}
        for within in ("", "shards/"):
            for name in self._folder.list(within):
                ours = TEMPORARY.fullmatch(name) or SHARD_NAME.fullmatch(name.replace("summary", "000000", 1))
                if ours and within + name not in recorded:
                    self._folder.delete(within + name)
