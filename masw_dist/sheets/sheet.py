"""A delimited text file or a workbook as rows of text cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.cells import Named, Numeric, folded, is_text, is_value, written
from masw_dist.sheets.files import decode
from masw_dist.sheets.headings import Heading, heading, is_long_header
from masw_dist.trial import limits

_ROWS = limits.CLUSTERS_EVALUATED + 100  # with room for titles and notes
_COLUMNS = limits.PERIODS_EVALUATED + 40  # and for labels
_WORKBOOK_CELLS = 2_000_000  # empty ones included

_SPACED_WORD = "(?:cluster|sequence|period|site|step|month|week) [0-9]+|cluster size"


class Row(NamedTuple):
    number: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Row]  # none is empty
    merged: tuple[tuple[str, int], ...] = ()  # each merged range, with its last row
    names: Sequence[str] = ()  # of the arms


def read_sheet(data: bytes, name: str, names: Sequence[str] = ()) -> Sheet:
    require(
        not data.startswith(b"\xd0\xcf\x11\xe0"),
        f"{name} is an old (.xls) or password-protected workbook: save it as .xlsx or CSV, with no password.",
    )
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, name, names)
    text = decode(data, name)
    try:
        if declared := re.match(r'"?sep=(.)"?\n', text):
            return sheet_of(_split("\n" + text[declared.end() :], declared[1], names), name, names)
        return sheet_of(_split(text, _delimiter(text, names), names), name, names)
    except (csv.Error, ValueError) as error:
        raise InputError(f"{name} cannot be read as a table ({brief(error)}): check its quotation marks.") from error


def frame_sheet(source: Any, name: str, names: Sequence[str] = ()) -> Sheet | None:
    """None unless the source is a data frame with named columns."""
    if not hasattr(source, "columns") or not all(isinstance(title, str) for title in source.columns):
        return None
    cells = ([str(cell if cell is not None else "") for cell in row] for row in source[: _ROWS + 1].to_numpy())
    return sheet_of([list(source.columns), *cells], name, names)


def sheet_of(lines: Iterable[list[str]], name: str, names: Sequence[str] = ()) -> Sheet:
    rows = []
    for number, cells in enumerate(lines, 1):
        if not "".join(cells).strip():
            continue
        if "".join(cells[_COLUMNS:]).strip():
            raise InputError(
                f"{name}, row {number}, has over {_COLUMNS} columns: the limit is {limits.PERIODS_EVALUATED} periods."
            )
        rows.append(Row(number, [cell if isinstance(cell, Numeric) else _trim(cell) for cell in cells[:_COLUMNS]]))
        if len(rows) > _ROWS:
            raise InputError(f"{name} has too many rows: the limit is {limits.CLUSTERS_EVALUATED:,}.")
    return Sheet(name, _with_arms(rows, names), names=names)


def _arms_by_name(names: Sequence[str]) -> dict[str, int]:
    """A name that is a number waits until the periods are known, since a label or a count may equal it."""
    return {folded(_trim(name)): arm for arm, name in enumerate(names) if not is_value(name)}


def _with_arms(rows: list[Row], names: Sequence[str]) -> list[Row]:
    """Names become numbers, except in a header, where treatment or baseline may be an arm's name too."""
    arms = _arms_by_name(names)

    def named(cell: str) -> str:
        if (arm := arms.get(folded(cell))) is None:
            return cell
        found = Named(arm)
        found.written = cell
        return found

    found = [Row(number, list(map(named, cells))) for number, cells in rows] if arms else rows
    for place, row in enumerate(found if arms else ()):
        if any(map(is_value, row.cells)):
            kinds = [heading(cell) for cell in row.cells if is_text(cell)]
            if {Heading.CLUSTER, Heading.SEQUENCE} & set(kinds) or kinds.count(Heading.PERIOD) > 1:
                found[place] = Row(row.number, list(map(written, row.cells)))
            break
    return found


def _trim(cell: str) -> str:
    """Without the marks that keep 0011 as text in a spreadsheet: ="0011" and '0011."""
    cell = cell.strip()
    return cell.removeprefix("=").strip("'\"").strip() if cell.startswith(('="', "'", '"')) else cell


