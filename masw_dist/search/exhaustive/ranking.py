"""Count and cut up a problem's designs without listing them, by the combinatorial number system."""

from bisect import bisect_right
from functools import lru_cache
from math import comb, prod
from typing import NamedTuple

import numpy as np

from masw_dist.problem import Constraints
from masw_dist.problem.memo import kept_with_argument

# A shard takes this many ranges, spread evenly over the ranks. The mirror and the constraints empty whole stretches
# of ranks, and a spread gives every shard about the same share of what is left.
_RANGES_PER_SHARD = 64

Range = tuple[list[int], list[int]]  # a first tuple, and the tuple at which to stop


class Tuples(NamedTuple):
    """The sorted tuples of `depth` variables from `first` on, in which successive ones differ by at least `step`."""

    variables: int
    depth: int
    step: int = 0
    first: int = 0

    @property
    def total(self) -> int:
        return self.completions(0, self.depth)

    def completions(self, least: int, length: int) -> int:
        return comb(self.variables - least + (length - 1) * (1 - self.step), length)

    def unrank(self, rank: int) -> list[int]:
        """The tuple at this place in dictionary order."""
        remaining = self.total - rank
        found = []
        for length in range(self.depth, 0, -1):
            later = _later_tuples(self, length)
            index = bisect_right(later, -remaining)
            remaining += later[index]
            found.append(self.first + index)
        return found


@lru_cache(maxsize=256)
def _later_tuples(tuples: Tuples, length: int) -> list[int]:
    """By variable: minus the number of tuples of this length that start after it."""
    return [-tuples.completions(index + 1, length) for index in range(tuples.variables)]


class Ranking(NamedTuple):
    """A design is the units that the constraints fix, and a tuple of free ones for each group that has any."""

    fixed: list[int]
    free: list[Tuples]

    @property
    def designs(self) -> int:
        """Before the constraint rows."""
        return prod(tuples.total for tuples in self.free)

    @property
    def depth(self) -> int:
        return sum(tuples.depth for tuples in self.free)

    def unrank(self, rank: int) -> list[int]:
        found: list[int] = []
        for tuples in reversed(self.free):
            rank, own = divmod(rank, tuples.total)
            found = tuples.unrank(own) + found
        return found

    def ranges(self, part: int, parts: int) -> list[Range]:
        """One shard's share."""
        total = self.designs
        count = 1 if parts == 1 else parts * max(1, min(_RANGES_PER_SHARD, total // (parts * 1000)))
        cuts = [(total * piece // count, total * (piece + 1) // count) for piece in range(part, count, parts)]
        end = [tuples.first + tuples.variables for tuples in self.free for _ in range(tuples.depth)]
        return [(self.unrank(low), self.unrank(high) if high < total else end) for low, high in cuts if low < high]


@kept_with_argument
def ranking_of(constraints: Constraints) -> Ranking:
    least = constraints.least.astype(np.int64)
    room = constraints.most - least
    variables = constraints.variables
    free = []
    for group, first, total in zip(variables.groups, variables.starts.tolist(), constraints.totals, strict=True):
        own = slice(first, first + len(group.sequences))
        if depth := int(total - least[own].sum()):
            free.append(Tuples(len(group.sequences), depth, int(room[own].max() == 1), first))
    return Ranking(np.repeat(np.arange(len(least)), least).tolist(), free)
