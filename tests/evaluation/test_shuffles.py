from itertools import permutations, product

import numpy as np
import pytest

from masw_dist.evaluation.shuffles import assignments, shuffled_power
from masw_dist.trial import limits
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.power.rejection import achieved
from masw_dist.trial.precision import design_estimates
from tests.studies import study_of

SETTINGS = {"model.icc": 0.1, "model.cac": 0.8, "test.delta": [0.9], "test.power": 0.7}


@pytest.mark.parametrize("more", [{}, {"test.df": "kenward_roger", "uncertain.icc": [0.2]}])
def test_every_assignment_within_batches_counts_once(more):
    rows, sizes, batches = ["011", "011", "001", "0.0", "011", "001"], [3, 9, 9, 40, 5, 20], [0, 0, 0, 0, 1, 1]
    study = study_of(SETTINGS | more)
    powers = np.array(
        [
            min(achieved(s.test, design_estimates(s, rows, first + second, batches))[0] for s in study.scenarios)
            for first, second in product(permutations(sizes[:4]), permutations(sizes[4:]))
        ]
    )
    target = float(np.quantile(powers, 0.4, method="lower"))
    found = shuffled_power(
        study_of(SETTINGS | more | {"test.power": target}), assignments(GivenDesign(rows, sizes, batches), 0)
    )
    expected = [powers.mean(), powers.min(), powers.max(), np.mean(powers < target - 1e-12), 14, True]
    assert list(found.values()) == pytest.approx(expected) and 0 < found["risk"] < 1


def test_a_sample_is_seeded_and_near_the_exact_figures(monkeypatch):
    rows, sizes = ["0111", "0011", "0001"] * 3, [2, 3, 4, 5, 7, 9, 12, 20, 60]
    study = study_of(SETTINGS | {"test.delta": [0.45]})
    exact = shuffled_power(study, assignments(GivenDesign(rows, sizes), 0))
    monkeypatch.setattr(limits, "SHUFFLES", exact["assignments"] - 1)
    one, same, other = (
        shuffled_power(study, assignments(GivenDesign(rows, own), seed))
        for own, seed in [(sizes, 1), (sizes[::-1], 1), (sizes, 2)]
    )
    assert exact["assignments"] == 1680 and exact["exact"] and not one["exact"]
    assert one == same != other and 0.05 < exact["risk"] < 0.95
    assert one["risk"] == pytest.approx(exact["risk"], abs=0.04)
    assert one["power_mean"] == pytest.approx(exact["power_mean"], abs=0.002)
