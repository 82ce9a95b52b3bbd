"""The distinct ways to deal each group's sequences to its sites."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from masw_dist.errors import require
from masw_dist.randomisation.chance import tickets
from masw_dist.trial.deals import Deal
from masw_dist.trial.design import Ints

_BLOCK = 1_000  # shuffles from one stream of tickets


class Candidates(NamedTuple):
    sequences: tuple[str, ...]  # in text order
    allocations: Ints  # by candidate and site: a place in `sequences`
    possible: int

    @property
    def is_sample(self) -> bool:
        return len(self.allocations) < self.possible

    def rows(self, candidate: int) -> tuple[str, ...]:
        return tuple(self.sequences[place] for place in self.allocations[candidate])


def candidates_of(deals: Sequence[Deal], most: int, seed: int | None) -> Candidates:
    """All of them, or past `most` a simple random sample of that many."""
    sequences = tuple(sorted({sequence for deal in deals for sequence in deal.sequences}))
    kind = np.min_scalar_type(len(sequences))
    hands = [np.array(sorted(map(sequences.index, deal.sequences)), kind) for deal in deals]
    possible = math.prod(_ways(deal.sequences) for deal in deals)
    if possible <= most:
        by_group = _every(hands)
    else:
        require(seed is not None, f"Past {most:,} allocations, the chances are those of a seeded sample: add --seed.")
        by_group = _sample(hands, most, seed or 0)
    places = [place for deal in deals for place in deal.places]
    return Candidates(sequences, by_group[:, np.argsort(places)], possible)


def _ways(sequences: Sequence[str]) -> int:
    return math.factorial(len(sequences)) // math.prod(map(math.factorial, Counter(sequences).values()))


def _every(hands: Sequence[Ints]) -> Ints:
    """In dictionary order, with the sites taken group by group."""
    each = [_arrangements(hand) for hand in hands]
    total = math.prod(map(len, each))
    columns = []
    run = total
    for own in each:
        run //= len(own)
        columns.append(own[np.arange(total) // run % len(own)])
    return np.hstack(columns)


def _arrangements(hand: Ints) -> Ints:
    """One group's, in dictionary order. Each is extended by a site at a time."""
    values, counts = np.unique(hand, return_counts=True)
    left = counts[None]
    begun = np.empty((1, 0), hand.dtype)
    for _ in hand:
        parents, taken = np.nonzero(left)
        begun = np.column_stack([begun[parents], values[taken]])
        left = left[parents]
        left[np.arange(len(left)), taken] -= 1
    return begun


def _sample(hands: Sequence[Ints], size: int, seed: int) -> Ints:
    """The first `size` distinct shuffles. In each, a group's sequences are put in the order of their tickets."""
    ends = np.cumsum([len(hand) for hand in hands])
    found: dict[bytes, None] = {}
    for block in count():
        drawn = tickets(seed, f"sample {block}", _BLOCK * int(ends[-1])).reshape(_BLOCK, -1)
        orders = (np.argsort(own, axis=1, kind="stable") for own in np.split(drawn, ends[:-1], axis=1))
        shuffles = np.hstack([hand[order] for hand, order in zip(hands, orders, strict=True)])
        found.update(dict.fromkeys(map(np.ndarray.tobytes, shuffles)))
        if len(found) >= size:
            break
    return np.frombuffer(b"".join(found), hands[0].dtype).reshape(len(found), -1)[:size]
