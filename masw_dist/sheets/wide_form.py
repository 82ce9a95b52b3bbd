"""Tables with one row for each cluster or sequence."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.amounts import counts_of, labels_of, rows_of_clusters, size_of, sizes_of
from masw_dist.sheets.arms import arms_of, steps_back
from masw_dist.sheets.body import ADD_HEADER, Body, Column, span_words, step_of, unused_words
from masw_dist.sheets.cells import Named, Numeric, folded, whole_number, written
from masw_dist.sheets.crossovers import crossover_sequences
from masw_dist.sheets.headings import Heading, heading, words_of
from masw_dist.sheets.periods import check_new_year, periods_of_columns, unit_of
from masw_dist.sheets.ranges import clusters_in_labels
from masw_dist.sheets.reading import Reading
from masw_dist.sheets.roles import MEANINGS, Roles, has_names, roles_of, without_margins
from masw_dist.sheets.shares import check_no_shares

StatedPeriods = Callable[[], Sequence[int]] | None  # space.periods, which only a list of crossovers asks for

_ONE_CELL_A_PERIOD = "Give each period its own column, under a header period_1, period_2, ..."


class _Layout(NamedTuple):
    sequences: list[str]  # by row
    source: str = ""  # where the arms were read, in words
    listed_periods: tuple[int, ...] | None = None


def read_wide_design(body: Body, stated_periods: StatedPeriods = None) -> Reading:
    roles = roles_of(body)
    layout = _layout(body, roles, stated_periods)
    periods = len(layout.sequences[0])
    label_column = min(roles["label"], key=_label_rank, default=None)
    counts = _counts(body, roles, label_column)
    places = rows_of_clusters(body, counts)
    sizes = batches = labels = index = None
    if roles["size"]:
        _check_size_heading(body, roles, layout.sequences)
        by_row = sizes_of(body, roles["size"][0])
        sizes = tuple(size_of([by_row[place]], periods) for place in places)
    if roles["batch"]:
        batch_labels = labels_of(body, roles["batch"][0], "batch")
        batches = tuple(batch_labels[place] for place in places)
    if label_column:
        labels = _if_distinct([written(label_column.cells[place]) for place in places])
    if body.index:
        index = _if_distinct([body.index.get(body.row_numbers[place], "") for place in places])
    return Reading(
        rows=tuple(layout.sequences[place] for place in places),
        sizes=sizes,
        batches=batches,
        labels=labels,
        notes=(*body.notes, _note(body, roles, layout, label_column, len(places))),
        name=body.name,
        index=index,
        listed_periods=layout.listed_periods,
    )


def _label_rank(column: Column) -> bool:
    return heading(column.title) not in (Heading.CLUSTER, Heading.CLUSTERS)


def _if_distinct(labels: list[str]) -> tuple[str, ...] | None:
    return tuple(labels) if len(set(map(folded, labels))) == len(labels) else None


def _counts(body: Body, roles: Roles, label_column: Column | None) -> list[int]:
    """Of clusters, by row."""
    if roles["count"]:
        return counts_of(body, roles["count"][0])
    in_labels = clusters_in_labels(body, label_column) if label_column else None
    return in_labels or [1] * len(body.row_numbers)


def _note(body: Body, roles: Roles, layout: _Layout, label_column: Column | None, clusters: int) -> str:
    parts = [layout.source] if layout.source else []
    parts += [f"{meaning} in {roles[role][0]}" for role, meaning in MEANINGS.items() if roles[role]]
    if label_column and not roles["count"] and clusters > len(body.row_numbers):
        parts.append(f"each row's clusters in {label_column}")
    elif label_column:
        parts.append(f"labels, which change no figure, in {label_column}")
    subject = body.name if body.has_header else f"{body.name}, which has no header,"
    note = f"{subject} is read as {clusters:,} clusters over {len(layout.sequences[0])} period(s): {'; '.join(parts)}."
    note += unused_words([column for column in (*roles["label"], *roles["unused"]) if column is not label_column])
    if len(without_margins(body)) < len(body.columns):
        note += " Empty columns beside the design are not read as periods."
    return note


def _layout(body: Body, roles: Roles, stated_periods: StatedPeriods) -> _Layout:
    if roles["crossover"]:
        periods = stated_periods() if stated_periods else None
        return _Layout(crossover_sequences(body, roles["crossover"][0], periods))
    if len(roles["period"]) == 1 and not _is_one_period(roles["period"][0]):
        (column,) = roles["period"]
        return _Layout(_whole_sequences(body, column), f"whole sequences in {column}")
    columns, timeline = periods_of_columns(body, roles["period"])
    rows = dict.fromkeys(zip(*(column.cells for column in columns), strict=True))
    check_no_shares(body.name, [timeline.spread(row, ".") for row in rows], body.arm_names)
    arms = arms_of(body, columns)
    _check_edges(body, columns, arms)
    require(
        any("0" in column for column in arms) or all(all(column.cells) for column in columns),
        f"{body.name} has blank cells and no 0. A blank means unobserved: write 0 for control, or . for unobserved.",
    )
    sequences = ["".join(timeline.spread(cells, ".")) for cells in zip(*arms, strict=True)]
    check_new_year(f"{body.name}, {span_words(columns)},", timeline, sequences)
    source = f"the arms in {span_words(columns)}"
    if columns != roles["period"]:
        source += ", sorted by period"
    if timeline.skipped:
        source += f", whose uneven headings skip {timeline.skipped} unobserved period(s)"
    return _Layout(sequences, source, tuple(timeline.places))


def _is_one_period(column: Column) -> bool:
    """Single digits under the heading sequence are more likely sequences that lost their zeros."""
    kind = heading(column.title)
    if any(isinstance(cell, Named) and len(cell) > 1 for cell in column.cells):
        return False
    if kind is Heading.PERIOD or has_names(column):
        return True
    if kind is Heading.ARM:
        return not any(re.match(r"0[0-9]|\.[0-9.]|0\.[1-9.].", cell) for cell in column.cells)
    digits = all(whole_number(cell) in range(10) and not cell.endswith(".") for cell in column.cells)
    return digits and (kind is not Heading.SEQUENCE or words_of(column.title) == "allocation")


def _check_size_heading(body: Body, roles: Roles, sequences: list[str]) -> None:
    (column,) = roles["size"]
    is_by_cluster = any(heading(label.title) is Heading.CLUSTER for label in roles["label"])
    require(
        words_of(column.title) != "n" or roles["count"] or is_by_cluster or len(set(sequences)) < len(sequences),
        f"{body.name}, {column}, could hold sizes or numbers of clusters, as no sequence is repeated: "
        "head it size, or count.",
    )


def _check_edges(body: Body, periods: list[Column], arms: list[str]) -> None:
    """Labels, counts and covariates are small numbers too, so an outer column must behave like a period."""
    if len(arms) < 2 or any(map(has_names, periods)):
        return
    for edge, is_odd in ((0, _is_odd_first(periods[0], arms)), (-1, _is_odd_last(arms))):
        column = periods[edge]
        found = f"{body.name}, {column} ({brief(', '.join(column.cells[:20]), 24)}),"
        require(
            not is_odd or heading(column.title) is Heading.PERIOD,
            f"{found} could be a period, or labels or numbers of clusters. {ADD_HEADER}",
        )
        require(
            not _may_be_covariate(periods, arms, edge),
            f"{found} could be a period or a covariate, since clusters step back only beside it: "
            "remove it, or head all the periods period_1, period_2, ...",
        )


def _is_odd_first(column: Column, arms: list[str]) -> bool:
    """It counts up, has arms found nowhere else, or has no control while clusters step back from it."""
    first = arms[0]
    if "." in first:
        return False
    counts_up = step_of(column.cells) == 1 and first != "01"
    has_own_arms = max(first) > max("1", *map(max, arms[1:]))
    openings = (sequence.replace(".", "")[:2] for sequence in _sequences(arms))
    return counts_up or has_own_arms or ("0" not in first and steps_back(openings))


def _is_odd_last(arms: list[str]) -> bool:
    """It has arms found nowhere else, or it follows the end of the roll-out in a table that repeats no sequence."""
    last = arms[-1]
    if "." in last or "0" in last:
        return False
    highest = max("1", *map(max, arms[:-1]))
    if min(last) > highest or int(max(last)) > int(highest) + 1:
        return True
    has_one_row_a_sequence = len(set(_sequences(arms[:-1]))) == len(last)
    follows_roll_out = max(last) > "1" and set(arms[-2]) == {highest}
    return has_one_row_a_sequence and (max(last) > highest or steps_back(_sequences(arms[-2:])) or follows_roll_out)


def _may_be_covariate(periods: list[Column], arms: list[str], edge: int) -> bool:
    """It is headed unlike its neighbour, and alone breaks a roll-out that the other columns make."""
    inner = slice(1, None) if edge == 0 else slice(None, -1)
    unit = unit_of(periods[edge].title)
    is_stage = unit in ("follow up", "followup", "post", "after", "washout")
    if len(arms) < 3 or not periods[edge].title or is_stage or unit == unit_of(periods[inner][edge].title):
        return False
    rest = _sequences(arms[inner])
    rolls_out = any(len(set(sequence) - {"."}) > 1 for sequence in rest) and not steps_back(rest)
    return rolls_out and len(set(arms[edge]) - {"."}) > 1 and steps_back(_sequences(arms))


def _sequences(arms: list[str]) -> list[str]:
    """By row, from the arms by column."""
    return ["".join(cells) for cells in zip(*arms, strict=True)]


def _whole_sequences(body: Body, column: Column) -> list[str]:
    """One cell a cluster, such as 000112, which a spreadsheet is apt to turn into the number 112."""
    cells = column.cells
    for number, cell in zip(body.row_numbers, cells, strict=True):
        if not re.fullmatch(r"[0-9.]+", cell):
            raise InputError(
                f"{body.name}, row {number}, holds '{brief(cell, 30)}', which is not a sequence: "
                "write one digit a period, or . if unobserved, as in 0011."
            )
        if isinstance(cell, Named):
            continue
        if isinstance(cell, Numeric):
            fault = "is stored as a number"
        elif len(cell) != len(cells[0]):
            fault = f"differs in length from {brief(cells[0])}"
        else:
            continue
        raise InputError(
            f"{body.name}, row {number}: {brief(cell)} {fault}, so a spreadsheet may have dropped leading zeros. "
            f"{_ONE_CELL_A_PERIOD}"
        )
    require(
        has_names(column) or (len(cells[0]) > 1 and any(cell[0] in "0." for cell in cells)),
        f"{body.name} has no sequence that begins with 0 and goes on, "
        f"so a spreadsheet may have dropped leading zeros. {_ONE_CELL_A_PERIOD}",
    )
    return list(map(str, cells))
