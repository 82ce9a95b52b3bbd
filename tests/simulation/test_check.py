from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

from masw_dist.errors import InputError
from masw_dist.simulation import simulate
from masw_dist.simulation.check import rejections, wilson_interval
from masw_dist.simulation.fits import Fits
from masw_dist.trial.custom import Custom
from masw_dist.trial.power import rejection
from masw_dist.trial.power.hypotheses import Hypotheses
from tests.studies import study_of
from tests.trial.power.correlated import random_correlations

SO_HIP = ["000112", "000112", "001122", "001122", "011222", "011222"]
BINARY = {"model.outcome": "binary", "model.mean": 0.3}
MARGINAL = {"model.outcome": "binary", "model.control": [0.3, 0.2]}
COMPONENTS = {"model.icc": None, "model.var_cluster": 0.05}


def simulated(settings, rows=SO_HIP, m=8, trials=2000, seed=0, df=None, **options):
    base = {"space.arms": 3, "space.periods": len(rows[0]), "space.clusters": 6, "space.m": 8}
    study = study_of(base | {"model.icc": 0.05, "test.delta": [1.5, 0.75], "test.df": df} | settings)
    return simulate(study, rows, np.broadcast_to(m, len(rows)).tolist(), trials, seed, **options)[0]


def errors(simulation):
    """The distance of each empirical rate from the formula's, in standard errors."""
    return {
        rate.quantity: (rate.empirical - rate.formula) / np.sqrt(rate.formula * (1 - rate.formula) / simulation.trials)
        for rate in simulation.rates
    }


def test_six_clusters_have_more_familywise_error_than_the_formula_says():
    simulation = simulated({}, trials=6000)
    rates = {rate.quantity: rate for rate in simulation.rates}
    assert list(rates) == ["power_1", "power_2", "power_individual", "power_combined", "power_all", "familywise_error"]
    assert rates["power_individual"].formula == pytest.approx(0.8815126641)
    assert rates["power_individual"].empirical == rates["power_2"].empirical == pytest.approx(0.88, abs=0.02)
    assert 0.0482 < rates["familywise_error"].formula < rates["familywise_error"].low < 0.07
    assert (simulation.fits, simulation.failed) == (12_000, 0)
    assert 0.05 < simulation.boundary / simulation.fits < 0.15


@pytest.mark.parametrize(
    "settings",
    [
        {"test.correction": "dunnett", "test.delta": [0.12, -0.15]},
        {"model.cac": 0.6, "model.iac": 0.5, "test.sides": 2, "test.delta": [0.12, 0.15]},
        {"model.coding": "versus_control", "model.time": "linear", "test.correction": "none", "test.delta": [0.1, 0.2]},
        {
            "test.delta": [0, 0.05],
            "test.margin": [0.15, -0.1],
            "test.df": "clusters-2",
            "model.time": "polynomial",
            "model.degree": 3,
        },
        {"model.iac": 0.7, "model.churn": 0.5, "model.exposure_weights": [1, 1], "test.delta": [0.12, 0.15]},
    ],
)
def test_a_large_trial_matches_the_formula(settings):
    rows = ["001122", "0.1222", "00011.", "011122"] * 20
    simulation = simulated(settings, rows, m=[4, 9, 6, 6, 12] * 16, trials=1000)
    assert simulation.failed == 0
    assert max(map(abs, errors(simulation).values())) < 3.5


def test_a_large_binary_trial_with_small_effects_is_near_the_formula():
    settings = BINARY | {"model.icc": 0.01, "space.arms": 2, "test.delta": [0.25]}
    simulation = simulated(settings, ["001", "011"] * 8, m=100, trials=200)
    assert "logistic" in simulation.method
    assert max(map(abs, errors(simulation).values())) < 3


@pytest.mark.parametrize(
    "settings",
    [
        {"model.icc": 0.2, "model.cluster_decay": 0.6, "model.var_treatment": 0.1, "test.df": "kenward_roger"},
        {"model.iac": 0.8, "model.individual_decay": 0.6, "model.relative_sizes": [1, 3], "test.delta": [0.12]},
        MARGINAL | {"model.cac": 0.5, "test.delta": [0], "test.margin": [0.3]},
        MARGINAL | {"model.link": "identity", "model.cluster_decay": 0.7, "test.delta": [0.06]},
        MARGINAL | COMPONENTS | {"model.link": "log", "model.var_cluster_period": 0.02, "test.delta": [-0.2]},
        COMPONENTS | {"model.outcome": "count", "model.mean": 1.5, "model.dispersion": 3, "test.delta": [0.15]},
    ],
)
def test_a_large_trial_of_any_other_kind_matches_the_formula(settings):
    simulation = simulated(
        {"space.arms": 2, "test.delta": [0.3]} | settings, ["001", "011", ".01"] * 14, m=24, trials=300
    )
    assert simulation.failed == 0
    assert 0.3 < simulation.rates[0].formula < 0.8
    assert max(map(abs, errors(simulation).values())) < 3


def test_kenward_and_rogers_test_is_exact_for_a_parallel_trial():
    settings = {"model.icc": 0.6, "model.coding": "versus_control", "test.correction": "dunnett"}
    adjusted, exact = (simulated(settings, list("001122"), 200, 300, df=df) for df in ("kenward_roger", 3))
    assert [rate.empirical for rate in adjusted.rates] == [rate.empirical for rate in exact.rates]


