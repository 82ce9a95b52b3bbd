"""One design's figures in real trials, against other software and against observation-level GLS."""

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.stats import gamma

import masw_dist
from masw_dist.trial.information import information
from masw_dist.trial.precision import design_estimates
from tests import plain, plain_trials
from tests.reference import REAL_TRIALS, cases, design_of
from tests.studies import incomplete_trial, random_settings, real_trial, study_of

WEDGE = "01111|00111|00011|00001"
BINARY = "model.outcome=binary model.control=0.3 model.icc=0.05"
EVERY = cases(REAL_TRIALS, "outcomes", "few_clusters", "sizes", "incomplete")


def evaluated(settings, design=WEDGE):
    (row,) = masw_dist.evaluate(design, "space.m=20", *settings.split())
    return row


@pytest.mark.parametrize("case", [c for c in EVERY if not c.keys() & {"sizes", "options"}], ids=lambda c: c["name"])
def test_figures_agree_with_other_software(case):
    (row,) = masw_dist.evaluate(design_of(case), *case["config"].split())
    assert {name: row[name] for name in case["expected"]} == pytest.approx(case["expected"], rel=case["tolerance"])


@pytest.mark.parametrize("seed", range(120))
def test_a_random_design_agrees_with_gls_on_individuals(seed):
    settings = random_settings(seed, chance=0.3, more=[real_trial] + [incomplete_trial] * (seed % 3 == 0))
    study, random, m = study_of(settings), np.random.default_rng(seed), settings["space.m"][0]
    listed = plain.sequences(settings, settings["space.periods"])
    assert list(study.sequences(settings["space.periods"])) == listed
    rows = sorted(random.choice(listed, 7).tolist())
    truth, found = plain.gls(settings)(rows, [m] * 7), design_estimates(study, rows, [m] * 7)
    assert (truth is None) == (found is None)
    assert study.cost.per_cluster(rows, m, 7).sum() + study.cost.overhead(len(rows[0])) == pytest.approx(
        plain.cost(settings, rows, m), rel=1e-12
    )
    if found is not None:
        adjusted, df = plain_trials.estimates(settings, [{"design": "|".join(rows), "m": m}])
        assert abs(found.covariance[0] - truth).max() <= 1e-9 * truth.max()
        assert abs(found.adjusted - adjusted).max() <= 1e-7 * adjusted.max()
        assert found.df is None if df is None else found.df == pytest.approx(df, rel=1e-6)


@pytest.mark.parametrize(("cv", "m"), [(0.01, 20), (0.5, 20), (1.4, 5000), (3, 1)])
def test_gamma_sizes_give_the_mean_information(cv, m):
    found = information(study_of({"model.icc": 0.1, "model.cac": 0.5, "model.size_cv": cv}), ["011"], m).actual[0]
    fixed, between = np.c_[np.eye(3), [0, 1, 1]], 0.05 + 0.05 * np.eye(3)

    def at(share):
        size = m * gamma.ppf(share, cv**-2, scale=cv**2)
        return size * fixed.T @ np.linalg.solve(size * between + 0.9 * np.eye(3), fixed)

    assert found == pytest.approx(quad_vec(at, 0, 1, epsrel=1e-8, limit=100)[0], rel=1e-7)


@pytest.mark.parametrize("coding", ["nested", "versus_control", "factorial", "factorial model.interaction=true"])
def test_treated_means_are_those_of_each_effects_own_arm(coding):
    design, common = "0123|0012|1233|0223|0113|0000", f"{BINARY} model.link=identity model.coding={coding}"
    delta = {"nested": "-.1,.05,-.15", "versus_control": "-.1,-.05,-.2", "factorial": "-.1,-.05"}.get(coding)
    treated = "0.2,0.25" if coding == "factorial" else "0.2,0.25,0.1"
    expected = evaluated(f"{common} test.delta=[{delta or '-.1,-.05,-.05'}]", design)
    found = evaluated(f"{common} test.treated=[{treated}]", design)
    assert all(found[name] == pytest.approx(expected[name], rel=1e-9) for name in ("crit_d", "power_1", "power_2"))


