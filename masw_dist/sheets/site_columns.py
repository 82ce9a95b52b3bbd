"""What each column of a sites file holds, by its heading."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from masw_dist.errors import InputError, require
from masw_dist.sheets.body import Body, Column
from masw_dist.sheets.cells import folded, is_unobserved, whole_number
from masw_dist.sheets.headings import MONTH, Heading, heading, words_of
from masw_dist.trial import limits
from masw_dist.trial.sites import OPEN

_STRATUM = r"strat(?:um|a)(?: ?(?:id|no|number|name|label|code))?"
_EARLIEST = r"earliest(?: ?(?:start|switch|crossover))?(?: ?period)?"
_NAME = r"names?|labels?"
_UNUSED = r"|notes?|comments?|row|index|unnamed [0-9]+|#"
_ONE_CELL_A_PERIOD = "give a column for each period, headed period_1, period_2, ..."
_REFUSED = {  # as covariates, these would be ignored
    Heading.BATCH: "holds batches, and sites share one set of periods: remove it, or head it stratum",
    Heading.COUNT: "counts clusters, and each row is one site: remove it, or give the covariate another heading",
    Heading.SEQUENCE: f"holds whole sequences: {_ONE_CELL_A_PERIOD}",
    Heading.ARM: f"holds arms: {_ONE_CELL_A_PERIOD}",
    Heading.CROSSOVER: f"could be an earliest start or a settled one: head it earliest, or {_ONE_CELL_A_PERIOD}",
}


class SiteColumns(NamedTuple):
    name: Column
    size: Column | None
    stratum: Column | None
    earliest: Column | None
    periods: list[Column]
    covariates: list[Column]
    unused: list[Column]

    @property
    def by_field(self) -> dict[str, Column]:
        """Those that hold one field of a site."""
        return {field: column for field, column in self._asdict().items() if isinstance(column, Column)}


def is_sites_header(cells: Sequence[str]) -> bool:
    """A cell that still holds a delimiter was split at the wrong one."""
    titles = [cell for cell in cells if cell]
    whole = [title for title in titles if not re.search(r"[\t;,|]", title)]
    return any(_name_rank(title) is not None and (len(titles) > 1 or words_of(title) == "site") for title in whole)


def _name_rank(title: str) -> int | None:
    """How surely a heading is that of the sites' names, from 0."""
    words = words_of(title)
    is_label = heading(title) is Heading.CLUSTER
    tests = [words == "site", is_label and words.endswith("name"), re.fullmatch(_NAME, words), is_label]
    tests.append(heading(title) is Heading.CLUSTERS)
    return next((rank for rank, holds in enumerate(tests) if holds), None)


def site_columns(body: Body) -> SiteColumns:
    unused = [column for column in body.columns if _is_unused(body, column)]
    left = [column for column in body.columns if column not in unused]
    titles = [folded(column.title) for column in left]
    for column, title in zip(left, titles, strict=True):
        require(titles.count(title) == 1, f"{body.name}, {column}, has the heading of another: give each its own.")

    def take(meaning: str, candidates: list[Column]) -> Column | None:
        """The one that is headed with the word itself, or else the only one."""
        candidates = [column for column in candidates if words_of(column.title) == meaning] or candidates
        require(
            len(candidates) < 2,
            f"{body.name}: {' and '.join(map(str, candidates))} could each hold the {meaning}: head one {meaning}.",
        )
        return left.pop(left.index(candidates[0])) if candidates else None

    ranks = {column: rank for column in left if (rank := _name_rank(column.title)) is not None}
    name = take("site", [column for column, rank in ranks.items() if rank == min(ranks.values())])
    assert name is not None
    size = take("size", [column for column in left if heading(column.title) is Heading.SIZE])
    stratum = take("stratum", [column for column in left if re.fullmatch(_STRATUM, words_of(column.title))])
    earliest = take("earliest", [column for column in left if re.fullmatch(_EARLIEST, words_of(column.title))])
    periods = [column for column in left if _is_period(body, column)]
    covariates = [column for column in left if column not in periods]
    for column in covariates:
        if reason := _REFUSED.get(heading(column.title)):
            raise InputError(f"{body.name}, {column}, {reason.removesuffix('.')}.")
    return SiteColumns(name, size, stratum, earliest, periods, covariates, unused)


def _is_unused(body: Body, column: Column) -> bool:
    """Notes, and the row numbers that R and pandas write."""
    if not column.title and column.number > 1 and any(column.cells):
        require(
            not any(own.title for own in body.columns[: column.number - 1]),
            f"{body.place_of(column, next(filter(None, column.cells)))} has no heading: give it one, or if a name "
            "holds a comma, put the name in quotes.",
        )
    return bool(re.fullmatch(_UNUSED, words_of(column.title)))


def _is_period(body: Body, column: Column) -> bool:
    """A heading such as baseline suits a covariate too."""
    if heading(column.title) is not Heading.PERIOD:
        return False
    if OPEN in column.cells or re.search(rf"[0-9]|^(?:{MONTH})$", words_of(column.title)):
        return True
    require(
        not all(is_unobserved(cell) or whole_number(cell) in range(limits.ARMS) for cell in column.cells),
        f"{body.name}, {column}, could be a period or a covariate: head the periods period_1, period_2, ..., or "
        "give the covariate another heading.",
    )
    return False
