import pytest

import masw_dist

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
    assert masw_dist.simulate(*SO_HIP, "uncertain.icc=[0.2]", trials=100).to_pylist()[5:10] == [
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
