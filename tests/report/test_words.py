"""What answers say of the settings behind them."""

import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import masw_dist
from masw_dist.config import load
from masw_dist.evaluation.robustness import FEW_CLUSTERS
from masw_dist.report import words
from masw_dist.report.words.hypotheses import outcome_words
from masw_dist.trial.study import Study
from tests import plain_trials

WEDGE, SOHIP = "0111|0011|0001|0001", "00111|00111|11122|11222|22222|22222"
BINARY = "space.m=20 model.outcome=binary model.control=0.3"
NAMES = ["<b>usual</b>", "[red]$a$ & b", "_</script>"]


def evaluated(settings, design=WEDGE, **more):
    return masw_dist.evaluate(design, *settings.split(), **more)


def said(result):
    return " ".join(repr(result).split())


def described(settings):
    study = load([], settings).study
    paragraphs = words.model_words(study), words.testing_words(study, study.test), words.cost_words(study)
    return " ".join([*paragraphs, *outcome_words(study).values(), words.space_words(study.space)])


BASE = {"space.periods": 4, "space.clusters": 4, "space.m": 5, "model.icc": 0.05, "test.delta": 0.5}
COUNT = {"model.outcome": "count", "model.control": 2}
PARTS = {"model.icc": None, "model.var_cluster": 0.1}
# For each key: two values, and what else it needs.
PAIRS = {
    "space.arm_names": (None, ["a", "b"], {}),
    "space.observe": ("window", "staircase", {}),
    "space.observed": (2, [2, 3], {"space.observe": "any"}),
    "space.min_stay": (2, [1, 2], {}),
    "space.min_switches_per_period": (1, [1, 0, 1], {}),
    "space.balanced": (None, True, {}),
    "model.control": ([2, 3], [2, 4], COUNT),
    "model.dispersion": (1, 2, COUNT),
    "model.relative_sizes": ([1, 2], [1, 3], {}),
    "model.size_cv": (0.2, 0.3, {}),
    "model.degree": (1, 2, {"model.time": "polynomial"}),
    "model.build_up": (1, 2, {}),
    "model.attrition": (0.1, 0.2, {"model.iac": 0.5}),
    "test.ratio": (0.7, 0.8, COUNT | {"test.delta": None}),
    "test.treated": (1, 1.5, COUNT | {"test.delta": None}),
    "test.margin": (0.1, 0.2, {}),
    "test.margin_difference": (0.1, 0.2, COUNT),
    "test.compare": ("1-0", "0-1", {}),
    "test.df": (4, "clusters-2", {}),
    "cost.restart": ([1, 2], [2, 1], {}),
    "cost.budget": (100, 200, {}),
}
THREE_ARMS = {"space.arms": 3, "test.delta": [1, 2]}
MORE = [
    ("model.link", "log", "identity", COUNT),
    ("model.dispersion", 1, 2, {"model.outcome": "count", "model.mean": 2}),
    ("model.var_individual", 0.1, 0.2, COUNT | PARTS),
    ("model.var_cluster_period", 0.1, 0.2, COUNT | PARTS),
    ("model.cac", 0.8, 0.9, COUNT),
    ("test.df", "kenward_roger", "clusters-2", {}),
    ("test.correction", "holm", "fixed_sequence", THREE_ARMS),
    ("test.power_type", "combined", "all", THREE_ARMS),
    ("test.power", [0.8, 0.7], [0.7, 0.8], THREE_ARMS),
    ("outcomes.pain.model.icc", 0.1, 0.2, {"outcomes.pain.test.delta": 1}),
    ("cost.observation", [1, 2], [2, 1], {}),
    ("space.transitions", "forward", "single", {}),
    ("uncertain.icc", [0.1], [0.2], {}),
    ("uncertain.rho1", [0.01], [0.02], {"model.icc": None, "model.rho0": 0.1}),
]


