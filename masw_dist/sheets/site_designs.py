"""A given design, matched to the sites."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.cells import folded, whole_number
from masw_dist.sheets.reading import Reading
from masw_dist.trial.design import allocation, arms_in_force
from masw_dist.trial.sites import OPEN, Sites

_T = TypeVar("_T")


def settled_design(sites: Sites) -> Reading:
    """The sites' own cells."""
    for number, site in enumerate(sites.each):
        require(
            site.is_settled,
            f"{sites.place(number, max(0, site.cells.find(OPEN)))} has periods still to be chosen: give a design with "
            "--design, or search for one with `masw run`.",
        )
    return Reading(tuple(site.cells for site in sites.each), labels=sites.names, name=sites.source)


def in_site_order(reading: Reading, sites: Sites) -> Reading:
    """Rows go by name where they have names. A design that contradicts the sites is refused."""
    require(
        len(reading.rows) == len(sites),
        f"{reading.name} has {len(reading.rows):,} clusters, and {sites.source} has {len(sites)} sites: give a "
        "sequence for each site.",
    )
    require(
        sites.periods in (None, len(reading.rows[0])),
        f"{reading.name} has {len(reading.rows[0])} periods, and {sites.source} has {sites.periods}: change one.",
    )
    places = _places(reading, sites)

    def ordered(values: tuple[_T, ...] | None) -> tuple[_T, ...] | None:
        return values and tuple(values[place] for place in places)

    rows = tuple(reading.rows[place] for place in places)
    _check_cells(rows, reading.name, sites)
    return replace(
        reading,
        rows=rows,
        sizes=ordered(reading.sizes),
        batches=ordered(reading.batches),
        labels=sites.names,
        index=None,
    )


def _places(reading: Reading, sites: Sites) -> list[int]:
    """By site: its row. Rows that are only numbered are taken in order."""
    labels = reading.labels or reading.index or ()
    rows = {folded(label): place for place, label in enumerate(labels)}
    missing = [name for name in sites.names if folded(name) not in rows]
    if not missing:
        return [rows[folded(name)] for name in sites.names]
    numbers = list(map(whole_number, labels))
    are_counted = any(numbers == list(range(first, first + len(labels))) for first in (0, 1))
    is_unrelated = len(missing) == len(sites) or reading.labels is None
    require(
        are_counted and is_unrelated,
        f"{reading.name} has no row for site '{brief(missing[0])}' of {sites.source}: use the same names in both.",
    )
    return list(range(len(sites)))


def _check_cells(rows: tuple[str, ...], name: str, sites: Sites) -> None:
    for number, (site, row) in enumerate(zip(sites.each, rows, strict=True)):
        remedy = f"and its sequence in {name.replace('The design', 'the design')} is {row}: change one of them."
        for period, cell in enumerate(site.cells):
            if cell not in (OPEN, row[period]):
                raise InputError(f"{sites.place(number, period)} has {cell} in period {period + 1}, {remedy}")
        if not site.is_settled and _starts_early(row, site.earliest, site.cells):
            raise InputError(f"{sites.place(number, 'earliest')} may not start before period {site.earliest}, {remedy}")


def _starts_early(row: str, earliest: int, cells: str) -> bool:
    """A dot of the site's own says nothing of when it switched."""
    arms = allocation([row]) if "." in cells else arms_in_force(allocation([row]))
    return bool(np.any(arms[0, : earliest - 1] > 0))
