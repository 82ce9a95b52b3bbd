import numpy as np

from masw_dist.search.jit import outer
from masw_dist.search.relaxation.row_sums import add_multiple, combine


@outer
def both(target, factors, rows, start, stop, added):
    combine(target, factors, rows, start, stop)
    add_multiple(added, 3.0, rows[0], stop)


def test_the_sums_are_numpys_in_order_and_stay_within_their_arrays():
    for seed in range(300):
        random = np.random.default_rng(seed)
        width, count = random.integers(1, 30), random.integers(0, 6)
        start, stop = np.sort(random.integers(0, width + 1, 2))
        rows, factors = random.normal(size=(12, width))[::2], random.normal(size=(count, 2))[:, 0]
        guarded, added = np.full(width + 16, 7.0), np.ones(width + 8)
        both(guarded[8:-8], factors, np.ascontiguousarray(rows), start, stop, added)
        expected = sum(factors[:, None] * rows[:count], np.zeros(width))
        assert (guarded[8:-8][start:stop] == expected[start:stop]).all()
        assert (guarded[:8] == 7).all() and (guarded[-8:] == 7).all()
        assert (added[:stop] == 1 + 3 * rows[0, :stop]).all() and (added[stop:] == 1).all()
