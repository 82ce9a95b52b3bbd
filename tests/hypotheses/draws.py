"""Seeded tests of every kind, and covariances to try them on."""

import numpy as np

from masw_dist.errors import InputError
from masw_dist.trial.model import Model
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.procedures import PROCEDURES
from masw_dist.trial.space import Space
from masw_dist.trial.study import Study


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def random_keys(random, arms, correction, most=6):
    """Of `test`, but for its reference. They may be ones that a study refuses."""
    effects = arms - 1
    pairs = [f"{arm}-{base}" for arm in range(arms) for base in range(arm)]
    some = tuple(random.permutation(pairs)[: random.integers(1, most + 1)].tolist())
    weights = tuple(map(tuple, random.choice([-1, -0.5, 0, 1, 2], (random.integers(1, most), effects)).tolist()))
    compare = pick(random, None, tuple(pairs[:most]), tuple(pairs[:most]), some, weights, ("1-0", *pairs[:2]))
    count = effects if compare is None else len(compare)
    power_type = pick(random, "individual", "individual", "combined", "all")
    listed = tuple(random.choice([0, 0.3, 0.5, 0.8], count).tolist())
    return {
        "delta": tuple(random.choice([1.0, 1.7, 2.2, -1.3], effects).tolist()),
        "power": pick(random, 0.5, listed, listed) if power_type == "individual" else pick(random, 0.3, 0.7),
        "power_type": power_type,
        "sides": pick(random, 1, 2),
        "correction": correction,
        "compare": compare,
        "margin": pick(random, None, None, (-0.25,), tuple(random.choice([0, -0.4], count).tolist())),
    }


def random_test(seed, arms=(3, 3, 4), **given):
    """A study's, under each procedure in turn."""
    random, correction = np.random.default_rng(seed), list(PROCEDURES)[seed % len(PROCEDURES)]
    while True:
        space, model = Space(pick(random, *arms)), Model(icc=0.1, coding=pick(random, "nested", "versus_control"))
        try:
            return Study(space, model, Hypotheses(**random_keys(random, space.arms, correction) | given)).test
        except InputError:
            continue


def covariances(random, count, effects, least=-9):
    """From nearly diagonal to nearly singular."""
    roots = random.normal(size=(count, effects, effects)) * 10 ** random.uniform(-3, 0, (count, 1, effects))
    matrices = roots @ roots.mT + np.eye(effects) * 10 ** random.uniform(least, 1, (count, 1, 1))
    scale = 10 ** random.uniform(-0.6, 0.1, (count, effects)) / np.sqrt(np.einsum("nii->ni", matrices))
    return matrices * scale[:, :, None] * scale[:, None]
