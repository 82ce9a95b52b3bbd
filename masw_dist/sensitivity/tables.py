"""An analysis in its folder: a manifest, and one Parquet file for each of its SQL tables."""

import hashlib
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from masw_dist.errors import require
from masw_dist.store.claim import holds_a_run
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import read_document, stored_tables, write_document
from masw_dist.store.record import MANIFEST, File
from masw_dist.store.verification import matches
from masw_dist.trial.study import Study

KIND = "sensitivity"


def require_own(folder: Folder, config: dict[str, Any]) -> None:
    """Refuse a folder that holds anything but this analysis."""
    if holds_a_run(folder):
        document = read_document(folder)
        require(
            document["kind"] == KIND and _with_defaults(document["config"]) == _with_defaults(config),
            f"{folder} holds another run or analysis: give another --out.",
        )


def _with_defaults(config: dict[str, Any]) -> dict[str, Any]:
    """An older folder lacks the settings that came later."""
    return config | {"first_point": Study.from_dict(config["first_point"]).to_dict()}


def write_progress(folder: Folder, config: Any, progress: dict[str, Any]) -> None:
    write_document(folder, {"kind": KIND, "config": config, "complete": False, "tables": {}, "progress": progress})


def read_progress(folder: Folder) -> dict[str, Any] | None:
    """None unless an unfinished attempt recorded any."""
    return read_document(folder).get("progress") if folder.read(MANIFEST) else None


def write_tables(folder: Folder, config: Any, tables: Mapping[str, Any]) -> None:
    files = {}
    for name, table in tables.items():
        buffer = pa.BufferOutputStream()
        pq.write_table(table, buffer, compression="zstd")
        content = memoryview(buffer.getvalue())
        files[name] = File(f"{name}.parquet", len(content), hashlib.sha256(content).hexdigest())
        folder.write(files[name].name, content)
    write_document(folder, {"kind": KIND, "config": config, "complete": True, "tables": files})


def read_tables(folder: Folder) -> dict[str, Any]:
    """Empty unless they are all there and intact."""
    files = stored_tables(read_document(folder)) if folder.read(MANIFEST) else {}
    contents = {name: folder.read(file.name) for name, file in files.items()}
    if not all(matches(files[name], content) for name, content in contents.items()):
        return {}
    return {name: pq.ParquetFile(pa.BufferReader(content)).read() for name, content in contents.items()}
