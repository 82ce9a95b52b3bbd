"""Columns of sizes, counts, batches and labels."""

import re
from collections.abc import Sequence
from decimal import Decimal

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.body import Body, Column
from masw_dist.sheets.cells import Numeric, folded, is_error, is_total, is_unobserved, written
from masw_dist.trial import limits
from masw_dist.trial.covariance import M

_NUMBER = re.compile(r"\+?[0-9]{1,18}(?:[.,][0-9]{0,18})?(?:e[-+]?[0-9]{1,2})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:(?:[ '\u2019][0-9]{3})+|([.,])[0-9]{3}(?:\1[0-9]{3})+)")
_DOUBTFUL = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def number_of(cell: str) -> int | float | None:
    """From 0, with a decimal point or comma, and an int if it is whole. None for anything else."""
    text = re.sub("[^0-9]", "", cell) if _GROUPED.fullmatch(cell) else cell
    if not _NUMBER.fullmatch(text):
        return None
    number = Decimal(text.replace(",", "."))
    return int(number) if number == int(number) else float(number)


def sizes_of(body: Body, column: Column, blank_is_zero: bool = False) -> list[float]:
    """A size may be person-time, and so need not be whole."""
    wanted = "the observations in a cluster-period"
    found = {
        cell: 0 if blank_is_zero and is_unobserved(cell) else _amount(body, column, cell, wanted)
        for cell in dict.fromkeys(column.cells)
    }
    return [found[cell] for cell in column.cells]


def size_of(by_period: Sequence[float], periods: int) -> M:
    """One cluster's size, from one value or from one for each period."""
    if len(by_period) != 1:
        return tuple(by_period)
    (size,) = by_period
    return size if isinstance(size, int) else (size,) * periods


def counts_of(body: Body, column: Column) -> list[int]:
    wanted = "the number of clusters on that sequence"
    found = {}
    for cell in dict.fromkeys(column.cells):
        count = _amount(body, column, cell, wanted)
        if not isinstance(count, int):
            place = body.place_of(column, cell)
            raise InputError(f"{place} holds '{brief(cell, 30)}': write {wanted}, as a whole number.")
        found[cell] = count
    return [found[cell] for cell in column.cells]


def _amount(body: Body, column: Column, cell: str, wanted: str) -> int | float:
    number = number_of(cell)
    is_doubtful = _DOUBTFUL.fullmatch(cell) and not isinstance(cell, Numeric)
    if number is not None and not is_doubtful:
        return number
    found = f"{body.place_of(column, cell)} holds '{brief(cell, 30)}'"
    if is_doubtful:
        raise InputError(
            f"{found}, which could be thousands or decimals: write thousands with no separator, "
            "or add a 0 to the decimals."
        )
    raise InputError(f"{found}: write {wanted}, as a number with no separators.")


def rows_of_clusters(body: Body, counts: Sequence[int]) -> list[int]:
    """For each cluster, its row's place in the body."""
    require(
        sum(counts) <= limits.CLUSTERS_EVALUATED,
        f"{body.name} has {sum(counts):,} clusters: the limit is {limits.CLUSTERS_EVALUATED:,}.",
    )
    return [place for place, count in enumerate(counts) for _ in range(count)]


def labels_of(body: Body, column: Column, meaning: str) -> list[str]:
    """Each as it was first written, so that A and a, or 1 and 1.0, are one label."""
    first: dict[str, str] = {}
    for number, cell in zip(body.row_numbers, map(written, column.cells), strict=True):
        if is_unobserved(cell) or is_error(cell) or is_total(cell):
            found = f"holds '{brief(cell, 30)}'" if cell else "is empty"
            raise InputError(f"{body.name}, row {number}, {column}, {found}: give the row its {meaning}, or remove it.")
        first.setdefault(folded(cell), cell)
    return [first[folded(written(cell))] for cell in column.cells]