def test_a_margin_moves_the_null_and_not_the_variances():
    shifted, usual = (
        evaluated(f"model.icc=0.1 {test}") for test in ("test.delta=0 test.margin=-0.4", "test.delta=0.4")
    )
    assert shifted["power_1"] == usual["power_1"]
    assert evaluated(f"{BINARY} test.ratio=1 test.margin=0.4")["var_1"] == evaluated(BINARY)["var_1"]


def test_a_trend_moves_with_an_uncertain_control_mean():
    settings = "model.outcome=count model.icc=0.05 test.ratio=0.8"
    worst = evaluated(f"{settings} model.control=[4,2] uncertain.control=[1,6]")["power_worst"]
    assert worst == pytest.approx(evaluated(f"{settings} model.control=[1,0.5]")["power_1"], rel=1e-12)


def test_a_design_that_cannot_estimate_its_variances_has_no_power():
    row = evaluated("model.icc=0.1 test.delta=9 test.df=kenward_roger", "0|1")
    assert (row["power_1"], row["df_1"], row["adjusted_var_1"], row["critical_value"]) == (0, None, None, None)


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        (f"{BINARY} model.link=identity test.delta=-0.4", "model.control and test.delta give arm 1 a mean of -0.1"),
        (f"{BINARY} model.link=log test.ratio=4", "model.control and test.ratio give arm 1 a mean of 1.2"),
        (f"{BINARY} model.mean=0.3", "model.mean and model.control"),
        (f"{BINARY} test.delta=1 test.treated=0.2", "test.delta and test.treated"),
        (f"{BINARY} test.treated=1.2", "test.treated=1.2"),
        (f"{BINARY} test.ratio=[2,2]", "test.ratio has 2"),
        (f"{BINARY} model.control=[0.1,0.2,0.3]", "model.control has 3 values"),
        (f"{BINARY} test.df=kenward_roger", "clusters-2"),
        ("model.icc=0.1 test.ratio=2", "test.ratio needs a log"),
        ("model.icc=0.1 test.treated=2", "model.control"),
        ("model.icc=0.1 model.dispersion=2", "model.dispersion"),
        ("model.icc=0.1 test.margin=2", "test.margin needs"),
        ("model.icc=0.1 test.df=satterthwaite", "test.df=satterthwaite"),
        ("model.icc=0.1 model.size_cv=0.5 model.relative_sizes=[1,2]", "two ways"),
        ("model.icc=0.1 model.relative_sizes=[1,0]", "model.relative_sizes"),
        ("model.icc=0.1 model.time=polynomial", "model.degree"),
        ("model.icc=0.1 uncertain.icc=[0.2]", "add the effects"),
        ("model.icc=0.1 test.delta=1 uncertain.icc=[1.2]", "uncertain.icc=1.2"),
        ("model.icc=0.1 test.delta=1 uncertain.var_cluster=[1]", "uncertain.var_cluster=1"),
        ("model.icc=0 test.delta=1 uncertain.icc=[.1,.2,.3,.4,.5,.6,.7,.8] uncertain.cac=[0,.1,.2,.3,.4,.5,.6]", "72"),
        ("model.icc=0.1 space.observe=any model.ramp=[0.5]", "model.ramp cannot be used with space.observe"),
        ("model.icc=0.1 space.observed=2", "space.observe=all"),
        ("model.icc=0.1 cost.restart=[1,2,3]", "cost.restart has 3"),
    ],
)
def test_bad_input_names_its_key(masw, settings, phrase):
    assert masw(f"evaluate --design {WEDGE} space.m=20 {settings}").refuses(phrase)


def test_two_clusters_leave_no_degrees_of_freedom(masw):
    settings = "space.m=20 model.icc=0.1 test.df=clusters-2"
    assert masw(f"evaluate --design 01|00 {settings}").refuses("test.df=clusters-2")
    assert masw(f"run space.periods=2 space.clusters=2 {settings}").refuses("test.df=clusters-2")