@pytest.mark.parametrize(("key", "one", "other", "needs"), [*((key, *rest) for key, rest in PAIRS.items()), *MORE])
def test_a_change_of_setting_changes_the_words(key, one, other, needs):
    first, second = (
        described({name: own for name, own in (BASE | needs | {key: value}).items() if own is not None})
        for value in (one, other)
    )
    assert first != second and "None" not in first + second


def test_no_later_key_is_left_out_of_that_test():
    study = load([], BASE).study
    groups = [group.name for group in fields(Study) if group.name not in ("uncertain", "outcomes", "truth")]
    whole, stored = study.to_dict(whole=True), study.to_dict()
    later = {f"{group}.{key}" for group in groups for key in whole[group].keys() - stored[group]}
    assert later - {"space.sites", "search.scale"} == set(PAIRS)  # those two are named in an answer's own lines


@pytest.mark.parametrize(
    ("settings", "phrases"),
    [
        (
            "model.icc=0.03 test.treated=0.2",
            ["marginal model (GEE)", "0.2 on arm 1, against 0.3 on arm 0", "log odds ratio that is -0.539"],
        ),
        (
            "model.var_cluster=0.1 model.link=log test.ratio=1 test.margin=0.2",
            [
                "conditional model (GLMM)",
                "as a risk ratio: 1 for",
                "margin, 0.2 (risk ratio 1.221, risk difference 0.06642)",
            ],
        ),
    ],
)
def test_a_model_of_cell_means_is_named_with_its_effects_as_stated(masw, settings, phrases):
    assert all(phrase in said(evaluated(f"{BINARY} {settings}")) for phrase in phrases)
    assert phrases[0] in masw(f"evaluate --design {WEDGE} {BINARY} {settings} --format csv").err


@pytest.mark.parametrize(
    ("phrase", "applies", "does_not"),
    [
        ("under the null", "", "test.ratio=2"),
        ("does not adjust", "model.control=[0.3,0.2] model.time=none", "model.control=[0.3,0.2] model.time=linear"),
        (
            "model.degree=2 does not adjust",
            "model.control=[0.3,0.2,0.4,0.1] model.time=polynomial model.degree=2",
            "model.control=[0.3,0.2,0.4,0.1] model.time=polynomial model.degree=3",
        ),
        ("does not adjust", "model.control=[0.3,0.2,0.2,0.2] model.time=linear", "model.time=none"),
        ("exceeds p(1 - p)", "model.link=identity model.var_individual=0.01", "model.var_individual=0.01"),
        ("--shuffle", "test.ratio=2 uncertain.size_cv=[0.4]", "model.relative_sizes=[2,2]"),
        ("cost.budget", "cost.budget=319", "cost.budget=320"),
        ("space.observe", "space.observe=window", ""),
    ],
)
def test_a_caveat_is_given_where_it_applies(phrase, applies, does_not):
    found = [evaluated(f"{BINARY} model.var_cluster=0.01 {more}").notes for more in (applies, does_not)]
    assert [phrase in " ".join(notes) for notes in found] == [True, False]


def test_a_design_without_a_test_is_shown_and_explained():
    for m in ("1", "1,2"):
        result = evaluated(f"space.m=[{m}] model.icc=0.1 test.delta=9 test.df=kenward_roger", "0|1")
        assert result[0]["df_1"] is None and "cannot estimate its variances" in said(result)
        assert "None" not in said(result) + result._repr_html_()


def small_sample_line(result):
    (line,) = [note for note in result.notes if "taken as known" in note] or [""]
    return line


@pytest.mark.parametrize(
    ("more", "df"),
    [
        ({}, "kenward_roger"),
        ({"test.sides": 2, "test.correction": "none", "model.cac": 0.7, "uncertain.icc": [0.3]}, "kenward_roger"),
        ({"test.power_type": "combined", "test.delta": [0.5, 0.4]}, "kenward_roger"),
        ({"test.correction": "dunnett", "model.outcome": "count", "model.control": 0.6}, "clusters-2"),
    ],
)
def test_known_variances_with_few_clusters_get_the_power_under_a_small_sample_test(more, df):
    settings = {"space.arms": 3, "space.m": 4, "model.icc": 0.05, "test.delta": [1.5, 0.75]} | more
    stated = {key: value for key, value in settings.items() if key != "uncertain.icc"} | {"test.df": df}
    (expected,) = plain_trials.worst_power(stated, [{"design": SOHIP, "m": 4}])
    line = small_sample_line(masw_dist.evaluate(SOHIP, settings=settings))
    assert f"is {expected:.2f}, not" in line and f"test.df={df}" in line


