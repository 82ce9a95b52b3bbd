"""What an exact run claims about other questions than its own, against enumeration."""

import random

import pytest

import masw_dist
from masw_dist import NoDesignError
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
    except NoDesignError as error:
        assert "not proved that none exists" in str(error)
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
    with pytest.raises(NoDesignError, match="Run again with only those sizes"):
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
