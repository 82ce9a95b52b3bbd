"""Parquet files of designs. A file's name ends with the start of its checksum, so a retry never replaces another."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from masw_dist.results.bounds import Bound
from masw_dist.results.findings import CostNeeded, Extremes, Findings, Scored, concatenate
from masw_dist.results.trees import Share, shares_from_json, shares_to_json
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import SHARDING
from masw_dist.store.record import File, write_file
from masw_dist.trial.criteria import determinants
from masw_dist.trial.space import Size
from masw_dist.trial.stored_columns import figure_names
from masw_dist.trial.study import Study

_FOOTER_KEY = b"masw"
_NODES_KEY = f"masw open nodes {SHARDING}".encode()  # apart, since answers need not parse them
_REPEATING = ["periods", "clusters", "m", "observations", "cost"]


class _Footer(msgspec.Struct, omit_defaults=True):
    """A file's findings, as JSON. A search has a bound for each size, and the standard parser is slow over them."""

    run: str
    allowed: int
    identifiable: int
    extremes: Extremes
    bounds: list[Bound]
    quote: CostNeeded | None = None
    front: bytes | None = None  # as Parquet, unless it is the file's own rows


def covariance_columns(effects: int) -> dict[str, tuple[int, int]]:
    """Each column's place in Lambda."""
    variances = {f"var_{effect + 1}": (effect, effect) for effect in range(effects)}
    return variances | {f"cov_{i + 1}_{j + 1}": (i, j) for i, j in combinations(range(effects), 2)}


def covariances(table: Any, effects: int) -> np.ndarray:
    covariance = np.empty((table.num_rows, effects, effects))
    for name, (row, column) in covariance_columns(effects).items():
        covariance[:, row, column] = covariance[:, column, row] = numbers(table[name], np.float64)
    return covariance


def numbers(column: Any, kind: type) -> np.ndarray:
    """A column without nulls. pyarrow's own conversions import pandas where it is installed, which takes 0.3 s."""
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    return np.concatenate([np.empty(0, kind), *(np.from_dlpack(chunk) for chunk in chunks if len(chunk))]).astype(kind)


def arrow(values: np.ndarray) -> Any:
    """The converse of `numbers`, also for booleans and fixed-width bytes. NaN becomes null."""
    values = np.ascontiguousarray(values)
    if values.dtype.kind == "S":
        offsets = np.arange(len(values) + 1, dtype=np.int32) * values.itemsize
        if len(values) and not values.view(np.uint8)[values.itemsize - 1 :: values.itemsize].all():
            offsets[1:] = np.cumsum(np.strings.str_len(values))
            values = values.view(np.uint8)[values.view(np.uint8) != 0]
        return pa.Array.from_buffers(pa.string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(values)])
    missing = np.isnan(values) if values.dtype.kind == "f" else np.zeros(0, bool)
    valid = pa.py_buffer(np.packbits(~missing, bitorder="little")) if missing.any() else None
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [valid, pa.py_buffer(data)])


def schema(study: Study) -> Any:
    effects = study.effects
    floats = ["cost", *covariance_columns(effects), *["crit_d"] * (effects > 2), "critical_value"]
    kinds = {"design": pa.string(), **dict.fromkeys(Size._fields, pa.int32()), "observations": pa.int64()}
    kinds |= dict.fromkeys(floats, pa.float64()) | {"mirrored": pa.bool_(), "image": pa.string()}
    kinds |= dict.fromkeys(figure_names(study), pa.float64())
    return pa.schema([pa.field(name, kind, nullable=False) for name, kind in kinds.items()])


def to_table(parts: Sequence[Scored], study: Study) -> Any:
    layout = schema(study)
    effects = study.effects
    if not parts:
        return pa.Table.from_batches([], layout)
    designs = parts[0] if len(parts) == 1 else concatenate(parts)
    lengths = [len(part.cost) for part in parts]
    columns = designs._asdict() | {"observations": designs.observations.astype(np.int64, copy=False)}
    sizes = np.array([part.size for part in parts], np.int32).T
    columns |= {name: np.repeat(values, lengths) for name, values in zip(Size._fields, sizes, strict=True)}
    columns |= {name: designs.covariance[:, i, j] for name, (i, j) in covariance_columns(effects).items()}
    columns |= zip(figure_names(study), designs.figures.T, strict=True)
    if effects > 2:
        columns["crit_d"] = determinants(designs.covariance)
    return pa.Table.from_arrays([arrow(columns[name]) for name in layout.names], schema=layout)


