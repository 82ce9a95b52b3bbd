"""Open a run for reading. Nothing is locked, and no code that the run names is executed."""

from dataclasses import dataclass
from typing import Any

from masw_dist.errors import MaswError, require
from masw_dist.results.findings import Findings
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import Manifest, manifest_from, read_document
from masw_dist.store.record import File
from masw_dist.store.shards import read_summary, to_table
from masw_dist.store.verification import matches


@dataclass(frozen=True)
class Stored:
    """A run as of one checkpoint."""

    folder: Folder
    manifest: Manifest
    findings: Findings  # extremes and bounds
    front: Any  # an Arrow table, with the columns of a shard

    @property
    def shard_files(self) -> list[File]:
        return [shard.file for _, shard in sorted(self.manifest.shards.items())]


def read_manifest(folder: Folder) -> Manifest:
    document = read_document(folder)
    require(
        document["kind"] == "search",
        f"{folder} holds a {document['kind']} analysis, which only `masw sql`, `status` and `verify` read.",
    )
    return manifest_from(document)


def open_stored(folder: Folder) -> Stored:
    previous = None
    while True:
        manifest = read_manifest(folder)
        if manifest.summary is None:
            return Stored(folder, manifest, Findings(), to_table([], manifest.study))
        content = folder.read(manifest.summary.name)
        if content is not None and matches(manifest.summary, content):
            return Stored(folder, manifest, *read_summary(content)[1:])
        if manifest.summary == previous:  # otherwise a running search may just have replaced it
            raise MaswError(
                f"{folder}/{manifest.summary.name} is {'missing' if content is None else 'damaged'}. "
                "Give the same `masw run` command again to repair it."
            )
        previous = manifest.summary
