"""Tightened caps against the true power, at the edges too."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from masw_dist.problem import Family
from masw_dist.search.estimates import estimates_in, scored
from masw_dist.search.exact.tightening import _most_df, tightened
from masw_dist.search.scoring import score
from masw_dist.trial.requirements import Requirements
from tests.search.test_adjustment import with_kenward_roger
from tests.studies import random_settings, study_of

JOINT = [
    {"test.correction": correction, "test.power_type": kind}
    for correction in ("dunnett", "holm", "fixed_sequence", "bonferroni")
    for kind in ("individual", "all", "combined")
    if (correction, kind) != ("bonferroni", "individual")
]


def joint_test(seed, random):
    signs = random.choice([1, 1, -1], 2)
    return JOINT[seed % len(JOINT)] | {
        "test.delta": (signs * random.uniform(1.5, 4.5, 2)).tolist(),
        "test.sides": int(random.integers(1, 3)),
        "test.alpha": float(random.choice([1e-4, 0.05, 0.3])),
    }


@pytest.mark.parametrize("seed", range(33))
def test_a_power_that_sits_on_its_target_is_within_the_caps_of_any_box_around_it(seed):
    random = np.random.default_rng(seed)
    settings = {"space.arms": 3, "model.icc": 0.1} | joint_test(seed, random) | ({"test.df": 2.0} if seed > 21 else {})
    for correlation in (-0.9999, 0.0, 0.9999, random.uniform(-1, 1)):
        variances = random.uniform(0.5, 1.5, 2)
        covariance = np.sqrt(np.outer(variances, variances)) * np.array([[1, correlation], [correlation, 1]])
        (requirement,) = Requirements(study_of(settings)).each
        power = min(float(requirement.power(requirement.estimates(covariance[None], 9))[0]), 1 - 1e-9)
        (requirement,) = Requirements(study_of(settings | {"test.power": max(power, 1e-9)})).each
        width = 10 ** random.uniform(-5, 0, (3, 2))
        facing = (correlation * requirement.directions.prod() + width[2] * [-1, 1]).clip(-1, 1)
        caps = requirement.caps_within(9, variances / (1 + width[0]), variances * (1 + width[1]), facing)
        assert power < 1e-9 or (variances <= caps * (1 + 1e-9)).all()


def every_design(problem):
    rows = np.array(list(combinations_with_replacement(range(len(problem.variables)), problem.units)))
    rows = rows[problem.constraints.hold(rows)]
    return rows[score(problem.table.blocks[0], rows, problem.copies).determinant > 0]


def test_tightening_keeps_every_design_that_reaches_the_power():
    gains = []
    for seed in range(44):
        random = np.random.default_rng(seed)
        draws = (random_settings(1000 * seed + draw, most_designs=3000, chance=0.15) for draw in range(1000))
        settings = next(own for own in draws if len(own["test.delta"]) == 2) | joint_test(seed, random)
        family = Family(study_of(settings))
        for problem in family.problems(family.sizes[-1])[-1:]:
            if not len(rows := every_design(problem)):
                continue
            variances = np.diagonal(scored(problem, rows).covariance, axis1=1, axis2=2)
            settings["test.delta"] = (settings["test.delta"] * np.sqrt(np.quantile(variances, 0.02, axis=0))).tolist()
            family = Family(study_of(settings))
            powers = scored(family.problems(problem.size)[-1], rows).attained(family.requirements)
            target = min(float(np.sort(powers)[-min(len(powers), 1 + seed % 3 * 5)]), 0.9999)
            family = Family(study_of(settings | {"test.power": target}))
            problem, loose = family.problems(problem.size)[-1], family.necessary_caps(problem.size.clusters)
            tight = [capped.caps for own in loose if (capped := tightened(problem, own, np.inf))]
            within = [(variances[powers >= target] <= caps.variances * (1 + 1e-9)).all(axis=1) for caps in tight]
            assert np.any(within, axis=0).all(), seed
            gains.append((tight[0].variances < 0.995 * loose[0].variances).any())
    assert sum(gains) > 8


def test_no_design_has_more_of_kenward_and_rogers_degrees_of_freedom_than_the_ceiling():
    shares = []
    for seed in range(80):
        family = Family(study_of(with_kenward_roger(seed)))
        for problem in family.problems(family.sizes[-1])[-1:]:
            block = problem.table.blocks[0]
            if len(rows := every_design(problem)[:200]) and (most := _most_df(block, problem.size.clusters)):
                shares.append(estimates_in(block, rows, problem.copies).df.max() / most)
    assert 0.99 < max(shares) <= 1 + 1e-6 and len(shares) > 30
