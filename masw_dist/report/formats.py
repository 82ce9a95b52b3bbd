"""Rows as CSV, JSON or a table, written as they arrive."""

import csv
import json
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import islice
from typing import IO, Any, Literal

from masw_dist.report.document import Table, figure

Format = Literal["table", "json", "csv"]
Values = Sequence[Any]

_ROWS_IN_A_TABLE = 500  # a longer result is drawn as several tables


def write_rows(names: Sequence[str], rows: Iterable[Values], form: Format, file: IO[str]) -> None:
    {"table": _table, "json": _json, "csv": _csv}[form](names, rows, file)


def _table(names: Sequence[str], rows: Iterable[Values], file: IO[str]) -> None:
    from masw_dist.report.terminal import show

    remaining = iter(rows)
    page = list(islice(remaining, _ROWS_IN_A_TABLE))
    while True:
        show([Table(names, [[figure(value) for value in row] for row in page])], file)
        if not (page := list(islice(remaining, _ROWS_IN_A_TABLE))):
            return


def _csv(names: Sequence[str], rows: Iterable[Values], file: IO[str]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_cell, names))
    writer.writerows(map(_cell, row) for row in rows)


def as_text(cell: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return as_text(value)
    return str(value).lower() if isinstance(value, bool) else value


def _json(names: Sequence[str], rows: Iterable[Values], file: IO[str]) -> None:
    keys = [name if name not in names[:place] else f"{name}_{place + 1}" for place, name in enumerate(names)]
    opening = "[\n"
    for row in rows:
        file.write(opening + json.dumps(dict(zip(keys, map(_plain, row), strict=True)), default=str))
        opening = ",\n"
    file.write("[]\n" if opening == "[\n" else "\n]\n")


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
