"""A design, or a list of allowed sequences, from text, a matrix or a file."""

import logging
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.arms import why_no_arm
from masw_dist.sheets.body import find_body
from masw_dist.sheets.cells import Named, arms_by_name, folded, is_remark, is_unobserved, spelled_sequence, whole_number
from masw_dist.sheets.files import label, read_bytes
from masw_dist.sheets.formats import frame_sheet, index_of, read_sheet
from masw_dist.sheets.long_form import find_long_table, read_long_design
from masw_dist.sheets.reading import Reading
from masw_dist.sheets.shares import check_no_shares
from masw_dist.sheets.sheet import Sheet
from masw_dist.sheets.site_designs import in_site_order
from masw_dist.sheets.wide_form import StatedPeriods, read_wide_design
from masw_dist.trial import limits
from masw_dist.trial.design import check_design
from masw_dist.trial.sites import Sites
from masw_dist.values import items, shown

_JOINED = re.compile(r"[0-9.]+(?: *\| *[0-9.]+)+")
_log = logging.getLogger("masw")

Names = Sequence[str] | None  # space.arm_names


def read_whole_design(source: Any, names: Names = None, periods: StatedPeriods = None) -> Reading:
    """One sequence for each cluster, in the order given, with any sizes and batches."""
    path = _file(source, Path(), names or ())
    if path is None:
        reading = _given(source, "The design", names or (), periods)
    else:
        reading = _from_sheet(read_sheet(read_bytes(path), label(path), names or ()), periods)
    check_design(reading.rows, reading.name)
    return replace(reading, arm_names=tuple(names or ()))


def read_design(
    source: Any, names: Names = None, use: str = "This command", sites: Sites | None = None
) -> tuple[str, ...]:
    """The sequences alone, for a `use` that has one m and one set of period effects."""
    reading = read_whole_design(source, names)
    return _sequences_of(in_site_order(reading, sites) if sites else reading, use)


def read_sequences(source: Any, folder: Path, names: Names = None) -> tuple[str, ...]:
    """The value of space.sequences. Unlike a design's rows, those in a list may differ in length."""
    if (path := _file(source, folder, names or ())) is None:
        return _sequences_of(_given(source, "space.sequences", names or ()), "space.sequences")
    return _distinct(read_bytes(path), label(path), tuple(names or ()))


@lru_cache(maxsize=4)
def _distinct(data: bytes, name: str, names: tuple[str, ...]) -> tuple[str, ...]:
    """Cached by content, so that a grid reads and echoes its file once."""
    reading = _from_sheet(read_sheet(data, name, names))
    sequences = tuple(dict.fromkeys(_sequences_of(reading, "space.sequences")))
    _log.info("Read %d sequence(s) from %s: %s", len(sequences), name, brief(" ".join(sequences), 2000))
    return sequences


def _sequences_of(reading: Reading, use: str) -> tuple[str, ...]:
    has_batches = len(set(reading.batches or ())) > 1
    for part, given in (("sizes", reading.sizes), ("batches", has_batches)):
        require(
            not given,
            f"{reading.name} has a column of {part}, which {use} cannot use: remove the column, or score the file "
            "with `masw evaluate`.",
        )
    for note in reading.notes:
        _log.info("%s", note)
    return reading.rows


def _file(source: Any, folder: Path, names: Sequence[str]) -> Path | None:
    """None if the source is the design itself."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = folder / os.path.expanduser(os.fsdecode(source))
    if isinstance(source, str):
        if "|" in source or not source.strip("0123456789. \n"):
            return None
        if _spelled_sequences(source, names) and not os.path.exists(path):
            return None
        require(
            source.strip("0123456789.,;[] \n"),
            f"'{brief(source)}' is neither a design nor a file: join the sequences with |, as in \"0011|0111\".",
        )
    return path


def _spelled_sequences(text: str, names: Sequence[str]) -> list[str] | None:
    """From text such as CIII,CCII, where C and I are arms' names."""
    arms = arms_by_name(names)
    parts = re.split(r"[|,;\s]+", text.strip(), maxsplit=limits.CLUSTERS_EVALUATED)
    sequences = [sequence for part in parts if (sequence := spelled_sequence(part, arms))]
    return sequences if len(sequences) == len(parts) else None


