"""What may become of a searched design whose sites differ in size within their groups."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from masw_dist.evaluation.stress.clusters import Clusters, Kind, counted_clusters, expected_kinds
from masw_dist.trial.deals import Deal, dealt
from masw_dist.trial.matrices import ONE_BATCH

_SEED = 0


def randomised(clusters: Clusters, draws: int) -> Clusters | None:
    """Each design that chance can change, `draws` times over. None if there is none."""
    counted = []
    owners = []
    for owner, deals in zip(clusters.owners.tolist(), clusters.deals, strict=True):
        if not any(deal.is_chancy for deal in deals):
            continue
        random = np.random.default_rng(_SEED)
        sizes = {place: size for deal in deals for place, size in zip(deal.places, deal.sizes, strict=True)}
        for _ in range(draws):
            rows = dealt(deals, random)
            counted.append(Counter(Kind(row, sizes[place], ONE_BATCH) for place, row in enumerate(rows)))
            owners.append(owner)
    return counted_clusters(counted, owners) if counted else None


def after_a_loss(clusters: Clusters) -> Iterator[Clusters]:
    """By design: what is left when a group loses its largest site, from each of its sequences in turn."""
    for owner, deals in zip(clusters.owners.tolist(), clusters.deals, strict=True):
        counted = [expected_kinds(left) for left in _losses(deals)]
        yield counted_clusters(counted, [owner] * len(counted))


def _losses(deals: Sequence[Deal]) -> Iterator[list[Deal]]:
    for number, (places, sequences, sizes) in enumerate(deals):
        largest = sizes.index(max(sizes))
        for lost in map(sequences.index, dict.fromkeys(sequences)):
            left = Deal(_without(places, largest), _without(sequences, lost), _without(sizes, largest))
            yield [*deals[:number], left, *deals[number + 1 :]]


def _without(values: tuple, place: int) -> tuple:
    return values[:place] + values[place + 1 :]
