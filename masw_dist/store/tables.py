"""The folder of an analysis other than a search: a manifest, and one Parquet file for each of its SQL tables."""

import hashlib
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from masw_dist.store.folder import Folder
from masw_dist.store.manifest import write_document
from masw_dist.store.shards import File


def write_tables(folder: Folder, kind: str, config: Any, tables: Mapping[str, Any]) -> None:
    """With no tables, the folder is marked as begun."""
    files = {}
    for name, table in tables.items():
        buffer = pa.BufferOutputStream()
        pq.write_table(table, buffer, compression="zstd")
        content = memoryview(buffer.getvalue())
        files[name] = File(f"{name}.parquet", len(content), hashlib.sha256(content).hexdigest())
        folder.write(files[name].name, content)
    write_document(folder, {"kind": kind, "config": config, "complete": bool(files), "tables": files})


def stored_tables(document: Mapping[str, Any]) -> dict[str, File]:
    return {name: File(*file) for name, file in document.get("tables", {}).items() if name.isidentifier()}
