"""Columns of sizes, counts, batches and labels."""

import re
from collections.abc import Sequence
from decimal import Decimal

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.body import Body, Column
from masw_dist.sheets.cells import Numeric, folded, is_error, is_total, is_unobserved, written
from masw_dist.trial import limits

_NUMBER = re.compile(r"\+?[0-9]{1,18}(?:[.,][0-9]{0,18})?(?:e[-+]?[0-9]{1,2})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:(?:[ '\u2019][0-9]{3})+|([.,])[0-9]{3}(?:\1[0-9]{3})+)")
_DOUBTFUL = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def amounts_of(body: Body, column: Column, wanted: str, blank: int | None = None) -> list[int]:
    """Whole numbers from 0. `blank` stands for an empty cell, where one is allowed."""
    found = {}
    for cell in dict.fromkeys(column.cells):
        text = re.sub("[^0-9]", "", cell) if _GROUPED.fullmatch(cell) else cell
        number = Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
        doubtful = _DOUBTFUL.fullmatch(cell) and not isinstance(cell, Numeric)
        if blank is not None and is_unobserved(cell):
            found[cell] = blank
        elif number is not None and number == int(number) and not doubtful:
            found[cell] = int(number)
        else:
            doubt = ", which could be thousands or decimals" * bool(doubtful)
            raise InputError(
                f"{body.name}, row {body.row_numbers[column.cells.index(cell)]}, {column}, holds "
                f"'{brief(cell, 30)}'{doubt}: write {wanted}, as a whole number with no separators."
            )
    return [found[cell] for cell in column.cells]


def sizes_of(body: Body, column: Column, blank: int | None = None) -> list[int]:
    return amounts_of(body, column, "the observations in a cluster-period", blank)


def counts_of(body: Body, column: Column) -> list[int]:
    return amounts_of(body, column, "the number of clusters on that sequence")


def repeated(body: Body, counts: Sequence[int]) -> list[int]:
    """Each place, as often as its count says."""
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
