"""Take a run's designs away: as CSV, Parquet or a standalone DuckDB file."""

import json
import logging
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from masw_dist.api.options import Asked
from masw_dist.api.questions import answer, question_of
from masw_dist.api.result import result_of
from masw_dist.api.targets import checked_target, writing
from masw_dist.errors import require
from masw_dist.query.sql import chosen_designs, coverage_notes
from masw_dist.report.formats import write_rows
from masw_dist.store import views
from masw_dist.store.folder import Location
from masw_dist.store.reader import Stored
from masw_dist.values import convert

_log = logging.getLogger("masw")


def export(stored: Stored, target: Location, what: str, w: float, force: bool, asked: Asked) -> Path:
    what = convert("--what", what, Literal["designs", "frontier", "best"])
    path = checked_target(target, (".csv", ".parquet", ".duckdb"), force, stored.folder)
    form = path.suffix.lower()
    if what == "designs":
        for key in ("power", "power_type", "scale", "reference", "reference_m"):
            require(
                asked.get(key) is None,
                f"--{key.replace('_', '-')} chooses among designs: add --what frontier or --what best, or use --where.",
            )
        with chosen_designs(stored, question_of(stored.manifest.study, asked)) as stream, writing(path) as temporary:
            _write(stream, form, temporary, what, stored)
        notes = coverage_notes(stored)
    else:
        found = answer(stored, w if what == "best" else None, asked)
        notes = list(found.notes)
        with writing(path) as temporary:
            if what == "best" and form == ".csv":
                _write_allocation(found.rows[0]["design"], temporary)
                notes.append(f"The file holds the allocation alone: evaluate it with space.m={found.rows[0]['m']}.")
            else:
                _write(result_of(found).to_arrow().to_reader(), form, temporary, what, stored)
    for note in notes:
        _log.warning(note)
    return path


def _write_allocation(design: str, path: Path) -> None:
    """One cell for each period, so that a spreadsheet has no leading zero to drop."""
    rows = design.split("|")
    names = ["cluster", *(f"period_{period}" for period in range(1, len(rows[0]) + 1))]
    with path.open("w", newline="") as file:
        write_rows(names, ([number, *row] for number, row in enumerate(rows, 1)), "csv", file)


def _write(stream: Any, form: str, path: Path, name: str, stored: Stored) -> None:
    if form == ".duckdb":
        _write_database(stream, path, name, stored)
        return
    with path.open("wb") as file:
        kind = pyarrow.csv.CSVWriter if form == ".csv" else pyarrow.parquet.ParquetWriter
        with kind(file, stream.schema) as writer:
            for batch in stream:
                writer.write_batch(batch)


def _write_database(stream: Any, path: Path, name: str, stored: Stored) -> None:
    groups = stored.manifest.study.to_dict(whole=True).items()
    settings = [
        {"key": f"{group}.{key}", "value": json.dumps(value)} for group, keys in groups for key, value in keys.items()
    ]
    with views.connect() as connection:
        connection.execute(
            f"ATTACH {views.text(str(path))} AS exported (TYPE duckdb, STORAGE_VERSION 'v1.0.0'); USE exported"
        )
        views.attach_table(connection, name, stream)
        views.attach_table(connection, "settings", pa.Table.from_pylist(settings))
        connection.execute("USE memory; DETACH exported")
