"""Trials whose data differ from the model that analyses them."""

import pytest

import masw_dist

DESIGN = "000012|000012|000122|001222|012222|012222"
SETTINGS = ["model.icc=0.05", "model.cac=0.8", "test.sides=2"]
WEDGE = "|".join(["0111", "0011", "0001"] * 8)


def simulated(design, *settings, trials=1000):
    return {row["quantity"]: row for row in masw_dist.simulate(design, *settings, trials=trials)}


def agrees(row):
    """Within four standard errors."""
    return abs(row["empirical"] - row["formula"]) <= row["high"] - row["low"]


def test_an_unknown_ramp_gives_the_bias_and_false_positives_of_plain_gls():
    rows = simulated(DESIGN, *SETTINGS, "space.m=12", "test.delta=[0.6,0.6]", "truth.ramp=[0.5]")
    expected = {"bias_1": -0.3783954096871075, "bias_2": 0.10621997492827695, "power_1": 0.15765972435008058}
    expected |= {"false_positive_1": 0.0393051443186805, "false_positive_2": 0.2851166423802553}
    assert {name: rows[name]["formula"] for name in expected} == pytest.approx(expected, abs=1e-9)
    assert [name for name in expected if not agrees(rows[name])] == []


def test_with_a_build_up_in_the_model_they_return_to_nominal():
    design = "|".join(["001122", "000112", "011222", "001112"] * 6)
    settings = [*SETTINGS, "space.m=4", "test.delta=[0.6,0.6]", "truth.ramp=[0.2]"]
    assert simulated(design, *settings, trials=300)["bias_1"]["high"] < -0.1
    rows = simulated(design, *settings, "model.build_up=1")
    assert (rows["bias_1"]["formula"], rows["false_positive_2"]["formula"]) == (0, pytest.approx(0.025))
    assert all(map(agrees, rows.values()))


@pytest.mark.parametrize(
    "settings",
    [
        "model.icc=0.05 model.exposure_weights=[1,1] test.delta=0.3 test.margin=-0.1",
        "model.icc=0.05 model.ramp=0.8 model.cluster_decay=0.8 test.delta=0.3 test.margin=-0.1",
        "model.outcome=binary model.control=0.4 model.var_cluster=0.05 test.delta=0.4",
        "model.outcome=count model.control=2 model.icc=0.03 test.delta=0.15",
    ],
)
def test_a_ramp_biases_every_kind_of_trial_as_the_formula_says(settings):
    rows = simulated(WEDGE, "space.m=20", "truth.ramp=[0.5]", *settings.split(), trials=300)
    assert (rows["bias_1"]["formula"] == 0) == ("exposure_weights" in settings)
    assert all(map(agrees, rows.values()))


@pytest.mark.parametrize(
    ("model", "key", "value"),
    [
        ("model.icc=0.05", "variance", 3),
        ("model.icc=0.05 model.iac=0.7 model.cluster_decay=0.9", "iac", 0),
        ("model.icc=0.05 model.iac=0.2 model.attrition=0.2", "iac", 0.8),
        ("model.outcome=count model.control=2 model.var_cluster=0.05 model.dispersion=1.2", "dispersion", 4),
    ],
)
def test_an_analysis_that_estimates_a_variance_has_the_power_at_its_true_value(model, key, value):
    settings = ["space.m=10", "test.delta=0.25", *model.split()]
    row = simulated(WEDGE, *settings, f"truth.{key}={value}", trials=120)["power_1"]
    (in_truth,) = masw_dist.evaluate(WEDGE, *settings, f"model.{key}={value}")
    assert agrees(row | {"formula": in_truth["power_1"]})
    assert not agrees(row)


@pytest.mark.parametrize("truth", ["truth.cac=0.3", "truth.cluster_decay=0.3", "truth.var_treatment=0.3"])
def test_a_variance_that_the_analysis_omits_raises_its_error(truth):
    result = masw_dist.simulate(WEDGE, "space.m=50", "model.icc=0.1", truth, trials=300)
    assert result[0]["low"] > 0.1
    assert truth.partition("=")[0] in " ".join(result.notes)


@pytest.mark.parametrize(
    ("settings", "sizes", "phrase"),
    [
        ("model.outcome=binary model.control=0.3 truth.iac=0.5", "5", "truth.iac cannot be simulated"),
        ("truth.iac=0.5", [[2, 3, 4, 5]] * 24, "With truth.iac: A cohort has the same size"),
        ("model.outcome=binary model.control=0.3 model.iac=0 model.attrition=0.1", "5", "model.attrition cannot be"),
    ],
)
def test_what_cannot_be_generated_is_refused_by_name(settings, sizes, phrase):
    with pytest.raises(masw_dist.InputError, match=phrase):
        masw_dist.simulate(WEDGE, "model.icc=0.05", *settings.split(), sizes=[5] * 24 if sizes == "5" else sizes)
