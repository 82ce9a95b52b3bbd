"""Designs as counts of clusters of a few kinds, so that what adds over clusters is found once for each kind."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from masw_dist.query.question import Answer, Row
from masw_dist.query.rows import given_sizes
from masw_dist.trial.covariance import M
from masw_dist.trial.deals import Deal, deals_of, expected_counts
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.matrices import ONE_BATCH, Batch, batches_of

_ENTRIES_AT_ONCE = 200_000  # kinds x periods x periods

# For clusters on these sequences, with one m and batch: some arrays, each by sequence.
Terms = Callable[[Sequence[str], M, Batch], list[Floats]]


class Kind(NamedTuple):
    sequence: str
    m: M
    batch: Batch


@dataclass(frozen=True, eq=False)
class Clusters:
    """Of designs with one number of periods."""

    kinds: Sequence[Kind]
    counts: Floats  # by design and kind
    owners: Ints  # by design: the place of the answer's row that it stands for
    deals: Sequence[Sequence[Deal]] = ()  # by design, if these are searched designs of sites that differ in size

    @cached_property
    def totals(self) -> Floats:
        """By design: its number of clusters."""
        return self.counts.sum(axis=1).round()

    @property
    def periods(self) -> int:
        return len(self.kinds[0].sequence)

    def each(self, terms: Terms) -> Iterator[tuple[Ints, list[Floats]]]:
        """The places of a few kinds at a time, and their terms."""
        alike: dict[tuple[M, Batch], list[int]] = {}
        for place, kind in enumerate(self.kinds):
            alike.setdefault((kind.m, kind.batch), []).append(place)
        for (m, batch), places in alike.items():
            length = max(1, _ENTRIES_AT_ONCE // (self.periods * batch.batches) ** 2)
            for first in range(0, len(places), length):
                part = places[first : first + length]
                yield np.array(part), terms([self.kinds[place].sequence for place in part], m, batch)

    def sums(self, terms: Terms) -> list[Floats]:
        """Each term, by design."""
        sums: list[Floats] = []
        for places, own in self.each(terms):
            added = [np.tensordot(self.counts[:, places], term, 1) for term in own]
            sums = [total + term for total, term in zip(sums, added, strict=True)] if sums else added
        return sums


def clusters_of(answer: Answer, rows: Sequence[Row]) -> list[Clusters]:
    """Rows with the same periods and m go together."""
    alike: dict[tuple[int, int | None], list[int]] = {}
    for place, row in enumerate(rows):
        alike.setdefault((row["periods"], row["m"]), []).append(place)
    return [_of_rows(answer, [rows[place] for place in places], places) for places in alike.values()]


def _of_rows(answer: Answer, rows: Sequence[Row], owners: Sequence[int]) -> Clusters:
    if answer.kind == "evaluate":
        sequences = [sequence for sequence, _ in answer.clusters]
        batches = batches_of(sequences, answer.batches)
        counted = [Counter(map(Kind, sequences, given_sizes(answer, row), batches)) for row in rows]
        return counted_clusters(counted, owners)
    deals = [deals_of(answer.study, row["design"], row["m"]) for row in rows]
    clusters = counted_clusters(list(map(expected_kinds, deals)), owners)
    return replace(clusters, deals=deals) if len({kind.m for kind in clusters.kinds}) > 1 else clusters


def expected_kinds(deals: Sequence[Deal]) -> dict[Kind, float]:
    return {Kind(sequence, size, ONE_BATCH): count for (sequence, size), count in expected_counts(deals).items()}


def counted_clusters(counted: Sequence[Mapping[Kind, float]], owners: Sequence[int]) -> Clusters:
    """From each design's clusters of each kind."""
    kinds = sorted(set().union(*counted), key=_order)
    counts = np.array([[own.get(kind, 0) for kind in kinds] for own in counted], float)
    return Clusters(kinds, counts, np.array(owners))


def _order(kind: Kind) -> tuple:
    return kind.batch.number, kind.sequence, kind.m if isinstance(kind.m, tuple) else (kind.m,)
