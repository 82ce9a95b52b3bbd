import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logit
from statsmodels.api import GLM, families
from statsmodels.tools.numdiff import approx_hess

from masw_dist.simulation.logistic import LogisticTrials
from masw_dist.simulation.sample import sample_of
from masw_dist.simulation.scope import responses_of
from masw_dist.trial.model import Model


def trials_of(variance, mean=0.3, sizes=(20, 35, 12, 20, 8, 30, 20)):
    model = Model(outcome="binary", mean=mean, var_cluster=variance)
    return LogisticTrials(responses_of(sample_of(model, 3, ["012", "011", "0.2", "122", "001", "112", "002"], sizes)))


SAMPLE = trials_of(0).source.sample
PEOPLE = SAMPLE.people
DELTA = np.array([0.8, -0.4])


def minus_log_likelihood(parameters, responses):
    """The cluster's effect is integrated out on a fine, fixed grid."""
    z = np.linspace(-8, 8, 321)
    rates = expit((SAMPLE.fixed @ parameters[:-1])[:, :, None] + parameters[-1] * z)
    given = (rates ** responses[:, :, None] * (1 - rates) ** (PEOPLE - responses)[:, :, None]).prod(axis=1)
    return -np.log(given @ np.exp(-z * z / 2)).sum()


def without_clusters(responses):
    counts = np.stack([responses, PEOPLE - responses], axis=2)[SAMPLE.observed]
    return GLM(counts, SAMPLE.fixed[SAMPLE.observed], families.Binomial()).fit(tol=1e-12)


@pytest.mark.parametrize("variance", [0.5, 2.0])
def test_the_fit_maximises_the_plain_likelihood_and_is_not_a_logistic_regression(variance):
    trials = trials_of(variance)
    responses, people = trials.source.draw(np.random.default_rng(0), 2, DELTA)
    fits = trials.fit(responses, people)
    assert fits.converged.all()
    for trial, counts in enumerate(responses):
        best = minimize(minus_log_likelihood, [0, 0, 0, 0, 0, 1], (counts,), method="BFGS", jac="3-point").x
        covariance = np.linalg.inv(approx_hess(best, minus_log_likelihood, 1e-3, args=(counts,)))
        assert fits.estimates[trial] == pytest.approx(best[-3:-1], abs=1e-4)
        assert fits.variances[trial, 0] == pytest.approx(best[-1] ** 2, rel=1e-4)
        assert fits.covariance[trial] == pytest.approx(covariance[-3:-1, -3:-1], abs=1e-5)
        assert fits.estimates[trial] != pytest.approx(without_clusters(counts).params[-2:], abs=0.02)


def test_a_fit_on_the_boundary_is_statsmodels_logistic_regression():
    trials = trials_of(0)
    responses, people = trials.source.draw(np.random.default_rng(0), 10, DELTA)
    fits = trials.fit(responses, people)
    on_boundary = np.flatnonzero(fits.variances[:, 0] == 0)
    assert len(on_boundary) >= 5
    for trial in on_boundary:
        regression = without_clusters(responses[trial])
        assert fits.estimates[trial] == pytest.approx(regression.params[-2:], abs=1e-5)
        assert fits.covariance[trial] == pytest.approx(regression.cov_params()[-2:, -2:], abs=1e-5)


def test_the_average_response_rate_over_the_trial_is_the_models_mean():
    responses, _ = trials_of(1.5, 0.1).source.draw(np.random.default_rng(0), 20_000, DELTA)
    assert responses.sum(axis=(1, 2)).mean() / PEOPLE.sum() == pytest.approx(0.1, abs=0.001)


def test_effects_and_the_cluster_variance_are_on_the_logit_scale():
    responses, _ = trials_of(0.5, sizes=[10**7] * 7).source.draw(np.random.default_rng(0), 5000, DELTA)
    logits = logit(responses[:, 0] / 1e7)
    assert np.diff(logits).mean(axis=0) == pytest.approx(DELTA, abs=1e-3)
    assert logits[:, 0].var() == pytest.approx(0.5, rel=0.06)


def test_an_arm_without_responses_fails_but_a_period_without_them_does_not():
    trials = trials_of(0.2)
    responses, people = trials.source.draw(np.random.default_rng(0), 3, DELTA)
    responses[0][SAMPLE.fixed[:, :, -1] == 1] = 0
    responses[1] = 0
    responses[2, :, 0] = 0
    assert trials.fit(responses, people).converged.tolist() == [False, False, True]


def test_each_trial_is_fitted_with_its_own_sizes():
    trials = trials_of(0.5)
    responses, people = trials.source.draw(np.random.default_rng(0), 2, DELTA)
    scale = np.array([1, 3])[:, None, None]
    together, alone = trials.fit(responses * scale, people * scale), trials.fit(3 * responses[1:], 3 * people[1:])
    assert together.covariance[1] == pytest.approx(alone.covariance[0])
    assert together.covariance[1] != pytest.approx(trials.fit(responses, people).covariance[1], rel=0.2)
