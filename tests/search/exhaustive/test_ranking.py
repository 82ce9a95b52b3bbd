from itertools import combinations, combinations_with_replacement, pairwise
from math import comb

import pytest

from masw_dist.search.exhaustive.ranking import Ranking, Tuples


def plain_rank(indices, sequences):
    """How many sorted tuples come earlier: those that first differ at each place, by a smaller index."""
    return sum(
        comb(sequences - smaller + len(indices) - place - 2, len(indices) - place - 1)
        for place, (previous, index) in enumerate(pairwise([0, *indices]))
        for smaller in range(previous, index)
    )


@pytest.mark.parametrize(("step", "listing"), [(0, combinations_with_replacement), (1, combinations)])
@pytest.mark.parametrize(("sequences", "depth"), [(1, 1), (4, 4), (7, 3), (9, 1)])
def test_ranks_follow_dictionary_order(sequences, depth, step, listing):
    tuples = Tuples(sequences, depth, step=step)
    assert [tuple(tuples.unrank(rank)) for rank in range(tuples.total)] == list(listing(range(sequences), depth))


def test_ranks_are_exact_past_two_to_the_64():
    tuples = Tuples(165, 30)
    assert tuples.total == comb(194, 30) > 2**100
    for rank in (0, 2**64 - 1, 2**64, 2**64 + 1, tuples.total // 3, tuples.total - 1):
        assert plain_rank(tuples.unrank(rank), 165) == rank


@pytest.mark.parametrize("tuples", [Tuples(3, 2), Tuples(20, 5), Tuples(20, 6, step=1), Tuples(40, 40)])
@pytest.mark.parametrize("parts", [1, 2, 7])
@pytest.mark.parametrize("more", [[], [Tuples(3, 2, first=40)]])
def test_the_shards_ranges_tile_the_ranks(tuples, parts, more):
    ranking = Ranking([], [tuples, *more])
    ranges = sorted(piece for part in range(parts) for piece in ranking.ranges(part, parts))
    assert ranges[0][0] == ranking.unrank(0) and ranges[-1][1] > ranking.unrank(ranking.designs - 1)
    assert all(earlier[1] == later[0] for earlier, later in pairwise(ranges))
