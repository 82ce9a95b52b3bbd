"""Find a design's rows and header in a sheet. Where two readings are possible, refuse."""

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
    arm_names: Sequence[str]
    notes: tuple[str, ...]  # on the rows that were left out
    index: dict[int, str] | None  # a pandas frame's, by row number

    def place_of(self, column: Column, cell: str) -> str:
        """Where the column first holds this cell, to begin a message."""
        return f"{self.name}, row {self.row_numbers[column.cells.index(cell)]}, {column},"


def span_words(columns: Sequence[Column]) -> str:
    numbers = sorted(column.number for column in columns)
    if len(numbers) == 1:
        return str(columns[0])
    unbroken = numbers[-1] - numbers[0] < len(numbers)
    return f"columns {numbers[0]} to {numbers[-1]}" if unbroken else f"columns {', '.join(map(str, numbers))}"


def unused_words(columns: Sequence[Column]) -> str:
    filled = [str(column) for column in columns if column.title or any(column.cells)]
    return f" Not used: {', '.join(filled)}." if filled else ""


def step_of(cells: list[str] | tuple[str, ...]) -> int | None:
    """The step of whole numbers that rise evenly, as 1, 2, 3 do."""
    numbers = [number for cell in cells if (number := whole_number(cell)) is not None]
    steps = {after - before for before, after in pairwise(numbers)}
    return min(steps) if len(numbers) == len(cells) and len(steps) == 1 and min(steps) > 0 else None


def are_distinct_numbers(cells: Sequence[str]) -> bool:
    numbers = set(map(whole_number, cells))
    return None not in numbers and len(numbers) == len(cells)


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Whether the cells count the rows from 0 or 1, in any order, as R and pandas write them."""
    numbers = set(map(whole_number, cells))
    return any(numbers == set(range(first, first + len(cells))) for first in (0, 1))


def around_values(rows: list[Row]) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows above the first that holds values, those from it to the last that does, and those below."""
    filled = [place for place, row in enumerate(rows) if any(map(is_value, row.cells)) and not is_remark(row.cells)]
    if not filled:
        return rows, [], []
    start = filled[0]
    stop = filled[-1] + 1
    return rows[:start], rows[start:stop], rows[stop:]


def find_body(sheet: Sheet) -> Body:
    name = sheet.name
    require(sheet.rows, f"{name} is empty: write one row a cluster, with its arm (0, 1, ...) in each period.")
    above, body, below = around_values(sheet.rows)
    if not body:
        raise InputError(f"{name} holds no design{_words_found(sheet)}")
    if start := next((place for place, row in enumerate(above, 1) if _heads_crossovers(row)), None):
        # A cluster's row may be words alone, as in Ely, never.
        header: Row | None = above[start - 1]
        body = above[start:] + body
        while below and _continues(body[-1], below[0]):
            body.append(below.pop(0))
        return body_of(sheet, header, body, above[: start - 1] + below)
    header = above.pop() if above and _is_header(above[-1], body) else None
    if header is None and len(body) > 1 and not _is_named(body[0], sheet) and _is_numbered_header(name, body):
        header = body.pop(0)
    return body_of(sheet, header, body, [*above, *below])


def body_of(sheet: Sheet, header: Row | None, body: list[Row], remarks: list[Row]) -> Body:
    name = sheet.name
    named = [cell for cell in body[0].cells if isinstance(cell, Named)]
    spelling = " as space.arm_names spells them" if named else ""
    width = sum(map(bool, body[0].cells))
    for row in remarks:
        # Among arms by name, a row of misspelt names is words too, but it is as long as the others.
        cells = [cell for cell in row.cells if cell]
        may_be_title = width == 1 and row is sheet.rows[0] and len(cells[0]) not in map(len, named)
        like_arms = named and len(cells) == width and not may_be_title
        require(
            is_remark(list(map(written, row.cells))) and not like_arms,
            f"{name}, row {row.number} ('{brief(' '.join(map(written, cells)), 40)}'), is neither a title, a header "
            f"nor a cluster's arms{spelling}: mend it, or remove it.",
        )
    for merged, last in sheet.merged:
        require(
            not body[0].number <= last <= body[-1].number,
            f"{name} has merged cells ({merged}) in the design: unmerge them, and fill in each cell.",
        )
    notes = tuple(f"{name}, row {row.number}, is read as a title or note, and left out." for row in remarks)
    numbers = [row.number for row in body]
    columns = _columns(name, header, body)
    return Body(name, numbers, columns, header is not None, sheet.arm_names, notes, sheet.index)


