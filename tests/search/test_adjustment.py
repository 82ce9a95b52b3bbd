import numpy as np
import pytest

from masw_dist.search import estimates
from masw_dist.search.scoring import score
from masw_dist.trial.precision import design_estimates
from tests.search.enumeration import problem_of
from tests.studies import incomplete_trial, random_settings, study_of


def with_kenward_roger(seed):
    random = np.random.default_rng(seed)
    settings = random_settings(seed, chance=0.3, more=[incomplete_trial] * (seed % 4 == 0))
    settings = {
        key: value for key, value in settings.items() if key not in ("model.outcome", "model.mean", "model.link")
    }
    settings |= {"test.df": "kenward_roger", "space.m": int(random.choice([1, 2, 7, 300, 100_000]))}
    return settings | {"model.size_cv": 0.6} if seed % 3 == 0 and "model.icc" in settings else settings


@pytest.mark.parametrize("seed", range(60))
def test_the_compiled_adjustment_equals_that_of_one_design(seed):
    for draw in range(seed, 6000, 60):  # until some designs are identifiable
        settings = with_kenward_roger(draw)
        block, copies = problem_of(settings).table.blocks[0], 1 + seed % 5 // 4
        rows = np.sort(np.random.default_rng(seed).integers(len(block.variables), size=(20, 2 + seed % 7)))
        if len(rows := rows[score(block, rows).determinant > 0]):
            break
    assert len(rows)
    study, periods, m = study_of(settings), settings["space.periods"], settings["space.m"]
    found = estimates.estimates_in(block, rows, copies)
    for place in range(0, len(rows), 3):
        design = [block.variables.sequences[index] for index in rows[place]] * copies
        covariance, adjusted, df = design_estimates(study, design, [m] * len(design))
        assert found.covariance[place] == pytest.approx(covariance[0], rel=0, abs=1e-8 * covariance.max())
        assert found.adjusted[place] == pytest.approx(adjusted[0], rel=0, abs=1e-7 * adjusted.max())
        assert found.df[place] == pytest.approx(df[0], rel=1e-7)
        assert (df <= len(design) * periods * m).all()


def test_ordinary_designs_do_not_fall_back_on_numpy(monkeypatch):
    settings = {"space.arms": 3, "space.periods": 4, "space.m": 5, "model.icc": 0.1, "model.cac": 0.7}
    block = problem_of(settings | {"test.df": "kenward_roger", "space.clusters": 15}).table.blocks[0]
    monkeypatch.delattr(estimates, "_adjusted_with_care")
    assert (estimates.estimates_in(block, np.arange(15)[None], 1).df > 1).all()
