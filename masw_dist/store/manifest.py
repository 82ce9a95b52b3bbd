"""manifest.json: the configuration, the plan, and a checksum for each finished shard."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, filterfalse
from typing import Any, Literal

from masw_dist.errors import InputError, MaswError, require
from masw_dist.results.ends import Ends
from masw_dist.results.stages import Enumeration, Stage, stage_from_json, stage_to_json
from masw_dist.store.folder import Folder
from masw_dist.store.record import MANIFEST, File, Record, shard_rows, shards_from
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study

FORMAT = 1
# Which designs a shard of an enumeration holds. Raise it when that changes: an unfinished run is then planned again.
SHARDING = 2


@dataclass
class Manifest(Record):
    study: Study
    keep: Literal["all", "frontier"]
    designs: int
    stages: list[Stage]
    sharding: int = SHARDING
    ends: Ends | None = None  # sought only for search.scale=space, where some size is not enumerated
    predates_scale: bool = False  # it was begun before there was a search.scale

    @property
    def planned(self) -> int:
        return sum(stage.parts for stage in self.stages)

    @property
    def sizes(self) -> list[Size]:
        return sorted(dict.fromkeys(chain.from_iterable(stage.sizes for stage in self.stages)))  # in long runs

    @property
    def searched_sizes(self) -> set[Size]:
        """Those not enumerated."""
        return set(self._searched())

    @property
    def is_searched(self) -> bool:
        """Whether there is any such size."""
        return any(self._searched())

    def _searched(self) -> Iterator[Size]:
        enumerated = {size for stage in self.stages if isinstance(stage, Enumeration) for size in stage.sizes}
        searched = chain.from_iterable(stage.sizes for stage in self.stages if not isinstance(stage, Enumeration))
        return filterfalse(enumerated.__contains__, searched)


def write_manifest(folder: Folder, manifest: Manifest) -> None:
    write_document(
        folder,
        {
            "kind": "search",
            "run": manifest.run,
            "complete": manifest.complete,
            "config": manifest.study.to_dict(),
            "keep": manifest.keep,
            "designs": str(manifest.designs),  # can pass what other JSON readers hold exactly
            "seconds": manifest.seconds,
            "summary": manifest.summary,
            "plan": [stage_to_json(stage) for stage in manifest.stages],
            "sharding": manifest.sharding,
            "scale": None if manifest.predates_scale else manifest.study.search.scale,
            "ends": manifest.ends,
            "shards": shard_rows(manifest.shards),
        },
    )


def manifest_from(document: dict[str, Any]) -> Manifest:
    config = document["config"]
    scale = document.get("scale")
    return Manifest(
        document["run"],
        Study.from_dict(config | {"search": config["search"] | {"scale": scale or "auto"}}),
        document["keep"],
        int(document["designs"]),
        [stage_from_json(stage) for stage in document["plan"]],
        document.get("sharding", 1),
        _ends_from(document.get("ends")),
        predates_scale=scale is None,
        shards=shards_from(document["shards"]),
        summary=document["summary"] and File(*document["summary"]),
        seconds=document["seconds"],
        complete=document["complete"],
    )


def _ends_from(stored: list[Any] | None) -> Ends | None:
    if stored is None:
        return None
    extremes, unproved = stored
    return Ends({name: (low, high) for name, (low, high) in extremes.items()}, tuple(unproved))


def _lines(document: dict[str, Any]) -> list[str]:
    return [
        f"{json.dumps(key)}: {json.dumps(document[key], sort_keys=True, check_circular=False)}"
        for key in sorted(document)
    ]


def _checksum(lines: list[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def write_document(folder: Folder, document: dict[str, Any]) -> None:
    lines = _lines(document)
    head = ['"tool": "masw"', f'"format": {FORMAT}', f'"checksum": "{_checksum(lines)}"']
    folder.write(MANIFEST, ("{\n" + ",\n".join(head + lines) + "\n}\n").encode())


def read_document(folder: Folder) -> dict[str, Any]:
    content = folder.read(MANIFEST)
    if content is None:
        names = sorted(folder.list()) if folder.is_local and os.path.isdir(folder.location) else []
        inner = next((name for name in names if os.path.isfile(folder.path(f"{name}/{MANIFEST}"))), None)
        remedy = f"one of the runs in it, such as {folder}/{inner}" if inner else "the folder that `masw run` printed"
        together = " Only `masw sql` reads the runs of a --multirun together." * bool(inner and inner[0].isdigit())
        raise InputError(f"{folder} is not a masw run, as it has no {MANIFEST}: give {remedy}.{together}")
    return _parse(folder, content)


@lru_cache(maxsize=1)
def _parse(folder: Folder, content: bytes) -> dict[str, Any]:
    """One command reads the manifest several times, and with many shards it is long. Nothing may change the result."""
    damaged = MaswError(f"{folder}/{MANIFEST} is damaged or was edited: restore it, or run again into a new folder.")
    foreign = InputError(f"{folder}/{MANIFEST} was not written by masw: give another folder.")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise (damaged if b'"masw"' in content or b'"checksum"' in content else foreign) from None
    if not isinstance(document, dict) or document.pop("tool", None) != "masw":
        raise foreign
    version = document.pop("format", None)
    checksum = document.pop("checksum", None)
    require(
        not isinstance(version, int) or version <= FORMAT,
        f"{folder} has run format {version}, which is newer than this masw reads ({FORMAT}): upgrade masw.",
    )
    if version != FORMAT or checksum != _checksum(
        [line.removesuffix(",") for line in content.decode().splitlines()[4:-1]]
    ):
        raise damaged
    return document


def stored_tables(document: dict[str, Any]) -> dict[str, File]:
    """The SQL tables of an analysis other than a search, by name."""
    return {name: File(*file) for name, file in document.get("tables", {}).items() if name.isidentifier()}
