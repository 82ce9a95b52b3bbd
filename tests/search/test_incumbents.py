"""The designs found in one size, whose power is found only when it is asked for."""

import math
from itertools import combinations_with_replacement

import numpy as np
import pytest

from masw_dist.problem import Family
from masw_dist.problem.caps import no_caps
from masw_dist.search.incumbents import Incumbents
from masw_dist.search.relaxation.goal import Goal
from tests import plain
from tests.studies import normal_power, study_of

SETTINGS = {
    "space.arms": 3,
    "space.periods": 3,
    "space.clusters": 3,
    "space.m": 20,
    "model.icc": 0.05,
    "test.delta": [0.9, 0.6],  # unequal, so that a design can have the power while its mirror image has not
    "test.power": 0.7,
}


@pytest.mark.parametrize("targeted", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_best_value_is_that_of_the_designs_offered_and_their_images(seed, targeted):
    study = study_of(SETTINGS)
    family = Family(study)
    (problem,) = family.problems(family.sizes[0])
    rows = plain.brute_force(SETTINGS)
    powers = normal_power(study.test, np.array([row["covariance"] for row in rows]))
    values = {tuple(problem.variables.row_of(row["design"])): row["crit_a"] for row in rows}
    powered = {design for design, power in zip(values, powers, strict=True) if power >= 0.7}
    assert 0 < len(powered) < len(values)

    every = np.array(list(combinations_with_replacement(range(len(problem.variables)), 3)))
    goal = Goal("A", no_caps(2))
    found = Incumbents()
    seen = set()
    for number, batch in enumerate(np.array_split(np.random.default_rng(seed).permutation(every), 40)):
        found.offer(problem, goal, batch, targeted=targeted)
        seen |= {tuple(row) for row in (*batch, *np.sort(problem.images[batch], axis=1))} & set(values)
        for needs_power in (False, True) if number % 3 == 0 else (False,):
            eligible = seen & powered if needs_power or targeted else seen
            least = min((values[design] for design in eligible), default=math.inf)
            assert found.best(goal, needs_power) == pytest.approx(least, rel=1e-12)
    kept = {tuple(problem.variables.row_of(text.decode())) for part in found.designs for text in part.design}
    images = {tuple(np.sort(problem.images[list(design)])) for design in powered}
    assert kept == (powered | images if targeted else set(values))
