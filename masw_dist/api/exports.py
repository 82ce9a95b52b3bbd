"""Take a run's designs away: as CSV, Parquet or a standalone DuckDB file."""

import logging
import re
import string
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import pyarrow.csv
import pyarrow.parquet

from masw_dist.api.databases import write_database
from masw_dist.api.options import Asked
from masw_dist.api.questions import answer, question_of
from masw_dist.api.result import result_of
from masw_dist.api.targets import checked_target, writing
from masw_dist.errors import InputError, require
from masw_dist.query.qualification import in_plain_sql
from masw_dist.query.sql import chosen_designs, coverage_notes
from masw_dist.query.targets import Target
from masw_dist.query.weights import weigh
from masw_dist.report.formats import as_text, write_rows
from masw_dist.report.words import caveats
from masw_dist.sheets.designs import read_whole_design
from masw_dist.store.folder import Location
from masw_dist.store.reader import Stored
from masw_dist.trial.space import Space
from masw_dist.values import convert

_log = logging.getLogger("masw")
# A spreadsheet may take anything else for a formula, a number, a date or a truth value.
_WORD = re.compile(r"(?!(true|false)\s*$)[^\W\d_]", re.IGNORECASE)
_WEIGHING = ("power", "power_type", "scale")  # these change no column of `designs`, only the macros of a DuckDB file


def export(stored: Stored, target: Location, what: str, w: float, force: bool, asked: Asked) -> Path:
    what = convert("--what", what, Literal["designs", "frontier", "best"])
    path = checked_target(target, (".csv", ".parquet", ".duckdb"), force, stored.folder)
    notes = _export_designs(stored, path, asked) if what == "designs" else _export_answer(stored, path, what, w, asked)
    for note in dict.fromkeys(notes):
        _log.warning(note)
    return path


def _export_designs(stored: Stored, path: Path, asked: Asked) -> list[str]:
    is_database = path.suffix.lower() == ".duckdb"
    for key in (*_WEIGHING * (not is_database), "reference", "reference_m"):
        require(
            asked.get(key) is None,
            f"--{key.replace('_', '-')} chooses among designs: add --what frontier or --what best, or use --where.",
        )
    question = question_of(stored.manifest.study, asked)
    notes = coverage_notes(stored)
    if not is_database:
        with chosen_designs(stored, question) as stream, writing(path) as temporary:
            _write(stream, stored.manifest.study.space.site_names, path.suffix.lower(), temporary)
        return notes
    try:
        weighing = weigh(stored, question)
        notes += weighing.notes
    except InputError as error:
        if any(asked.get(key) is not None for key in _WEIGHING):
            raise
        weighing = None
        notes.append(f"The file has no `scored`, `admissible` or `frontier`. {error}")
    marked = weighing is not None and in_plain_sql(Target.of(stored.manifest, question.test)) is None
    with chosen_designs(stored, question, marked) as stream, writing(path) as temporary:
        write_database(temporary, "designs", stream, stored, asked, weighing)
    return notes


def _export_answer(stored: Stored, path: Path, what: str, w: float, asked: Asked) -> list[str]:
    found = answer(stored, w if what == "best" else None, asked)
    form = path.suffix.lower()
    notes = list(caveats(found))
    space = stored.manifest.study.space
    with writing(path) as temporary:
        if what == "best" and form == ".csv":
            notes += _write_allocation(found.rows[0]["design"], space, temporary)
            needed = ["the same space.sites"] * bool(space.sites) + [f"space.m={found.rows[0]['m']}"] * (
                not space.own_m
            )
            notes.append(f"The file holds the allocation alone: evaluate it with {' and '.join(needed)}.")
        elif form == ".duckdb":
            write_database(temporary, what, result_of(found).to_arrow(), stored, asked, weigh(stored, found.question))
        else:
            _write(result_of(found).to_arrow().to_reader(), space.site_names, form, temporary)
    return notes


def _write_allocation(design: str, space: Space, path: Path) -> list[str]:
    """One cell for each period, so that a spreadsheet has no leading zero to drop. Returns notes on the cells."""
    rows = design.split("|")
    names = space.arm_names
    labels = space.site_names or [str(number) for number in range(1, len(rows) + 1)]
    header = ["site" if space.sites else "cluster", *(f"period_{period}" for period in range(1, len(rows[0]) + 1))]

    def write(arms: Sequence[str]) -> None:
        cells = ([arm if arm == "." else arms[int(arm)] for arm in row] for row in rows)
        encoding = "utf-8" if "".join([*arms, *labels]).isascii() else "utf-8-sig"  # Excel needs the mark
        with path.open("w", newline="", encoding=encoding) as file:
            write_rows(header, ([label, *row] for label, row in zip(labels, cells, strict=True)), "csv", file)

    notes = ["A dot marks a period in which the cluster is not observed."] * ("." in design)
    if names and all(map(_WORD.match, names)):
        write(names)
        with suppress(InputError):  # a name such as NA can mean something else in a design file
            if list(read_whole_design(path, names).rows) == rows:
                return notes
    write(string.digits)
    return notes + ["The arms are given by number, since one of their names could be misread in a cell."] * bool(names)


def _write(stream: Any, sites: Sequence[str], form: str, path: Path) -> None:
    """With sites, a last column names them, in the order and form of `design`."""
    names = "|".join(sites)
    names = as_text(names) if form == ".csv" else names
    schema = stream.schema.append(pyarrow.field("sites", pyarrow.string())) if sites else stream.schema
    with path.open("wb") as file:
        kind = pyarrow.csv.CSVWriter if form == ".csv" else pyarrow.parquet.ParquetWriter
        with kind(file, schema) as writer:
            for batch in stream:
                added = [pyarrow.repeat(names, len(batch))] if sites else []
                writer.write_batch(pyarrow.record_batch([*batch.columns, *added], schema=schema))
