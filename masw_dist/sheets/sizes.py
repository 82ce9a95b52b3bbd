"""The value of --sizes: a size for each cluster or each cluster-period, from text, a list, a matrix or a file."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from masw_dist.errors import require
from masw_dist.sheets.amounts import size_of, sizes_of
from masw_dist.sheets.body import (
    Body,
    Column,
    are_distinct_numbers,
    are_row_numbers,
    around_values,
    body_of,
    span_words,
    step_of,
    unused_words,
)
from masw_dist.sheets.cells import is_remark, is_text, is_value, whole_number
from masw_dist.sheets.files import label, read_bytes
from masw_dist.sheets.formats import frame_sheet, index_of, read_sheet
from masw_dist.sheets.headings import PERIOD_HEADINGS, Heading, heading
from masw_dist.sheets.long_form import find_long_table
from masw_dist.sheets.matching import Labels, match_rows
from masw_dist.sheets.periods import Timeline, periods_of_columns
from masw_dist.sheets.reading import Reading
from masw_dist.sheets.sheet import Sheet
from masw_dist.trial.covariance import M
from masw_dist.values import items, to_float

_LABELS = (Heading.CLUSTER, Heading.CLUSTERS, Heading.LABEL, Heading.SEQUENCE, Heading.ARM)
_OF_THE_DESIGN = (Heading.BATCH, Heading.COUNT)


class _Sizes(NamedTuple):
    """As they were given."""

    name: str
    rows: Sequence[Sequence[float]]  # each has one size, or one a period
    labels: Labels = None
    pandas_index: Labels = None
    notes: Sequence[str] = ()
    has_row_names: bool = False  # whether the labels are only R's or pandas' numbers


def with_sizes(design: Reading, source: Any) -> Reading:
    """The design with these sizes, which must agree with any of its own."""
    given = _read(source, design)
    _check_count(given.name, len(given.rows), design)
    match = match_rows(design, given.name, given.labels, given.pandas_index)
    require(
        not given.has_row_names or match.places == sorted(match.places),
        f"{given.name} could be matched to the design by its row names or by its order, which differ: "
        "head the row names cluster, or remove them.",
    )
    sizes = [_over_periods(given.rows[place], design) for place in match.places]
    require(
        design.sizes is None or _by_cell(design.rows, design.sizes) == _by_cell(design.rows, sizes),
        f"{design.name} has a column of sizes, and --sizes gives others: remove one of them.",
    )
    notes = list(given.notes)
    if notes and match.basis:
        notes[-1] += f" They are matched to the design's clusters by {match.basis}."
    elif notes:
        notes[-1] += " They are taken to be in the order of the design's clusters."
    return replace(design, sizes=tuple(sizes), notes=(*design.notes, *notes))


def _read(source: Any, design: Reading) -> _Sizes:
    if isinstance(source, os.PathLike) or (isinstance(source, str) and not _is_list(source)):
        path = Path(os.fsdecode(source))
        return _from_sheet(read_sheet(read_bytes(path), label(path)), design)
    if (sheet := frame_sheet(source, "--sizes")) is not None:
        return _from_sheet(sheet, design)
    listed = source.strip("[] ").split(",") if isinstance(source, str) else items(source)
    if listed is None:
        listed = [source]
    _check_count("--sizes", len(listed), design)
    index = index_of(source)
    notes = ["The sizes have a pandas index."] if index else []
    return _Sizes("--sizes", list(map(_listed_row, listed)), pandas_index=index, notes=notes)


def _is_list(text: str) -> bool:
    """Or a mistyped one, which is better refused as a list than as a file's name."""
    return not os.path.exists(text) and bool(re.fullmatch(r"[-+0-9.,e\[\]\s]*|[^.]*,[^.]*", text))


def _listed_row(row: Any) -> list[float]:
    if (cells := items(row)) is None:
        return [_listed_size(row)]
    return [0 if m is None or (isinstance(m, Real) and m != m) else _listed_size(m) for m in cells]


def _listed_size(value: Any) -> float:
    size = to_float("--sizes", value)
    return int(size) if size.is_integer() else size


def _listed_periods(design: Reading) -> list[int]:
    return list(design.listed_periods or range(len(design.rows[0])))


def _over_periods(row: Sequence[float], design: Reading) -> M:
    """The periods that the design's file skips need no size."""
    periods = len(design.rows[0])
    listed = _listed_periods(design)
    if len(row) == len(listed):
        row = Timeline(listed).spread(row, 0)
    require(
        len(row) in (1, periods),
        f"--sizes has {len(row)} period(s), and the design has {periods}: "
        "give one size for each cluster, or one for each cluster-period.",
    )
    return size_of(row, periods)


def _by_cell(rows: Sequence[str], sizes: Sequence[M]) -> list[list[float]]:
    return [
        [m[period] if isinstance(m, tuple) else m for period, arm in enumerate(row) if arm != "."]
        for row, m in zip(rows, sizes, strict=True)
    ]


def _check_count(name: str, count: int, design: Reading) -> None:
    require(
        count == len(design.rows),
        f"{name} has {count:,} value(s) or row(s), and the design has {len(design.rows):,} clusters: "
        "give one for each.",
    )


def _from_sheet(sheet: Sheet, design: Reading) -> _Sizes:
    if table := find_long_table(sheet, "size"):
        body = table.body
        sizes = _Sizes(body.name, table.sizes(), table.labels, notes=table.notes)
    else:
        body = _body(sheet, design)
        sizes = _from_wide(body, design)
    for column in body.columns:
        require(
            heading(column.title) not in _OF_THE_DESIGN,
            f"{body.name}, {column}, cannot be used in --sizes: move it to the design's file.",
        )
    return sizes


