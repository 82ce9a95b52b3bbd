"""Every procedure's rates against its plain twin, and its caps and ceilings against its rates."""

import os
from typing import get_args

import numpy as np
import pytest
from scipy.stats import studentized_range

from masw_dist.errors import InputError
from masw_dist.trial.model import Model
from masw_dist.trial.power import rejection
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.normal import box_probability
from masw_dist.trial.power.procedures import PROCEDURES, Correction
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.power.singular import chance_within
from masw_dist.trial.requirements import Dependence, Requirement
from masw_dist.trial.space import Space
from masw_dist.trial.study import Study
from tests import plain_procedures
from tests.hypotheses.draws import covariances, pick, random_test

SEEDS = range(int(os.environ.get("MASW_SEEDS", 20)))

pytestmark = pytest.mark.filterwarnings("error")


def pairwise(arms, **keys):
    test = Hypotheses(compare=("pairwise",), sides=2, **keys)
    return Study(Space(arms), Model(icc=0.1, coding="versus_control"), test).test


def assert_agrees_with_the_twin(test, covariance, df, truth):
    estimates = Estimates(covariance, covariance, df)
    critical = rejection.critical_values(test, estimates)
    expected = plain_procedures.rates(
        covariance[0],
        test.contrasts(covariance.shape[1]),
        np.array(test.delta),
        correction=test.correction,
        alpha=test.alpha,
        sides=test.sides,
        margin=np.array(test.margin or 0.0),
        df=None if df is None else df[0],
        truth=truth,
        exponent=15,
    )
    found = {
        "each": rejection.powers(test, estimates, critical, truth),
        "any": rejection.any_rejection(test, estimates, critical, truth),
        "all": rejection.every_rejection(test, estimates, critical, truth),
        "false": rejection.false_rejection(test, estimates, critical, test.delta if truth is None else truth),
        "familywise": rejection.any_rejection(test, estimates, critical, null=True),
    }
    for name, value in found.items():
        assert value[0] == pytest.approx(expected[name], abs=0.008 if test.correction == "dunnett" else 0.004), name


def test_every_name_has_its_own_procedure_and_no_other_name_is_taken():
    assert set(get_args(Correction)) == set(PROCEDURES)
    with pytest.raises(InputError, match=r"test\.correction=hochberg is not one of"):
        Hypotheses(correction="hochberg")


@pytest.mark.parametrize("seed", SEEDS)
def test_rates_are_those_of_the_plain_procedure(seed):
    random, test = np.random.default_rng(seed), random_test(seed)
    effects, count = len(test.delta), len(test.distances)
    df = pick(random, None, None, np.full((1, count), 6.0), random.uniform(3, 20, (1, count)))
    truth = pick(random, None, np.array(test.delta) * random.choice([0, 1, -0.5], effects))
    assert_agrees_with_the_twin(test, covariances(random, 1, effects), df, truth)


@pytest.mark.parametrize("correction", PROCEDURES)
def test_ten_hypotheses_have_the_rates_of_the_plain_procedure(correction):
    test = pairwise(5, delta=(1.0, 2.2, 3.0, 4.4), correction=correction)
    assert_agrees_with_the_twin(test, (np.eye(4) + 0.7)[None] / 16, None, None)


@pytest.mark.parametrize(("arms", "df", "error"), [(3, None, 1e-7), (3, 7.0, 1e-7), (4, None, 3e-4), (5, None, 1e-3)])
def test_dunnetts_boundary_for_all_pairs_of_like_arms_is_tukeys(arms, df, error):
    test = pairwise(arms, correction="dunnett", df=df)
    estimates = rejection.estimates_from(test, np.eye(arms - 1)[None] + 1, 0)
    expected = studentized_range.isf(0.05, arms, df or np.inf) / 2**0.5
    assert rejection.critical_values(test, estimates)[0, 0] == pytest.approx(expected, abs=error)


