"""Tell a table's periods from its labels and counts, and read each cluster's sequence."""

import re
from itertools import pairwise

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.body import ADD_HEADER, PERIOD_HEADINGS, Body, Column, log, step_of
from masw_dist.sheets.cells import (
    Heading,
    heading,
    is_text,
    is_unobserved,
    is_value,
    names_a_cluster,
    names_a_period,
    whole_number,
)
from masw_dist.sheets.sheet import Numeric
from masw_dist.trial import limits

_ONE_CELL_A_PERIOD = "Give each period its own column, under a header period_1, period_2, ..."


def clusters_of(body: Body) -> list[str]:
    roles: dict[str, list[Column]] = {"period": [], "label": [], "count": [], "blank": []}
    columns = _without_margins(body)
    for column in columns:
        roles[_role(body, column, columns)].append(column)
    periods = roles["period"]
    require(periods, f"{body.name} has no column of arms. {ADD_HEADER}")
    _check_labels(body, roles["label"], periods)
    for column in (*roles["label"], *roles["count"], *roles["blank"]):
        require(
            not periods[0].number < column.number < periods[-1].number,
            f"{body.name}, {column}, stands among the periods but is not one: remove it, or head it as a period. "
            "Periods hold arms as numbers, with . for unobserved.",
        )
    if len(periods) == 1 and heading(periods[0].title) is not Heading.PERIOD:
        sequences = _whole_sequences(body, periods[0])
    else:
        _check_order(body, periods)
        arms = [_arms(body, column) for column in periods]
        _check_edges(body, periods, arms)
        sequences = ["".join(cells) for cells in zip(*arms, strict=True)]
        if not body.has_header:
            first, last = periods[0].number, periods[-1].number
            log.info("%s has no header: columns %d to %d are read as periods.", body.name, first, last)
        require(
            any("0" in column for column in arms) or all(all(column.cells) for column in periods),
            f"{body.name} has blank cells and no 0. A blank means unobserved: write 0 for control, "
            "or . for unobserved.",
        )
    return _repeated(body, sequences, roles["count"])


def _without_margins(body: Body) -> list[Column]:
    """Empty, unnamed columns before the first period or after the last are margins. Between periods they count."""
    numeric = [column.number for column in body.columns if any(map(is_value, column.cells))]
    inside = range(min(numeric, default=0), max(numeric, default=0))
    kept = [column for column in body.columns if column.title or any(column.cells) or column.number in inside]
    if len(kept) < len(body.columns):
        log.info("%s has empty columns beside the design, which are not read as periods.", body.name)
    return kept


def _role(body: Body, column: Column, columns: list[Column]) -> str:
    kind, cells = heading(column.title), column.cells
    if kind is Heading.COUNT:
        return "count"
    if kind is Heading.PERIOD:
        return "period"
    if kind in (Heading.CLUSTER, Heading.LABEL):
        return "label"
    if any(map(is_text, cells)) and not any(map(is_value, cells)):
        return "label"
    is_first, counts_up = column is columns[0], step_of(cells) == 1
    if not body.has_header:
        return (
            "label" if is_first and len(columns) > 2 and counts_up and (whole_number(cells[-1]) or 0) > 9 else "period"
        )
    others = [heading(other.title) for other in columns if other is not column and any(map(is_value, other.cells))]
    numbered = any(other in PERIOD_HEADINGS for other in others)
    if kind is Heading.SEQUENCE:
        return "label" if numbered or others.count(Heading.OTHER) > 1 else "period"
    if kind is Heading.CLUSTERS:
        require(
            not counts_up or (whole_number(cells[0]) or 0) > 1 or not is_first,
            f"{body.name}, {column}, could hold labels or numbers of clusters: head it cluster, or count.",
        )
        return "count"
    if not any(cells) and kind is not Heading.NUMBERED and (numbered or not column.title):
        return "blank"
    if not column.title and is_first and counts_up and whole_number(cells[0]) in (0, 1):
        return "label"  # as R and pandas write their row numbers
    require(
        kind is Heading.NUMBERED or (kind is Heading.OTHER and column.title and not numbered),
        f"{body.name}, {column}, could be a period, labels, numbers of clusters or something else: head it "
        "period_N, cluster or count, or remove it.",
    )
    return "period"


def _check_labels(body: Body, labels: list[Column], periods: list[Column]) -> None:
    require(
        not any(names_a_cluster(column.title) for column in periods)
        and not any(all(map(names_a_period, column.cells)) for column in labels),
        f"{body.name} seems to have one row a period: transpose it, to have one row a cluster.",
    )
    for column in labels:
        if column.number > periods[0].number:
            require(body.has_header, f"{body.name}, {column}, holds words where arms are expected. {ADD_HEADER}")
            continue
        for number, cell in zip(body.row_numbers, column.cells, strict=True):
            if re.match(r"(?:grand )?totals?\b|sum\b", cell, re.IGNORECASE) or (not cell and len(labels) == 1):
                raise InputError(
                    f"{body.name}, row {number}, {f'is labelled {brief(cell)}' if cell else 'has no label'}, so it "
                    "may not be a cluster: remove the row, or label it as the others are."
                )
        require(
            heading(column.title) is not Heading.CLUSTER
            or len(labels) > 1
            or len({*column.cells}) == len(column.cells),
            f"{body.name}, {column}, repeats a label: give each cluster one row and its own label, or head the "
            "column count if it holds numbers of clusters.",
        )