def front_from_table(table: Any, study: Study) -> list[Scored]:
    effects = study.effects
    names = figure_names(study)
    sizes = np.stack([numbers(table[name], np.int64) for name in Size._fields], axis=1)
    starts = np.flatnonzero(np.diff(sizes, axis=0, prepend=0).any(axis=1))
    lengths = np.diff(starts, append=len(sizes))
    return [
        Scored(
            Size(*sizes[start].tolist()),
            np.array(part["design"].to_pylist(), "S"),
            numbers(part["observations"], np.int64),
            numbers(part["cost"], np.float64),
            covariances(part, effects),
            numbers(part["critical_value"], np.float64),
            np.zeros(part.num_rows, bool),
            np.zeros(part.num_rows, "S1"),
            np.array([numbers(part[name], np.float64) for name in names]).reshape(len(names), part.num_rows).T,
        )
        for start, part in zip(starts, map(table.slice, starts, lengths), strict=True)
    ]


class ShardWriter:
    """Builds one file in memory. Its footer holds the findings, so the file alone lets a killed run take it up."""

    def __init__(self, run: str, study: Study) -> None:
        self._run = run
        self._study = study
        self._streamed = False
        self._buffer = pa.BufferOutputStream()
        self._writer = pq.ParquetWriter(
            self._buffer,
            schema(study),
            use_dictionary=False,  # compression alone is about as small, and twice as quick
            compression=dict.fromkeys(["critical_value", "mirrored", *_REPEATING], "zstd")
            | dict.fromkeys(["design", "image"], "snappy"),
            write_statistics=_REPEATING,
            store_schema=False,
        )

    def add(self, designs: Scored) -> None:
        self._streamed = True
        if len(designs.cost):
            self._writer.write_table(to_table([designs], self._study))

    def save(self, folder: Folder, stem: str, findings: Findings) -> File:
        """If no designs were added, the front is the file's rows."""
        footer = _Footer(
            self._run, findings.allowed, findings.identifiable, findings.extremes, findings.bounds, findings.cost_needed
        )
        front = to_table(findings.front, self._study)
        if self._streamed:
            footer.front = _as_parquet(front)
        elif front.num_rows:
            self._writer.write_table(front)
        self._writer.add_key_value_metadata({_FOOTER_KEY: _encoded(footer)})
        if findings.shares:
            self._writer.add_key_value_metadata({_NODES_KEY: shares_to_json(findings.shares)})
        self._writer.close()
        return write_file(folder, stem, "parquet", memoryview(self._buffer.getvalue()))


def _encoded(footer: _Footer) -> bytes:
    """msgspec would write a number that is not finite as null, which could never be read back."""
    encode = msgspec.json.Encoder(enc_hook=float).encode  # NumPy's numbers too
    if b"null" in encode((footer.extremes, footer.bounds)):
        raise ValueError("A bound or an extreme is not finite.")
    return encode(footer)


def _as_parquet(table: Any) -> bytes:
    buffer = pa.BufferOutputStream()
    pq.write_table(table, buffer, compression="zstd", store_schema=False)
    return buffer.getvalue().to_pybytes()


def read_shares(content: bytes) -> list[Share]:
    """None of those that were packed for another layout of the solver's rows: their trees start again."""
    return shares_from_json(pq.read_metadata(pa.BufferReader(content)).metadata.get(_NODES_KEY, "[]"))


def read_summary(content: bytes) -> tuple[str, Findings, Any]:
    """The run that a file belongs to, its findings without their front, and that front as a table."""
    file = pq.ParquetFile(pa.BufferReader(content))
    footer = msgspec.json.decode(file.metadata.metadata[_FOOTER_KEY], type=_Footer, strict=False)
    if footer.front is not None:
        file = pq.ParquetFile(pa.BufferReader(footer.front))
    findings = Findings([], footer.allowed, footer.identifiable, footer.extremes, footer.bounds, footer.quote)
    return footer.run, findings, file.read()
