import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from scipy.stats import ks_2samp
from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec

from masw_dist.simulation.linear import LinearTrials, Summaries
from masw_dist.simulation.sample import sample_of
from masw_dist.trial.model import Model
from tests import plain, plain_trials

ROWS = ["0012", "0112", "0.12", "0122", "0011", "112.", "0002"]
SIZES = [3, 4, 3, 5, 3, 4, 2]
CROSS_SECTIONAL = {"var_cluster": 0.6}
COHORT = {"var_cluster": 1.5, "var_cluster_period": 0.9, "var_individual": 0.8, "var_residual": 0.7}


def trials_of(model, rows=ROWS, sizes=SIZES, kenward_roger=False):
    model = Model(**model)
    contrasts = np.eye(2) if kenward_roger else None
    return LinearTrials(sample_of(model, 3, rows, sizes), model.components(sizes[0], len(rows[0])), contrasts)


def person_level(model):
    """By cluster: the design matrix and covariance, with a row for each person in each period."""
    settings = {"space.arms": 3} | {f"model.{key}": value for key, value in model.items()}
    return [plain.cluster_matrices(settings, row, m)[:2] for row, m in zip(ROWS, SIZES, strict=True)]


def draw_people(model, random, trials):
    return [random.multivariate_normal(np.zeros(len(v)), v, trials) for _, v in person_level(model)]


def summarise(outcomes):
    means, people, remainder = np.zeros((len(outcomes[0]), len(ROWS), 4)), [], []
    for cluster, (y, row, m) in enumerate(zip(outcomes, ROWS, SIZES, strict=True)):
        y = y.reshape(len(y), -1, m)
        means[:, cluster, [cell != "." for cell in row]] = y.mean(axis=2)
        y = y - y.mean(axis=2, keepdims=True)
        person = y.mean(axis=1, keepdims=True)
        people.append(y.shape[1] * (person**2).sum(axis=(1, 2)))
        remainder.append(((y - person) ** 2).sum(axis=(1, 2)))
    return Summaries(means, np.transpose(people), np.transpose(remainder))


def statsmodels_fit(model, outcomes, reml):
    """The effects, and the variances in masw's order."""
    cells = [np.divmod(np.arange(y.size), m) for y, m in zip(outcomes, SIZES, strict=True)]
    kinds = range(2 if "var_individual" in model else 0)
    dummies = [[pd.get_dummies(cell[kind]).to_numpy(float) for cell in cells] for kind in kinds]
    names = [[list(range(matrix.shape[1])) for matrix in kind] for kind in dummies]
    groups = np.repeat(np.arange(len(ROWS)), [y.size for y in outcomes])
    fixed = np.vstack([a for a, _ in person_level(model)])
    components = VCSpec([str(kind) for kind in kinds], names, dummies)
    mixed = MixedLM(np.hstack(outcomes)[0], fixed, groups, np.ones((len(groups), 1)), components)
    with warnings.catch_warnings(action="ignore"):
        fit = mixed.fit(reml=reml, method="bfgs", gtol=1e-8)
    return fit.fe_params[-2:], np.array([fit.scale, fit.cov_re[0, 0], *fit.vcomp])


@pytest.mark.parametrize(
    "model", [CROSS_SECTIONAL, COHORT, CROSS_SECTIONAL | {"time": "linear", "coding": "versus_control", "ramp": (0.5,)}]
)
def test_the_fit_is_statsmodels_reml_and_not_its_maximum_likelihood(model):
    outcomes = draw_people(model, np.random.default_rng(1), 1)
    fits = trials_of(model).fit(summarise(outcomes))
    effects, variances = statsmodels_fit(model, outcomes, reml=True)
    assert fits.converged[0]
    assert fits.estimates[0] == pytest.approx(effects, abs=1e-5)
    assert fits.variances[0] == pytest.approx(variances, abs=1e-5)
    assert fits.variances[0] != pytest.approx(statsmodels_fit(model, outcomes, reml=False)[1], abs=1e-2)
    keys = ("var_residual", "var_cluster", "var_cluster_period", "var_individual")
    estimated = person_level(model | dict(zip(keys, variances, strict=False)))
    information = sum(a.T @ np.linalg.solve(v, a) for a, v in estimated)
    assert fits.covariance[0] == pytest.approx(np.linalg.inv(information)[-2:, -2:], abs=1e-5)


