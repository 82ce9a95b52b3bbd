"""The folder of an analysis other than a search: a manifest, and one Parquet file for each of its SQL tables."""

import hashlib
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from masw_dist.store.folder import Folder
from masw_dist.store.manifest import NAME, read_document, stored_tables, write_document
from masw_dist.store.shards import File
from masw_dist.store.verification import matches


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


def read_tables(folder: Folder) -> dict[str, Any]:
    """Empty unless they are all there and intact."""
    files = stored_tables(read_document(folder)) if folder.read(NAME) else {}
    contents = {name: folder.read(file.name) for name, file in files.items()}
    if not all(matches(files[name], content) for name, content in contents.items()):
        return {}
    return {name: pq.ParquetFile(pa.BufferReader(content)).read() for name, content in contents.items()}
