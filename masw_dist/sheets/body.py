"""Find a design's rows and header in a sheet. Where two readings are possible, refuse."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.cells import (
    Named,
    folded,
    is_error,
    is_remark,
    is_text,
    is_unobserved,
    is_value,
    whole_number,
    written,
)
from masw_dist.sheets.headings import PERIOD_HEADINGS, Heading, heading, is_long_header
from masw_dist.sheets.sheet import Row, Sheet

ADD_HEADER = (
    "Add a header row that calls the periods period_1, period_2, ..., and any other column cluster (labels), count, "
    "size or batch."
)

_CORNERS = (Heading.CLUSTER, Heading.SEQUENCE, Heading.COUNT, Heading.CLUSTERS, Heading.SIZE, Heading.BATCH)


@dataclass(frozen=True)
class Column:
    number: int  # from 1, as the user counts
    title: str
    cells: tuple[str, ...]

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ('{brief(self.title, 30)}')" if self.title else "")


@dataclass(frozen=True)
class Body:
    name: str
    row_numbers: list[int]
    columns: list[Column]
    has_header: bool
    names: Sequence[str]  # of the arms
    notes: tuple[str, ...]  # on the rows that were left out


def span_words(columns: Sequence[Column]) -> str:
    numbers = sorted(column.number for column in columns)
    if len(numbers) == 1:
        return str(columns[0])
    unbroken = numbers[-1] - numbers[0] < len(numbers)
    return f"columns {numbers[0]} to {numbers[-1]}" if unbroken else f"columns {', '.join(map(str, numbers))}"


def unused_words(columns: Sequence[Column]) -> str:
    filled = [str(column) for column in columns if column.title or any(column.cells)]
    return f" Not used: {', '.join(filled)}." if filled else ""


def in_time_order(body: Body, periods: list[Column]) -> list[Column]:
    """Period 3 always follows period 2, wherever its column stands. But quarter 1 may follow quarter 4."""
    names = [re.fullmatch(r"([^0-9]*)([0-9]{1,9})", column.title) for column in periods]
    numbers, stems = [int(name[2]) for name in names if name], {name[1].lower() for name in names if name}
    if len(set(numbers)) == len(periods) and len(stems) == 1:
        order = sorted(numbers)
        turn = order.index(numbers[0])
        may_wrap = numbers == order[turn:] + order[:turn] or order[-1] - order[0] >= len(order)
        if re.fullmatch(r"(?:period|time|p|t)[ _.]?", min(stems)) or not may_wrap:
            return [periods[numbers.index(number)] for number in order]
    for (before, after), column in zip(pairwise(names), periods[1:], strict=True):
        require(
            not (before and after and before[1] == after[1] and int(before[2]) >= int(after[2])),
            f"{body.name}, {column}, is out of order: put the periods in order of time.",
        )
    return periods


def step_of(cells: list[str] | tuple[str, ...]) -> int | None:
    """The step of whole numbers that rise evenly, as 1, 2, 3 do."""
    numbers = [number for cell in cells if (number := whole_number(cell)) is not None]
    steps = {after - before for before, after in pairwise(numbers)}
    return min(steps) if len(numbers) == len(cells) and len(steps) == 1 and min(steps) > 0 else None


def find_body(sheet: Sheet) -> Body:
    name, rows = sheet.name, sheet.rows
    require(rows, f"{name} is empty: write one row a cluster, with its arm (0, 1, ...) in each period.")
    filled = [place for place, row in enumerate(rows) if any(map(is_value, row.cells)) and not is_remark(row.cells)]
    if not filled:
        raise InputError(f"{name} holds no design{_words_found(sheet)}")
    above, body, below = rows[: filled[0]], rows[filled[0] : filled[-1] + 1], rows[filled[-1] + 1 :]
    header = above.pop() if above and _is_header(above[-1], body) else None
    if header is None and len(body) > 1 and not _is_named(body[0], sheet) and _is_numbered_header(name, body):
        header = body.pop(0)
    return body_of(sheet, header, body, [*above, *below])


def body_of(sheet: Sheet, header: Row | None, body: list[Row], remarks: list[Row]) -> Body:
    name, named = sheet.name, any(isinstance(cell, Named) for cell in body[0].cells)
    width = sum(map(bool, body[0].cells))
    for row in remarks:
        # Among arms by name, a row of misspelt names is words too, but it is as long as the others.
        cells = [cell for cell in row.cells if cell]
        like_arms = named and len(cells) == width and (width > 1 or row is not sheet.rows[0])
        require(
            is_remark(list(map(written, row.cells))) and not like_arms,
            f"{name}, row {row.number} ('{brief(' '.join(map(written, cells)), 40)}'), is neither a title, a header "
            f"nor a cluster's arms{' as space.arm_names spells them' * named}: mend it, or remove it.",
        )
    for merged, last in sheet.merged:
        require(
            not body[0].number <= last <= body[-1].number,
            f"{name} has merged cells ({merged}) in the design: unmerge them, and fill in each cell.",
        )
    notes = tuple(f"{name}, row {row.number}, is read as a title or note, and left out." for row in remarks)
    numbers = [row.number for row in body]
    return Body(name, numbers, _columns(name, header, body), header is not None, sheet.names, notes)


def _words_found(sheet: Sheet) -> str:
    cells = [cell for row in sheet.rows[:200] for cell in row.cells if is_text(cell)]
    common = [cell for cell in dict.fromkeys(cells) if cells.count(cell) > 1]
    if not common:
        return (
            ": write one row a cluster, with its arm as a number (0, 1, ...) in each period, separated by commas, "
            "semicolons or tabs."
        )
    known = "are not among space.arm_names" if sheet.names else "are not numbers"
    return (
        f", as its cells ({brief(', '.join(common))}) {known}: list the arms' names in order, control first, as in "
        '"space.arm_names=[Usual care,Therapy]".'
    )


def _is_named(row: Row, sheet: Sheet) -> bool:
    """Whether the row holds arms' names, which no header of numbers does."""
    names = set(map(folded, sheet.names))
    has_corner = any(is_text(cell) and heading(cell) in (Heading.CLUSTER, Heading.SEQUENCE) for cell in row.cells)
    return not has_corner and all(folded(written(cell)) in names for cell in row.cells if is_value(cell))


