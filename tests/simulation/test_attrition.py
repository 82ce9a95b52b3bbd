import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import minimize

import masw_dist
from masw_dist.simulation.general_linear import Summaries
from masw_dist.simulation.sample import sample_of
from masw_dist.simulation.scope import trials_of
from tests import plain, plain_trials
from tests.studies import study_of

ROWS = ["011", "011", "001", "001", "0.1", "000", "111", "011"]
SETTINGS = {"model.var_cluster": 0.5, "model.var_individual": 2.0, "model.var_residual": 1.0}
SETTINGS |= {"model.individual_decay": 0.6, "model.attrition": 0.5}


def summaries_of(source, values, m):
    """From each cluster's observations, in the order of `plain.cluster_matrices`."""
    people, means = np.zeros((1, 3, len(ROWS))), np.zeros((1, 3, len(ROWS), 3))
    products = np.zeros((1, len(ROWS), 3, 3, 3))
    for cluster, (row, own) in enumerate(zip(ROWS, values, strict=True)):
        last = np.array([last for last, _ in plain.people(SETTINGS, row, m)])
        table = np.zeros((3, m))
        table[(np.arange(3)[:, None] <= last) & np.array([[cell != "."] for cell in row])] = own
        for pattern in range(3):
            part = table[:, last == pattern]
            people[0, pattern, cluster] = part.shape[1]
            means[0, pattern, cluster] = part.mean(axis=1)
            products[0, cluster, pattern] = np.cov(part, bias=True) * part.shape[1]
    return Summaries(people, means, source._by_periods.total(products).swapaxes(1, 2))


def test_the_fit_is_reml_and_kenward_and_rogers_test_on_individuals():
    m, random = 12, np.random.default_rng(3)
    keys = ["model.var_residual", "model.var_cluster", "model.var_individual", "model.individual_decay"]
    matrices = [plain.cluster_matrices(SETTINGS, row, m) for row in ROWS]
    values = [random.multivariate_normal(np.zeros(len(v)), v) for _, v, _ in matrices]
    x, y = np.vstack([x for x, _, _ in matrices]), np.concatenate(values)

    def solved(theta):
        own = SETTINGS | dict(zip(keys, theta, strict=True))
        w = block_diag(*(np.linalg.inv(plain.cluster_matrices(own, row, m)[1]) for row in ROWS))
        beta = np.linalg.solve(x.T @ w @ x, x.T @ w @ y)
        left = y - x @ beta
        return np.linalg.slogdet(x.T @ w @ x)[1] - np.linalg.slogdet(w)[1] + left @ w @ left, beta[-1], own

    bounds = [(1e-3, None)] * 3 + [(0, 1)]
    best = minimize(lambda theta: solved(theta)[0], [1, 0.5, 2, 0.6], bounds=bounds, tol=1e-13).x
    study = study_of(SETTINGS | {"test.df": "kenward_roger"})
    source = trials_of(study, sample_of(study.model, 2, ROWS, [m] * len(ROWS)))
    fits = source.fit(summaries_of(source, values, m))
    _, effect, own = solved(best)
    adjusted, df = plain_trials.kenward_roger(own)(ROWS, m)
    assert best[3] < 1
    np.testing.assert_allclose(fits.variances[0], best[:3], rtol=1e-3)
    found = [fits.estimates[0, 0], fits.covariance[0, 0, 0], fits.df[0, 0]]
    np.testing.assert_allclose(found, [effect, adjusted[0, 0], df[0]], rtol=1e-3)


def test_estimates_vary_as_the_formula_says():
    rows = ROWS * 3
    study = study_of(SETTINGS | {"model.attrition": 0.4, "model.relative_sizes": [1, 2]})
    source = trials_of(study, sample_of(study.model, 2, rows, [30] * len(rows)))
    fits = source.run(np.random.default_rng(0), 300, np.zeros(1))
    (row,) = masw_dist.evaluate("|".join(rows), "space.m=30", settings=study.to_dict() | {"space": None})
    assert fits.converged.all()
    assert fits.covariance.mean() == pytest.approx(row["var_1"], rel=0.04)
    assert fits.estimates.var() == pytest.approx(row["var_1"], rel=0.25)
    np.testing.assert_allclose(np.median(fits.variances, axis=0), [1, 0.5, 2], rtol=0.1)


def test_a_trial_fails_only_if_its_losses_leave_an_effect_unknown():
    study = study_of({"model.icc": 0.1, "model.iac": 0.5, "model.attrition": 0.5})
    source = trials_of(study, sample_of(study.model, 2, ROWS, [8] * len(ROWS)))
    people = np.zeros((2, 3, len(ROWS)))
    people[0, 1] = people[1, 0] = 8  # all leave after the second period, or after the first
    people[1, 0, ROWS.index("111")] = 0
    assert source.fit(source._drawn_for(np.random.default_rng(0), people)).converged.tolist() == [True, False]
