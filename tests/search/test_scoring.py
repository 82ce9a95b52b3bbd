from itertools import combinations_with_replacement

import numpy as np
import pytest

from masw_dist.search.estimates import scored
from masw_dist.search.scoring import score
from masw_dist.trial.precision import effect_covariance
from tests import plain
from tests.search.enumeration import problem_of
from tests.studies import random_settings, study_of


@pytest.mark.parametrize("seed", range(150))
def test_kernel_and_single_design_agree_with_observation_level_gls(seed):
    settings = random_settings(seed, most_designs=150, chance=0.3)
    study = study_of(settings)
    periods, clusters, m = study.space.all_sizes[-1]
    problem = problem_of(settings)
    sequences = problem.variables.sequences
    assert sorted(sequences) == plain.sequences(settings, periods)
    rows = np.array(list(combinations_with_replacement(range(len(sequences)), clusters)))
    scores, gls = score(problem.table.blocks[0], rows), plain.gls(settings)
    for index, (row, covariance, determinant) in enumerate(zip(rows, *scores, strict=True)):
        design = [sequences[sequence] for sequence in row]
        expected = gls(design, [m] * clusters)
        assert (determinant == 0) == (expected is None), design
        if index % 10 == 0:
            single = effect_covariance(study, design, [m] * clusters)
            assert (single is None) == (expected is None)
        if expected is not None:
            np.testing.assert_allclose(covariance, expected, rtol=0, atol=1e-9 * expected.max())
            assert determinant == pytest.approx(np.linalg.det(expected), rel=1e-9, abs=0)
            if index % 10 == 0:
                np.testing.assert_allclose(single, expected, rtol=0, atol=1e-9 * expected.max())
                stored = scored(problem, row[None])
                assert stored.design[0].decode() == "|".join(sorted(design))
                assert stored.cost[0] == pytest.approx(plain.cost(settings, design, m), rel=1e-12)
