import numpy as np
import pytest

from masw_dist.results.bounds import Bound, regions
from masw_dist.trial.space import Size

SIZE = Size(2, 2, 1)


@pytest.mark.parametrize("seed", range(40))
def test_a_region_is_the_highest_of_its_claims_and_its_vertices_bound_any_price(seed):
    random, costs = np.random.default_rng(seed), np.linspace(0, 400, 40001)
    bounds, floors = [], []
    for _ in range(random.integers(1, 5)):
        steps, values = np.sort(random.integers(1, 20, 3)) + 0.005, np.sort(random.uniform(0.1, 9, 3))[::-1]
        lines = random.uniform([0.05, 2], [2, 20], (random.integers(4), 2))
        bounds.append(
            Bound(SIZE, "A", False, tuple(dict(zip(steps, values, strict=True)).items()), tuple(map(tuple, lines)))
        )
        floors += [np.where(steps <= costs[:, None], values, np.inf).min(axis=1)]
        floors += [level - price * costs for price, level in lines]
    region, floor = regions(bounds, "A", 2)[SIZE], np.max(floors, axis=0)
    assert region.floor(costs) == pytest.approx(floor)
    for price in (0, 0.1, 0.5, 3):
        least = min(value + price * cost for cost, value in region.vertices())
        assert -1e-12 <= (floor + price * costs).min() - least < 0.04
    assert regions(bounds, "E", 2) == {}
