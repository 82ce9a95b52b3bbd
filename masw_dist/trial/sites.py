"""Named clusters: their sizes, strata, earliest starts and settled cells."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from masw_dist.errors import brief

OPEN = "?"  # a cell that is still to be chosen


def scaled(relative: float, m: int) -> float:
    """A size, from its ratio to m. It is an int if it is whole but for rounding."""
    size = relative * m
    return round(size) if abs(size - round(size)) <= 1e-14 * size else size


class Site(NamedTuple):
    name: str
    size: float | None = None  # its observations in a period
    stratum: str = ""
    earliest: int = 1  # the first period in which it may be off control
    cells: str = ""  # an arm, a dot or OPEN for each period. Empty if the file has no periods
    covariates: tuple[str, ...] = ()  # as they were written

    @property
    def is_settled(self) -> bool:
        return bool(self.cells) and OPEN not in self.cells


class Origin(NamedTuple):
    """Where things stand in the file, for messages. A run does not store it."""

    name: str
    rows: tuple[int, ...]  # by site
    columns: dict[str | int, str]  # by field of Site, by covariate, and by period from 0
    checksum: str | None = None  # of a file: its SHA-256


@dataclass(frozen=True)
class Sites:
    """Either all of them have a size, or none has. So too with cells."""

    each: tuple[Site, ...]
    covariates: tuple[str, ...] = ()  # their names
    origin: Origin | None = field(default=None, compare=False, repr=False)

    def __len__(self) -> int:
        return len(self.each)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(site.name for site in self.each)

    @property
    def source(self) -> str:
        return self.origin.name if self.origin else "space.sites"

    @property
    def periods(self) -> int | None:
        return len(self.each[0].cells) or None

    @cached_property
    def mean_size(self) -> float | None:
        return math.fsum(site.size or 0 for site in self.each) / len(self) or None

    @property
    def sizes_differ(self) -> bool:
        return len({site.size for site in self.each}) > 1

    def scaled_to(self, m: int) -> list[float]:
        """Their sizes, with this mean."""
        mean = self.mean_size
        return [scaled(site.size / mean, m) if mean and site.size else m for site in self.each]

    @property
    def has_gaps(self) -> bool:
        return any("." in site.cells for site in self.each)

    @property
    def has_past(self) -> bool:
        """Whether some arm is settled, as in a trial that is under way."""
        return any(cell.isdigit() for site in self.each for cell in site.cells)

    def is_open(self, period: int) -> bool:
        """Whether anything is left to choose in this period, counted from 0."""
        return any(not site.cells or site.cells[period] == OPEN for site in self.each)

    def place(self, number: int, column: str | int) -> str:
        """To begin a message about the site with this number, from 0."""
        name = f"site '{brief(self.each[number].name)}'"
        if self.origin is None:
            return f"In space.sites, {name}"
        where = [self.source, f"row {self.origin.rows[number]}", self.origin.columns.get(column)]
        return f"{', '.join(filter(None, where))}: {name}"

    def to_dict(self) -> dict[str, Any]:
        """As JSON can hold it."""
        rows = [site._asdict() | {"covariates": list(site.covariates)} for site in self.each]
        return {"covariates": list(self.covariates), "sites": rows}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Sites":
        each = (Site(**row | {"covariates": tuple(row["covariates"])}) for row in stored["sites"])
        return cls(tuple(each), tuple(stored["covariates"]))
