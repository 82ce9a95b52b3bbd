"""No ceiling is below the power itself, and each is near enough to be of use."""

import numpy as np
import pytest

from masw_dist.trial.power.ceilings import Ceiling
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.normal import accuracy
from masw_dist.trial.power.rejection import Estimates, achieved, estimates_from


def covariances(random, count, effects):
    """From nearly diagonal to nearly singular."""
    roots = random.normal(size=(count, effects, effects)) * 10 ** random.uniform(-3, 0, (count, 1, effects))
    matrices = roots @ roots.mT + np.eye(effects) * 10 ** random.uniform(-9, 1, (count, 1, 1))
    scale = 10 ** random.uniform(-0.8, 0.3, (count, effects)) / np.sqrt(np.einsum("nii->ni", matrices))
    return matrices * scale[:, :, None] * scale[:, None]


@pytest.mark.parametrize("seed", range(36))
def test_no_power_passes_its_ceilings(seed):
    random = np.random.default_rng(seed)
    df = [None, None, 1.0, None, "clusters-2"][seed % 5]
    effects = 2 if df else 2 + seed // 5 % 3
    test = Hypotheses(
        delta=tuple(random.choice([1.0, 2.0, -1.5, 0.0], effects)),
        power_type=("individual", "combined", "combined")[seed % 3],
        correction=("dunnett", "dunnett", "bonferroni")[seed % 3],
        sides=1 + seed % 2,
        alpha=random.choice([0.05, 0.05, 1e-6, 0.45]),
        df=df,
    )
    covariance, ceiling = covariances(random, 300 if effects == 2 and not df else 12, effects), Ceiling(test, 7, 100)
    power = achieved(test, estimates_from(test, covariance, 7)) - accuracy(effects) * ceiling.is_combined
    assert (ceiling.quick(covariance) >= power).all()
    assert not ceiling.has_acceptance or (ceiling.close(covariance) >= power).all()


@pytest.mark.parametrize("kind", ["individual", "combined"])
@pytest.mark.parametrize("sides", [1, 2])
def test_rounding_up_the_degrees_of_freedom_gives_a_ceiling(kind, sides):
    random = np.random.default_rng(sides)
    test = Hypotheses(delta=(2.0, 1.0), power_type=kind, sides=sides, df="kenward_roger")
    covariance = covariances(random, 60, 2)
    estimates = Estimates(covariance, covariance * 1.1, 10 ** random.uniform(-1, 2.5, (60, 2)))
    power, ceiling = achieved(test, estimates), Ceiling(test, 7, 320)
    assert (ceiling.quick(covariance) >= power).all() and (ceiling.adjusted(estimates) >= power).all()


@pytest.mark.parametrize("df", [None, 6.0])
def test_ceilings_are_close_for_an_ordinary_design(df):
    covariance = np.array([[[1, -0.3, -0.1], [-0.3, 1, -0.3], [-0.1, -0.3, 1]]]) / 9
    dunnett = Hypotheses(delta=(1.0, 1.0, 1.0), correction="dunnett", df=df)
    combined = Hypotheses(delta=(0.6, 0.6, 0.6), power_type="combined", df=df)
    for test, ceiling in (dunnett, Ceiling(dunnett, 8, 99).quick), (combined, Ceiling(combined, 8, 99).close):
        assert 0 < ceiling(covariance) - achieved(test, estimates_from(test, covariance, 8)) < (0.06 if df else 0.03)
