"""A file of any format, or a data frame, as a sheet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from masw_dist.errors import require
from masw_dist.sheets.delimited import HeaderRule, read_delimited
from masw_dist.sheets.files import decode
from masw_dist.sheets.headings import is_long_header
from masw_dist.sheets.sheet import MOST_ROWS, Sheet, sheet_of
from masw_dist.sheets.workbooks import read_workbook


def read_sheet(data: bytes, name: str, arm_names: Sequence[str] = (), is_header: HeaderRule = is_long_header) -> Sheet:
    """`is_header` knows a header by its words. In text, the delimiter that uncovers one is the right one."""
    require(
        not data.startswith(b"\xd0\xcf\x11\xe0"),
        f"{name} is an old (.xls) or password-protected workbook: save it as .xlsx or CSV, with no password.",
    )
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, name, arm_names)
    return read_delimited(decode(data, name), name, arm_names, is_header)


def frame_sheet(source: Any, name: str, arm_names: Sequence[str] = ()) -> Sheet | None:
    """None unless the source is a data frame with named columns."""
    if not hasattr(source, "columns") or not all(isinstance(title, str) for title in source.columns):
        return None
    values = source[: MOST_ROWS + 1].to_numpy()
    lines = (["" if cell is None else str(cell) for cell in row] for row in values)
    sheet = sheet_of([list(source.columns), *lines], name, arm_names)
    index = index_of(source)
    return sheet if index is None else replace(sheet, index=dict(enumerate(index, 2)))


def index_of(source: Any) -> tuple[str, ...] | None:
    """None unless the source is a pandas frame or series."""
    if not hasattr(source, "iloc"):
        return None
    return tuple(map(str, source.index[: MOST_ROWS + 1]))
