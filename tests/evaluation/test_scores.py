import numpy as np
import pytest

import masw_dist
from masw_dist import InputError
from tests import plain
from tests.studies import random_settings

DRAFT = "000112|000112|001122|001122|011222|011222"


@pytest.mark.parametrize("seed", range(120))
def test_any_design_with_unequal_sizes_agrees_with_plain_gls(seed):
    settings, random = random_settings(3000 + seed, chance=0.3), np.random.default_rng(seed)
    rows = random.choice(plain.sequences(settings, settings["space.periods"]), 7).tolist()
    sizes = random.integers(1, 6, 7).tolist()
    expected = plain.gls(settings)(rows, sizes)
    if expected is None:
        with pytest.raises(InputError, match="not identifiable"):
            masw_dist.evaluate(rows, sizes=sizes, settings=settings)
        return
    (row,) = masw_dist.evaluate(rows, sizes=sizes, settings=settings)
    for (i, j), value in np.ndenumerate(np.triu(expected)):
        if i <= j:
            name = f"var_{i + 1}" if i == j else f"cov_{i + 1}_{j + 1}"
            assert row[name] == pytest.approx(value, abs=1e-9 * expected.max(), rel=0)
    assert row["power_individual"] == pytest.approx(plain.powers(settings, expected).min(), abs=1e-9)
    overhead = settings.get("cost.period", 0) * len(rows[0])
    each = [plain.cost(settings, [sequence], m) - overhead for sequence, m in zip(rows, sizes, strict=True)]
    assert row["cost"] == pytest.approx(sum(each) + overhead)


@pytest.mark.parametrize("df", [None, 4])
@pytest.mark.parametrize("more", ["test.sides=1", "test.sides=2", "test.correction=dunnett"])
def test_the_smallest_m_and_detectable_effects_just_reach_the_power(more, df):
    def evaluate(*settings):
        return masw_dist.evaluate(DRAFT, "experiment=sohip", more, *settings, df=df)

    (row,) = evaluate("space.m=8")
    short, enough = evaluate(f"space.m=[{row['smallest_m'] - 1},{row['smallest_m']}]")
    assert short["power_individual"] < 0.88 <= enough["power_individual"]
    (at_limit,) = evaluate("space.m=8", f"test.delta=[{row['detectable_1']},{row['detectable_2']}]")
    assert (at_limit["power_1"], at_limit["power_2"]) == pytest.approx((0.88, 0.88), abs=1e-7)


def test_no_m_is_claimed_where_clusters_limit_the_power():
    assert masw_dist.evaluate("00|11", "space.m=5", "model.icc=0.3", "test.delta=0.2")[0]["smallest_m"] is None


@pytest.mark.parametrize("cohort", ["model.icc=0.05 model.iac=0.6", "model.rho0=0.05 model.rho2=0.62"])
@pytest.mark.parametrize(
    ("outcome", "factor"),
    [("binary model.link=identity model.mean=0.5", 1), ("binary model.mean=0.5", 16), ("count model.mean=2", 2)],
)
def test_between_and_within_individuals_together_have_the_outcomes_variance(cohort, outcome, factor):
    (row,) = masw_dist.evaluate("01111|00111|00011|00001", *f"space.m=50 model.outcome={outcome} {cohort}".split())
    assert row["var_1"] == pytest.approx(0.0013122002 * factor, rel=1e-7)
