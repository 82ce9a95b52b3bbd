"""Tables with one row for each cluster-period, as statistical software keeps them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.amounts import counts_of, labels_of, repeated, sizes_of
from masw_dist.sheets.arms import arms_of
from masw_dist.sheets.body import Body, Column, body_of, unused_words
from masw_dist.sheets.cells import Named, folded, is_remark, whole_number, written
from masw_dist.sheets.headings import LONG_HEADINGS, is_long_header, long_rank
from masw_dist.sheets.reading import Reading
from masw_dist.sheets.sheet import Row, Sheet
from masw_dist.trial import limits

T = TypeVar("T")

_TRUTHS = {"false": "0", "true": "1", "no": "0", "yes": "1"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"([12][0-9]{3})(?:(0[1-9]|1[0-2])([0-3][0-9])?|[-/ ]?[qmw]?([0-9]{1,2})(?:[-/]([0-9]{1,2}))?)")


@dataclass(frozen=True)
class LongTable:
    body: Body
    columns: dict[str, Column]  # by the keys of LONG_HEADINGS
    labels: list[str]  # by cluster
    cells: list[list[int | None]]  # by cluster and period: the place of its row in the body
    notes: tuple[str, ...]

    def sizes(self) -> list[tuple[int, ...]]:
        sizes = sizes_of(self.body, self.columns["size"], blank=0)
        return [tuple(0 if place is None else sizes[place] for place in own) for own in self.cells]

    def by_cluster(self, role: str, values: Sequence[T]) -> list[T]:
        found = [{values[place] for place in own if place is not None} for own in self.cells]
        for label, own in zip(self.labels, found, strict=True):
            if len(own) > 1:
                raise InputError(
                    f"{self.body.name}, {self.columns[role]}, changes within cluster {brief(label, 30)}: give each "
                    f"cluster one {role}, and its own label."
                )
        return [own.pop() for own in found]


def find_long_table(sheet: Sheet, needed: str) -> LongTable | None:
    """None unless the header names a column of periods. `needed` is the role of the values: arm or size."""
    start = next(
        (place for place, row in enumerate(sheet.rows[:100]) if _heads_long_table(row, sheet.rows[place + 1 :])), None
    )
    if start is None:
        return None
    header, rows = sheet.rows[start], sheet.rows[start + 1 :]
    end, width = len(rows), sum(map(bool, header.cells))
    while end and is_remark(last := rows[end - 1].cells):
        # A note, unless it is a full row of words that has something in common with the first.
        if sum(map(bool, last)) == width and any(set(filter(None, last)) & set(row.cells) for row in rows[: end - 1]):
            break
        end -= 1
    require(end, f"{sheet.name} has a header and nothing under it: add one row for each cluster-period.")
    body = body_of(sheet, header, rows[:end], [*sheet.rows[:start], *rows[end:]])
    columns = _roles(body, needed)
    periods, period_words = _periods(body, columns["period"])
    labels, cells = _cells(body, columns, periods)
    unused = [column for column in body.columns if column not in columns.values()]
    note = (
        f"{body.name} is read as one row for each cluster-period, and a missing row as unobserved: "
        f"{', '.join(f'the {role} in {column}' for role, column in columns.items())}. Its {len(labels):,} clusters "
        f"are in the order {brief(', '.join(labels[:40]))}. {period_words}{unused_words(unused)}"
    )
    return LongTable(body, columns, labels, cells, (*body.notes, note))


def _heads_long_table(header: Row, rows: list[Row]) -> bool:
    """A title may hold the same words, and a wide table may have a column of steps, but it repeats no cluster."""
    if not is_long_header(header.cells):
        return False
    if not rows:
        return True
    width = max(place for place, title in enumerate(header.cells, 1) if title)
    shift = len(rows[0].cells) - len(header.cells)  # 1 for R's row names
    if len(rows[0].cells) < width or any(rows[0].cells[len(header.cells) + 1 :]):
        return False

    def surest(role: str) -> tuple[int, list[str]]:
        ranks = [(long_rank(role, title), place + (shift == 1)) for place, title in enumerate(header.cells)]
        rank, place = min(((rank, place) for rank, place in ranks if rank is not None), default=(0, None))
        return rank, [] if place is None else [row.cells[place] for row in rows if "".join(row.cells[place:][:1])]

    (_, clusters), (rank, periods) = surest("cluster"), surest("period")
    numbered = rank < 2 and all(whole_number(cell) is not None for cell in periods)
    return numbered or not clusters or len(set(clusters)) < len(clusters)


def read_long_design(table: LongTable) -> Reading:
    body, columns, count = table.body, table.columns, len(table.labels)
    column = columns["arm"]
    cells = (cell if isinstance(cell, Named) else _TRUTHS.get(cell.lower(), cell) for cell in column.cells)
    (arms,) = arms_of(body, [Column(column.number, column.title, tuple(cells))])
    rows = ["".join("." if place is None else arms[place] for place in own) for own in table.cells]
    sizes = table.sizes() if "size" in columns else None
    batches = table.by_cluster("batch", labels_of(body, columns["batch"], "batch")) if "batch" in columns else None
    counts = table.by_cluster("count", counts_of(body, columns["count"])) if "count" in columns else [1] * count
    places = repeated(body, counts)
    return Reading(
        tuple(rows[place] for place in places),
        None if sizes is None else tuple(sizes[place] for place in places),
        None if batches is None else tuple(batches[place] for place in places),
        tuple(table.labels) if len(set(table.labels)) == len(places) == count else None,
        table.notes,
        body.name,
    )


def _roles(body: Body, needed: str) -> dict[str, Column]:
    found = {}
    for role in LONG_HEADINGS:
        ranks = [(rank, column) for column in body.columns if (rank := long_rank(role, column.title)) is not None]
        best = [column for rank, column in ranks if rank == min(rank for rank, _ in ranks)]
        require(
            best or role not in ("cluster", "period", needed),
            f"{body.name} seems to have one row for each cluster-period, but no column is known to hold the {role}: "
            f"head it {role}.",
        )
        if best and (role != "arm" or needed == "arm"):
            require(
                all(column.cells == best[0].cells for column in best),
                f"{body.name} could have the {role} in {best[0]} or in {best[-1]}: remove or rename one of them.",
            )
            found[role] = best[0]
    return found


def _periods(body: Body, column: Column) -> tuple[list[int], str]:
    """Each row's period, from 0, and how they were told."""
    cells = labels_of(body, column, "period")
    distinct = list(dict.fromkeys(cells))
    dates = [_DATE.fullmatch(folded(cell).removesuffix(" 00:00:00")) for cell in distinct]
    numbered = [re.fullmatch(r"(-?|[^\W0-9]+[ _.]?)([0-9]{1,9})", folded(cell)) for cell in distinct]
    months = [_MONTHS.index(cell[:3].lower()) for cell in distinct if cell.isalpha() and cell[:3].lower() in _MONTHS]
    step = 1
    if all(dates):
        keys = [tuple(int(part) for part in date.groups() if part) for date in dates if date]
        times = list(map({key: time for time, key in enumerate(sorted(keys))}.__getitem__, keys))
    elif all(numbered) and len({found[1].strip("- _.") for found in numbered if found}) == 1:
        times = [int(found[2]) * (-1 if found[1] == "-" else 1) for found in numbered if found]
        if min(times) != 1 or long_rank("period", column.title):  # months 0, 6 and 12 are three periods
            step = math.gcd(*(time - times[0] for time in times)) or 1
    elif len(months) == len(distinct) and all((after - before) % 12 == 1 for before, after in pairwise(months)):
        times = list(range(len(months)))
    else:
        raise InputError(
            f"{body.name}, {column}, holds periods whose order is not certain ({brief(', '.join(distinct[:20]), 40)}): "
            "number them 1, 2, 3, ..., or write dates as 2027-01-31."
        )
    first = min(times)
    places = {cell: (time - first) // step for cell, time in zip(distinct, times, strict=True)}
    count = max(places.values()) + 1
    ends = f"{brief(distinct[times.index(first)], 20)} to {brief(distinct[times.index(max(times))], 20)}"
    require(
        count <= limits.PERIODS_EVALUATED,
        f"{body.name}, {column}, spans {count:,} periods, from {ends}: the limit is {limits.PERIODS_EVALUATED}. "
        "Number them 1, 2, 3, ...",
    )
    steps = f", in steps of {step}" * (step > 1) + ", with none between those listed" * all(dates)
    empty = f"; {count - len(distinct)} of them have no row" * (count > len(distinct))
    return [places[cell] for cell in cells], f"Its {count} period(s) run from {ends}{steps}{empty}."


def _cells(body: Body, columns: dict[str, Column], periods: list[int]) -> tuple[list[str], list[list[int | None]]]:
    labels = labels_of(body, columns["cluster"], "cluster")
    if len(words := [label for label in labels if whole_number(label) is None]) == 1 and len(set(labels)) < len(labels):
        raise InputError(
            f"{body.name}, row {body.row_numbers[labels.index(words[0])]}, {columns['cluster']}, holds "
            f"'{brief(words[0], 30)}', where every other row has a number: write its cluster's number."
        )
    batches = [""] * len(labels)
    if "batch" in columns and len(set(zip(labels, periods, strict=True))) < len(labels):  # labels start again in each
        batches = labels_of(body, columns["batch"], "batch")
    clusters = list(dict.fromkeys(zip(batches, labels, strict=True)))
    if not batches[0] and all(whole_number(label) is not None for _, label in clusters):
        clusters.sort(key=lambda cluster: whole_number(cluster[1]) or 0)
    count = max(periods) + 1
    cells: dict[tuple[str, str], list[int | None]] = {cluster: [None] * count for cluster in clusters}
    for place, (batch, label, period) in enumerate(zip(batches, labels, periods, strict=True)):
        if (earlier := cells[batch, label][period]) is not None:
            raise InputError(
                f"{body.name}, rows {body.row_numbers[earlier]} and {body.row_numbers[place]}, are both cluster "
                f"{brief(label, 30)} in period {brief(written(columns['period'].cells[place]), 30)}: keep one row for "
                "each cluster-period, and count its participants in a column headed size."
            )
        cells[batch, label][period] = place
    return [label for _, label in clusters], list(cells.values())
