"""Check a run's files against the manifest. DuckDB ignores Parquet's own checksums, so ours are the only guard."""

import hashlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

from masw_dist.errors import MaswError
from masw_dist.store.folder import Folder
from masw_dist.store.record import File

_READERS = 4
_CHECKED_BEFORE_A_SCAN = 4e9  # bytes: in a larger run a query checks sizes only, and `verify` the rest


def find_damage(folder: Folder, files: Iterable[File], checksums: bool = True) -> dict[str, str]:
    """What is wrong with each file that is not as recorded, by name."""
    files = list(files)
    listings = {within: folder.list(within) for within in {file.name.rpartition("/")[0] for file in files}}

    def fault(file: File) -> str | None:
        within, _, name = file.name.rpartition("/")
        size = listings[within].get(name)
        if size is None:
            return "missing"
        if size < file.size:
            return f"cut short ({size:,} of {file.size:,} bytes)"
        if size > file.size or (checksums and not matches(file, folder.read(file.name))):
            return "changed (its checksum differs)"
        return None

    with ThreadPoolExecutor(_READERS) as readers:
        faults = (readers.map if checksums else map)(fault, files)
        return {file.name: text for file, text in zip(files, faults, strict=True) if text}


def matches(file: File, content: bytes | None) -> bool:
    return content is not None and hashlib.sha256(content).hexdigest() == file.sha256


def require_intact(folder: Folder, files: list[File]) -> None:
    _refuse(folder, find_damage(folder, files, checksums=sum(file.size for file in files) <= _CHECKED_BEFORE_A_SCAN))


def require_present(folder: Folder, files: list[File]) -> None:
    """From one listing of the folder, without reading any file."""
    _refuse(folder, find_damage(folder, files, checksums=False))


def _refuse(folder: Folder, damage: dict[str, str]) -> None:
    for name, fault in damage.items():
        others = f", and {len(damage) - 1} more files are damaged" if len(damage) > 1 else ""
        raise MaswError(f"{folder}/{name} is {fault}{others}. Give the same `masw run` command again to repair it.")
