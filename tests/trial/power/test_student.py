from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import chi2, multivariate_t, nct, t

from masw_dist.errors import InputError
from masw_dist.trial.power import rejection
from masw_dist.trial.power.hypotheses import Hypotheses
from tests.trial.power.correlated import random_correlations

COVARIANCE = np.array([[0.25, 0.09], [0.09, 0.09]])


def t_reference(test, covariance, df):
    """`df` is one number, or one for each effect."""
    estimates = rejection.Estimates(covariance[None], covariance[None], np.full((1, len(covariance)), df, float))
    critical = rejection.critical_values(test, estimates)
    return SimpleNamespace(
        critical=critical[0],
        critical_value=critical.max(),
        familywise_error=rejection.any_rejection(test, estimates, critical, null=True)[0],
        powers=test.delta and rejection.powers(test, estimates, critical)[0],
        power_combined=test.delta and rejection.any_rejection(test, estimates, critical)[0],
    )


@pytest.mark.parametrize("df", [1, 1.5, 4, 4.5, 30, 1e4])
@pytest.mark.parametrize("alpha", [1e-6, 0.05, 0.4])
@pytest.mark.parametrize("sides", [1, 2])
def test_each_power_is_a_non_central_t(df, alpha, sides):
    test = Hypotheses(delta=(0.1, -1.2), alpha=alpha, sides=sides)
    critical, shifts = t.isf(alpha / sides / 2, df), np.array([0.2, 4])
    expected = nct.sf(critical, df, shifts) + (sides == 2) * nct.sf(critical, df, -shifts)
    found = t_reference(test, COVARIANCE, df)
    assert found.critical_value == pytest.approx(critical, rel=1e-8)
    assert found.powers == pytest.approx(expected, rel=0, abs=1e-9)


@pytest.mark.parametrize("df", [1, 2.5, 12, 1e6])
@pytest.mark.parametrize("alpha", [1e-9, 0.05])
def test_one_test_has_familywise_error_alpha_and_no_power_without_a_delta(df, alpha):
    found = t_reference(Hypotheses(alpha=alpha, sides=2, correction="dunnett"), np.array([[3.0]]), df)
    assert found.familywise_error == pytest.approx(alpha, rel=1e-6, abs=0)
    assert (found.powers, found.power_combined) == (None, None)


@pytest.mark.parametrize(
    ("effects", "sides", "correction", "df"),
    [(2, 1, "dunnett", 3), (2, 2, "none", 1), (3, 2, "dunnett", 8), (4, 1, "bonferroni", 5), (5, 1, "dunnett", 40)],
)
def test_familywise_error_agrees_with_scipys_multivariate_t(effects, sides, correction, df):
    correlation = random_correlations(np.random.default_rng(effects), 1, effects)[0]
    found = t_reference(Hypotheses(sides=sides, correction=correction), 7 * correlation, df)
    upper = np.full(effects, found.critical_value)
    inside = multivariate_t(shape=correlation, df=df).cdf(
        upper, lower_limit=-upper if sides == 2 else None, maxpts=40_000, random_state=1
    )
    assert found.familywise_error == pytest.approx(1 - inside, abs=1e-4)
    assert (found.familywise_error == pytest.approx(0.05, abs=1e-5)) == (correction == "dunnett")


@pytest.mark.parametrize("sides", [1, 2])
def test_combined_power_is_that_of_statistics_with_one_denominator(sides):
    random, draws, delta = np.random.default_rng(0), 400_000, np.array([1.0, -0.5])
    found = t_reference(Hypotheses(delta=tuple(delta), sides=sides), COVARIANCE, 3)
    normal = random.multivariate_normal(delta, COVARIANCE, draws) / np.sqrt(np.diag(COVARIANCE))
    facing = np.abs(normal) if sides == 2 else normal * np.sign(delta)
    shared, separate = (
        (facing > found.critical_value * np.sqrt(random.chisquare(3, (draws, count)) / 3)).any(axis=1).mean()
        for count in (1, 2)
    )
    assert abs(found.power_combined - shared) < 0.003 < abs(found.power_combined - separate)


def test_many_degrees_of_freedom_give_the_normal_answers():
    test, stack = Hypotheses(delta=(1.0, 0.5), correction="dunnett"), COVARIANCE[None]
    found = t_reference(test, COVARIANCE, 1e6)
    normal = rejection.estimates_from(test, stack, 0)
    critical = rejection.critical_values(test, normal)
    assert found.critical_value == pytest.approx(critical[0, 0], abs=1e-5)
    assert found.power_combined == pytest.approx(rejection.any_rejection(test, normal, critical)[0], abs=1e-5)


def test_a_huge_effect_is_found_for_certain():
    assert t_reference(Hypotheses(delta=(1e24, 0.0)), COVARIANCE, 2).powers == pytest.approx([1, 0.025])


@pytest.mark.parametrize("df", [0, 0.5, -3, 1e7, float("nan"), float("inf")])
def test_degrees_of_freedom_out_of_range_are_refused(df):
    with pytest.raises(InputError, match=r"df=.* out of range"):
        replace(Hypotheses(), df=df)


@pytest.mark.parametrize(("df", "sides"), [((2.5, 40), 1), ((9, 0.7), 2), ((30, 31), 2)])
def test_effects_with_their_own_degrees_of_freedom_share_a_quantile_of_their_denominators(df, sides):
    random, draws, delta = np.random.default_rng(0), 200_000, np.array([1.0, 0.5])
    found = t_reference(Hypotheses(delta=tuple(delta), sides=sides, correction="dunnett"), COVARIANCE, df)
    assert t.sf(found.critical[0], df[0]) == pytest.approx(t.sf(found.critical[1], df[1]), rel=1e-9)
    assert found.familywise_error == pytest.approx(0.05, abs=1e-6)
    s = np.sqrt(chi2.ppf((np.arange(2000)[:, None] + 0.5) / 2000, df) / df).repeat(draws // 2000, axis=0)
    for mean, expected in ((delta, found.power_combined), (0 * delta, 0.05)):
        normal = random.multivariate_normal(mean, COVARIANCE, draws) / np.sqrt(np.diag(COVARIANCE))
        rejected = (np.abs(normal) if sides == 2 else normal) > found.critical * s
        assert rejected.any(axis=1).mean() == pytest.approx(expected, abs=0.003)


def test_no_degrees_of_freedom_leave_no_test():
    found = t_reference(Hypotheses(delta=(9.0, 9.0), correction="dunnett"), COVARIANCE, 0)
    assert (*found.powers, found.power_combined, found.familywise_error) == (0, 0, 0, 0)
