"""A searched design before it is randomised: each group has its sequences, and any of its sites may get any of them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.trial.covariance import M
from masw_dist.trial.groups import groups_of
from masw_dist.trial.study import Study


class Deal(NamedTuple):
    """One group's part of a design. Each field has an entry for each of its clusters."""

    places: tuple[int, ...]
    sequences: tuple[str, ...]
    sizes: tuple[float, ...]

    @property
    def is_chancy(self) -> bool:
        """Whether the figures depend on which site gets which sequence."""
        return len(set(self.sequences)) > 1 and len(set(self.sizes)) > 1


def deals_of(study: Study, design: str, m: int) -> list[Deal]:
    rows = design.split("|")
    if study.space.sites is None:
        return [Deal(tuple(range(len(rows))), tuple(rows), (m,) * len(rows))]
    sizes = study.space.cluster_sizes(len(rows), m)
    return [
        Deal(places, tuple(rows[place] for place in places), tuple(sizes[place] for place in places))
        for _, places, _ in groups_of(study, len(rows[0]))
    ]


def expected_counts(deals: Iterable[Deal]) -> dict[tuple[str, float], float]:
    """By sequence and size: the mean number of such clusters, over the ways to randomise. A search adds these up."""
    counts: dict[tuple[str, float], float] = {}
    for deal in deals:
        sizes = Counter(deal.sizes)
        for sequence, following in Counter(deal.sequences).items():
            for size, alike in sizes.items():
                counts[sequence, size] = counts.get((sequence, size), 0) + following * alike / len(deal.sizes)
    return counts


def dealt(deals: Iterable[Deal], random: "np.random.Generator") -> list[str]:
    """Each cluster's sequence, in one of the ways to randomise."""
    by_place: dict[int, str] = {}
    for deal in deals:
        by_place.update(zip(random.permutation(deal.places).tolist(), deal.sequences, strict=True))
    return [by_place[place] for place in range(len(by_place))]


def whole_sizes(sizes: Sequence[M]) -> list[M]:
    """For a simulation or a custom model. Sizes by period are whole already, or else person-time."""
    return [m if isinstance(m, tuple) else max(1, round(m)) for m in sizes]
