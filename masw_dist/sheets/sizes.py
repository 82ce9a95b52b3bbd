"""The value of --sizes: a size for each cluster or each cluster-period, from text, a list, a matrix or a file."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from masw_dist.errors import brief, require
from masw_dist.sheets.amounts import sizes_of
from masw_dist.sheets.body import Body, Column, body_of, in_time_order, span_words, step_of, unused_words
from masw_dist.sheets.cells import folded, is_remark, is_text, is_value, whole_number
from masw_dist.sheets.files import label, read_bytes
from masw_dist.sheets.headings import PERIOD_HEADINGS, Heading, heading
from masw_dist.sheets.long_form import find_long_table
from masw_dist.sheets.reading import Reading
from masw_dist.sheets.sheet import Sheet, frame_sheet, read_sheet
from masw_dist.trial.covariance import M
from masw_dist.values import items, to_int

_LABELS = (Heading.CLUSTER, Heading.CLUSTERS, Heading.LABEL, Heading.SEQUENCE, Heading.ARM)


def with_sizes(design: Reading, source: Any) -> Reading:
    """The design with these sizes, which must agree with any of its own."""
    notes: Sequence[str] = ()
    if isinstance(source, os.PathLike) or (isinstance(source, str) and not _is_list(source)):
        path = Path(os.fsdecode(source))
        sizes, notes = _from_sheet(read_sheet(read_bytes(path), label(path)), design)
    elif (sheet := frame_sheet(source, "--sizes")) is not None:
        sizes, notes = _from_sheet(sheet, design)
    else:
        given = source.strip("[] ").split(",") if isinstance(source, str) else items(source)
        given = [source] if given is None else given
        _check_count("--sizes", len(given), design)
        sizes = [_listed(size) for size in given]
    periods = len(design.rows[0])
    for size in sizes:
        require(
            isinstance(size, int) or len(size) == periods,
            f"--sizes has {1 if isinstance(size, int) else len(size)} period(s), and the design has {periods}: give "
            "one size for each cluster, or one for each cluster-period.",
        )
    require(
        design.sizes is None or _by_cell(design.rows, design.sizes) == _by_cell(design.rows, sizes),
        f"{design.name} has a column of sizes, and --sizes gives others: remove one of them.",
    )
    return replace(design, sizes=tuple(sizes), notes=(*design.notes, *notes))


def _is_list(text: str) -> bool:
    """Or a mistyped one, which is better refused as a list than as a file's name."""
    return not os.path.exists(text) and bool(re.fullmatch(r"[-+0-9.,e\[\]\s]*|[^.]*,[^.]*", text))


def _by_cell(rows: Sequence[str], sizes: Sequence[M]) -> list[list[int]]:
    return [
        [m if isinstance(m, int) else m[period] for period, arm in enumerate(row) if arm != "."]
        for row, m in zip(rows, sizes, strict=True)
    ]


def _listed(size: Any) -> M:
    if (cells := items(size)) is None:
        return to_int("--sizes", size)
    own = tuple(0 if m is None or (isinstance(m, Real) and m != m) else to_int("--sizes", m) for m in cells)
    return own[0] if len(own) == 1 else own


def _check_count(name: str, count: int, design: Reading) -> None:
    require(
        count == len(design.rows),
        f"{name} has {count:,} value(s) or row(s), and the design has {len(design.rows):,} clusters: "
        "give one for each.",
    )


def _from_sheet(sheet: Sheet, design: Reading) -> tuple[list[M], list[str]]:
    sizes: list[M]
    if table := find_long_table(sheet, "size"):
        body, labels, sizes, notes = table.body, table.labels, [*table.sizes()], [*table.notes]
    else:
        body = _body(sheet, design)
        labels, sizes, note = _wide(body, design)
        notes = [*body.notes, note]
    for column in body.columns:
        require(
            heading(column.title) not in (Heading.BATCH, Heading.COUNT),
            f"{body.name}, {column}, cannot be used in --sizes: move it to the design's file.",
        )
    _check_count(body.name, len(sizes), design)
    own = [folded(label) for label in labels]
    wanted = [folded(label) for label in design.labels or map(str, range(1, len(sizes) + 1))]
    if sorted(own) == sorted(wanted):
        places = {label: place for place, label in enumerate(own)}
        notes[-1] += f" They are matched to the design's clusters by {'label' if design.labels else 'number'}."
        return [sizes[places[label]] for label in wanted], notes
    strange = sorted(set(own) ^ set(wanted))
    require(
        design.labels is None or not set(own) & set(wanted),
        f"{body.name} and {design.name} label their clusters differently "
        f"({brief(', '.join(strange), 40)} in only one): use the same labels in both.",
    )
    notes[-1] += " They are taken to be in the order of the design's clusters."
    return sizes, notes


