import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import ks_2samp

from masw_dist.simulation import reml
from masw_dist.simulation.general_linear import GeneralLinearTrials, Summaries
from masw_dist.simulation.sample import sample_of
from masw_dist.trial.model import Model
from tests import plain, plain_trials
from tests.simulation import test_linear as strata

ROWS = ["0012", "0012", "0112", "0.12", "0122", "0011", "0011", "112.", "0002"]
SIZES = [3, 3, 4, 3, 5, 3, 4, 4, 2]
# In the order in which they are fitted.
EVERYTHING = {"var_residual": 0.5, "var_cluster": 1.0, "var_cluster_period": 0.2, "var_individual": 0.8}
EVERYTHING |= {"var_treatment": 0.5, "cluster_decay": 0.7, "individual_decay": 0.6}
DECAY = {"var_residual": 1.0, "var_cluster": 0.1, "cluster_decay": 0.8}


def trials_of(model, rows=ROWS, sizes=SIZES, kenward_roger=False):
    model = Model(**model)
    contrasts = np.eye(2) if kenward_roger else None
    return GeneralLinearTrials(sample_of(model, 3, rows, sizes), model.components(1, 1), contrasts)


def settings_of(model):
    return {"space.arms": 3} | {f"model.{key}": value for key, value in model.items()}


def person_level(model, sizes=SIZES):
    return [plain.cluster_matrices(settings_of(model), row, m)[:2] for row, m in zip(ROWS, sizes, strict=True)]


def draw_people(model, random, trials, sizes=SIZES):
    return [random.multivariate_normal(np.zeros(len(v)), v, trials) for _, v in person_level(model, sizes)]


def summarise(outcomes, rows=ROWS, sizes=SIZES):
    observed = np.array([[cell != "." for cell in row] for row in rows])
    y = np.zeros((len(outcomes[0]), *observed.shape, max(sizes)))
    means = np.zeros(y.shape[:3])
    for cluster, (own, m) in enumerate(zip(outcomes, sizes, strict=True)):
        own = own.reshape(len(own), -1, m)
        means[:, cluster, observed[cluster]] = own.mean(axis=2)
        y[:, cluster, observed[cluster], :m] = own - own.mean(axis=2, keepdims=True)
    return Summaries((observed * np.array(sizes)[:, None])[None], means, y @ y.mT)


def parameters_of(trials, summaries):
    return reml.estimate(trials._structure.parameters, trials._grouped(trials._structure, summaries))[0]


def restricted_fit(model, y):
    """The deviance, and the effects with their covariance."""
    clusters = person_level(model)
    fixed, covariance = np.vstack([a for a, _ in clusters]), block_diag(*(v for _, v in clusters))
    weighted = np.linalg.solve(covariance, fixed)
    phi = np.linalg.inv(fixed.T @ weighted)
    residual = y - fixed @ phi @ weighted.T @ y
    determinants = np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(phi)[1]
    return determinants + residual @ np.linalg.solve(covariance, residual), (phi @ weighted.T @ y)[-2:], phi[-2:, -2:]


@pytest.mark.parametrize("model", [EVERYTHING, DECAY])
def test_the_fit_maximises_the_restricted_likelihood_of_the_people_within_its_bounds(model):
    outcomes, trials = draw_people(model, np.random.default_rng(0), 3), trials_of(model)
    fits, found = trials.fit(summarise(outcomes)), parameters_of(trials, summarise(outcomes))
    assert fits.converged.all()
    assert np.isin(found, (0, 1)).any()
    lowest = [1e-8 * value if key == "var_residual" else 0 for key, value in model.items()]
    highest = [1 if "decay" in key else np.inf for key in model]
    for theta, y, estimates, covariance in zip(found, np.hstack(outcomes), *fits[:2], strict=True):
        deviance, effects, expected = restricted_fit(dict(zip(model, theta, strict=True)), y)
        assert (estimates, covariance) == (pytest.approx(effects), pytest.approx(expected))
        for step in 1e-4 * np.vstack([np.eye(len(model)), -np.eye(len(model))]):
            assert (
                restricted_fit(dict(zip(model, (theta + step).clip(lowest, highest), strict=True)), y)[0]
                > deviance - 1e-10
            )
        assert restricted_fit(model, y)[0] > deviance + 1e-3


