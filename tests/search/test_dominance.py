import numpy as np
import pytest

from masw_dist.results.findings import Scored
from masw_dist.search.dominance import Rivals, points_of, power_column, reduce, undominated
from masw_dist.trial import limits
from masw_dist.trial.model import Model
from masw_dist.trial.requirements import Requirements
from masw_dist.trial.space import Size, Space
from masw_dist.trial.study import Study
from tests import plain
from tests.search.enumeration import enumerate_space

NO_TEST = Requirements(Study(Space(), Model(icc=0.1)))


def plain_dominance(points):
    better = (points[:, None, :3] * (1 + 2e-9) < points[:, :3]).all(axis=2)
    return better & (points[:, None, 3:] <= points[:, 3:]).all(axis=2)


def plain_groups(points):
    dominated = plain_dominance(points).any(axis=0)
    return np.where(dominated, -1, (points[:, None] == points).all(axis=2).argmax(axis=0))


def random_points(random, effects, with_power):
    """On a coarse grid, so that many values and some whole points are equal, and near a plane, so that many stay."""
    variances = np.ceil(random.dirichlet(np.ones(effects), 1200) * 40 + random.integers(3, size=(1200, effects))) / 64
    covariance = variances[:, :, None] * np.eye(effects)
    powers = random.integers(3, size=(1200, int(with_power))) / 2
    points = points_of(random.integers(2, size=1200) * 8.0, covariance, variances.prod(axis=1))
    return np.hstack([points, power_column(powers)])


@pytest.mark.parametrize("seed", range(8))
def test_sifting_equals_comparing_every_pair_whatever_the_rounding_noise(seed):
    random = np.random.default_rng(seed)
    points = random_points(random, 1 + seed % 4, with_power=seed >= 4)
    expected, noisy = plain_groups(points), points * random.uniform(1 - 1e-14, 1 + 1e-14, points.shape)
    assert undominated(points).tolist() == undominated(noisy).tolist() == expected.tolist()

    dominance = plain_dominance(points)
    for count in (0, 1, 16, 17, 256, 257, 600):
        assert Rivals(noisy[:count]).beat(points).tolist() == dominance[:count].any(axis=0).tolist()


def one_effect(texts, variances):
    ones = np.ones(len(texts))
    covariance = np.array(variances, float).reshape(-1, 1, 1)
    return Scored(
        Size(2, 2, 1),
        np.array(texts, "S"),
        ones.astype(int),
        ones,
        covariance,
        ones,
        ones < 0,
        np.zeros(len(ones), "S1"),
        np.zeros((len(ones), 0)),
    )


def test_a_design_within_a_tie_of_the_best_stays():
    (front,) = reduce([one_effect(["a", "b", "c"], [1 + 1e-8, 1 + 9e-10, 1])], NO_TEST)
    assert front.design.tolist() == [b"b", b"c"]


def test_of_equal_designs_the_first_by_text_stay_however_they_arrive():
    texts = [f"{number:03d}" for number in range(3 * limits.TIES)]
    shuffled = np.random.default_rng(0).permutation(texts + texts[:50])
    fronts = [reduce([one_effect(part, [1] * len(part))], NO_TEST)[0] for part in np.split(shuffled, 2)]
    assert reduce(fronts, NO_TEST)[0].design.astype(str).tolist() == texts[: limits.TIES]


@pytest.mark.parametrize("cut", [{}, {"search.shard_size": 100}, {"search.mirror": False, "search.shard_size": 999}])
def test_enumeration_keeps_the_first_of_hundreds_of_tied_optima(cut):
    settings = {"space.arms": 2, "space.periods": 4, "space.clusters": 4, "space.m": 2, "space.transitions": "any"}
    settings |= {"model.icc": 0.0, "model.time": "none"}
    designs = plain.brute_force(settings)
    least = min(design["crit_d"] for design in designs)
    tied = sorted(design["design"] for design in designs if design["crit_d"] < least * (1 + 1e-9))
    assert len(tied) > 2 * limits.TIES
    assert enumerate_space(settings | cut).front[0].design.astype(str).tolist() == tied[: limits.TIES]
