"""A list of clusters, each with its first period on the intervention."""

import re
from collections.abc import Sequence

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.body import Body, Column
from masw_dist.sheets.cells import folded, written
from masw_dist.sheets.headings import words_of
from masw_dist.trial import limits


def crossover_sequences(body: Body, column: Column, stated_periods: Sequence[int] | None) -> list[str]:
    """`stated_periods` is space.periods, or None where that does not describe this design."""
    found = f"{body.name}, {column}, gives each cluster's first period on the intervention"
    if stated_periods is None:
        raise InputError(f"{found}, which only evaluate and simulate read: give each period its own column of arms.")
    require(
        len(stated_periods) == 1 and stated_periods[0] <= limits.PERIODS_EVALUATED,
        f"{found}, but not the trial's length: set space.periods to one number, as in space.periods=6.",
    )
    (periods,) = stated_periods
    firsts = {cell: _first_period(body, column, cell, periods) for cell in dict.fromkeys(column.cells)}
    may_be_steps = min(firsts.values()) == 1 and max(firsts.values()) < periods
    require(
        not may_be_steps or "period" in words_of(column.title),
        f"{body.name}, {column}, could count periods, or steps after a baseline: "
        "head it crossover period, and give each cluster's first period on the intervention.",
    )
    return [("0" * (firsts[cell] - 1)).ljust(periods, "1") for cell in column.cells]


def _first_period(body: Body, column: Column, cell: str, periods: int) -> int:
    text = folded(written(cell))
    if text == "never":
        return periods + 1
    found = re.fullmatch(r"(?:(?:period|month|week|quarter|time|p|t)[ _]?)?([0-9]{1,9})", text)
    if found is None or not 1 <= int(found[1]) <= periods:
        raise InputError(
            f"{body.place_of(column, cell)} holds '{brief(written(cell), 30)}': write the cluster's first period "
            f"on the intervention, from 1 to space.periods={periods}, or never."
        )
    return int(found[1])