@pytest.mark.parametrize("sides", [1, 2])
def test_a_polygon_has_the_probability_that_placketts_identity_gives(sides):
    random = np.random.default_rng(sides)
    angles = random.uniform(0, 2 * np.pi, (200, 3))
    angles[:20, 2] = angles[:20, 0] + np.pi * random.integers(2, size=20)
    correlation = np.cos(angles[:, :, None] - angles[:, None])
    upper = random.choice([-1.0, 0.0, 0.5, 2.0], (200, 3))
    lower = upper - 3 if sides == 2 else None
    expected = box_probability(lower, upper, correlation)
    assert chance_within(lower, upper, correlation, (0, 1)) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_verdict_on_a_trial_is_that_of_the_plain_procedure(seed):
    from scipy.stats import t

    random, test = np.random.default_rng(seed), random_test(seed, arms=(3,))
    covariance, estimated = covariances(random, 100, 2), random.normal(size=(100, 2)) + test.delta
    contrasts, df = test.contrasts(2), random.uniform(3, 20, (100, len(test.distances)))
    estimates = Estimates(covariance, covariance, df)
    errors = np.sqrt(np.einsum("nhh->nh", contrasts @ covariance @ contrasts.T))
    statistics = (estimated @ contrasts.T - (test.margin or 0)) / errors * np.where(test.distances < 0, -1, 1)
    p = test.sides * t.sf(np.abs(statistics) if test.sides == 2 else statistics, df)
    level = test.sides * t.sf(rejection.critical_values(test, estimates), df)
    expected = plain_procedures.rejected(test.correction, p, test.alpha, level)
    assert expected.any() and np.array_equal(rejection.rejections(test, estimates, estimated), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_caps_and_ceilings_hold(seed):
    random = np.random.default_rng(seed)
    df = pick(random, None, None, None, "clusters-2", "kenward_roger")
    test = random_test(seed, arms=(3,) if df else (3, 3, 4), df=df, alpha=pick(random, 0.05, 0.05, 1e-6, 0.45))
    requirement = Requirement(test, len(test.delta))
    count = int(np.clip(0.05 / requirement.seconds, 6, 2000))
    covariance = covariances(random, count, len(test.delta))
    if df == "kenward_roger":
        estimates = Estimates(covariance, covariance * 1.01, random.uniform(2, 60, (count, len(test.distances))))
    else:
        estimates = requirement.estimates(covariance, 7)
    power, ceiling = requirement.power(estimates), requirement.ceiling(7, 100)
    variances = np.einsum("nhh->nh", requirement.contrasts @ covariance @ requirement.contrasts.T)
    reaches = power >= requirement.target
    is_possible = np.any([(variances <= caps).all(axis=1) for caps in requirement.necessary_caps(7)], axis=0)
    assert is_possible[reaches].all()
    if requirement.dependence is not Dependence.LAYOUT:
        assert reaches[(variances <= requirement.sufficient_caps(7)).all(axis=1)].all()
    if requirement.dependence is Dependence.VARIANCES:
        assert np.array_equal(is_possible, reaches)
    error = 1e-8 * ceiling.is_combined
    assert (ceiling.quick(covariance) >= power - error).all()
    assert not ceiling.has_acceptance or (ceiling.close(covariance) >= power - error).all()
    assert df != "kenward_roger" or (ceiling.adjusted(estimates) >= power).all()


@pytest.mark.parametrize("correction", PROCEDURES)
@pytest.mark.parametrize("power_type", ["individual", "combined", "all"])
def test_no_degrees_of_freedom_give_no_power_and_no_warning(correction, power_type):
    covariance = covariances(np.random.default_rng(0), 3, 2)
    keys = {"delta": (1.0, 2.5), "correction": correction, "power_type": power_type, "df": "clusters-2"}
    for test in (Hypotheses(**keys), pairwise(3, **keys)):
        requirement = Requirement(test, 2)
        for clusters in (2, 3):
            power, ceiling = (
                requirement.power(requirement.estimates(covariance, clusters)),
                requirement.ceiling(clusters, 9),
            )
            assert (power > 0).all() == (clusters == 3) and (ceiling.quick(covariance) >= power).all()
            assert not ceiling.has_acceptance or (ceiling.close(covariance) >= power).all()
        assert not np.any(requirement.necessary_caps(2))
