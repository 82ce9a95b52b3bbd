import numba
import numpy as np
import pytest

from masw_dist.search.rtree import build_rtree, next_below


@numba.njit
def mark_below(tree, times_found):
    point, waiting = next_below(tree, np.int64(-1))
    while point >= 0:
        times_found[point] += 1
        point, waiting = next_below(tree, waiting)


@pytest.mark.parametrize("count", [0, 1, 16, 17, 255, 256, 257, 4097, 70_000])
def test_a_search_finds_each_point_at_most_the_query_once(count):
    random = np.random.default_rng(count)
    points = random.choice([-np.inf, *range(-5, 20), np.inf], (count, 4))
    points[:, 2] = 3
    tree = build_rtree(points, first_axis=count % 3)
    for query in [np.full(4, np.inf), np.full(4, np.nan), *points[:20]]:
        tree.query[:] = query
        times_found = np.zeros(count, int)
        mark_below(tree, times_found)
        assert np.array_equal(times_found, (points <= query).all(axis=1))
