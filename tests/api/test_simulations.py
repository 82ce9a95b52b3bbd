import pytest

import masw_dist
from tests.sheets.test_kinds import INPUTS

ROBUST = "00000|00001|00112|01122|11222|12222"
SO_HIP = ("000112|000112|001122|001122|011222|011222", "experiment=sohip", "space.m=8")


def test_the_robust_design_keeps_its_error_rate_and_its_power_in_every_scenario():
    result = masw_dist.simulate(ROBUST, "experiment=sohip_robust", "space.m=6", trials=10_000)
    errors, powers = (
        {row["model_icc"]: row["empirical"] for row in result if row["quantity"] == quantity}
        for quantity in ("familywise_error", "power_individual")
    )
    assert list(errors) == list(powers) == [0.05, 0.01, 0.1, 0.2]
    assert max(errors.values()) <= 0.056
    assert min(powers.values()) >= 0.87
    worst, formula = result[-1], masw_dist.evaluate(ROBUST, "experiment=sohip_robust", "space.m=6")[0]
    assert (worst["quantity"], worst["empirical"]) == ("power_worst", min(powers.values()))
    assert worst["formula"] == pytest.approx(formula["power_worst"])
    assert "in each of 4 scenarios" in " ".join(repr(result).split())


def test_a_scenario_has_the_rows_of_its_own_plain_study():
    own = masw_dist.simulate(*SO_HIP, "model.icc=0.2", trials=100).to_pylist()
    assert list(own[0]) == ["quantity", "formula", "empirical", "low", "high", "trials"]
    assert masw_dist.simulate(*SO_HIP, "uncertain.icc=[0.2]", trials=100).to_pylist()[6:12] == [
        row | {"model_icc": 0.2} for row in own
    ]


def test_a_gap_is_marked_in_the_table_and_explained_in_a_note_and_agreement_is_not():
    parallel = ("0|0|1|1", "space.m=50", "model.icc=0.5", "test.delta=1")
    result = masw_dist.simulate(*parallel, trials=500)
    assert "higher: few clusters" in repr(result)
    (note,) = result.notes
    assert all(words in note for words in ("beyond Monte Carlo error", "familywise_error", "test.df=kenward_roger"))
    exact = masw_dist.simulate(*parallel, "test.df=kenward_roger", trials=500)
    assert exact.notes == ()
    assert "differs" not in repr(exact)


@pytest.mark.parametrize("outcome", [[], ["model.outcome=count", "model.control=[1,2]"]])
@pytest.mark.parametrize(
    ("name", "more", "sizes", "shown"),
    [("two_batches.csv", ["space.m=20"], None, "(batch "), ("three_steps.csv", [], INPUTS / "cell_sizes.csv", "(m = ")],
)
def test_batches_and_sizes_by_cell_are_simulated_as_they_are_evaluated(name, more, sizes, shown, outcome):
    arguments = (INPUTS / name, "model.icc=0.05", "test.delta=0.3", "test.df=clusters-2", *more, *outcome)
    result, formula = (
        masw_dist.simulate(*arguments, sizes=sizes, trials=200),
        masw_dist.evaluate(*arguments, sizes=sizes),
    )
    assert result[0]["formula"] == pytest.approx(formula[0]["power_1"])
    assert result[0]["empirical"] == pytest.approx(result[0]["formula"], abs=0.1)
    assert shown in repr(result)
