"""A sites file: a row for each named cluster, under a header."""

import hashlib
import logging
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.amounts import labels_of, sizes_of
from masw_dist.sheets.arms import arms_of
from masw_dist.sheets.body import Body, Column, body_of, span_words, unused_words
from masw_dist.sheets.cells import folded, is_error, is_unobserved, whole_number, written
from masw_dist.sheets.files import label, read_bytes
from masw_dist.sheets.formats import frame_sheet, read_sheet
from masw_dist.sheets.periods import periods_of_columns
from masw_dist.sheets.sheet import Row, Sheet
from masw_dist.sheets.site_columns import SiteColumns, is_sites_header, site_columns
from masw_dist.trial import limits
from masw_dist.trial.sites import OPEN, Origin, Site, Sites
from masw_dist.values import shown

_log = logging.getLogger("masw")
_LONGEST_NAME = 200
_JOINERS = "[\u200c\u200d]"  # they print nothing, but some scripts need them


def read_sites(source: Any, folder: Path = Path(), arm_names: Sequence[str] | None = None) -> Sites:
    """The value of space.sites: a file or a data frame."""
    if isinstance(source, Sites):
        return source
    names = tuple(arm_names or ())
    if isinstance(source, str | os.PathLike):
        path = folder / os.path.expanduser(os.fsdecode(source))
        return _from_file(read_bytes(path), label(path), names)
    if hasattr(source, "iloc") and source.index.name is not None and source.index.name not in source:
        source = source.reset_index()
    sheet = frame_sheet(source, "space.sites", names)
    if sheet is None:
        raise InputError(f"space.sites is {shown(source)}: give a file's name, or a data frame with named columns.")
    return _from_sheet(sheet)


@lru_cache(maxsize=4)
def _from_file(data: bytes, name: str, arm_names: tuple[str, ...]) -> Sites:
    """Cached by content, so that a grid reads and echoes its file once."""
    return _from_sheet(read_sheet(data, name, arm_names, is_sites_header), hashlib.sha256(data).hexdigest())


def _from_sheet(sheet: Sheet, checksum: str | None = None) -> Sites:
    body = _body(sheet)
    count = len(body.row_numbers)
    require(
        2 <= count <= limits.CLUSTERS_SEARCHED,
        f"{body.name} has {count:,} site(s): give 2 to {limits.CLUSTERS_SEARCHED:,}.",
    )
    columns = site_columns(body)
    names = _names(body, columns.name)
    cells, period_columns = _cells(body, columns)
    covariates = [_covariate(body, column) for column in columns.covariates]
    fields = zip(
        names,
        _sizes(body, columns.size) if columns.size else [None] * count,
        labels_of(body, columns.stratum, "stratum") if columns.stratum else [""] * count,
        _earliest(body, columns.earliest) if columns.earliest else [1] * count,
        cells,
        [tuple(values[row] for values in covariates) for row in range(count)],
        strict=True,
    )
    places: dict[str | int, str] = {field: str(column) for field, column in columns.by_field.items()}
    for column in columns.covariates:
        places.setdefault(column.title, str(column))
    for period, column in period_columns.items():
        places[period] = str(column)
    for note in (*body.notes, _note(body, columns)):
        _log.info("%s", note)
    return Sites(
        tuple(Site(*own) for own in fields),
        tuple(column.title for column in columns.covariates),
        Origin(body.name, tuple(body.row_numbers), places, checksum),
    )


def _body(sheet: Sheet) -> Body:
    """Cells may all be words or question marks, so the header is known by its headings alone."""
    headers = [place for place, row in enumerate(sheet.rows[:20]) if is_sites_header(row.cells)]
    require(
        headers,
        f"{sheet.name} has no column headed site: begin with a header such as site,size,stratum, "
        "and then give each site a row.",
    )
    start = max(headers[:2], key=lambda place: _filled(sheet.rows[place]))
    header = sheet.rows[start]
    rows = sheet.rows[start + 1 :]
    below: list[Row] = []
    while rows and _is_footnote(rows[-1], [header, *rows][-2], header):
        below.insert(0, rows.pop())
    require(rows, f"{sheet.name} has a header and no sites: give each site a row.")
    # A short row's last cells are empty, and an error can then name their columns.
    rows = [Row(number, cells + [""] * (len(header.cells) - len(cells))) for number, cells in rows]
    return body_of(sheet, header, rows, [*sheet.rows[:start], *below])


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_footnote(row: Row, before: Row, header: Row) -> bool:
    """A name alone, straight under the table, is a site whose cells are missing."""
    is_apart = row.number > before.number + 1 or _filled(before) == 1
    return row.cells[0].startswith("# ") or (is_apart and _filled(row) == 1 < _filled(header))


