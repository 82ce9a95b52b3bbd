import pytest

from masw_dist.simulation.causes import Causes
from masw_dist.simulation.sample import sample_of
from masw_dist.trial.power.rejection import achieved
from masw_dist.trial.precision import design_estimates
from tests.simulation.test_check import MARGINAL, simulated
from tests.studies import study_of

STEPS = ["01111", "00111", "00011", "00001"] * 3
RARE = {"model.outcome": "binary", "model.mean": 0.05, "test.delta": [-0.7], "test.sides": 2}


def causes(settings, rows, quantity="power_1", **options):
    simulation = simulated({"space.arms": 2} | settings, rows, **options)
    return next(gap for gap in simulation.gaps if gap.rate.quantity == quantity).causes


def test_a_rare_outcome_loses_to_its_pooled_variance_what_its_cells_own_means_account_for():
    """2,000 simulated trials give a power of 0.376, from 0.355 to 0.397."""
    study = study_of({"space.periods": 5, "space.clusters": 12, "space.m": 30, "model.icc": 0.05} | RARE)
    planned, seen = design_estimates(study, STEPS, [30] * 12), []

    def powers(estimates):
        seen.append(achieved(study.test, estimates).mean())
        return {"power_1": seen[-1]}

    explained = Causes(study, sample_of(study.model, 2, STEPS, [30] * 12), planned, powers)
    (cause,) = explained.of("power_1", powers(planned)["power_1"], 0.376, 0)
    assert seen == [pytest.approx(0.4515, abs=1e-4), pytest.approx(0.376, abs=0.021)]
    assert cause.name == "one pooled variance"
    assert explained.of("power_1", seen[0], 0.55, 0)[0].name == "large-sample approximation"


@pytest.mark.parametrize(
    ("settings", "rows", "options", "name"),
    [
        (
            {"model.size_cv": 1.5, "model.icc": 0.001, "test.delta": [0.4]},
            ["01", "00"] * 4,
            {"m": 40},
            "sizes vary",
        ),
        (MARGINAL | {"model.time": "none", "test.delta": [-0.2]}, STEPS, {"m": 30}, "trend not fitted"),
        (
            MARGINAL | {"model.control": [0.1], "test.delta": [-4], "model.icc": 0.001},
            ["0", "1"] * 5,
            {"m": 60},
            "failed fits",
        ),
        ({"model.icc": 0.6, "test.delta": [1]}, list("0011"), {"quantity": "familywise_error"}, "few clusters"),
        (
            {"model.icc": 0.6, "test.delta": [1]},
            list("0011"),
            {"quantity": "familywise_error", "df": 50},
            "degrees of freedom",
        ),
    ],
)
def test_the_cause_of_a_gap_is_named(settings, rows, options, name):
    assert causes(settings, rows, trials=200, **options)[0].name == name
