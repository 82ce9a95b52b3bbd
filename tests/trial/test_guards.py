"""model.build_up and model.attrition."""

import numpy as np
import pytest

import masw_dist
from masw_dist.trial.charges import cluster_costs
from masw_dist.trial.information import information
from masw_dist.trial.precision import design_estimates
from tests import plain, plain_trials
from tests.studies import guarded_trial, incomplete_trial, random_settings, real_trial, study_of

WEDGE = "|".join(["01111", "00111", "00011", "00001"] * 3)
COHORT = ["space.m=30", "model.icc=0.05", "model.cac=0.8", "model.iac=0.6", "model.attrition=0.1"]


def test_the_settled_effects_have_the_variances_of_plain_gls():
    design = "001122|001122|000112|000112|011222|011222|001112|001112"
    (row,) = masw_dist.evaluate(design, "space.m=12", "model.icc=0.05", "model.cac=0.8", "model.build_up=1")
    assert [row["var_1"], row["var_2"]] == pytest.approx([0.07629011164885115, 0.06084160183846148], abs=1e-12)


def test_attrition_has_the_variance_of_gls_on_each_patterns_means_and_charges_those_still_there():
    (row,) = masw_dist.evaluate(WEDGE, *COHORT)
    assert row["var_1"] == pytest.approx(0.005511613456447612, abs=1e-12)
    assert row["cost"] == pytest.approx(12 * (30 + 27 + 24.3 + 21.87 + 19.683))
    assert row["observations"] == 1474


@pytest.mark.parametrize("seed", range(60))
def test_a_random_design_agrees_with_plain_gls(seed):
    settings = random_settings(seed, more=[real_trial, *[incomplete_trial] * (seed % 3 == 0), guarded_trial])
    study, random = study_of(settings), np.random.default_rng(seed)
    rows = random.choice(plain.sequences(settings, settings["space.periods"]), 9).tolist()
    m = settings["space.m"][-1]
    found, expected = design_estimates(study, rows, [m] * 9), plain.gls(settings)(rows, [m] * 9)
    cost = cluster_costs(study, rows, m, 9).sum() + study.cost.overhead(len(rows[0]))
    assert cost == pytest.approx(plain.cost(settings, rows, m))
    assert (found is None) == (expected is None)
    if found is not None:
        np.testing.assert_allclose(found.covariance[0], expected, atol=1e-8 * expected.max())
    if found is not None and settings.get("test.df") == "kenward_roger":
        adjusted, df = plain_trials.kenward_roger(settings)(rows, m)
        np.testing.assert_allclose(found.adjusted[0], adjusted, atol=1e-6 * adjusted.max())
        np.testing.assert_allclose(found.df[0], df, rtol=1e-6)


@pytest.mark.parametrize("more", [{}, {"model.relative_sizes": [1, 3], "model.individual_decay": 0.7}])
def test_kenward_and_rogers_test_under_attrition_is_that_on_individuals(more):
    settings = {"model.icc": 0.1, "model.cac": 0.7, "model.iac": 0.5, "model.attrition": 0.5} | more
    settings |= {"test.df": "kenward_roger", "model.build_up": 1}
    rows = ["0111", "0011", "0.01", ".011", "001.", "0001"]
    assert all(number == 1 for row in rows for _, number in plain.people(settings, row, 8))
    found = design_estimates(study_of(settings), rows, [16] * 6)
    adjusted, df = plain_trials.kenward_roger(settings)(rows, 16)
    np.testing.assert_allclose([found.adjusted[0, 0, 0], found.df[0, 0]], [adjusted[0, 0], df[0]], rtol=1e-8)


def test_a_cell_under_attrition_is_worth_what_gls_loses_without_it():
    settings = {"model.icc": 0.1, "model.iac": 0.5, "model.attrition": 0.3, "model.relative_sizes": [1, 3]}
    rows = ["0111", "0011", "0.01", "0001"]
    whole = plain.gls(settings)(rows, [8] * 4)[0, 0]
    cells = masw_dist.evaluate("|".join(rows), "space.m=8", settings=settings, cells=True)
    later = [cell for cell in cells if cell["period"] > 1]  # a leading dot would move the cohort's start
    assert len(later) == 11
    for cell in later:
        thinned, row, period = list(rows), rows[cell["cluster"] - 1], cell["period"]
        thinned[cell["cluster"] - 1] = f"{row[: period - 1]}.{row[period:]}"
        assert cell["information_1"] == pytest.approx(plain.gls(settings)(thinned, [8] * 4)[0, 0] / whole)


def test_a_size_may_be_any_positive_number():
    study = study_of({"model.var_cluster": 0.2})
    scaled = study_of({"model.var_cluster": 0.2, "model.var_residual": 2.5})
    np.testing.assert_allclose(information(study, ["011"], 0.4).actual, information(scaled, ["011"], 1).actual)
    assert cluster_costs(study, ["011"], 0.4, 1) == pytest.approx([1.2])


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ("model.attrition=0.1", "model.attrition has no meaning without a cohort"),
        ("model.iac=0.5 model.attrition=1", "model.attrition=1 is out of range"),
        ("model.iac=0.5 model.attrition=0.1 model.churn=0.1", "model.attrition is for a closed cohort"),
        ("model.iac=1 model.cac=0.5 model.attrition=0.1", "Under model.attrition"),
        ("model.iac=0.5 model.attrition=0.99999", "change model.attrition"),
        ("model.build_up=-1", "model.build_up=-1 is out of range"),
        ("model.build_up=1 model.ramp=0.5", "model.build_up and model.ramp"),
        ("model.build_up=1 model.exposure_weights=1", "model.build_up and model.exposure_weights"),
    ],
)
def test_bad_input_names_its_key(settings, phrase):
    with pytest.raises(masw_dist.InputError, match=phrase):
        masw_dist.evaluate(WEDGE, "space.m=5", "model.icc=0.1", *settings.split())


def test_an_effect_that_never_settles_is_blamed_on_the_build_up():
    with pytest.raises(masw_dist.InputError, match=r"model\.build_up=2 leaves too few periods"):
        masw_dist.evaluate("0011|0001", "space.m=4", "model.icc=0.1", "model.build_up=2")


def test_person_time_is_rounded_only_in_total():
    settings = ["model.outcome=count", "model.control=2", "model.icc=0.05"]
    result = masw_dist.evaluate("011|001|011|001", *settings, sizes=[12.5] * 4)
    assert result[0]["observations"] == 150
    assert "(m = 12.5)" in str(result)