def test_the_t_reference_is_exact_for_a_parallel_trial_and_the_normal_one_is_not():
    settings = {"model.icc": 0.6, "model.coding": "versus_control", "test.correction": "dunnett"}
    with_t, without = (errors(simulated(settings, list("001122"), m=200, trials=2000, df=df)) for df in (3, None))
    assert max(map(abs, with_t.values())) < 3
    assert without["familywise_error"] > 7


@pytest.mark.parametrize("df", [None, 5])
def test_each_trial_is_tested_at_the_boundary_of_its_own_correlations(df):
    random, test = np.random.default_rng(0), Hypotheses(delta=(1.0, -1.0), correction="dunnett")
    covariance, estimates = 4 * random_correlations(random, 200, 2), random.uniform(3, 5.5, (200, 2)) * [1, -1]
    converged = np.arange(200) > 7
    critical = rejection.critical_values(test, rejection.estimates_from(replace(test, df=df), covariance, 0))[:, 0]
    expected = (np.abs(estimates) / 2 > critical[:, None]) & converged[:, None]
    assert np.array_equal(rejections(test, Fits(estimates, covariance, np.ones((200, 1)), converged), df), expected)


@pytest.mark.parametrize("settings", [{}, BINARY, MARGINAL, {"model.size_cv": 0.5}])
def test_the_seed_decides_the_result(settings):
    first, again, other = (simulated(settings | {"test.delta": [0.7, 0.4]}, trials=30, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("settings", [{}, {"model.cluster_decay": 0.7, "test.df": "kenward_roger"}])
def test_the_outcomes_units_change_nothing(settings):
    small = {"model.variance": 1e-20, "test.delta": [1.5e-10, 0.75e-10]}
    scaled, plain = (simulated(settings | units, trials=100) for units in (small, {}))
    assert [rate.empirical for rate in scaled.rates] == [rate.empirical for rate in plain.rates]


def test_without_a_delta_only_the_null_is_simulated_and_progress_counts_up():
    done = []
    simulation = simulated({"test.delta": None}, trials=1500, progress=done.append)
    assert ([rate.quantity for rate in simulation.rates], simulation.fits) == (["familywise_error"], 1500)
    assert done == sorted(set(done))
    assert done[0] < done[-1] == 1500


@pytest.mark.parametrize(("count", "trials"), [(0, 10), (1, 1), (124, 2000), (2000, 2000)])
def test_the_interval_is_wilsons(count, trials):
    assert wilson_interval(count, trials) == pytest.approx(binomtest(count, trials).proportion_ci(method="wilson"))


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"model.icc": None, "model.custom": Custom("model.custom", "math.hypot", "{}", None)}, "model.custom"),
        ({"model.iac": 1, "model.cac": 0.5}, "model.iac"),
        ({"model.icc": None, "model.cluster_mean_correlation": 0.5}, "model.cluster_mean_correlation"),
        (BINARY | {"model.link": "identity", "test.delta": [0.1, 0.1], "model.icc": 0.2}, "model.link"),
        (BINARY | {"model.link": "identity"}, "model.mean and test.delta"),
        (BINARY | {"model.dispersion": 0.5}, "model.dispersion"),
        (BINARY | {"model.dispersion": 8}, "model.dispersion"),
        (BINARY | {"model.dispersion": 2, "model.size_cv": 0.5}, "model.dispersion"),
        (BINARY | {"uncertain.icc": [0.9]}, "With uncertain.icc=0.9: model.icc"),
        (MARGINAL | {"model.var_treatment": 0.1}, "model.var_treatment"),
        (MARGINAL | {"model.icc": 0.4}, "model.icc"),
        (
            MARGINAL | {"model.link": "identity", "test.delta": [0, 0], "test.margin": [-0.2]},
            "model.control and test.margin",
        ),
        ({"model.outcome": "count", "model.mean": 2, "model.iac": 0.3}, "model.iac"),
        ({"model.outcome": "count", "model.control": [1e12]}, "model.control"),
        (BINARY | {"model.iac": 0.3}, "model.iac"),
        (BINARY | {"model.icc": 0.9}, "model.icc"),
        (BINARY | {"test.delta": [50, 1]}, "test.delta"),
    ],
)
def test_other_models_are_refused_by_name(settings, key):
    with pytest.raises(InputError, match=f"^{key}"):
        simulated(settings, m=[8, 8, 8, 8, 8, 9])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trials": 0}, "trials=0"),
        ({"trials": 10**9}, "trials=1000000000"),
        ({"seed": -1}, "seed=-1"),
        ({"df": 0}, "df=0"),
        ({"rows": SO_HIP * 200}, "1,200 clusters"),
        ({"rows": ["012", "012"]}, "cannot estimate every effect"),
        ({"rows": ["0", "1", "2"]}, "no degrees of freedom"),
        ({"rows": ["0", "1", "2"], "df": "kenward_roger"}, "^test.df=kenward_roger"),
    ],
)
def test_a_simulation_without_meaning_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        simulated({}, **arguments)