def _from_sheet(sheet: Sheet, periods: StatedPeriods = None) -> Reading:
    rows = [[cell for cell in row.cells if cell] for row in sheet.rows]
    if len(rows) == 1:
        line = " ".join(rows[0])
        if all(isinstance(cell, Named) and len(cell) > 1 for cell in rows[0]):
            return Reading(tuple(map(str, rows[0])), name=sheet.name)
        if _JOINED.fullmatch(line) or _spelled_sequences(line, sheet.arm_names):
            return _given(line, sheet.name, sheet.arm_names)
    if not any("|" in cell and _JOINED.fullmatch(cell) for row in rows for cell in row):
        table = find_long_table(sheet, "arm")
        return read_long_design(table) if table else read_wide_design(find_body(sheet), periods)
    rest = [row for row in rows if not is_remark(row)]
    require(
        len(rest) == 1 and len(rest[0]) == 1,
        f"{sheet.name} is a table of whole designs, not one design's allocation: give one of them as text, as in "
        '--design "0011|0111", or write it to a file of its own with masw export.',
    )
    return _given(rest[0][0], sheet.name, ())


def _given(source: Any, name: str, names: Sequence[str], periods: StatedPeriods = None) -> Reading:
    if (sheet := frame_sheet(source, name, names)) is not None:
        return _from_sheet(sheet, periods)
    rows = [source] if isinstance(source, str) else items(source)
    if rows is None:
        raise InputError(f"{name} is {shown(source)}: give text such as 0011|0111, a list, a matrix or a file's name.")
    _check_size(len(rows[: limits.CLUSTERS_EVALUATED + 1]), name)
    sequences: list[str] = []
    for number, row in enumerate(rows, 1):
        if isinstance(row, str):
            sequences += _text_sequences(row, names)
        else:
            place = f"{name}, row {number},"
            cells = _matrix_cells(row, place)
            try:
                sequences.append("".join(_arm(cell, place, names) for cell in cells))
            except InputError:
                check_no_shares(name, [_matrix_texts(own, name) for own in rows], names)
                raise
        _check_size(len(sequences), name)
    index = index_of(source)
    return Reading(tuple(sequences), name=name, index=index if len(rows) == len(sequences) else None)


def _text_sequences(text: str, names: Sequence[str]) -> list[str]:
    parts = re.split(r"\|\s*|\n", text.strip(), maxsplit=limits.CLUSTERS_EVALUATED)
    return [sequence for part in parts for sequence in _spelled_sequences(part, names) or [part.strip()]]


def _check_size(rows: int, name: str) -> None:
    if rows > limits.CLUSTERS_EVALUATED:
        raise InputError(f"{name} has too many rows: the limit is {limits.CLUSTERS_EVALUATED:,}.")


def _matrix_cells(row: Any, place: str) -> Sequence[Any]:
    cells = items(row)
    if cells is None:
        raise InputError(
            f"{place} is {shown(row)}, but a number cannot keep leading zeros: put each sequence in quotes, as in "
            '"0011", or give a list of arms.'
        )
    if len(cells[: limits.PERIODS_EVALUATED + 1]) > limits.PERIODS_EVALUATED:
        raise InputError(f"{place} has too many periods: the limit is {limits.PERIODS_EVALUATED}.")
    return cells.tolist() if hasattr(cells, "tolist") else cells


def _matrix_texts(row: Any, name: str) -> list[str]:
    cells = row if isinstance(row, str) else _matrix_cells(row, f"A row of {name}")
    return ["." if cell is None else shown(cell) for cell in cells]


def _arm(cell: Any, place: str, names: Sequence[str]) -> str:
    if isinstance(cell, str) and folded(cell) in (known := [folded(name) for name in names]):
        return str(known.index(folded(cell)))
    if cell is None or (isinstance(cell, str) and is_unobserved(cell)) or (isinstance(cell, Real) and cell != cell):
        return "."
    number = whole_number(cell) if isinstance(cell, str) else cell
    if not isinstance(number, Real) or number not in range(limits.ARMS):
        raise InputError(f"{place} holds {shown(cell)}, {why_no_arm(shown(cell), names)}")
    return str(range(limits.ARMS).index(number))  # type: ignore[arg-type]
