"""Count and cut up the row-sorted designs without listing them, by the combinatorial number system."""

from bisect import bisect_left
from math import comb
from typing import NamedTuple

from masw_dist.trial.space import Space

# A shard takes this many ranges, spread evenly over the ranks. The mirror and the restrictions empty whole stretches
# of ranks, and a spread gives every shard about the same share of what is left.
_RANGES_PER_SHARD = 64
_MOST_TAIL_TERMS = 2_000_000
_SHORTEST_PREFIX = 4  # in a shorter one the mirror is often undecided, which is slow


class Stratum(NamedTuple):
    """Designs as sorted tuples of `depth` indices, each standing for `copies` clusters.

    Successive indices differ by at least `step`. Equal allocation has one stratum, of distinct indices, for each
    divisor of the number of clusters; otherwise a size is one stratum.
    """

    sequences: int
    depth: int
    copies: int = 1
    step: int = 0

    @property
    def designs(self) -> int:
        return self._completions(0, self.depth)

    def _completions(self, least: int, length: int) -> int:
        return comb(self.sequences - least + (length - 1) * (1 - self.step), length)

    def unrank(self, rank: int) -> list[int]:
        """The tuple at this place in dictionary order."""
        remaining, indices = self.designs - rank, []
        for length in range(self.depth, 0, -1):
            index = bisect_left(range(self.sequences), True, key=lambda i: self._completions(i + 1, length) < remaining)
            remaining -= self._completions(index + 1, length)
            indices.append(index)
        return indices

    def ranges(self, part: int, parts: int) -> list[tuple[list[int], list[int]]]:
        """One shard's share, as first tuples and the tuples at which to stop."""
        total = self.designs
        count = 1 if parts == 1 else parts * max(1, min(_RANGES_PER_SHARD, total // (parts * 1000)))
        cuts = [(total * piece // count, total * (piece + 1) // count) for piece in range(part, count, parts)]
        end = [self.sequences] * self.depth
        return [(self.unrank(low), self.unrank(high) if high < total else end) for low, high in cuts if low < high]


def strata(space: Space, sequences: int, clusters: int) -> list[Stratum]:
    if not space.equal_allocation:
        return [Stratum(sequences, clusters)] if sequences else []
    depths = [depth for depth in range(1, min(clusters, sequences) + 1) if clusters % depth == 0]
    return [Stratum(sequences, depth, clusters // depth, step=1) for depth in depths]


def tail_length(space: Space, stratum: Stratum, entries: int, paired: bool) -> int:
    """How many last indices the screen takes as one. A tail has `entries` terms, for each sequence if `paired`.

    With pair terms it decides where shards end, so it must not change: a run may be resumed by another release.
    """
    length, terms = 1, entries * (stratum.sequences if paired else 1)
    most = (
        min(_MOST_TAIL_TERMS, stratum.designs // 200) if paired else min(_MOST_TAIL_TERMS // 4, stratum.designs // 10)
    )
    while (
        space.max_switches_per_period is None
        and length + _SHORTEST_PREFIX < stratum.depth
        and stratum._replace(depth=length + 1).designs * terms <= most
    ):
        length += 1
    return length
