"""Cells as arms: by number, or by the names of space.arm_names."""

import re
from collections.abc import Sequence

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.body import ADD_HEADER, Body, Column
from masw_dist.sheets.cells import Named, folded, is_text, is_unobserved, is_value, whole_number
from masw_dist.trial import limits
from masw_dist.values import did_you_mean

_FRACTION = re.compile(r"\+?0?[.,][0-9]*[1-9][0-9]*|[1-9](?:[.,][0-9]*)?e-0*[1-9]|[0-9]{1,2} ?%|[1-9]/[1-9]", re.I)


def arms_of(body: Body, columns: Sequence[Column]) -> list[str]:
    """For each column, its cells' arms as digits and dots."""
    arms = _numeric_names(body, {cell for column in columns for cell in column.cells if not isinstance(cell, Named)})
    for column in columns:
        for cell in (cell for cell in dict.fromkeys(column.cells) if cell not in arms):
            number = whole_number(cell)
            if not is_unobserved(cell) and (number is None or number >= limits.ARMS):
                place = f"{body.name}, row {body.row_numbers[column.cells.index(cell)]}, {column},"
                advice = f" {ADD_HEADER}" * (number is not None and not body.has_header)
                raise InputError(f"{place} holds '{brief(cell, 30)}', {why_no_arm(cell, body.names)}{advice}")
            arms[cell] = "." if number is None else str(number)
    return ["".join(cell if isinstance(cell, Named) else arms[cell] for cell in column.cells) for column in columns]


def why_no_arm(cell: str, names: Sequence[str]) -> str:
    """The end of a sentence that has quoted the cell."""
    if _FRACTION.fullmatch(cell):
        return "a share of the effect: write the arm there, and give the shares by time on it, as in model.ramp=[0.5]."
    if not names:
        named = " For arms by name, list them in order, as in space.arm_names=[Usual care,Therapy]." * is_text(cell)
        return f"which is not an arm: write 0 to {limits.ARMS - 1}, or . for unobserved.{named}"
    return (
        f"which is not among space.arm_names ({brief(', '.join(names), 100)}): write one of those, or . for "
        f"unobserved.{did_you_mean(folded(cell), map(folded, names))}"
    )


def _numeric_names(body: Body, cells: set[str]) -> dict[str, str]:
    """Names such as doses look like arms' numbers. They are names if every number in the design is one."""
    names = {folded(name): str(arm) for arm, name in enumerate(body.names) if is_value(name)}
    numbers = set(filter(is_value, cells))
    if not all(folded(cell) in names for cell in numbers):
        return {}
    found = {cell: names[folded(cell)] for cell in numbers}
    require(
        all(folded(cell) == arm for cell, arm in found.items())
        or any(whole_number(cell) not in range(len(body.names)) for cell in found),
        f"{body.name} has cells that could be arms' numbers or their names in space.arm_names: give names with a "
        "letter in them.",
    )
    return found