def _used(row: Row) -> int:
    return max(place for place, cell in enumerate(row.cells, 1) if cell or place == 1)


def _is_header(row: Row, body: list[Row]) -> bool:
    """Whether a row of words names the columns. A title has too few cells for that."""
    titles = [cell for cell in row.cells if cell]
    width = len({place for other in body for place, cell in enumerate(other.cells) if cell})
    known = any(heading(title) is not Heading.OTHER for title in titles)
    if len(titles) == 1:
        if not is_remark(titles):  # V1, or x over R's row names
            named = titles[0][0].isalpha() and is_text(titles[0]) and not is_error(titles[0])
            return named and (width == 1 or (width == 2 and not row.cells[0]))
        return width == 1 and heading(titles[0]) not in (Heading.OTHER, Heading.NUMBERED)
    if width == 1:
        return False
    distinct = len(set(titles)) == len(titles) and not any(map(is_unobserved, titles))
    numbered = sum(heading(title) in PERIOD_HEADINGS for title in titles) > 1
    all_but_labels = len(titles) == width - 1 and (not row.cells[0] or (known and len(titles) > 2))
    return distinct and (len(titles) >= width or numbered or all_but_labels)


def _is_numbered_header(name: str, body: list[Row]) -> bool:
    """Whether the first row numbers the periods, where it might be a cluster's arms."""
    first, second = body[0].cells, body[1].cells
    values = [cell for cell in first if is_value(cell)]
    if step_of(values) is None:
        return False
    if any(isinstance(cell, Named) for cell in second) and not any(isinstance(cell, Named) for cell in first):
        return True
    numbers = [whole_number(cell) or 0 for cell in values]
    for cell, under in zip(first, second, strict=False):
        if is_text(cell) and heading(cell) in _CORNERS:
            return True
        if (is_remark([cell]) and is_value(under)) or (cell == "" and is_text(under) and len(values) > 2):
            return True
    if len(numbers) == 2 and numbers[1] - numbers[0] > 1:
        return False
    if numbers[-1] > 9:
        return True
    # 0,1 over two periods is too common a sequence to doubt, as is any row with unobserved periods in it.
    used = sorted({place for row in body for place, cell in enumerate(row.cells[: len(first)]) if cell})
    if numbers == [0, 1] or any(is_unobserved(first[place]) for place in used[1:-1]) or _is_staircase(body, used):
        return False
    raise InputError(
        f"{name}, row {body[0].number} ({brief(', '.join(values))}), could be a header or a cluster's arms. "
        f"{ADD_HEADER} If the row is a header, replace it."
    )


def _is_staircase(body: list[Row], used: list[int]) -> bool:
    """Whether blanks at the ends of the first row are unobserved periods, not headings left out."""
    ends = [place for place in (used[0], used[-1]) if is_unobserved(body[0].cells[place])]
    return any(all(map(is_unobserved, row.cells[place : place + 1])) for place in ends for row in body[1:])


def _columns(name: str, header: Row | None, body: list[Row]) -> list[Column]:
    longest = max(body, key=_used)
    titles = list(map(written, header.cells[: _used(header)])) if header else []
    width = max(_used(longest), len(titles))
    for row in body:
        if len(row.cells) < width:
            raise InputError(
                f"{name}, row {row.number}, has {len(row.cells)} cell(s), but row "
                f"{header.number if header and len(titles) == width else longest.number} has {width}: give every row "
                "the same number, with . where a cluster is unobserved."
            )
    if header and len(header.cells) == width - 1 and titles[0]:
        firsts = [row.cells[0] for row in body]
        row_names = all(map(is_text, firsts)) or (step_of(firsts) == 1 and firsts[0] == "1")
        if (row_names and heading(titles[0]) in PERIOD_HEADINGS) or is_long_header(titles):
            titles.insert(0, "")  # R's write.table gives its row names no heading
    titles += [""] * (width - len(titles))
    cells = zip(*(row.cells[:width] for row in body), strict=True)
    return [Column(place + 1, titles[place], column) for place, column in enumerate(cells)]
