"""What an exact run claims about other questions than its own, against enumeration."""

import random
import shlex

import pytest

import masw_dist
from masw_dist import InputError, NoDesignError
from masw_dist.query.proof import Unseen

STUDY = "space.arms=3 space.periods=3..4 space.clusters=3..5 space.m=[5,10,40] model.icc=0.05 test.delta=[0.7,0.55]"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    settings = [*STUDY.split(), "cost.cluster=100", "ray.workers=0", "search.keep=frontier"]
    return [
        masw_dist.run(*settings, f"search.method={m}", out=tmp_path_factory.mktemp(m)) for m in ("exact", "exhaustive")
    ]


@pytest.mark.parametrize("seed", range(16))
def test_no_claim_about_another_target_or_part_of_the_space_is_false(runs, seed):
    draw = random.Random(seed)
    criterion, w = draw.choice("DAE"), seed % 2
    asked = {"power": draw.choice([0, 0.6, 0.8, 0.9]), "where": draw.choice([None, "periods = 3", "m > 5"])}
    truth = runs[1].best(w, criterion, **asked)
    try:
        found = runs[0].best(w, criterion, **asked)
    except InputError as error:
        assert "cannot say whether a design qualifies" in str(error)
        return
    row, best, column = found[0], truth[0], f"crit_{criterion.lower()}"
    if row["proved"]:
        assert (row["cost"], row[column]) == pytest.approx((best["cost"], best[column]))
    if w == 0:
        assert row["efficiency_bound"] ** (2 if criterion == "D" else 1) * row[column] <= best[column] * (1 + 1e-9)
    elif row["cost"] > best["cost"]:
        assert any("may qualify too" in note for note in found.notes) and "at its cost" in repr(found)


def test_sizes_that_were_skipped_are_not_said_to_be_empty(runs):
    with pytest.raises(NoDesignError, match="No design that meets --where reaches individual power"):
        runs[0].best(where="m = 5")
    with pytest.raises(InputError, match=r"cannot say whether.* space.m=5 .*test.power=0.3"):
        runs[0].best(where="m = 5", power=0.3)
    assert runs[1].best(where="m = 5", power=0.3)[0]["m"] == 5


def test_a_frontier_row_is_proved_only_over_its_whole_range_of_weights():
    study = "space.arms=3 space.periods=3..4 space.clusters=4..6 space.m=[4,6,10,20] test.delta=[1,1] model.icc=0.05"
    exact, every = (masw_dist.run(*study.split(), f"search.method={m}", "ray.workers=0") for m in ("exact", "auto"))
    for power in (0.8, 0.85, 0.9, 0.95):
        found, truth = exact.frontier(power=power), every.frontier(power=power)
        if all(row["proved"] for row in found):
            assert {row["cost"] for row in found} == {row["cost"] for row in truth}
        assert power != 0.8 or all(row["proved"] for row in found)
        assert power != 0.9 or truth[0]["cost"] == 90


def test_a_gap_in_the_determinant_is_said_to_be_in_its_root():
    run = masw_dist.run("experiment=three_arms", "space.periods=4", "search.method=stochastic", "ray.workers=0")
    for answer in (run.best(0), run.frontier()):
        assert "in the square root of the determinant" in " ".join(repr(answer).split())
    assert "within" in repr(run.best(0, "A")) and "root" not in repr(run.best(0, "A"))


def test_a_weight_is_proved_only_if_the_ends_that_set_its_scale_are():
    study = "space.periods=4 space.clusters=4..8 space.m=5..20 model.icc=0.05 test.delta=0.6 cost.cluster=30"
    exact = masw_dist.run(*study.split(), "search.method=exact", "ray.workers=0")
    every = masw_dist.run(*study.split(), "search.method=exhaustive", "ray.workers=0")
    for power in (0.5, 0.7, 0.8, 0.9):
        for w in (0, 0.1, 0.3, 0.5, 0.7, 1):
            found = exact.best(w, power=power)[0]
            truth = every.best(w, power=power, scale="frontier")[0]
            assert not found["proved"] or found["cost"] == truth["cost"]
            assert found["proved"] or (power != 0.8 and w > 0)
        if power < 0.8:
            assert not any(row["proved"] for row in exact.frontier(power=power))
    assert "at w = 0.5 and scale = frontier: proved optimal" in repr(exact.best())
    assert "at w = 0.5 and scale = space: proved optimal" in repr(every.best())
    assert "at scale = feasible" in repr(every.frontier(scale="feasible"))