def test_fits_on_the_boundary_maximise_the_restricted_likelihood_too():
    model = {"var_residual": 1, "var_cluster": 0.02, "var_cluster_period": 0.02, "var_individual": 0.02}
    outcomes = draw_people(model, np.random.default_rng(0), 12)
    fits = trials_of(model).fit(summarise(outcomes))
    assert fits.converged.all()
    assert (fits.variances[:, 1:] == 0).any(axis=0).all()
    fixed = np.vstack([a for a, _ in person_level(model)])
    base = dict.fromkeys(model, 1e-30)
    parts = np.array([block_diag(*(v for _, v in person_level(base | {key: 1}))) for key in model])

    def deviance(variances, y):
        covariance = np.tensordot(variances, parts, 1)
        weighted = np.linalg.solve(covariance, fixed)
        residual = y - fixed @ np.linalg.solve(fixed.T @ weighted, weighted.T @ y)
        determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(fixed.T @ weighted)[1]
        return determinants + residual @ np.linalg.solve(covariance, residual)

    for variances, y in zip(fits.variances, np.hstack(outcomes), strict=True):
        nearby = [(variances + step).clip(0) for step in 1e-4 * np.vstack([np.eye(4), -np.eye(4)])]
        assert min(deviance(other, y) for other in nearby) >= deviance(variances, y) - 1e-11


def test_kenward_and_rogers_adjustment_is_made_at_the_estimates_and_counts_a_variance_of_zero():
    model = {"var_residual": 1, "var_cluster": 0.05, "var_cluster_period": 0.05, "var_individual": 0.05}
    fits = trials_of(model, sizes=[3] * 7, kenward_roger=True).run(np.random.default_rng(0), 4, np.zeros(2))

    def adjusted(variances):
        settings = {"space.arms": 3} | {f"model.{key}": value for key, value in zip(model, variances, strict=True)}
        return plain_trials.kenward_roger(settings)(ROWS, 3)

    assert (fits.variances == 0).any()
    for variances, covariance, df in zip(fits.variances, fits.covariance, fits.df, strict=True):
        expected = adjusted(variances.clip(1e-11))
        assert (covariance, df) == (pytest.approx(expected[0]), pytest.approx(expected[1]))
        assert (df == pytest.approx(adjusted(variances)[1], rel=1e-3)) == variances.all()
        assert df != pytest.approx(adjusted(list(model.values()))[1], rel=1e-3)


def test_drawing_summaries_is_like_drawing_people():
    random, trials = np.random.default_rng(0), trials_of(COHORT)

    def least_p_value(model):
        drawn, summarised = (
            trials.fit(trials.draw(random, 1500)),
            trials.fit(summarise(draw_people(model, random, 1500))),
        )
        return ks_2samp(*(np.hstack([fits.estimates, fits.variances]) for fits in (drawn, summarised))).pvalue.min()

    assert least_p_value(COHORT) > 0.002
    assert least_p_value(COHORT | {"var_individual": 0.6}) < 1e-6


@pytest.mark.parametrize(
    ("rows", "m", "fitted"),
    [
        (ROWS, 1, "cluster and residual"),
        (list("00112212"), 5, "cluster and residual"),
        (list("00112212"), 1, "residual"),
    ],
)
def test_a_variance_that_others_absorb_is_not_fitted(rows, m, fitted):
    trials = trials_of(COHORT, rows, [m] * len(rows))
    assert f"the {fitted} variance" in trials.method
    assert trials.run(np.random.default_rng(0), 50, np.zeros(2)).converged.all()
