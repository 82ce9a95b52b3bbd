"""Cells as arms: by number, or by the names of space.arm_names."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.body import ADD_HEADER, Body, Column
from masw_dist.sheets.cells import Named, folded, is_text, is_unobserved, is_value, whole_number, written
from masw_dist.trial import limits
from masw_dist.trial.sites import OPEN
from masw_dist.values import did_you_mean


def arms_of(body: Body, columns: Sequence[Column]) -> list[str]:
    """For each column, its cells' arms as digits and dots."""
    unnamed = {cell for column in columns for cell in column.cells if not isinstance(cell, Named)}
    arms = _numeric_names(body, unnamed)

    def arm(column: Column, cell: str) -> str:
        if isinstance(cell, Named) and len(cell) == 1:
            return cell
        if cell not in arms:
            arms[cell] = _arm(body, column, written(cell))
        return arms[cell]

    return ["".join(arm(column, cell) for cell in column.cells) for column in columns]


def _arm(body: Body, column: Column, cell: str) -> str:
    if is_unobserved(cell):
        return "."
    number = whole_number(cell)
    if number is not None and number < limits.ARMS:
        return str(number)
    place = body.place_of(replace(column, cells=tuple(map(written, column.cells))), cell)
    message = f"{place} holds '{brief(cell, 30)}', {why_no_arm(cell, body.arm_names)}"
    if number is not None and not body.has_header:
        message += f" {ADD_HEADER}"
    raise InputError(message)


def why_no_arm(cell: str, arm_names: Sequence[str]) -> str:
    """The end of a sentence that has quoted the cell."""
    if cell == OPEN:
        return "which is still to be chosen: give the file as space.sites, and search with `masw run`."
    if arm_names:
        return (
            f"which is not among space.arm_names ({brief(', '.join(arm_names), 100)}): write one of those, "
            f"or . for unobserved.{did_you_mean(folded(cell), map(folded, arm_names))}"
        )
    reason = f"which is not an arm: write 0 to {limits.ARMS - 1}, or . for unobserved."
    if is_text(cell):
        reason += " For arms by name, list them in order, as in space.arm_names=[Usual care,Therapy]."
    return reason


def steps_back(sequences: Iterable[str]) -> bool:
    """Whether some cluster returns to an earlier arm."""
    observed = (sequence.replace(".", "") for sequence in set(sequences))
    return any(list(arms) != sorted(arms) for arms in observed)


def _numeric_names(body: Body, cells: set[str]) -> dict[str, str]:
    """Names such as doses look like arms' numbers. They are names if every number in the design is one."""
    names = {folded(name): str(arm) for arm, name in enumerate(body.arm_names) if is_value(name)}
    numbers = set(filter(is_value, cells))
    if not all(folded(cell) in names for cell in numbers):
        return {}
    found = {cell: names[folded(cell)] for cell in numbers}
    require(
        all(folded(cell) == arm for cell, arm in found.items())
        or any(whole_number(cell) not in range(len(body.arm_names)) for cell in found),
        f"{body.name} has cells that could be arms' numbers or their names in space.arm_names: give names with a "
        "letter in them.",
    )
    return found