@pytest.mark.parametrize(
    ("corner", "spared"),
    [
        ((10, 4), True),
        ((20, 1), True),
        ((15, 1.5), True),
        ((9, 100), False),  # cheaper
        ((10, 3), False),  # as cheap, and more precise
        ((1000, 0.9), False),  # more precise
        ((19, 1), False),  # as precise, and cheaper
    ],
)
def test_an_end_is_in_doubt_if_an_unseen_design_could_take_its_place(corner, spared):
    assert Unseen([corner]).spares_ends((10, 4), (20, 1)) == spared


ONE_EFFECT = "space.periods=4 space.clusters=4..8 space.m=5..20 model.icc=0.05 test.delta=0.6 ray.workers=0"


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return masw_dist.run(*ONE_EFFECT.split(), "search.method=exact", out=tmp_path_factory.mktemp("one"))


def test_a_size_that_the_search_skipped_is_refused_with_a_command_that_answers(exact):
    with pytest.raises(InputError, match="cannot say whether a design qualifies") as error:
        exact.best(where="clusters = 7 AND m = 10")
    command = shlex.split(str(error.value).partition("Run: masw run ")[2])
    row = masw_dist.run(*command, "ray.workers=0").best()[0]
    assert (row["clusters"], row["m"], row["proved"]) == (7, 10, True)
    with pytest.raises(InputError, match=r"only those sizes, listed in space.sizes"):
        exact.best(where="(clusters, m) IN ((7, 10), (6, 11))")


@pytest.mark.parametrize("seed", range(24))
def test_no_design_is_said_to_qualify_only_if_enumeration_finds_none(runs, seed):
    draw = random.Random(seed)
    size = f"periods = {draw.choice([3, 4])} AND clusters = {draw.randint(3, 5)} AND m = {draw.choice([5, 10, 40])}"
    asked = {"power": draw.choice([0.3, 0.6, 0.8, 0.95, 0.9999]), "where": draw.choice([None, size, size])}

    def outcome(run):
        try:
            run.best(**asked)
        except (InputError, NoDesignError) as error:
            return error.exit_code
        return 0

    assert outcome(runs[0]) in (outcome(runs[1]), 2)


def test_bounds_can_prove_that_no_design_reaches_a_target_that_was_not_sought(exact):
    for asked in ({"power": 0.99999999}, {"power": 0.7, "where": "clusters = 4 AND m = 5"}):
        with pytest.raises(NoDesignError) as error:
            exact.best(**asked)
        assert "not proved" not in str(error.value)


def test_the_remedy_for_a_question_that_needs_every_design_is_accepted(exact):
    with pytest.raises(InputError, match=r"Run again with search.method=exhaustive search.keep=all"):
        exact.best(where="var_1 < 0.03")
    every = masw_dist.run(*ONE_EFFECT.split(), "search.method=exhaustive", "search.keep=all")
    assert every.best(where="var_1 < 0.03")[0]["var_1"] < 0.03


def test_an_answer_that_ran_out_of_time_says_so(exact):
    study = "space.arms=3 space.periods=6 space.clusters=10..30 space.m=5..9 model.icc=0.05 ray.workers=0"
    hurried = masw_dist.run(*study.split(), "search.method=exact", "search.time_limit=0.01")
    for answer in (hurried.best(), hurried.frontier("E")):
        assert "ran out of time at search.time_limit=0.01" in " ".join(answer.notes)
    assert "ran out of time" not in " ".join(exact.best().notes + exact.best(power=0.5).notes)