def _heads_crossovers(row: Row) -> bool:
    kinds = [heading(cell) for cell in row.cells if cell]
    return len(kinds) > 1 and Heading.CROSSOVER in kinds and Heading.PERIOD not in kinds


def _continues(last: Row, row: Row) -> bool:
    """Whether the row is part of the same table, and no note under it."""
    is_next = row.number == last.number + 1 and len(row.cells) >= len(last.cells)
    return is_next or "never" in map(folded, row.cells)


def _words_found(sheet: Sheet) -> str:
    cells = [cell for row in sheet.rows[:200] for cell in row.cells if is_text(cell)]
    common = [cell for cell in dict.fromkeys(cells) if cells.count(cell) > 1]
    if not common:
        return (
            ": write one row a cluster, with its arm as a number (0, 1, ...) in each period, separated by commas, "
            "semicolons or tabs."
        )
    known = "are not among space.arm_names" if sheet.arm_names else "are not numbers"
    return (
        f", as its cells ({brief(', '.join(common))}) {known}: list the arms' names in order, control first, as in "
        '"space.arm_names=[Usual care,Therapy]".'
    )


def _is_named(row: Row, sheet: Sheet) -> bool:
    """Whether the row holds arms' names, which no header of numbers does."""
    names = set(map(folded, sheet.arm_names))
    has_corner = any(is_text(cell) and heading(cell) in (Heading.CLUSTER, Heading.SEQUENCE) for cell in row.cells)
    return not has_corner and all(folded(written(cell)) in names for cell in row.cells if is_value(cell))


def _used_width(row: Row) -> int:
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
    first = body[0].cells
    second = body[1].cells
    values = [cell for cell in first if is_value(cell)]
    numbers = [whole_number(cell) or 0 for cell in values]
    if len(values) < 2 or not are_distinct_numbers(values):
        return False
    if any(is_text(cell) and heading(cell) in _CORNERS for cell in first):
        return True
    if numbers != sorted(numbers):
        return False
    if any(isinstance(cell, Named) for cell in second) and not any(isinstance(cell, Named) for cell in first):
        return True
    if step_of(values) is None:
        return len(values) > 2 and not first[0] and is_text(second[0])
    for cell, under in zip(first, second, strict=False):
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
    longest = max(body, key=_used_width)
    titles = list(map(written, header.cells[: _used_width(header)])) if header else []
    width = max(_used_width(longest), len(titles))
    for row in body:
        if len(row.cells) < width:
            widest = header if header and len(titles) == width else longest
            raise InputError(
                f"{name}, row {row.number}, has {len(row.cells)} cell(s), but row {widest.number} has {width}: "
                "give every row the same number, with . where a cluster is unobserved."
            )
    if header and len(header.cells) == width - 1 and titles[0]:
        firsts = [row.cells[0] for row in body]
        row_names = all(map(is_text, firsts)) or (are_distinct_numbers(firsts) and "0" not in firsts)
        if (row_names and heading(titles[0]) in PERIOD_HEADINGS) or is_long_header(titles):
            titles.insert(0, "")  # R's write.table gives its row names no heading
    titles += [""] * (width - len(titles))
    cells = zip(*(row.cells[:width] for row in body), strict=True)
    return [Column(place + 1, titles[place], column) for place, column in enumerate(cells)]
