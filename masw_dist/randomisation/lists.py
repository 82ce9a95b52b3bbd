"""A randomisation list as a file that `evaluate` reads back."""

import io
from collections.abc import Sequence

from masw_dist.query.question import Row
from masw_dist.report.formats import write_rows

Cells = list[list[str | int]]


def list_file(listed: Sequence[Row], suffix: str) -> bytes:
    """Each period has its own cell too, since a spreadsheet drops a sequence's leading zeros from a CSV file."""
    periods = range(1, len(listed[0]["sequence"]) + 1)
    header = [*listed[0], *(f"period_{period}" for period in periods)]
    lines: Cells = [[*row.values(), *(arm if arm == "." else int(arm) for arm in row["sequence"])] for row in listed]
    return _workbook(header, lines) if suffix.lower() == ".xlsx" else _csv(header, lines)


def _csv(header: Sequence[str], lines: Cells) -> bytes:
    file = io.StringIO()
    write_rows(header, lines, "csv", file)
    text = file.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def _workbook(header: Sequence[str], lines: Cells) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    page = book.worksheets[0]
    page.title = "allocation"
    for line in (header, *lines):
        page.append(list(line))
    for column in page.columns:
        page.column_dimensions[column[0].column_letter].width = 2 + max(len(str(cell.value)) for cell in column)
        for cell in (cell for cell in column if isinstance(cell.value, str)):
            cell.data_type = "s"  # even if it starts like a formula
            cell.number_format = "@"
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
