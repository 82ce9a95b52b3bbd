import math

import numpy as np
import pytest

import masw_dist
from masw_dist.evaluation.crossings import least_real, least_whole
from masw_dist.evaluation.sample_size import smallest_copies, smallest_m
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.power.rejection import achieved
from masw_dist.trial.precision import design_estimates
from tests import plain, plain_trials
from tests.studies import random_settings, real_trial, study_of

WEDGE = ["0111", "0011", "0001"] * 2


def evaluated(settings, design=WEDGE):
    return masw_dist.evaluate(design, "space.m=40", *settings.split())[0]


@pytest.mark.parametrize("peak", [1, 2, 7, 50, 333, 4000])
def test_a_narrow_peak_above_the_target_is_not_stepped_over(peak):
    def power(value):
        return 0.9 / (1 + math.log(max(value, 1e-9) / peak) ** 2)

    for target in (0.5, 0.8999, 0.9, 0.91):
        assert least_whole(power, target, 5000, False) == next((m for m in range(1, 5001) if power(m) >= target), None)
    assert least_real(power, 0.8999, peak / 9) == pytest.approx(peak * math.exp(-math.sqrt(0.9 / 0.8999 - 1)))


def test_the_smallest_m_is_found_where_more_observations_lose_power():
    settings = {"model.icc": 0.05, "model.var_treatment": 0.05, "test.delta": [2.0], "test.df": "kenward_roger"}
    rows, study = ["01", "00", "11"], study_of(settings)
    powers = [achieved(study.test, design_estimates(study, rows, [m] * 3))[0] for m in range(1, 41)]
    assert max(powers) > max(powers[15], powers[31]) + 0.01  # doubling would pass the peak
    assert smallest_m(study_of(settings | {"test.power": max(powers) + 1e-9}), GivenDesign(rows, [1] * 3)) is None
    for target in (powers[4], powers[18], powers[25], max(powers)):
        first = next(m for m, power in enumerate(powers, 1) if power >= target)
        assert smallest_m(study_of(settings | {"test.power": target}), GivenDesign(rows, [1] * 3)) == first


def test_the_fewest_copies_are_those_of_the_repeated_design():
    found = set()
    for seed in range(30):
        settings, random = random_settings(seed, chance=0.3, more=[real_trial]), np.random.default_rng(seed)
        rows, m = (
            random.choice(plain.sequences(settings, settings["space.periods"]), 4).tolist(),
            settings["space.m"][0],
        )
        if plain.gls(settings)(rows, [m] * 4) is None or not study_of(settings).test.delta:
            continue
        powers = plain_trials.worst_power(settings, [{"design": "|".join(rows * c), "m": m} for c in range(1, 6)])
        target = min(powers[seed % 5] - 1e-6, 0.999)
        if target > 0.01:
            found.add(
                copies := smallest_copies(study_of(settings | {"test.power": target}), GivenDesign(rows, [m] * 4))
            )
            assert copies == 1 + np.argmax(powers >= target), seed
    assert len(found) >= 4


def test_no_copies_are_claimed_for_no_effect():
    assert evaluated("model.icc=0.1 test.delta=0")["smallest_copies"] is None


@pytest.mark.parametrize(
    ("model", "delta", "margin"),
    [
        ("model.outcome=binary model.control=0.3 model.icc=0.05", -0.2, 0),
        ("model.outcome=binary model.control=0.3 model.icc=0.05", 0.2, 0),
        ("model.outcome=binary model.control=0.1 model.link=identity model.icc=0.05 test.df=clusters-2", 0, 0.1),
        ("model.outcome=count model.control=[2,1] model.var_cluster=0.1 uncertain.control=[0.5]", -0.1, 0.05),
        ("model.icc=0.05 uncertain.icc=[0.01,0.3] model.cac=0.7 test.df=kenward_roger", 0, -0.2),
    ],
)
def test_the_detectable_effect_just_reaches_the_power(model, delta, margin):
    distance = evaluated(f"{model} test.delta={delta} test.margin={margin}")["detectable_1"]
    row = evaluated(f"{model} test.delta={margin + math.copysign(distance, delta - margin)} test.margin={margin}")
    assert row.get("power_worst", row["power_1"]) == pytest.approx(0.8, abs=1e-8)


def test_each_detectable_effect_holds_the_others_fixed():
    model, design = "model.outcome=binary model.control=0.4 model.icc=0.05", ["0112", "0012", "0122"] * 2
    row = evaluated(f"{model} test.ratio=[0.5,2]", design)
    assert evaluated(f"{model} test.ratio=[{math.exp(-row['detectable_1'])},2]", design)["power_1"] == pytest.approx(
        0.8
    )
    assert evaluated(f"{model} test.ratio=[0.5,{math.exp(row['detectable_2'])}]", design)["power_2"] == pytest.approx(
        0.8
    )


@pytest.mark.parametrize("link", ["logit", "identity"])
def test_no_effect_is_detectable_where_the_outcome_is_too_rare(link):
    model = f"model.outcome=binary model.link={link} model.control=0.005 model.icc=0.05 test.treated=0.004"
    assert evaluated(model)["detectable_1"] is None