def test_that_line_is_only_for_those_who_need_it():
    def line(clusters, more="test.delta=0.3"):
        return small_sample_line(evaluated(f"space.m=5 model.icc=0.1 {more}", "|".join((["01", "00"] * 20)[:clusters])))

    assert line(FEW_CLUSTERS) and not line(FEW_CLUSTERS + 1)
    assert not line(6, "") and not line(6, "test.delta=0.3 test.df=4")
    assert f"{FEW_CLUSTERS} clusters or fewer" in (Path(__file__).parents[2] / "docs/real-trials.md").read_text()


def test_best_and_frontier_give_that_line_without_loading_scipy(small_run):
    code = f"import sys, masw_dist as m; print(m.open_run({small_run.folder!r}).best(1).notes, 'scipy' in sys.modules)"
    root = Path(masw_dist.__file__).parents[1]
    printed = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True, check=True).stdout
    row = small_run.best(1)[0]
    settings = {"space.arms": 3, "model.icc": 0.05, "test.delta": [1.5, 1], "test.df": "kenward_roger"}
    figures = f"is {plain_trials.worst_power(settings, [row])[0]:.2f}, not {row['power_individual']:.2f}"
    assert figures in printed and printed.endswith("False\n")
    assert f"the cheapest design's power {figures}" in small_sample_line(small_run.frontier())


def test_each_scenario_has_its_power_and_the_worst_is_marked():
    settings = "space.m=4 test.delta=[1.5,0.75] test.df=kenward_roger model.icc="
    shown = said(evaluated(f"{settings}0.05 uncertain.icc=[0.2,0.01]", SOHIP))
    for icc, mark in ((0.05, "stated"), (0.2, "worst"), (0.01, "")):
        (row,) = evaluated(f"{settings}{icc}", SOHIP)
        assert f"{icc} {row['power_individual']:.4f} {mark}" in shown
    (row,) = evaluated(f"{settings}0.05", SOHIP)
    assert f"{row['adjusted_var_2'] ** 0.5:.5g} {row['df_2']:.1f}" in shown


@pytest.mark.parametrize("coding", ["nested", "factorial"])
def test_arm_names_replace_numbers_and_stay_text(coding):
    settings = {"space.arms": 3, "space.periods": 3, "space.clusters": 3, "space.m": 4, "space.arm_names": NAMES}
    settings |= {"model.coding": coding, "model.outcome": "count", "model.control": 1, "model.icc": 0.1}
    settings |= {"test.treated": [4, 9], "test.power": 0, "cost.observation": [1, 2, 3], "space.start": 0}
    run = masw_dist.run("space.observe=window", settings=settings)
    for result in (run.best(1), run.frontier(), masw_dist.evaluate("01.|0.2|002|011", settings=settings)):
        assert f"Key: 0 = {NAMES[0]}; 1 = {NAMES[1]}; 2 = {NAMES[2]}; . = not observed" in said(result)
        assert not re.search(r"arm \d|intervention [AB]", said(result))
        html = result._repr_html_()
        assert "<b>usual" not in html and "</script>" not in html and "&lt;b&gt;usual" in html and "gradient" in html


def test_a_simulation_names_its_arms_too():
    settings = {"space.m": 4, "model.icc": 0.1, "test.delta": 1, "space.arm_names": ["old", "new"]}
    shown = said(masw_dist.simulate("01.|001|011|000", trials=100, settings=settings))
    assert "power 1: new vs old" in shown and "0 = old; 1 = new; . = not observed" in shown
