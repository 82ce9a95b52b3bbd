import numpy as np
import pytest

from masw_dist.simulation.sample import sample_of
from masw_dist.simulation.scope import responses_of
from tests import plain
from tests.studies import study_of

BINARY = {"model.outcome": "binary", "model.control": [0.3, 0.15], "test.delta": [-0.5]}
COUNT = {"model.outcome": "count", "model.control": [0.8, 2.0], "test.delta": [-0.5]}
CORRELATIONS = {"model.icc": 0.15, "model.cac": 0.8, "model.cluster_decay": 0.7}
COMPONENTS = {"model.var_cluster": 0.3, "model.var_cluster_period": 0.1, "model.var_treatment": 0.2}
ROW = "00.11"


def source_of(settings, m):
    study = study_of({"space.arms": 2, "space.periods": 5, "space.clusters": 2, "space.m": m} | settings)
    return responses_of(sample_of(study.model, 2, [ROW, "01111"], [m, m]))


def mean_responses(settings, m):
    totals, people = source_of(settings, m).draw(np.random.default_rng(0), 40_000, plain.delta(settings))
    assert not totals[:, 0, 2].any()
    return (totals / people.clip(1))[:, 0, [0, 1, 3, 4]]


def expected(settings, m):
    """On the link's scale: the cluster-period means, and their covariance."""
    link = plain.link_of(settings)[0]
    centre = np.linspace(*link(np.array(settings["model.control"])), 5)[[0, 1, 3, 4]]
    covariance = plain.cluster_matrices({"space.arms": 2} | settings, ROW, m)[1]
    return centre + np.array([0, 0, 1, 1]) * plain.delta(settings), covariance.reshape(4, m, 4, m).mean(axis=(1, 3))


def distance(found, covariance):
    unit = np.sqrt(np.diag(covariance))
    return np.abs((found - covariance) / np.outer(unit, unit)).max()


@pytest.mark.parametrize(
    "settings",
    [
        BINARY | {"model.icc": 0.15},
        BINARY | CORRELATIONS | {"model.link": "log"},
        BINARY | CORRELATIONS | {"model.link": "identity", "test.delta": [0.1], "model.dispersion": 1.8},
        COUNT | CORRELATIONS,
        COUNT | CORRELATIONS | {"model.link": "identity", "model.dispersion": 2.5},
    ],
)
def test_a_marginal_model_has_the_formulas_means_and_covariance(settings):
    _, inverse, slope = plain.link_of(settings)
    responses, (centre, covariance) = mean_responses(settings, 6), expected(settings, 6)
    assert responses.mean(axis=0) == pytest.approx(inverse(centre), rel=0.02)
    found = np.cov((responses * slope(inverse(centre))).T)
    assert distance(found, covariance) < 0.035
    assert distance(found, expected(settings | {"model.icc": 0.12}, 6)[1]) > 0.05


@pytest.mark.parametrize("settings", [BINARY, COUNT])
def test_a_conditional_model_has_the_formulas_random_effects_on_the_links_scale(settings):
    settings = settings | COMPONENTS | {"model.cluster_decay": 0.6}
    linked = plain.link_of(settings)[0](mean_responses(settings, 10**6))
    (centre, two), (_, one) = expected(settings, 2), expected(settings, 1)
    assert linked.mean(axis=0) == pytest.approx(centre, abs=0.015)
    assert distance(np.cov(linked.T), 2 * two - one) < 0.03


@pytest.mark.parametrize("settings", [BINARY, COUNT])
def test_dispersion_multiplies_the_variance_of_a_total(settings):
    settings = settings | {"model.var_cluster": 0.0, "model.dispersion": 2.5}
    _, inverse, slope = plain.link_of(settings)
    centre, covariance = expected(settings, 8)
    assert distance(np.cov((mean_responses(settings, 8) * slope(inverse(centre))).T), covariance) < 0.04


@pytest.mark.parametrize("link", ["log", "identity"])
def test_the_average_count_over_the_trial_is_the_models_mean(link):
    source = source_of({"model.outcome": "count", "model.mean": 3, "model.link": link} | COMPONENTS, 5)
    totals, people = source.draw(np.random.default_rng(0), 20_000, np.array([-0.5]))
    assert totals.sum() / people.sum() == pytest.approx(3, rel=0.01)
