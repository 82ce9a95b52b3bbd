import numpy as np
import pytest
from scipy.stats import norm

from masw_dist.trial.model import Model
from masw_dist.trial.power import dunnett, rejection
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.statistics import Statistics
from masw_dist.trial.precision import effect_covariance
from masw_dist.trial.space import Space
from masw_dist.trial.study import Study
from tests.trial.power.correlated import one_factor, one_factor_outside, random_correlations, scipy_box


def dunnett_boundary(correlation, alpha, sides):
    return dunnett.boundary(Statistics(np.zeros(correlation.shape[:2]), correlation, None, sides), alpha)


def test_the_proposed_so_hip_design_has_its_reference_powers():
    """Grayling, Mander and Wason's SO-HIP example; the figures were recomputed independently of masw."""
    rows = ["000112", "000112", "001122", "001122", "011222", "011222"]
    covariance = effect_covariance(Study(Space(3), Model(icc=0.05)), rows, [8] * 6)[None]
    test = Hypotheses(delta=(1.5, 0.75))
    estimates = rejection.estimates_from(test, covariance, 6)
    critical = rejection.critical_values(test, estimates)
    assert rejection.powers(test, estimates, critical)[0] == pytest.approx([0.9999923779, 0.8815126641], abs=1e-10)
    assert rejection.any_rejection(test, estimates, critical)[0] == pytest.approx(0.9999968, abs=5e-8)
    assert rejection.any_rejection(test, estimates, critical, null=True)[0] == pytest.approx(0.04826825, abs=5e-9)


@pytest.mark.parametrize("correction", ["none", "bonferroni", "dunnett"])
@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("delta", [(1.0, 0.5), (1.0, -0.5), (-0.4, -0.1)])
def test_combined_power_and_familywise_error_agree_with_scipy(delta, sides, correction):
    covariance = np.array([[[0.25, 0.09], [0.09, 0.09]]])
    test = Hypotheses(delta=delta, sides=sides, correction=correction)
    estimates = rejection.estimates_from(test, covariance, 6)
    critical = rejection.critical_values(test, estimates)

    def any_rejection(means):
        bound = critical[0] * np.sqrt(np.diag(covariance[0]))
        lower = np.where((sides == 2) | (np.array(delta) < 0), -bound, -np.inf)
        upper = np.where((sides == 2) | (np.array(delta) > 0), bound, np.inf)
        return 1 - scipy_box(lower - means, upper - means, covariance[0])

    assert rejection.any_rejection(test, estimates, critical)[0] == pytest.approx(
        any_rejection(np.array(delta)), abs=1e-9
    )
    assert rejection.any_rejection(test, estimates, critical, null=True)[0] == pytest.approx(any_rejection(0), abs=1e-9)
    assert (any_rejection(0) == pytest.approx(0.05, abs=1e-9)) == (correction == "dunnett")


@pytest.mark.parametrize("alpha", [1e-9, 1e-4, 0.05, 0.4999])
@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("effects", [2, 3, 5])
def test_dunnetts_boundary_spends_exactly_alpha(effects, sides, alpha):
    random = np.random.default_rng(effects)
    signs = (-1) ** np.arange(effects)
    loadings = [*random.uniform(-1, 1, (3, effects)), np.full(effects, 0.99995), signs * 0.99995]
    boundaries = dunnett_boundary(np.array([one_factor(row) for row in loadings]), alpha, sides)
    spent = [
        one_factor_outside(-c if sides == 2 else None, c, row) for c, row in zip(boundaries, loadings, strict=True)
    ]
    assert spent == pytest.approx([alpha] * 5, rel=1e-7 if effects <= 3 else 1e-4, abs=2e-15)


@pytest.mark.parametrize("effects", [1, 2, 3, 4, 9])
@pytest.mark.parametrize("sides", [1, 2])
def test_dunnetts_boundary_for_independent_tests_is_sidaks(effects, sides):
    expected = norm.isf((1 - 0.95 ** (1 / effects)) / sides)
    assert dunnett_boundary(np.eye(effects)[None], 0.05, sides)[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("effects", [2, 3, 4])
@pytest.mark.parametrize("sides", [1, 2])
def test_dunnetts_boundary_stays_in_the_critical_range_whatever_the_batch(effects, sides):
    extremes = [np.ones((effects, effects)), one_factor((-1.0) ** np.arange(effects))]
    correlation = np.concatenate([random_correlations(np.random.default_rng(0), 30, effects, spare=0), extremes])
    for alpha in (1e-9, 0.05):
        low, high = Hypotheses(alpha=alpha, sides=sides, correction="dunnett").critical_range(effects)
        boundaries = dunnett_boundary(correlation, alpha, sides)
        assert ((low <= boundaries) & (boundaries <= high)).all()
        assert boundaries[-2] == pytest.approx(low, abs=1e-4)
        for part in (slice(3, 4), slice(0)):
            assert np.array_equal(dunnett_boundary(correlation[part], alpha, sides), boundaries[part])
