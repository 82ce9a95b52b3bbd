"""Given designs, against figures that were computed independently of masw, and against simulated trials."""

import math

import pytest

import masw_dist
from masw_dist.errors import InputError

THREE_ARMS = "|".join(["01122", "00112", "00022", "01111"] * 3)
MODEL = "space.m=20 model.icc=0.05 model.cac=0.8 model.coding=versus_control"
VERSUS_CONTROL = f"{MODEL} test.delta=[0.3,0.4] test.alpha=0.025"
PAIRWISE = f"{MODEL} test.delta=[0.3,0.6] test.sides=2 test.compare=pairwise"
WEDGE = "|".join(["01111", "00111", "00011", "00001"] * 4)
FIRST = "space.m=25 model.icc=0.05 test.delta=0.25 test.sides=2"
FALLS = " ".join(
    f"outcomes.falls.{own}"
    for own in ["model.outcome=binary", "model.control=0.3", "model.icc=0.03", "model.cac=0.8", "test.treated=0.2"]
)
BINARY = "space.m=25 model.icc=0.02 model.outcome=binary model.control=0.2"


def evaluated(design, settings):
    return masw_dist.evaluate(design, *settings.split())[0]


@pytest.mark.parametrize(
    ("correction", "powers"),
    [
        ("holm", [0.6430647235754909, 0.6571871994423324, 0.5693273534065408]),
        ("fixed_sequence", [0.6933342094713002, 0.5843160993890768, 0.5843160993890768]),
        ("bonferroni", [0.5885765441373256, 0.6083039356078208, 0.465955910133864]),
    ],
)
def test_two_hypotheses_have_the_powers_that_owens_t_gives(correction, powers):
    """graphicalMCP 0.2.8 agrees within its simulation error."""
    row = evaluated(THREE_ARMS, f"{VERSUS_CONTROL} test.correction={correction}")
    assert [row["power_1"], row["power_2"], row["power_all"]] == pytest.approx(powers, abs=1e-9)


@pytest.mark.parametrize(
    ("correction", "powers"),
    [
        ("bonferroni", [0.528424, 0.916278, 0.528427, 0.929340, 0.255915]),
        ("holm", [0.649799, 0.921480, 0.649798, 0.929340, 0.452077]),
        ("dunnett", [0.553916, 0.925735, 0.553917, 0.938082, 0.283838]),
    ],
)
def test_all_pairs_have_the_powers_counted_at_eight_million_sobol_points(correction, powers):
    row = evaluated(THREE_ARMS, f"{PAIRWISE} test.correction={correction}")
    assert [row[f"power_{name}"] for name in (1, 2, 3, "combined", "all")] == pytest.approx(powers, abs=5e-5)
    assert [row["se_1"], row["se_2"], row["se_3"]] == pytest.approx([0.1216896576, 0.1589633081, 0.1216896576])


def test_one_intervention_against_the_other_has_the_power_that_swfd_gives():
    """Sundin and Crespi's package."""
    design = "0113|0113|0013|0013|0003|0003|0003|0003|0223|0223|0023|0023"
    model = "space.m=15 model.icc=0.05 model.coding=factorial test.delta=[0.8,0.4] test.sides=2"
    for compare in ("[1-2]", "[[1,-1]]", "[1,-1]", "[a-b] space.arm_names=[None,A,B,A-and-B]"):
        assert evaluated(design, f"{model} test.compare={compare}")["power_1"] == pytest.approx(0.62405466, abs=1e-8)


def test_two_outcomes_have_the_powers_of_plain_least_squares():
    result = masw_dist.evaluate(WEDGE, *f"{FIRST} {FALLS}".split())
    row = result[0]
    assert [row["power_1"], row["outcome_falls_power_1"]] == pytest.approx([0.9060291940771368, 0.8235035077084112])
    assert row["power_outcomes_floor"] == pytest.approx(row["power_1"] + row["outcome_falls_power_1"] - 1)
    at, below = (evaluated(WEDGE, f"{FIRST} {FALLS} space.m={row['smallest_m'] - less}") for less in (0, 1))
    assert below["outcome_falls_power_1"] < 0.8 <= at["outcome_falls_power_1"]


def test_kenward_rogers_contrast_is_the_same_as_an_effect_under_another_coding():
    model = "space.m=20 model.icc=0.05 model.cac=0.8 test.df=kenward_roger"
    nested = evaluated(THREE_ARMS + "|00002", f"{model} test.delta=[0.3,0.4]")
    compared = evaluated(
        THREE_ARMS + "|00002", f"{model} model.coding=versus_control test.delta=[0.3,0.7] test.compare=[1-0,2-1]"
    )
    for name in ("df_2", "adjusted_var_2", "se_2", "power_2", "power_all", "detectable_2"):
        assert compared[name] == pytest.approx(nested[name], rel=1e-8)


