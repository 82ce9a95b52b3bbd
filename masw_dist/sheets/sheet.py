"""A table as rows of text cells, in which arms' names have become numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from masw_dist.errors import InputError
from masw_dist.sheets.cells import (
    Named,
    Numeric,
    arms_by_name,
    folded,
    is_text,
    is_value,
    named,
    spelled_sequence,
    trimmed,
)
from masw_dist.sheets.headings import Heading, heading, is_long_header
from masw_dist.trial import limits

MOST_ROWS = limits.CLUSTERS_EVALUATED + 100  # with room for titles and notes
_MOST_COLUMNS = limits.PERIODS_EVALUATED + 40  # and for labels


class Row(NamedTuple):
    number: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Row]  # none is empty
    merged: tuple[tuple[str, int], ...] = ()  # each merged range, with its last row
    arm_names: Sequence[str] = ()
    index: dict[int, str] | None = None  # a pandas frame's, by row number


def sheet_of(lines: Iterable[list[str]], name: str, arm_names: Sequence[str] = ()) -> Sheet:
    rows = []
    for number, cells in enumerate(lines, 1):
        if not "".join(cells).strip():
            continue
        if "".join(cells[_MOST_COLUMNS:]).strip():
            raise InputError(
                f"{name}, row {number}, has over {_MOST_COLUMNS} columns: "
                f"the limit is {limits.PERIODS_EVALUATED} periods."
            )
        kept = cells[:_MOST_COLUMNS]
        rows.append(Row(number, [cell if isinstance(cell, Numeric) else trimmed(cell) for cell in kept]))
        if len(rows) > MOST_ROWS:
            raise InputError(f"{name} has too many rows: the limit is {limits.CLUSTERS_EVALUATED:,}.")
    if arms := arms_by_name(arm_names):
        rows = _with_spelled_sequences(rows, arms) or _with_arms(rows, arms)
    return Sheet(name, rows, arm_names=arm_names)


def _with_spelled_sequences(rows: list[Row], arms: dict[str, int]) -> list[Row] | None:
    """None unless the design is in cells such as CCII. Beside arms in cells of their own, those are labels."""

    def spelled(cell: str) -> str:
        sequence = spelled_sequence(cell, arms)
        if sequence is None or heading(cell) is not Heading.OTHER:
            return cell
        return named(sequence, cell)

    if any(len(name) > 1 for name in arms) or any(is_long_header(row.cells) for row in rows[:10]):
        return None
    if any("0" in row.cells or sum(folded(cell) in arms for cell in row.cells) > 1 for row in rows):
        return None
    found = [Row(number, list(map(spelled, cells))) for number, cells in rows]
    sequences = sum(isinstance(cell, Named) for row in found for cell in row.cells)
    single_arms = sum(folded(cell) in arms for row in rows for cell in row.cells)
    return found if sequences > single_arms else None


def _with_arms(rows: list[Row], arms: dict[str, int]) -> list[Row]:
    """Names become numbers, except in a header, where treatment or baseline may be an arm's name too."""

    def numbered(cell: str) -> str:
        arm = arms.get(folded(cell))
        return cell if arm is None else named(str(arm), cell)

    found = [Row(number, list(map(numbered, cells))) for number, cells in rows]
    for place, row in enumerate(found):
        if any(map(is_value, row.cells)):
            kinds = [heading(cell) for cell in row.cells if is_text(cell)]
            if {Heading.CLUSTER, Heading.SEQUENCE} & set(kinds) or kinds.count(Heading.PERIOD) > 1:
                found[place] = rows[place]
            break
    return found
