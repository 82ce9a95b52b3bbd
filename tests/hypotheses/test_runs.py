"""A run with contrasts and a further outcome: resumed, exported, swept and shown on its page."""

import duckdb
import pytest

import masw_dist
from masw_dist import InputError, NoDesignError

THREE_ARMS = "space.arms=3 space.arm_names=[Usual,A,B] space.periods=3 space.clusters=4..5 space.m=[6,12] ray.workers=0"
FIRST = f"{THREE_ARMS} model.icc=0.05 test.delta=[1.2,1] test.compare=pairwise test.correction=holm".split()
FALLS = [
    f"outcomes.falls.{own}"
    for own in ["model.outcome=binary", "model.control=0.7", "model.icc=0.02", "test.treated=[0.3,0.2]"]
] + ["outcomes.falls.test.power=[0.6,0.7,0]"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return masw_dist.run(*FIRST, *FALLS, out=tmp_path_factory.mktemp("outcomes") / "run")


def test_a_run_resumes_with_its_own_outcomes_and_with_no_others(run):
    assert masw_dist.run(*FIRST, *FALLS, out=run.folder).best(1).to_pylist() == run.best(1).to_pylist()
    for other in ("outcomes.falls=null", "outcomes.falls.model.cac=0.9"):
        with pytest.raises(InputError, match=r"different configuration \(outcomes\.falls\.model"):
            masw_dist.run(*FIRST, *FALLS, other, out=run.folder)


def test_sql_and_an_exported_file_have_the_columns_of_an_answer(run):
    best = run.best(1)[0]
    names = ["power_3", "se_3", "outcome_falls_power_2", "power_attained"]
    query = f"SELECT {', '.join(names)} FROM designs WHERE design = '{best['design']}' AND m = {best['m']}"
    run.export("run.duckdb")
    with duckdb.connect("run.duckdb", read_only=True) as connection:
        assert connection.sql(query).fetchall()[0] == pytest.approx([best[name] for name in names])
        assert connection.sql("SELECT design FROM admissible(1, 'D') WHERE rank = 1").fetchall()[0] == (best["design"],)


def test_a_missed_target_is_given_as_a_shortfall(run):
    with pytest.raises(NoDesignError, match=r"No design reaches every power target\. .* misses a target by 0\.\d+"):
        run.best(power=0.99999)


def test_a_sensitivity_analysis_sweeps_a_further_outcome():
    settings = [*FIRST, *FALLS, "space.clusters=4", "space.m=6"]
    settings.remove("outcomes.falls.model.icc=0.02")
    rows = masw_dist.sensitivity(*settings, "outcomes.falls.model.icc=0.01,0.3", out="grid").to_pylist()
    for row in rows:
        icc = f"outcomes.falls.model.icc={row['outcomes_falls_model_icc']}"
        own = masw_dist.evaluate(row["design"], *settings, icc)[0]
        names = ["power_individual", "outcome_falls_power_1", "outcome_falls_power_2"]
        assert row["power"] == pytest.approx(min(own[name] for name in names))
    assert len({row["power"] for row in rows}) > 1
