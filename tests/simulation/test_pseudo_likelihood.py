import numpy as np
import pytest
from scipy.optimize import minimize
from statsmodels.api import GEE, GLM, cov_struct, families

from masw_dist.simulation.pseudo_likelihood import PseudoLikelihoodTrials
from masw_dist.simulation.sample import sample_of
from masw_dist.simulation.scope import responses_of
from masw_dist.trial.model import Model
from tests import plain

ROWS, SIZES = ["001", "001", "011", "011", "0.1", "111", "000", "001"], [20, 20, 25, 25, 12, 20, 18, 30]
LINKS = {"logit": families.links.Logit, "log": families.links.Log, "identity": families.links.Identity}


def fitted(count, seed=0, **model):
    trials = PseudoLikelihoodTrials(responses_of(sample_of(Model(**model), 2, ROWS, SIZES)))
    totals, people = trials.source.draw(np.random.default_rng(seed), count, np.array([0.1]))
    return trials.source.sample, totals, trials.fit(totals, people)


class Held(cov_struct.Exchangeable):
    def update(self, params):
        pass


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("outcome", "link"), [("binary", "logit"), ("binary", "log"), ("binary", "identity"), ("count", "log")]
)
def test_a_marginal_fit_is_statsmodels_gee_on_the_people_at_the_same_correlation(outcome, link):
    sample, totals, fits = fitted(1, outcome=outcome, link=link, control=(0.4, 0.3), icc=0.1)
    cells = np.argwhere(sample.observed)
    y = np.concatenate([np.arange(sample.people[c, p]) < totals[0, c, p] for c, p in cells]).astype(float)
    cluster, period = cells.repeat(sample.people[sample.observed].astype(int), axis=0).T
    assert y.sum() == totals.sum()

    def gee(correlation):
        held, family = Held(), (families.Binomial if outcome == "binary" else families.Poisson)(LINKS[link]())
        held.dep_params = correlation
        fit = GEE(y, sample.fixed[cluster, period], cluster, family=family, cov_struct=held).fit(ctol=1e-9, scale=1.0)
        return fit.params[-1], fit.cov_naive[-1, -1]

    own = fits.estimates[0, 0], fits.covariance[0, 0, 0]
    assert fits.converged[0]
    assert own == pytest.approx(gee(fits.variances[0, 0]), abs=1e-5)
    assert own != pytest.approx(gee(0.0), rel=0.02)


def plain_fit(settings, sample, totals, covariance_of, start, conditional):
    """Restricted pseudo-likelihood on the whole trial's cluster-periods, by a general optimiser."""
    link, inverse, slope = plain.link_of(settings)
    fixed, m = sample.fixed[sample.observed], sample.people[sample.observed]
    y, (cluster, period) = totals[sample.observed] / m, np.nonzero(sample.observed)
    same, lag = cluster[:, None] == cluster, abs(period[:, None] - period)

    def solved(theta, z, w):
        between, own = covariance_of(theta, same, lag, w, m)
        weight = np.linalg.inv(between + np.diag(own))
        phi = np.linalg.inv(fixed.T @ weight @ fixed)
        beta = phi @ fixed.T @ weight @ z
        residual = z - fixed @ beta
        deviance = residual @ weight @ residual - np.linalg.slogdet(weight)[1] - np.linalg.slogdet(phi)[1]
        return deviance, beta, phi, fixed @ beta + conditional * between @ weight @ residual

    mean, theta = np.full(len(y), y.mean()), start
    for _ in range(9):
        data = link(mean) + (y - mean) * slope(mean), plain.outcome_variance(settings, mean)
        options = {"bounds": [(0, None)] * len(start), "jac": "3-point", "tol": 1e-13}
        theta = minimize(lambda *arguments: solved(*arguments)[0], theta, data, **options).x
        _, beta, phi, predictors = solved(theta, *data)
        mean = inverse(predictors)
    return beta[-1], phi[-1, -1], theta


def mixed(theta, same, lag, w, m):
    return same * (theta[0] + theta[1] * (lag == 0)), w / m


def overdispersed(theta, same, lag, w, m):
    return same * theta[1], theta[0] * w / m


def marginal(theta, same, lag, w, m):
    between = same * np.sqrt(np.outer(w, w)) * (theta[0] + theta[1] * (lag == 0))
    return between, w * (1 - sum(theta)) / m


@pytest.mark.parametrize(
    ("model", "covariance_of", "start"),
    [
        ({"outcome": "binary", "var_cluster": 0.5, "var_cluster_period": 0.3}, mixed, [0.5, 0.3]),
        ({"outcome": "count", "var_cluster": 0.5, "dispersion": 2}, overdispersed, [2, 0.5]),
        ({"outcome": "binary", "icc": 0.15, "cac": 0.6}, marginal, [0.09, 0.06]),
    ],
)
def test_the_variances_maximise_the_plain_restricted_pseudo_likelihood(model, covariance_of, start):
    sample, totals, fits = fitted(1, seed=1, control=(0.4, 0.3), **model)
    settings, conditional = {"model.outcome": model["outcome"]}, "icc" not in model
    effect, variance, theta = plain_fit(settings, sample, totals[0], covariance_of, start, conditional)
    assert (fits.estimates[0, 0], fits.covariance[0, 0, 0]) == pytest.approx((effect, variance), abs=1e-4)
    assert fits.variances[0] == pytest.approx(theta, abs=2e-4)
    if conditional:
        assert theta != pytest.approx(plain_fit(settings, sample, totals[0], covariance_of, start, False)[2], abs=5e-3)


def test_a_fit_on_the_boundary_is_statsmodels_poisson_regression():
    sample, totals, fits = fitted(6, outcome="count", control=(0.5,), var_cluster=0)
    on_boundary = np.flatnonzero(fits.variances[:, 0] == 0)
    assert len(on_boundary) >= 2
    for trial in on_boundary:
        y, fixed, people = (values[sample.observed] for values in (totals[trial], sample.fixed, sample.people))
        fit = GLM(y, fixed, families.Poisson(), exposure=people).fit(tol=1e-12)
        own = fits.estimates[trial, 0], fits.covariance[trial, 0, 0]
        assert own == pytest.approx((fit.params[-1], fit.cov_params()[-1, -1]), abs=1e-5)


@pytest.mark.parametrize("variances", [{"var_cluster": 0.2, "var_cluster_period": 0.1}, {"icc": 0.02}])
def test_an_arm_without_responses_fails_and_the_other_trials_go_on(variances):
    model = Model(outcome="binary", control=(0.3,), **variances)
    trials = PseudoLikelihoodTrials(responses_of(sample := sample_of(model, 2, ROWS, SIZES)))
    totals, people = trials.source.draw(np.random.default_rng(0), 3, np.array([0.1]))
    totals[0][sample.fixed[:, :, -1] == 1] = 0
    totals[1] = 0
    assert trials.fit(totals, people).converged.tolist() == [False, False, True]
