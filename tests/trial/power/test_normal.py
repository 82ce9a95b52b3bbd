import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import multivariate_normal

from masw_dist.trial.power.normal import box_probability
from tests.trial.power.correlated import one_factor, one_factor_outside, random_correlations, scipy_box


def random_limits(random, count, statistics, sides):
    shifts = random.uniform(0, 3, (count, statistics)) * random.uniform(0, 1.2, (count, 1))
    return -2.2 - shifts if sides == 2 else None, 2.2 - shifts


def single(lower, upper, correlation):
    return box_probability(None if lower is None else lower[None], upper[None], correlation[None])[0]


@pytest.mark.parametrize("sides", [1, 2])
def test_two_statistics_agree_with_scipy_at_every_correlation(sides):
    random = np.random.default_rng(sides)
    r = np.concatenate([random.uniform(-1, 1, 150), np.tanh(random.uniform(-7, 7, 150)), [0, 0.9999, -0.9999]])
    correlation = np.where(np.eye(2, dtype=bool), 1, r[:, None, None])
    lower, upper = random_limits(random, len(r), 2, sides)
    upper[::3, 1] = upper[::3, 0] + 0.01
    expected = [scipy_box(None if lower is None else lower[i], upper[i], correlation[i]) for i in range(len(r))]
    assert box_probability(lower, upper, correlation) == pytest.approx(expected, rel=0, abs=1e-10)


@pytest.mark.parametrize("sides", [1, 2])
def test_three_statistics_agree_with_scipy_integrated_over_the_first(sides):
    random = np.random.default_rng(sides)
    for correlation in random_correlations(random, 5, 3, spare=0):
        lower, upper = (None if limit is None else limit[0] for limit in random_limits(random, 1, 3, sides))
        slope = correlation[0, 1:]
        given = multivariate_normal(cov=correlation[1:, 1:] - np.outer(slope, slope))

        def integrand(z, given=given, slope=slope, lower=lower, upper=upper):
            least = None if lower is None else lower[1:] - slope * z
            return np.exp(-z * z / 2) * given.cdf(upper[1:] - slope * z, lower_limit=least)

        expected = quad(integrand, -8 if lower is None else lower[0], upper[0], epsabs=1e-9)[0] / np.sqrt(2 * np.pi)
        assert single(lower, upper, correlation) == pytest.approx(expected, rel=0, abs=1e-8)


@pytest.mark.parametrize("statistics", range(4, 10))
def test_more_statistics_agree_with_scipy(statistics):
    random = np.random.default_rng(statistics)
    correlation = random_correlations(random, 1, statistics)[0]
    shifts = random.uniform(0, 1, statistics)
    for lower in (None, -2.5 - shifts):
        expected = scipy_box(lower, 2.5 - shifts, correlation, error=5e-5)
        assert single(lower, 2.5 - shifts, correlation) == pytest.approx(expected, rel=0, abs=1e-4)


@pytest.mark.parametrize("statistics", range(1, 10))
def test_equal_correlations_up_to_nearly_one_agree_with_a_single_integral(statistics):
    for size, critical in ((0.2, 0.5), (0.5, 1.5), (0.9999, 1.0)):
        upper, loadings = np.full(statistics, critical), np.full(statistics, np.sqrt(size))
        cases = [(None, loadings), (None, loadings * (-1) ** np.arange(statistics))]
        for lower, signed in cases + [(-upper, loadings)] * (statistics < 8):
            expected = 1 - one_factor_outside(lower, upper, signed)
            tolerance = 1e-8 if statistics <= 3 else 1e-4
            assert single(lower, upper, one_factor(signed)) == pytest.approx(expected, rel=0, abs=tolerance)


@pytest.mark.parametrize("statistics", [2, 3, 5])
def test_a_tiny_complement_keeps_its_digits(statistics):
    upper, loadings = np.full(statistics, 6.0), np.linspace(0.9, 0.99, statistics)
    outside = 1 - single(-upper, upper, one_factor(loadings))
    assert outside == pytest.approx(one_factor_outside(-upper, upper, loadings), rel=1e-4, abs=0)


@pytest.mark.parametrize("statistics", [2, 3, 4, 6])
def test_identical_statistics_count_as_one(statistics):
    upper = np.full(statistics, 1.0)
    assert single(None, upper, np.ones((statistics, statistics))) == pytest.approx(ndtr(1), abs=1e-5)


@pytest.mark.parametrize("statistics", [2, 3, 5])
def test_huge_limits_drop_a_statistic_or_decide_the_answer(statistics):
    correlation = random_correlations(np.random.default_rng(0), 1, statistics)[0]
    rest = np.ones(statistics - 1)
    expected = single(-rest, rest, correlation[1:, 1:])
    assert single(np.r_[-1e6, -rest], np.r_[1e6, rest], correlation) == pytest.approx(expected, abs=1e-5)
    assert single(np.r_[-1e6 - 4, -rest], np.r_[-1e6, rest], correlation) == 0
    assert single(None, np.full(statistics, np.inf), correlation) == 1


@pytest.mark.parametrize(("statistics", "count"), [(1, 40_000), (2, 40_000), (3, 5000), (4, 300), (6, 6)])
@pytest.mark.parametrize("sides", [1, 2])
def test_a_design_has_the_same_answer_alone_as_in_any_batch(statistics, count, sides):
    random = np.random.default_rng(statistics)
    correlation = random_correlations(random, count, statistics)
    lower, upper = random_limits(random, count, statistics, sides)
    together = box_probability(lower, upper, correlation)
    assert ((together >= 0) & (together <= 1)).all()
    for part in (*(slice(i, i + 1) for i in random.integers(count, size=6)), slice(count // 2, None), slice(0)):
        apart = box_probability(None if lower is None else lower[part], upper[part], correlation[part])
        assert np.array_equal(apart, together[part])


def test_the_probabilities_load_nothing_slow():
    slow = ("numba", "scipy.stats", "scipy.optimize", "scipy.integrate")
    code = f"import sys, masw_dist.trial.power.student; print([name for name in {slow} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