def _split(text: str, delimiter: str, names: Sequence[str]) -> Iterator[list[str]]:
    lines = ("\n" if line[0] in "-=+:|`" and _is_rule(line) else line for line in io.StringIO(text))
    if delimiter == " ":
        spaced = (" +".join(map(re.escape, name.split())) for name in sorted(names, key=len, reverse=True))
        words = re.compile(rf'"([^"]*)"|((?:{"|".join([*spaced, _SPACED_WORD])})(?!\S)|\S+)', re.IGNORECASE)
        return ([quoted or word for quoted, word in words.findall(line)] for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _is_rule(line: str) -> bool:
    return line.startswith("```") or ("---" in line and not line.strip("-=+:| \n"))


def _delimiter(text: str, names: Sequence[str]) -> str:
    """The one that uncovers most values. A title's commas, or decimal commas, uncover fewer than the true one."""
    sample = "".join(islice((line[:2000] for line in io.StringIO(text) if line.strip(",;\t \n")), 200))

    for delimiter in "\t;,|":
        if any(is_long_header(row) for row in islice(_split(sample, delimiter, names), 10)):
            return delimiter
    arms = _arms_by_name(names)

    def values(row: list[str]) -> int:
        return sum(is_value(cell) or folded(cell) in arms for cell in map(_trim, row))

    def uncovered(delimiter: str) -> int:
        counts = [values(row) for row in _split(sample, delimiter, names) if len(row) > 1]
        filled = sum(count > 0 for count in counts)
        return sum(counts) if filled > 1 or (filled and delimiter != "|" and sample.count("\n") <= 2) else 0

    best = max("\t;,|", key=uncovered)
    if not uncovered(best) and not re.search(r"(?m)^\W*[0-9]|[0-9.] +[0-9.]|[0-9.]{3}", sample):
        commonest = max("\t;,", key=sample.count)  # words alone: the message can then quote whole cells
        if sample.count(commonest) >= sample.count("\n") > 1:
            return commonest
    # Bars between whole sequences join a design; only those between single cells rule a table.
    joins = best == "|" and re.search(r"(?m)^ *[0-9.]{2,}\|[0-9.]{2,}|[0-9.]{4}\|[0-9.]{4}", sample)
    return best if uncovered(best) and not joins else " "


def _workbook(data: bytes, name: str, names: Sequence[str]) -> Sheet:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which say nothing of the values
            require(
                sum(part.file_size for part in archive.infolist()) <= limits.FILE_BYTES,
                f"{name} unpacks to more than {limits.FILE_BYTES // 10**6} MB, which is the limit: save the "
                "design's sheet as CSV.",
            )
            # Only the read-only mode leaves merged ranges unexpanded, whatever their size.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached, keep_links=False)
                for cached in (True, False)
            )
            visible = [page for page in values.worksheets if page.sheet_state == "visible"]
            sheets = [(page, sheet_of(_lines(page, formulas[page.title], name), name, names).rows) for page in visible]
            filled = [(page, rows) for page, rows in sheets if rows]
            # A sheet of words alone is notes.
            filled = [sheet for sheet in filled if any(any(map(is_value, row.cells)) for row in sheet[1])] or filled[:1]
            require(
                len(filled) <= 1,
                f"{name} has several sheets ({brief(', '.join(page.title for page, _ in filled))}): "
                "save the design's sheet alone, as xlsx or CSV.",
            )
            if not filled:
                return Sheet(name, [])
            page, rows = filled[0]
            markup = archive.read(page._worksheet_path).decode(errors="replace")
            return replace(_with_layout(name, rows, markup), names=names)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"{name} is damaged, or is not an xlsx workbook: save it again as xlsx or CSV.") from error


def _lines(values: Any, formulas: Any, name: str) -> Iterator[list[str]]:
    values.reset_dimensions()  # the stated ones are often wrong
    formulas.reset_dimensions()
    seen = 0
    for cells, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        seen += len(cells) + 1
        if seen > _WORKBOOK_CELLS:
            raise InputError(f"{name} spans over {_WORKBOOK_CELLS:,} cells: copy the design to a new workbook.")
        for cell, source in zip(cells, sources, strict=True):
            if cell.value is None and source.data_type == "f" and cell.data_type != "str":  # not a saved ""
                raise InputError(
                    f"{name}, cell {source.coordinate}, is a formula with no saved value: open the workbook in a "
                    "spreadsheet and save it, or paste the values."
                )
        yield [_text(cell.value) for cell in cells]


def _text(value: Any) -> str:
    if value is None:
        return ""
    return Numeric(value) if type(value) in (int, float) else str(value)


def _with_layout(name: str, rows: list[Row], markup: str) -> Sheet:
    """Hidden and merged cells, which openpyxl's read-only mode does not report."""
    require(
        not re.search(r"""<(?:\w+:)?(?:row|col)\s[^<>]*\bhidden=["'](?:1|true)""", markup),
        f"{name} has hidden rows or columns, which may or may not belong to the design: show or delete them.",
    )
    merged = re.findall(r"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+([0-9]{1,9}))""", markup)
    width = max(len(row.cells) for row in rows)
    padded = [Row(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    return Sheet(name, padded, tuple((cells, int(last)) for cells, last in merged))