def _body(sheet: Sheet, design: Reading) -> Body:
    """The design's shape settles what a design's own file leaves in doubt: whether a row of numbers is a header."""
    above, body, below = around_values(sheet.rows)
    require(body, f"{sheet.name} holds no sizes: write one row for each cluster, with its size or one a period.")
    width = len({place for row in body for place, cell in enumerate(row.cells) if cell})
    header = None
    if above and sum(map(bool, above[-1].cells)) >= max(width - 1, 1):
        titles = [cell for cell in above[-1].cells if cell]
        known = any(heading(title) is not Heading.OTHER for title in titles)
        fits = len(titles) <= max(len(row.cells) for row in body)
        if (fits and (known or len(titles) >= max(width, 2))) or not is_remark(titles):
            header = above.pop()
    has_spare_row = len(body) in (len(design.rows) + 1, 2) and len(body) != len(design.rows)
    if header is None and has_spare_row and _is_header_of_numbers(body[0].cells):
        header = body.pop(0)
    return body_of(sheet, header, body, [*above, *below])


def _is_header_of_numbers(cells: list[str]) -> bool:
    numbers = [cell for cell in cells if is_value(cell)]
    counts_periods = step_of(numbers) == 1 and (numbers[0] in "01" or (whole_number(numbers[0]) or 0) > 1900)
    return counts_periods or any(is_text(cell) and heading(cell) is Heading.CLUSTER for cell in cells)


def _from_wide(body: Body, design: Reading) -> _Sizes:
    periods = len(design.rows[0])
    columns = [column for column in body.columns if column.title or any(column.cells)]
    if len(columns) < len(body.columns) == periods and len(columns) > 1:  # a period that nobody observes
        columns = body.columns
    labels = [column for column in columns if _is_label(column)]
    values = [column for column in columns if column not in labels and heading(column.title) not in _OF_THE_DESIGN]
    if len(body.row_numbers) == 1 and len(values) == len(design.rows):
        note = f"{body.name} is read as one row, with each cluster's size in {span_words(values)}."
        titles = [column.title for column in values if column.title]
        rows = [sizes_of(body, column) for column in values]
        return _Sizes(body.name, rows, titles, notes=[*body.notes, note + unused_words(labels)])
    if _starts_with_row_names(body, values, design):
        labels.append(values.pop(0))
    values = _size_columns(body, values)
    label_column = min(labels, key=lambda column: heading(column.title) is not Heading.CLUSTER, default=None)
    kind = "cluster" if len(values) == 1 else "cluster-period"
    note = f"{body.name} is read as a size for each {kind}, in {span_words(values)}"
    note += f", with labels in {label_column}." if label_column else "."
    note += unused_words([column for column in columns if column not in values and column is not label_column])
    return _Sizes(
        name=body.name,
        rows=_rows(body, values, design),
        labels=label_column.cells if label_column else None,
        pandas_index=[body.index.get(number, "") for number in body.row_numbers] if body.index else None,
        notes=[*body.notes, note],
        has_row_names=bool(label_column and body.has_header and not label_column.title and not _is_label(label_column)),
    )


def _starts_with_row_names(body: Body, values: list[Column], design: Reading) -> bool:
    if len(values) < 2 or values[0].title:
        return False
    cells = values[0].cells
    if body.has_header:
        return are_row_numbers(cells) or (are_distinct_numbers(cells) and all(other.title for other in values[1:]))
    if step_of(cells) != 1 or not are_row_numbers(cells):
        return False
    require(
        len(values) not in (len(design.rows[0]), len(_listed_periods(design))),
        f"{body.name}, {values[0]}, could hold labels or sizes: add a header, with cluster over any labels.",
    )
    return True


def _size_columns(body: Body, values: list[Column]) -> list[Column]:
    if headed := [column for column in values if heading(column.title) is Heading.SIZE]:
        require(
            len(headed) == 1 and not any(heading(column.title) in PERIOD_HEADINGS for column in values),
            f"{body.name} has sizes in {headed[0]} and in other columns too: keep one kind.",
        )
        return headed
    for column in values:
        require(
            len(values) == 1 or heading(column.title) is not Heading.AMOUNT or re.search("[0-9]", column.title),
            f"{body.name}, {column}, is not one period's sizes: remove it, or head it size.",
        )
    return values


def _rows(body: Body, values: list[Column], design: Reading) -> list[Sequence[float]]:
    if len(values) == 1:
        return [[size] for size in sizes_of(body, values[0])]
    periods = len(design.rows[0])
    mismatch = (
        f"{body.name} has {len(values)} column(s) of sizes, and the design has {periods} period(s): "
        "give one column, or one for each period. Head any labels cluster."
    )
    require(values, mismatch)
    values, timeline = periods_of_columns(body, values)
    by_period = [sizes_of(body, column, blank_is_zero=True) for column in values]
    rows = list(zip(*by_period, strict=True))
    if timeline.skipped and timeline.periods == periods:
        return [timeline.spread(row, 0) for row in rows]
    require(len(values) in (periods, len(_listed_periods(design))), mismatch)
    require(
        not timeline.skipped,
        f"{body.name} has unevenly spaced periods, which are not the design's: head the periods alike in both.",
    )
    return list(rows)


def _is_label(column: Column) -> bool:
    kind = heading(column.title)
    holds_words = any(map(is_text, column.cells)) and not any(map(is_value, column.cells))
    return kind in _LABELS or (holds_words and kind not in (Heading.SIZE, Heading.PERIOD))