def test_without_decay_it_is_the_fit_by_strata():
    outcomes = strata.draw_people(strata.COHORT, np.random.default_rng(0), 20)
    general = trials_of(strata.COHORT, strata.ROWS, strata.SIZES, True).fit(
        summarise(outcomes, strata.ROWS, strata.SIZES)
    )
    quick = strata.trials_of(strata.COHORT, kenward_roger=True).fit(strata.summarise(outcomes))
    for own, expected in zip(general, quick, strict=True):
        assert own == pytest.approx(expected, rel=1e-4, abs=1e-6)


def test_kenward_and_rogers_adjustment_counts_each_decay_unless_its_variance_is_estimated_as_zero():
    trials = trials_of(DECAY | {"var_cluster": 0.02}, sizes=[3] * 9, kenward_roger=True)
    summaries = trials.draw(np.random.default_rng(0), 8)
    fits, found = trials.fit(summaries), parameters_of(trials, summaries)
    assert 0 < (found[:, 1] == 0).sum() < 8
    for (residual, cluster, decay), covariance, df in zip(found, fits.covariance, fits.df, strict=True):
        model = {
            "var_residual": residual,
            "var_cluster": max(cluster, 1e-11),
            "cluster_decay": np.clip(decay, 1e-9, 1 - 1e-9),
        }
        expected = plain_trials.kenward_roger(settings_of(model))(ROWS, 3)
        assert df.min() > 1
        assert ((covariance, df) == tuple(pytest.approx(own, rel=1e-5) for own in expected)) == (cluster > 0)


@pytest.mark.parametrize(("model", "wrong"), [(EVERYTHING, {"individual_decay": 0.1}), (DECAY, {"var_cluster": 0.6})])
def test_drawing_summaries_is_like_drawing_people(model, wrong):
    random = np.random.default_rng(0)

    def features(summaries):
        _, means, products = summaries
        own = [means[:, 2], means[:, 2, 0] - means[:, 2, 3], means[:, 7].sum(axis=1), products[:, [3, 8], 3, 3]]
        return np.column_stack(own + [products[:, [2, 8], 1, 2], products[:, 8, 0, 3]] * ("var_individual" in model))

    drawn = features(trials_of(model).draw(random, 3000))
    right, other = (features(summarise(draw_people(own, random, 3000))) for own in (model, model | wrong))
    assert ks_2samp(drawn, right).pvalue.min() > 0.001
    assert ks_2samp(drawn, other).pvalue.min() < 1e-6


def test_with_sizes_by_cell_the_estimates_vary_as_their_covariance_says():
    sizes = [
        tuple(m * (cell != ".") * (1 + period) for period, cell in enumerate(row))
        for row, m in zip(ROWS, SIZES, strict=True)
    ]
    fits = trials_of(DECAY, ROWS * 6, sizes * 6).run(np.random.default_rng(0), 1000, np.array([1.0, 2.0]))
    assert fits.estimates.mean(axis=0) == pytest.approx([1, 2], abs=0.01)
    assert fits.estimates.var(axis=0) == pytest.approx(np.diag(fits.covariance.mean(axis=0)), rel=0.12)
    assert fits.variances.mean(axis=0) == pytest.approx([1, 0.1], abs=0.005)


def test_a_decay_that_two_periods_cannot_tell_from_a_cluster_period_effect_is_not_fitted():
    model = DECAY | {"var_cluster_period": 0.1}
    assert "decay" not in trials_of(model, ["01", "02", "12", "00"] * 2, [5] * 8).method
    assert "the cluster decay" in trials_of(model).method