def test_a_margin_as_a_difference_is_added_to_the_mean_of_the_arm_compared_with():
    def logit(risk):
        return math.log(risk / (1 - risk))

    tests = f"{BINARY} test.treated=[0.18,0.17] test.compare=[1-0,2-1]"
    margins = f"[{logit(0.25) - logit(0.2)},{logit(0.23) - logit(0.18)}]"
    stated, derived = (
        evaluated(THREE_ARMS, f"{tests} {own}") for own in ("test.margin_difference=0.05", f"test.margin={margins}")
    )
    assert stated == pytest.approx(derived)


@pytest.mark.parametrize(
    "settings",
    [
        f"{PAIRWISE} test.correction=holm",
        f"{PAIRWISE} test.correction=dunnett test.df=kenward_roger",
        f"{VERSUS_CONTROL} test.correction=fixed_sequence test.compare=[1-0,1-0,2-1] test.margin=[-0.1,0,0.02]",
    ],
)
def test_simulated_trials_agree_with_each_procedures_formula(settings):
    smaller = "test.delta=[0.15,0.3]"
    rows = masw_dist.simulate("|".join([THREE_ARMS] * 4), *settings.split(), smaller, trials=3000, seed=1)
    assert len(rows) == 7
    for row in rows:
        error = math.sqrt(row["formula"] * (1 - row["formula"]) / 3000)
        assert row["empirical"] == pytest.approx(row["formula"], abs=3.5 * error), row["quantity"]


def test_each_outcome_is_simulated():
    rows = {row["quantity"]: row for row in masw_dist.simulate(WEDGE, *f"{FIRST} {FALLS}".split(), trials=300)}
    assert rows["outcome_falls_power_1"]["empirical"] == pytest.approx(0.8235, abs=0.07)


def test_a_list_of_powers_is_a_sweep_unless_hypotheses_are_listed_beside_it():
    arguments = [THREE_ARMS, *VERSUS_CONTROL.split()]
    assert len(masw_dist.evaluate(*arguments, settings={"test.power": [0.8, 0.5]})) == 2
    (row,) = masw_dist.evaluate(*arguments, settings={"test.power": [0.8, 0], "test.compare": [[1, 0], [-1, 1]]})
    assert row["power_attained"] == row["power_1"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("test.compare=[3-0]", r"test.compare holds 3-0, but there is no arm 3: the arms are 0 to 2"),
        ("test.compare=[b-c] space.arm_names=[U,A,B]", r"no arm c: the arms are 0 to 2 \(U, A, B\)"),
        ("test.compare=[1-1]", "test.compare holds 1-1, which compares an arm with itself"),
        ("test.compare=[[0,0]]", r"test.compare holds \[0,0\], which compares nothing"),
        ("test.compare=[[1,0,1]]", "test.compare .* has 2 effect"),
        ("test.compare=[]", "test.compare is an empty list"),
        ("test.compare=everything", "test.compare holds everything, which is not a pair of arms"),
        ("test.compare=[1-0,0-1]", "test.compare has the same hypothesis twice, as 1-0 and 0-1"),
        ("test.compare=[2-1,[-2,2]]", "test.compare has the same hypothesis twice"),
        ("test.compare=[" + ",".join(f"[1,{n}]" for n in range(16)) + "]", "16 hypotheses, and the limit is 15"),
        ("test.compare=pairwise test.delta=[0.3,0.3]", r"test.power .* hypothesis 3 \(2-1 in test.compare\) is 0"),
        ("test.compare=pairwise test.power=[0.8,0.8]", "test.power has 2 values, but there are 3 hypotheses"),
        ("test.power=[0.8,0.7] test.power_type=all", "test.power is a list .* test.power_type=all"),
        ("test.margin_difference=0.02", "test.margin_difference needs .* model.control"),
        ("test.margin_difference=0.02 test.margin=0.1", "test.margin and test.margin_difference"),
        ("outcomes.pain.test.delta=[1,2]", r"set outcomes.pain.model.icc"),
        ("outcomes.pain.model.icc=0.1", "outcomes.pain.test.delta is not set"),
        ("outcomes.pain.model.ic=0.1", r"Did you mean outcomes.pain.model.icc\?"),
        ("outcomes.pain.cost.cluster=1", "Unknown key 'outcomes.pain.cost.cluster'"),
        ("outcomes.pain.model.icc=high", "outcomes.pain.model.icc=high is not a finite number"),
        ("outcomes.1st.model.icc=0.1", "outcomes.1st cannot name columns"),
        (" ".join(f"outcomes.o{n}.model.icc=0.1" for n in range(6)), "6 further outcomes, and the limit is 5"),
    ],
)
def test_bad_input_is_refused_by_its_key(settings, message):
    with pytest.raises(InputError, match=message):
        evaluated(THREE_ARMS, f"{VERSUS_CONTROL} {settings}")
