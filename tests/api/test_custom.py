"""A user's own model and cost, from the files under examples/."""

import shutil
from pathlib import Path

import pytest

import masw_dist

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def _examples(_own_folder):
    shutil.copytree(EXAMPLES, "mine")


def test_a_custom_model_and_cost_on_ray_equal_the_built_in_ones_that_they_contain():
    cost = "cost.custom={_target_: mine.waiting_cost.cluster_cost, observation: 2, waiting: 0, set_up: 0}"
    own = masw_dist.run("mine/correlated_effects.yaml", "model.custom.correlation=0", cost, "ray.workers=2")
    settings = "space.periods=5 space.clusters=6..8 space.m=[10,20] test.delta=0.4 test.sides=2 cost.observation=2"
    built_in = masw_dist.run(*settings.split(), "model.var_cluster=0.04", "model.var_treatment=0.0225")
    ours, theirs = (run.sql("FROM designs ORDER BY design, m").to_pylist() for run in (own, built_in))
    assert [row.pop("design") for row in ours] == [row.pop("design") for row in theirs]
    assert len(ours) > 4000 and ours == [pytest.approx(row, rel=1e-10) for row in theirs]


def test_a_custom_cost_is_charged_for_each_cluster():
    row = masw_dist.run("mine/waiting_cost.yaml").best()[0]
    waiting = sum(150 * sequence.count("0") ** 2 for sequence in row["design"].split("|"))
    assert row["cost"] == pytest.approx(20 * row["observations"] + waiting + 2000 * row["clusters"] ** 0.75)


def test_opening_a_run_executes_none_of_its_code(masw):
    with open("mine/waiting_cost.py", "a") as file:
        file.write("\nopen('ran', 'w').close()\n")
    assert masw("run mine/waiting_cost.yaml --out run").code == 0
    Path("ran").unlink()
    assert all(masw(line).code == 0 for line in ("best run", "report run", "sql run 'FROM designs LIMIT 1'"))
    assert masw("best run --reference 0012|0122 --reference-m 5").refuses("never executes")
    assert not Path("ran").exists()


def test_an_edited_file_cannot_resume_a_run(masw):
    masw("run mine/waiting_cost.yaml --out run")
    Path("mine/waiting_cost.py").write_text(Path("mine/waiting_cost.py").read_text().replace("**2", "**3"))
    assert masw("run mine/waiting_cost.yaml --out run").refuses("cost.custom has changed")


@pytest.mark.parametrize(
    ("body", "phrase"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("None", "two matrices"),
        ("[[1, 0]], [[1, 0], [0, 1]]", "shapes"),
        ("[[1, 0], [1, 1]], [[1, 1], [1, 1]]", "singular"),
    ],
)
def test_a_faulty_model_is_explained(masw, body, phrase):
    Path("faulty.py").write_text(f"def model(sequence, m):\n    return {body}\n")
    assert masw("evaluate --design 00|01 space.m=5 model.custom._target_=faulty.model").refuses("model.custom", phrase)
