"""The one sheet of an xlsx workbook that holds a table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.cells import Numeric, is_value
from masw_dist.sheets.sheet import Row, Sheet, sheet_of
from masw_dist.trial import limits

_MOST_CELLS = 2_000_000  # empty ones included
_WORKBOOK_PART = "xl/workbook.xml"
_OTHER_FORMATS = {  # by a part that marks each
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "Index/Document.iwa": "a Numbers file",
    "word/document.xml": "a Word document",
}


def read_workbook(data: bytes, name: str, arm_names: Sequence[str]) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which say nothing of the values
            _check_format(archive, name)
            sheets = _visible_sheets(data, name, arm_names, _is_uncalculated(archive))
            if (page := _table_page(sheets, name)) is None:
                return Sheet(name, [])
            return _with_layout(sheets[page], _markup(archive, page._worksheet_path))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"{name} is damaged, or is not an xlsx workbook: save it again as xlsx or CSV.") from error


def _markup(archive: zipfile.ZipFile, part: str) -> str:
    return archive.read(part).decode(errors="replace") if part in archive.namelist() else ""


def _check_format(archive: zipfile.ZipFile, name: str) -> None:
    for part, kind in _OTHER_FORMATS.items():
        require(
            part not in archive.namelist(),
            f"{name} is {kind}, which masw does not read: save the table as xlsx or CSV.",
        )
    require(
        sum(part.file_size for part in archive.infolist()) <= limits.FILE_BYTES,
        f"{name} unpacks to more than {limits.FILE_BYTES // 10**6} MB, which is the limit: "
        "save the design's sheet as CSV.",
    )
    require(
        "purl.oclc.org/ooxml/spreadsheetml" not in _markup(archive, _WORKBOOK_PART),
        f"{name} is a Strict Open XML workbook, which masw does not read: "
        "save it as an ordinary Excel Workbook (.xlsx), or as CSV.",
    )


def _is_uncalculated(archive: zipfile.ZipFile) -> bool:
    """A program that cannot calculate saves its formulas as 0, and asks the next spreadsheet to do it."""
    return bool(re.search(r"""\bfullCalcOnLoad=["'](?:1|true)""", _markup(archive, _WORKBOOK_PART)))


def _visible_sheets(data: bytes, name: str, arm_names: Sequence[str], uncalculated: bool) -> dict[Any, Sheet]:
    """By openpyxl's page."""
    import openpyxl

    # Only the read-only mode leaves merged ranges unexpanded, whatever their size.
    values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=False, keep_links=False)
    return {
        page: sheet_of(_lines(page, formulas[page.title], name, uncalculated), name, arm_names)
        for page in values.worksheets
        if page.sheet_state == "visible"
    }


def _table_page(sheets: dict[Any, Sheet], name: str) -> Any:
    """A sheet of words alone is notes, unless there is no other. None if all are empty."""
    filled = [page for page, sheet in sheets.items() if sheet.rows]
    tables = [page for page in filled if any(any(map(is_value, row.cells)) for row in sheets[page].rows)]
    require(
        len(tables) <= 1,
        f"{name} has several sheets ({brief(', '.join(page.title for page in tables))}): "
        "save the design's sheet alone, as xlsx or CSV.",
    )
    return next(iter(tables or filled), None)


def _lines(values: Any, formulas: Any, name: str, uncalculated: bool) -> Iterator[list[str]]:
    values.reset_dimensions()  # the stated ones are often wrong
    formulas.reset_dimensions()
    seen = 0
    for cells, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        seen += len(cells) + 1
        if seen > _MOST_CELLS:
            raise InputError(f"{name} spans over {_MOST_CELLS:,} cells: copy the design to a new workbook.")
        for cell, source in zip(cells, sources, strict=True):
            if source.data_type == "f":
                _check_formula(cell, f"{name}, cell {source.coordinate},", uncalculated)
        yield [_text(cell.value) for cell in cells]


def _check_formula(cell: Any, place: str, uncalculated: bool) -> None:
    is_empty_text = cell.data_type == "str"
    require(
        cell.value is not None or is_empty_text,
        f"{place} is a formula with no saved value: open the workbook in a spreadsheet and save it, "
        "or paste the values.",
    )
    require(
        not uncalculated or cell.value not in (None, 0, "0"),
        f"{place} is a formula that was saved without being calculated: open the workbook in a spreadsheet, "
        "recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it.",
    )


def _text(value: Any) -> str:
    if value is None:
        return ""
    return Numeric(value) if type(value) in (int, float) else str(value)


def _with_layout(sheet: Sheet, markup: str) -> Sheet:
    """Hidden and merged cells, which openpyxl's read-only mode does not report."""
    require(
        not re.search(r"""<(?:\w+:)?(?:row|col)\s[^<>]*\bhidden=["'](?:1|true)""", markup),
        f"{sheet.name} has hidden rows or columns, which may or may not belong to the design: show or delete them.",
    )
    merged = re.findall(r"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+([0-9]{1,9}))""", markup)
    width = max(len(row.cells) for row in sheet.rows)
    padded = [Row(number, cells + [""] * (width - len(cells))) for number, cells in sheet.rows]
    return replace(sheet, rows=padded, merged=tuple((cells, int(last)) for cells, last in merged))