def _body(sheet: Sheet, design: Reading) -> Body:
    """The design's shape settles what a design's own file leaves in doubt: whether a row of numbers is a header."""
    rows = sheet.rows
    filled = [place for place, row in enumerate(rows) if any(map(is_value, row.cells)) and not is_remark(row.cells)]
    require(filled, f"{sheet.name} holds no sizes: write one row for each cluster, with its size or one a period.")
    above, body, below = rows[: filled[0]], rows[filled[0] : filled[-1] + 1], rows[filled[-1] + 1 :]
    width, header = len({place for row in body for place, cell in enumerate(row.cells) if cell}), None
    if above and sum(map(bool, above[-1].cells)) >= max(width - 1, 1):
        titles = [cell for cell in above[-1].cells if cell]
        known = any(heading(title) is not Heading.OTHER for title in titles)
        fits = len(titles) <= max(len(row.cells) for row in body)
        if (fits and (known or len(titles) >= max(width, 2))) or not is_remark(titles):
            header = above.pop()
    numbers = [cell for cell in body[0].cells if is_value(cell)]
    if header is None and len(body) in (len(design.rows) + 1, 2) and len(body) != len(design.rows):
        counts_periods = step_of(numbers) == 1 and (numbers[0] in "01" or (whole_number(numbers[0]) or 0) > 1900)
        if counts_periods or any(is_text(cell) and heading(cell) is Heading.CLUSTER for cell in body[0].cells):
            header = body.pop(0)
    return body_of(sheet, header, body, [*above, *below])


def _wide(body: Body, design: Reading) -> tuple[list[str], list[M], str]:
    """The clusters' labels if there are any, their sizes, and how they were read."""
    periods, clusters = len(design.rows[0]), len(design.rows)
    columns = [column for column in body.columns if column.title or any(column.cells)]
    if len(columns) < len(body.columns) == periods and len(columns) > 1:  # a period that nobody observes
        columns = body.columns
    labels = [column for column in columns if _is_label(column)]
    values = [c for c in columns if c not in labels and heading(c.title) not in (Heading.BATCH, Heading.COUNT)]
    if len(body.row_numbers) == 1 and len(values) == clusters:
        note = f"{body.name} is read as one row, with each cluster's size in {span_words(values)}."
        names = [column.title for column in values if column.title]
        return names, [sizes_of(body, column)[0] for column in values], note + unused_words(labels)
    first = values[0] if values else None
    if first and len(values) > 1 and not first.title and step_of(first.cells) == 1 and first.cells[0] in "01":
        require(
            len(values) != periods or body.has_header,
            f"{body.name}, {first}, could hold labels or sizes: add a header, with cluster over any labels.",
        )
        labels.append(values.pop(0))
    if headed := [column for column in values if heading(column.title) is Heading.SIZE]:
        require(
            len(headed) == 1 and not any(heading(column.title) in PERIOD_HEADINGS for column in values),
            f"{body.name} has sizes in {headed[0]} and in other columns too: keep one kind.",
        )
        values = headed
    for column in values:
        require(
            len(values) == 1 or heading(column.title) is not Heading.AMOUNT or re.search("[0-9]", column.title),
            f"{body.name}, {column}, is not one period's sizes: remove it, or head it size.",
        )
    require(
        len(values) in (1, periods),
        f"{body.name} has {len(values)} column(s) of sizes, and the design has {periods} period(s): give one column, "
        "or one for each period. Head any labels cluster.",
    )
    named = min(labels, key=lambda column: heading(column.title) is not Heading.CLUSTER, default=None)
    unused = unused_words([column for column in columns if column not in values and column is not named])
    by_period = [sizes_of(body, column, None if len(values) == 1 else 0) for column in in_time_order(body, values)]
    sizes: list[M] = [own if len(own) > 1 else own[0] for own in zip(*by_period, strict=True)]
    kind = "cluster" if len(values) == 1 else "cluster-period"
    note = f"{body.name} is read as a size for each {kind}, in {span_words(values)}"
    return list(named.cells) if named else [], sizes, f"{note}{f', with labels in {named}' * bool(named)}.{unused}"


def _is_label(column: Column) -> bool:
    words = any(map(is_text, column.cells)) and not any(map(is_value, column.cells))
    return heading(column.title) in _LABELS or (words and heading(column.title) not in (Heading.SIZE, Heading.PERIOD))
