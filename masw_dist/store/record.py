"""What a folder records of any job's progress, whatever its shards hold."""

import hashlib
import re
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from masw_dist.store.folder import Folder

MANIFEST = "manifest.json"
AHEAD = "-ahead"  # marks the file of a shard that was begun before its plan was saved
SHARD_NAME = re.compile(rf"(?P<number>\d{{6,}})(?P<ahead>{AHEAD})?-(?P<checksum>[0-9a-f]{{16}})\.(?:parquet|json)")


class File(NamedTuple):
    name: str  # within the run's folder
    size: int
    sha256: str


class Shard(NamedTuple):
    """A finished shard, with its counts of designs if the job keeps any."""

    file: File
    allowed: int = 0
    identifiable: int = 0


@dataclass
class Record:
    run: str  # an identifier that each of its files repeats
    _: KW_ONLY
    shards: dict[int, Shard] = field(default_factory=dict)
    summary: File | None = None  # the merged findings of those shards
    seconds: float = 0.0  # spent working, and not waiting for a host or a store, over all attempts
    complete: bool = False
    remark: str = field(default="", compare=False)  # a few words for the progress display. They are not stored


def write_file(folder: Folder, stem: str, suffix: str, content: bytes | memoryview) -> File:
    """The name ends with the start of the checksum, so a retry never replaces another's file."""
    digest = hashlib.sha256(content).hexdigest()
    file = File(f"{stem}-{digest[:16]}.{suffix}", len(content), digest)
    folder.write(file.name, content)
    return file


def shard_rows(shards: dict[int, Shard]) -> list[list]:
    """As a manifest lists them."""
    return [[number, *shard.file, *shard[1:]] for number, shard in sorted(shards.items())]


def shards_from(rows: list[list]) -> dict[int, Shard]:
    return {row[0]: Shard(File(*row[1:4]), *row[4:]) for row in rows}
