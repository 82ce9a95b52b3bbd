"""Tables with one row for each cluster-period, as statistical software keeps them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.amounts import counts_of, labels_of, rows_of_clusters, sizes_of
from masw_dist.sheets.arms import arms_of
from masw_dist.sheets.body import Body, Column, body_of, unused_words
from masw_dist.sheets.cells import Named, is_remark, whole_number
from masw_dist.sheets.headings import LONG_HEADINGS, is_long_header, long_rank
from masw_dist.sheets.periods import Timeline, check_new_year, periods_of_rows
from masw_dist.sheets.ranges import clusters_in_labels
from masw_dist.sheets.reading import Reading
from masw_dist.sheets.shares import check_no_shares
from masw_dist.sheets.sheet import Row, Sheet

T = TypeVar("T")

_TRUTHS = {"false": "0", "true": "1", "no": "0", "yes": "1"}


@dataclass(frozen=True)
class LongTable:
    body: Body
    columns: dict[str, Column]  # by the keys of LONG_HEADINGS
    labels: list[str]  # by cluster
    timeline: Timeline
    places: list[list[int | None]]  # by cluster and period: the place of its row in the body
    notes: tuple[str, ...]

    def by_cell(self, values: Sequence[T], missing: T) -> list[tuple[T, ...]]:
        """By cluster and period, from values by row."""
        return [tuple(missing if place is None else values[place] for place in own) for own in self.places]

    def by_cluster(self, role: str, values: Sequence[T]) -> list[T]:
        found = [{values[place] for place in own if place is not None} for own in self.places]
        for label, own in zip(self.labels, found, strict=True):
            if len(own) > 1:
                raise InputError(
                    f"{self.body.name}, {self.columns[role]}, changes within cluster {brief(label, 30)}: "
                    f"give each cluster one {role}, and its own label."
                )
        return [own.pop() for own in found]

    def sizes(self) -> list[tuple[float, ...]]:
        return self.by_cell(sizes_of(self.body, self.columns["size"], blank_is_zero=True), 0)


def find_long_table(sheet: Sheet, needed: str) -> LongTable | None:
    """None unless the header names a column of periods. `needed` is the role of the values: arm or size."""
    if (body := _body(sheet)) is None:
        return None
    columns = _roles(body, needed)
    periods = labels_of(body, columns["period"], "period")
    clusters = _rows_by_cluster(body, columns, periods)
    names, timeline = periods_of_rows(body, columns["period"], [list(own) for _, own in clusters])
    places = [timeline.spread([own.get(name) for name in names], None) for _, own in clusters]
    labels = [label for label, _ in clusters]
    roles = ", ".join(f"the {role} in {column}" for role, column in columns.items())
    skipped = f"; {timeline.skipped} of them have no row" if timeline.skipped else ""
    note = (
        f"{body.name} is read as one row for each cluster-period, and a missing row as unobserved: {roles}. "
        f"Its {len(labels):,} clusters are in the order {brief(', '.join(labels[:40]))}. "
        f"Its {timeline.periods} period(s) run from {brief(names[0], 20)} to {brief(names[-1], 20)}{skipped}."
    )
    note += unused_words([column for column in body.columns if column not in columns.values()])
    return LongTable(body, columns, labels, timeline, places, (*body.notes, note))


def read_long_design(table: LongTable) -> Reading:
    body = table.body
    sequences = _sequences(table)
    places = rows_of_clusters(body, _counts(table))
    sizes = batches = None
    if "size" in table.columns:
        by_cell = table.sizes()
        sizes = tuple(by_cell[place] for place in places)
    if "batch" in table.columns:
        batch_labels = table.by_cluster("batch", labels_of(body, table.columns["batch"], "batch"))
        batches = tuple(batch_labels[place] for place in places)
    has_own_labels = len(set(table.labels)) == len(places) == len(table.labels)
    return Reading(
        rows=tuple(sequences[place] for place in places),
        sizes=sizes,
        batches=batches,
        labels=tuple(table.labels) if has_own_labels else None,
        notes=table.notes,
        name=body.name,
        listed_periods=tuple(table.timeline.places),
    )


def _sequences(table: LongTable) -> list[str]:
    body = table.body
    column = table.columns["arm"]
    cells = tuple(cell if isinstance(cell, Named) else _TRUTHS.get(cell.lower(), cell) for cell in column.cells)
    check_no_shares(body.name, table.by_cell(cells, "."), body.arm_names)
    (arms,) = arms_of(body, [replace(column, cells=cells)])
    sequences = ["".join(own) for own in table.by_cell(arms, ".")]
    check_new_year(f"{body.name}, {table.columns['period']},", table.timeline, sequences)
    return sequences


def _counts(table: LongTable) -> list[int]:
    if "count" in table.columns:
        return table.by_cluster("count", counts_of(table.body, table.columns["count"]))
    counts = clusters_in_labels(table.body, table.columns["cluster"])
    return table.by_cluster("cluster", counts) if counts else [1] * len(table.labels)


def _body(sheet: Sheet) -> Body | None:
    starts = (place for place, row in enumerate(sheet.rows[:100]) if _heads_long_table(row, sheet.rows[place + 1 :]))
    if (start := next(starts, None)) is None:
        return None
    header = sheet.rows[start]
    rows = sheet.rows[start + 1 :]
    width = sum(map(bool, header.cells))
    end = len(rows)
    while end and is_remark(last := rows[end - 1].cells):
        # A note, unless it is a full row of words that has something in common with another.
        words = set(filter(None, last))
        if sum(map(bool, last)) == width and any(words & set(row.cells) for row in rows[: end - 1]):
            break
        end -= 1
    require(end, f"{sheet.name} has a header and nothing under it: add one row for each cluster-period.")
    return body_of(sheet, header, rows[:end], [*sheet.rows[:start], *rows[end:]])


def _heads_long_table(header: Row, rows: list[Row]) -> bool:
    """A title may hold the same words, and a wide table may have a column of steps, but it repeats no cluster."""
    if not is_long_header(header.cells):
        return False
    if not rows:
        return True
    width = max(place for place, title in enumerate(header.cells, 1) if title)
    has_row_names = len(rows[0].cells) == len(header.cells) + 1  # as R writes them, with no heading
    if len(rows[0].cells) < width or any(rows[0].cells[len(header.cells) + 1 :]):
        return False

    def surest(role: str) -> tuple[int, list[str]]:
        """The rank and the filled cells of the column that most surely has this role."""
        ranks = [(long_rank(role, title), place) for place, title in enumerate(header.cells, int(has_row_names))]
        ranked = [(rank, place) for rank, place in ranks if rank is not None]
        if not ranked:
            return 0, []
        rank, place = min(ranked)
        return rank, [row.cells[place] for row in rows if place < len(row.cells) and row.cells[place]]

    _, clusters = surest("cluster")
    rank, periods = surest("period")
    is_numbered = rank < 2 and all(whole_number(cell) is not None for cell in periods)
    return is_numbered or not clusters or len(set(clusters)) < len(clusters)


def _roles(body: Body, needed: str) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for role in LONG_HEADINGS:
        free = [column for column in body.columns if column is not found.get("cluster")]
        ranks = [(rank, column) for column in free if (rank := long_rank(role, column.title)) is not None]
        best = [column for rank, column in ranks if rank == min(rank for rank, _ in ranks)]
        require(
            best or role not in ("cluster", "period", needed),
            f"{body.name} seems to have one row for each cluster-period, but no column is known to hold the {role}: "
            f"add one if there is none, and head it {role}.",
        )
        if best and (role != "arm" or needed == "arm"):
            require(
                all(column.cells == best[0].cells for column in best),
                f"{body.name} could have the {role} in {best[0]} or in {best[-1]}: remove or rename one of them.",
            )
            found[role] = best[0]
    return found


def _rows_by_cluster(body: Body, columns: dict[str, Column], periods: list[str]) -> list[tuple[str, dict[str, int]]]:
    """Each cluster's label, and the places of its rows by their periods."""
    labels = _cluster_labels(body, columns["cluster"])
    labels_restart = "batch" in columns and len(set(zip(labels, periods, strict=True))) < len(labels)
    batches = labels_of(body, columns["batch"], "batch") if labels_restart else [""] * len(labels)
    clusters: dict[tuple[str, str], dict[str, int]] = {}
    for place, (batch, label, period) in enumerate(zip(batches, labels, periods, strict=True)):
        earlier = clusters.setdefault((batch, label), {}).setdefault(period, place)
        if earlier != place:
            raise InputError(
                f"{body.name}, rows {body.row_numbers[earlier]} and {body.row_numbers[place]}, are both cluster "
                f"{brief(label, 30)} in period {brief(period, 30)}: keep one row for each cluster-period, "
                "and count its participants in a column headed size."
            )
    found = [(label, own) for (_, label), own in clusters.items()]
    if not labels_restart and all(whole_number(label) is not None for label, _ in found):
        found.sort(key=lambda cluster: whole_number(cluster[0]) or 0)
    return found


def _cluster_labels(body: Body, column: Column) -> list[str]:
    labels = labels_of(body, column, "cluster")
    words = [label for label in labels if whole_number(label) is None]
    if len(words) == 1 and len(set(labels)) < len(labels):
        raise InputError(
            f"{body.name}, row {body.row_numbers[labels.index(words[0])]}, {column}, holds '{brief(words[0], 30)}', "
            "where every other row has a number: write its cluster's number."
        )
    return labels
