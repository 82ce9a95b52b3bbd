"""What a design delivers if an assumption is wrong."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import norm

import masw_dist
from masw_dist.config import load
from masw_dist.errors import InputError
from masw_dist.trial.power import rejection
from masw_dist.trial.precision import design_estimates

BRIEF = "000012|000012|000122|001222|012222|012222"  # every cluster has arm 1 for one period
THREE_ARMS = "space.m=12 model.icc=0.05 model.cac=0.8 test.delta=[0.6,0.6] test.sides=2"
SLOW = "001122|001122|000112|000112|011222|011222|001112|001112"
WEDGE = "0111|0111|0011|0011|0001|0001"


def cases(design, settings, **options):
    return {row["case"]: row for row in masw_dist.evaluate(design, *settings.split(), stress=True, **options)}


def powers(row):
    return [value for name, value in row.items() if name.rpartition("power_")[2].isdigit()]


def scored(design, settings, **options):
    return masw_dist.evaluate(design, *settings.split(), **options)[0]


def test_the_reference_figures():
    """From generalised least squares, written apart from masw."""
    found = cases(BRIEF, THREE_ARMS)
    expected = {
        "bias_1": -0.3783954096871075,
        "bias_2": 0.10621997492827695,
        "power_1": 0.15765972435008058,
        "power_2": 0.955271854304142,
        "false_positive_1": 0.0393051443186805,
        "false_positive_2": 0.2851166423802553,
    }
    assert {name: found["effect_builds_up"][name] for name in expected} == pytest.approx(expected, abs=1e-9)
    assert powers(found["cluster_lost"]) == pytest.approx([0.7634829269243111] * 2, abs=1e-9)
    assert [case for case, row in found.items() if row["doubles_false_positives"]] == ["effect_builds_up"]
    marked = [case for case, row in found.items() if row["loses_power"]]
    assert marked == ["small_sample", "effect_builds_up", "cluster_lost"]


@pytest.mark.parametrize(
    "more",
    [
        "",
        "test.correction=dunnett",
        "test.correction=holm test.sides=1 test.compare=pairwise",
        "test.correction=fixed_sequence test.compare=[2-0,1-0] model.iac=0.5 model.attrition=0.1",
        "model.build_up=1 model.cluster_decay=0.9 test.margin=-0.1",
    ],
)
def test_a_case_has_the_power_that_its_guard_would_plan_for(more):
    settings = f"{THREE_ARMS} {more}"
    found = cases(SLOW, settings)
    changes = {
        "stated": "",
        "small_sample": found["small_sample"]["guard"],
        "icc_doubled": "model.icc=0.1",
        "correlation_falls": "model.cac=0.64",
    }
    for case, change in changes.items():
        assert powers(found[case]) == pytest.approx(powers(scored(SLOW, f"{settings} {change}")), abs=2e-6), case
    clusters = SLOW.split("|")
    left = [powers(scored("|".join(clusters[:lost] + clusters[lost + 1 :]), settings)) for lost in (0, 2, 4, 6)]
    assert powers(found["cluster_lost"]) == pytest.approx(np.min(left, axis=0), abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_bias_with_given_sizes_and_batches_is_that_of_least_squares_on_individuals(seed):
    random = np.random.default_rng(seed)
    rows = ["0111", "0011", "0001", "0111", "0001", "0011"]
    batches = [0, 0, 0, 1, 1, 1]
    sizes = random.integers(1, 6, 6).tolist()
    ramp = random.uniform(0.1, 0.9, 2).round(2).tolist()
    lines = [f"{batch},{m},{','.join(row)}" for batch, m, row in zip(batches, sizes, rows, strict=True)]
    Path("design.csv").write_text("\n".join(["batch,size,period 1,period 2,period 3,period 4", *lines]))
    settings = f"model.icc=0.1 model.cac=0.7 test.delta=0.8 truth.ramp=[{ramp[0]},{ramp[1]}]"
    found = cases("design.csv", settings)["effect_builds_up"]
    fixed, means, blocks = [], [], []
    for row, batch, m in zip(rows, batches, sizes, strict=True):
        period = np.repeat(np.arange(4), m)
        treated = np.array([int(arm) for arm in row])
        fixed.append(np.c_[np.eye(8)[period + 4 * batch], treated[period]])
        means.append(0.8 * np.array([0, *ramp, 1])[treated.cumsum()][period])
        blocks.append(0.07 + 0.03 * (period[:, None] == period) + 0.9 * np.eye(4 * m))
    weighted = np.vstack(fixed).T @ np.linalg.inv(block_diag(*blocks))
    covariance = np.linalg.inv(weighted @ np.vstack(fixed))
    estimate = (covariance @ weighted @ np.concatenate(means))[-1]
    assert found["bias_1"] == pytest.approx(estimate - 0.8)
    assert found["power_1"] == pytest.approx(norm.cdf(estimate / covariance[-1, -1] ** 0.5 - norm.isf(0.05)))


@pytest.mark.parametrize("analysis", ["model.build_up=1", "model.ramp=[0.5]", "model.exposure_weights=[1,1]"])
def test_an_analysis_that_allows_for_the_build_up_is_unbiased(analysis):
    found = cases(SLOW, f"{THREE_ARMS} {analysis}")["effect_builds_up"]
    assert (found["bias_1"], found["bias_2"]) == (0, 0)
    assert [found["false_positive_1"], found["false_positive_2"]] == pytest.approx([0.025, 0.025])
    assert cases(SLOW, f"{THREE_ARMS} model.build_up=1 truth.ramp=[0.3,0.6]")["effect_builds_up"]["bias_1"] < -0.01


def test_a_false_positive_is_judged_with_the_other_hypotheses_as_stated():
    """Under Holm, a test has the whole level once the other has rejected, as it surely does here."""
    stated = cases(SLOW, f"{THREE_ARMS} test.delta=[5,5] test.correction=holm test.compare=[1-0,2-0]")["stated"]
    assert [stated["false_positive_1"], stated["false_positive_2"]] == pytest.approx([0.05, 0.05])


def test_a_design_that_needs_every_cluster_has_no_power_without_one():
    assert cases("01|00|00", "space.m=50 model.icc=0.01 test.delta=1")["cluster_lost"]["power_1"] == 0
    alone = "0111.|0011.|0001.|00011"  # only one cluster sees the last period
    settings = "space.m=9 model.icc=0.1 test.delta=1 model.cac=0.7"
    rows = alone.split("|")
    left = [scored("|".join(rows[:lost] + rows[lost + 1 :]), settings)["power_1"] for lost in range(4)]
    assert cases(alone, settings)["cluster_lost"]["power_1"] == pytest.approx(min(left))


def test_drawn_sizes_give_the_mean_of_the_powers_at_known_sizes():
    settings = "space.m=10 model.icc=0.05 test.delta=0.8 test.sides=2 test.df=kenward_roger"
    design = "011|011|001|001"
    random = np.random.default_rng(1)
    drawn = np.maximum(np.floor(random.gamma(0.9**-2, 8.1, (500, 4)) + random.random((500, 4))), 1).astype(int)
    study = load(settings.split()).study
    estimates = rejection.joined([design_estimates(study, design.split("|"), sizes) for sizes in drawn.tolist()])
    each = rejection.achieved(study.test, estimates)
    found = cases(design, f"{settings} model.size_cv=0.9")
    assert found["sizes_drawn"]["power_1"] == pytest.approx(each.mean(), abs=3.5 * each.std() / 500**0.5)
    assert found["sizes_drawn"]["loses_power"]


def test_each_outcome_has_its_own_columns():
    falls = "model.outcome=binary model.control=0.3 model.icc=0.02 test.treated=0.15"
    further = " ".join(f"outcomes.falls.{setting}" for setting in falls.split())
    found = cases(WEDGE, f"space.m=30 model.icc=0 test.delta=0.4 {further}")
    for case, row in cases(WEDGE, f"space.m=30 {falls}").items():
        assert found[case]["outcome_falls_power_1"] == pytest.approx(row["power_1"])
    assert found["icc_doubled"]["power_1"] == found["stated"]["power_1"]
    assert found["icc_doubled"]["guard"] == "outcomes.falls.uncertain.icc=0.04"


def test_only_the_cases_that_apply_have_a_row():
    assert list(cases("0|0|1|1", "space.m=5 model.icc=0.6 test.delta=1 test.df=3")) == [
        "stated",
        "effect_builds_up",
        "cluster_lost",
    ]
    swept = masw_dist.evaluate(WEDGE, "space.m=[5,9]", "model.icc=0,0.1", "test.delta=1", stress=True)
    assert len(swept) == 2 * 4 + 2 * 6 and "With model.icc=0.1, space.m=9" in repr(swept)


@pytest.mark.parametrize(
    ("settings", "options", "phrase"),
    [
        ("", {}, "add the effects, as test.delta"),
        ("test.delta=1 truth.icc=0.1", {}, "cannot use truth.icc"),
        ("test.delta=1", {"cells": True}, "cannot go with --cells"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(settings, options, phrase):
    with pytest.raises(InputError, match=phrase):
        cases(WEDGE, f"space.m=5 model.icc=0.1 {settings}", **options)


def test_best_has_the_same_cases_under_its_design_without_loading_scipy(small_run):
    code = f"import sys, masw_dist as m; print(m.open_run({small_run.folder!r}).best(1), 'scipy' in sys.modules)"
    root = Path(masw_dist.__file__).parents[1]
    printed = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True, check=True).stdout
    row = small_run.best(1)[0]
    table = printed.split("\n\n")[2].splitlines()[2:]
    found = cases(row["design"], f"space.m={row['m']} model.icc=0.05 test.delta=[1.5,1]")
    for line, own in zip(table, found.values(), strict=True):
        assert f"{own['power_1']:.2f} {own['power_2']:.2f}" in " ".join(line.replace("!", "").split())
        assert ("!" in line) == (own["loses_power"] or own["doubles_false_positives"])
        assert (own["guard"] or "") in line
    assert printed.endswith("False\n")


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ("model.outcome=binary model.control=0.1 test.treated=0.02", "arm 1 expects only 9.6 events"),
        ("model.outcome=binary model.control=0.9 test.treated=0.98", "arm 1 expects only 9.6 non-events"),
        ("model.outcome=count model.mean=0.02 test.delta=1", "arm 0 expects only 9.6 events"),
        ("model.outcome=binary model.control=0.3 test.treated=0.2", None),
    ],
)
def test_an_arm_that_expects_few_events_is_named(settings, phrase):
    notes = " ".join(masw_dist.evaluate(WEDGE, "space.m=40", "model.icc=0.02", *settings.split()).notes)
    assert phrase in notes if phrase else "Few events" not in notes


def test_an_answer_says_when_it_assumes_an_immediate_effect():
    def says(more):
        result = masw_dist.evaluate(SLOW, *THREE_ARMS.split(), *more.split())
        return "immediate and lasting" in " ".join(repr(result).split())

    assert says("") and not says("model.build_up=1") and not says("model.ramp=[0.5]")


def test_one_effect_has_one_variance_and_is_given_as_it_was_stated():
    settings = "space.periods=3 space.clusters=4..6 space.m=90 model.outcome=binary model.control=0.3 model.icc=0.02"
    run = masw_dist.run(*settings.split(), "test.treated=0.15", "ray.workers=0")
    for result in (run.best(), run.frontier()):
        assert "variance" in repr(result) and "determinant" not in repr(result) and "criterion" not in repr(result)
        assert {"crit_d", "crit_a", "crit_e"} <= result[0].keys()
    assert "0.15 vs 0.3 0.4118 -0.8873" in " ".join(repr(run.best()).split())


def test_simulated_false_positives_agree_with_the_formula():
    settings = "space.m=12 model.icc=0.05 model.cac=0.8 test.sides=2 truth.ramp=[0.5]"
    design = "|".join([BRIEF] * 3)
    expected = cases(design, f"{settings} test.delta=[0.3,0.3]")["effect_builds_up"]["false_positive_2"]
    simulated = masw_dist.simulate(design, *settings.split(), "test.delta=[0.3,0]", trials=1000)
    (rate,) = [row for row in simulated if row["quantity"] == "power_2"]
    assert rate["empirical"] == pytest.approx(expected, abs=3 * (expected * (1 - expected) / 1000) ** 0.5)
    assert expected > 0.15


def test_a_binary_outcomes_false_positives_have_the_variances_of_their_own_means():
    """1,500 simulated trials gave 0.319, from 0.296 to 0.343. The variances at the stated effects would give 0.27."""
    settings = "space.m=40 model.outcome=binary model.control=0.3 model.icc=0.02 model.cac=0.8 test.sides=2"
    found = cases("|".join([BRIEF] * 3), f"{settings} test.ratio=[0.6,0.6]")["effect_builds_up"]
    assert 0.296 < found["false_positive_2"] < 0.343