def _fault(body: Body, column: Column, row: int, remedy: str) -> InputError:
    cell = written(column.cells[row])
    found = f"holds '{brief(cell, 30)}'" if cell else "is empty"
    return InputError(f"{body.name}, row {body.row_numbers[row]}, {column}, {found}: {remedy}.")


def _is_missing(cell: str) -> bool:
    return is_unobserved(cell) or is_error(cell) or cell == OPEN


def _text(cell: str) -> str:
    """On one line, and with 7 for the 7.0 that a data frame makes of it."""
    text = " ".join(written(cell).split())
    return text.removesuffix(".0") if whole_number(text) is not None else text


def _names(body: Body, column: Column) -> list[str]:
    names = list(map(_text, column.cells))
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if _is_missing(name) or folded(name) in ("total", "totals", "grand total", "sum"):
            raise _fault(body, column, row, "give the row its site's name, or remove it")
        if len(name) > _LONGEST_NAME or not re.sub(_JOINERS, "", name).isprintable():
            raise _fault(body, column, row, f"give a name of at most {_LONGEST_NAME} printable characters")
        earlier = first.setdefault(folded(name), row)
        if earlier != row:
            remedy = f"row {body.row_numbers[earlier]} names that site too, so give each site one row and its own name"
            raise _fault(body, column, row, remedy)
    return names


def _sizes(body: Body, column: Column) -> list[float]:
    remedy = f"give the site's observations in a period, from 1 to {limits.M:,}"
    for row, cell in enumerate(column.cells):
        if _is_missing(cell):
            raise _fault(body, column, row, remedy)
    sizes = sizes_of(body, column)
    for row, size in enumerate(sizes):
        if not 1 <= size <= limits.M:
            raise _fault(body, column, row, remedy)
    return sizes


def _earliest(body: Body, column: Column) -> list[int]:
    periods = []
    for row, cell in enumerate(map(written, column.cells)):
        period = 1 if is_unobserved(cell) else whole_number(cell)
        if period is None or not 1 <= period <= limits.PERIODS + 1:
            remedy = "write the first period in which the site may be off control, counting from 1, or leave it empty"
            raise _fault(body, column, row, remedy)
        periods.append(period)
    return periods


def _covariate(body: Body, column: Column) -> list[str]:
    values = list(map(_text, column.cells))
    for row, value in enumerate(values):
        if _is_missing(value):
            remedy = "give every site a value of this covariate, or remove the column"
            raise _fault(body, column, row, remedy + (". If it is a period, head it period_1, say" * (value == OPEN)))
    return values


def _cells(body: Body, columns: SiteColumns) -> tuple[list[str], dict[int, Column]]:
    """Each site's cells, and each period's column."""
    if not columns.periods:
        return [""] * len(body.row_numbers), {}
    ordered, timeline = periods_of_columns(body, columns.periods)
    first = re.search(r"[0-9]+$", ordered[0].title)
    require(
        not (columns.earliest and first and int(first[0]) != 1),
        f"{body.name}, {columns.earliest}, counts the periods from 1, and the first is {ordered[0]}: "
        "head them period_1, period_2, ...",
    )
    if not any(OPEN in column.cells for column in ordered):
        for column in (column for column in ordered if "" in column.cells):
            raise _fault(body, column, column.cells.index(""), "write ? for to be chosen, or . for unobserved")
    settled = [replace(own, cells=tuple("." if cell == OPEN else cell for cell in own.cells)) for own in ordered]
    by_column = [
        [OPEN if cell == OPEN else arm for cell, arm in zip(column.cells, arms, strict=True)]
        for column, arms in zip(ordered, arms_of(body, settled), strict=True)
    ]
    cells = ["".join(timeline.spread(own, ".")) for own in zip(*by_column, strict=True)]
    for row, own in enumerate(cells):
        if not own.strip("."):
            raise _fault(body, columns.name, row, "that site is never observed, so remove its row")
    return cells, dict(zip(timeline.places, ordered, strict=True))


def _note(body: Body, columns: SiteColumns) -> str:
    meanings = {"name": "names", "size": "sizes", "stratum": "strata", "earliest": "earliest starts"}
    if columns.stratum:
        strata = dict.fromkeys(labels_of(body, columns.stratum, "stratum"))
        meanings["stratum"] = f"strata ({brief(', '.join(strata))})"
    parts = [f"{meanings[field]} in {column}" for field, column in columns.by_field.items()]
    if columns.periods:
        parts.append(f"the periods in {span_words(columns.periods)}")
    if blanks := sum(column.cells.count("") for column in columns.periods):
        parts.append(f"{blanks} empty cell(s) there as unobserved")
    if columns.covariates:
        parts.append(f"covariates, which change no search, in {', '.join(map(str, columns.covariates))}")
    return f"{body.name} is read as {len(body.row_numbers):,} sites: {'; '.join(parts)}.{unused_words(columns.unused)}"