def _check_order(body: Body, periods: list[Column]) -> None:
    names = [re.fullmatch(r"([^0-9]*)([0-9]{1,9})", column.title) for column in periods]
    for (before, after), column in zip(pairwise(names), periods[1:], strict=True):
        require(
            not (before and after and before[1] == after[1] and int(before[2]) >= int(after[2])),
            f"{body.name}, {column}, is out of order: put the periods in order of time.",
        )


def _arms(body: Body, column: Column) -> str:
    arms = {}
    for cell in dict.fromkeys(column.cells):
        number = whole_number(cell)
        if not is_unobserved(cell) and (number is None or number >= limits.ARMS):
            advice = f" {ADD_HEADER}" if is_value(cell) and not body.has_header else ""
            raise InputError(
                f"{body.name}, row {body.row_numbers[column.cells.index(cell)]}, {column}, holds '{brief(cell, 30)}', "
                f"which is not an arm: write 0 to {limits.ARMS - 1}, or . for unobserved.{advice}"
            )
        arms[cell] = "." if number is None else str(number)
    return "".join(arms[cell] for cell in column.cells)


def _check_edges(body: Body, periods: list[Column], arms: list[str]) -> None:
    """Labels and counts are small numbers too. Doubt an outer column that no header vouches for, if it does not
    behave like a period: it has arms found nowhere else, or it has no control and clusters step back beside it, or
    it follows the end of the roll-out in a table that repeats no sequence."""
    if len(arms) < 2:
        return
    first, last = arms[0], arms[-1]

    def steps_back(before: str, after: str) -> bool:
        return any(earlier > later != "." for earlier, later in zip(before, after, strict=True))

    doubted = []
    if "." not in first:
        counts_up = step_of(periods[0].cells) == 1 and first != "01"
        if (
            counts_up
            or max(first) > max("1", *map(max, arms[1:]))
            or ("0" not in first and steps_back(first, _next(arms)))
        ):
            doubted.append(periods[0])
    if "." not in last and "0" not in last:
        highest = max("1", *map(max, arms[:-1]))
        one_row_a_sequence = len(set(zip(*arms[:-1], strict=True))) == len(last)
        unseen = min(last) > highest or int(max(last)) > int(highest) + 1
        after_roll_out = max(last) > "1" and set(arms[-2]) == {highest}
        if unseen or (one_row_a_sequence and (max(last) > highest or steps_back(arms[-2], last) or after_roll_out)):
            doubted.append(periods[-1])
    for column in doubted:
        require(
            heading(column.title) is Heading.PERIOD,
            f"{body.name}, {column} ({brief(', '.join(column.cells[:20]), 24)}), could be a period, or labels or "
            f"numbers of clusters. {ADD_HEADER}",
        )


def _next(arms: list[str]) -> str:
    """Each cluster's first observed arm after the first column."""
    return "".join("".join(cells).lstrip(".")[:1] or "." for cells in zip(*arms[1:], strict=True))


def _whole_sequences(body: Body, column: Column) -> list[str]:
    """One cell a cluster, such as 000112, which a spreadsheet is apt to turn into the number 112."""
    cells = column.cells
    for number, cell in zip(body.row_numbers, cells, strict=True):
        if not re.fullmatch(r"[0-9.]+", cell):
            raise InputError(
                f"{body.name}, row {number}, holds '{brief(cell, 30)}', which is not a sequence: write one digit a "
                f"period, or . if unobserved, as in 0011."
            )
        if isinstance(cell, Numeric) or len(cell) != len(cells[0]):
            fault = (
                "is stored as a number" if isinstance(cell, Numeric) else f"differs in length from {brief(cells[0])}"
            )
            raise InputError(
                f"{body.name}, row {number}: {brief(cell)} {fault}, so a spreadsheet may have dropped leading zeros. "
                f"{_ONE_CELL_A_PERIOD}"
            )
    require(
        len(cells[0]) > 1 and any(cell[0] in "0." for cell in cells),
        f"{body.name} has no sequence that begins with 0 and goes on, so a spreadsheet may have dropped leading zeros. "
        f"{_ONE_CELL_A_PERIOD}",
    )
    return list(cells)


def _repeated(body: Body, sequences: list[str], counts: list[Column]) -> list[str]:
    if not counts:
        return sequences
    require(len(counts) == 1, f"{body.name} has numbers of clusters in {counts[0]} and {counts[-1]}: keep one.")
    numbers = [whole_number(cell) for cell in counts[0].cells]
    if None in numbers:
        place = numbers.index(None)
        raise InputError(
            f"{body.name}, row {body.row_numbers[place]}, {counts[0]}, holds '{brief(counts[0].cells[place], 30)}': "
            "write the number of clusters on that sequence."
        )
    total = sum(number or 0 for number in numbers)
    require(
        total <= limits.CLUSTERS_EVALUATED,
        f"{body.name} has {total:,} clusters: the limit is {limits.CLUSTERS_EVALUATED:,}.",
    )
    return [sequence for sequence, number in zip(sequences, numbers, strict=True) for _ in range(number or 0)]
