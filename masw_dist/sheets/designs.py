"""A design, or a list of allowed sequences, from text, a matrix or a file."""

import logging
import os
import re
from collections.abc import Sequence
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.body import find_body
from masw_dist.sheets.cells import is_remark, is_unobserved, whole_number
from masw_dist.sheets.columns import clusters_of
from masw_dist.sheets.files import label, read_bytes
from masw_dist.sheets.sheet import Sheet, read_sheet, sheet_of
from masw_dist.trial import limits
from masw_dist.trial.design import check_design
from masw_dist.values import items, shown

_JOINED = re.compile(r"[0-9.]+(?: *\| *[0-9.]+)+")


def read_design(source: str | os.PathLike | Sequence) -> tuple[str, ...]:
    """One sequence for each cluster, in the order given."""
    path = _file(source, Path())
    if path is None:
        return check_design(_written(source, "The design"))
    return check_design(_from_sheet(read_sheet(read_bytes(path), label(path))), label(path))


def read_sequences(source: Any, folder: Path) -> tuple[str, ...]:
    """The value of space.sequences. Unlike a design's rows, those in a list may differ in length."""
    path = _file(source, folder)
    return tuple(_written(source, "space.sequences")) if path is None else _distinct(read_bytes(path), label(path))


@lru_cache(maxsize=4)
def _distinct(data: bytes, name: str) -> tuple[str, ...]:
    """Cached by content, so that a grid reads and echoes its file once."""
    sequences = tuple(dict.fromkeys(_from_sheet(read_sheet(data, name))))
    logging.getLogger("masw").info(
        "Read %d sequence(s) from %s: %s", len(sequences), name, brief(" ".join(sequences), 2000)
    )
    return sequences


def _file(source: Any, folder: Path) -> Path | None:
    if isinstance(source, str):
        if "|" in source or not source.strip("0123456789. \n"):
            return None
        require(
            source.strip("0123456789.,;[] \n"),
            f"'{brief(source)}' is neither a design nor a file: join the sequences with |, as in \"0011|0111\".",
        )
    return folder / os.path.expanduser(os.fsdecode(source)) if isinstance(source, str | os.PathLike) else None


def _from_sheet(sheet: Sheet) -> list[str]:
    rows = [[cell for cell in row.cells if cell] for row in sheet.rows]
    if len(rows) == 1 and _JOINED.fullmatch(line := " ".join(rows[0])):
        return _written(line, sheet.name)
    if not any("|" in cell and _JOINED.fullmatch(cell) for row in rows for cell in row):
        return clusters_of(find_body(sheet))
    rest = [row for row in rows if not is_remark(row)]
    require(
        len(rest) == 1 and len(rest[0]) == 1,
        f"{sheet.name} is a table of whole designs, not one design's allocation: give one of them as text, as in "
        '--design "0011|0111", or write it to a file of its own with masw export.',
    )
    return _written(rest[0][0], sheet.name)


def _written(source: Any, name: str) -> list[str]:
    if hasattr(source, "columns") and all(isinstance(title, str) for title in source.columns):  # a data frame
        _check_size(len(source), name)
        cells = ([str(cell if cell is not None else "") for cell in row] for row in source.to_numpy())
        return _from_sheet(sheet_of([list(source.columns), *cells], name))
    rows = [source] if isinstance(source, str) else items(source)
    if rows is None:
        raise InputError(f"{name} is {shown(source)}: give text such as 0011|0111, a list, a matrix or a file's name.")
    _check_size(len(rows[: limits.CLUSTERS_EVALUATED + 1]), name)
    sequences: list[str] = []
    for number, row in enumerate(rows, 1):
        if isinstance(row, str):
            sequences += [
                part.strip() for part in re.split(r"\|\s*|\n", row.strip(), maxsplit=limits.CLUSTERS_EVALUATED)
            ]
        else:
            sequences.append(_matrix_row(row, f"{name}, row {number},"))
        _check_size(len(sequences), name)
    return sequences


def _check_size(rows: int, name: str) -> None:
    if rows > limits.CLUSTERS_EVALUATED:
        raise InputError(f"{name} has too many rows: the limit is {limits.CLUSTERS_EVALUATED:,}.")


def _matrix_row(row: Any, place: str) -> str:
    cells = items(row)
    if cells is None:
        raise InputError(
            f"{place} is {shown(row)}, but a number cannot keep leading zeros: put each sequence in quotes, as in "
            '"0011", or give a list of arms.'
        )
    if len(cells[: limits.PERIODS + 1]) > limits.PERIODS:
        raise InputError(f"{place} has too many periods: the limit is {limits.PERIODS}.")
    return "".join(_arm(cell, place) for cell in (cells.tolist() if hasattr(cells, "tolist") else cells))


def _arm(cell: Any, place: str) -> str:
    if cell is None or (isinstance(cell, str) and is_unobserved(cell)) or (isinstance(cell, Real) and cell != cell):
        return "."
    number = whole_number(cell) if isinstance(cell, str) else cell
    if not isinstance(number, Real) or number not in range(limits.ARMS):
        raise InputError(
            f"{place} holds {shown(cell)}, which is not an arm: give 0 to {limits.ARMS - 1}, or None for unobserved."
        )
    return str(range(limits.ARMS).index(number))  # type: ignore[arg-type]
