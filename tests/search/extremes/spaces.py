"""Seeded spaces of several sizes, which mix every option with a budget, restrictions and nearly singular models."""

from math import comb

import numpy as np

from masw_dist.errors import MaswError
from masw_dist.problem import Family
from tests.studies import guarded_trial, incomplete_trial, random_settings, real_trial, study_of

_MIXES = [(), (), (real_trial,), (incomplete_trial,), (guarded_trial,), (real_trial, incomplete_trial)]


def random_space(seed, most_designs=1500):
    random = np.random.default_rng([seed, 22])
    while True:
        settings = random_settings(random.integers(2**30), most_designs, more=_MIXES[seed % len(_MIXES)])
        clusters = settings["space.clusters"][-1]
        settings["space.clusters"] = sorted({clusters, *random.integers(2, clusters + 1, 2).tolist()})
        if random.random() < 0.5:
            settings["space.m"] = [2, 4, 30]
        if random.random() < 0.4 and settings["space.periods"] > 2:
            settings["space.periods"] = [settings["space.periods"] - 1, settings["space.periods"]]
        if random.random() < 0.3:
            settings["space.max_observations"] = int(4 * clusters * np.min(settings["space.periods"]))
        extras = [
            {"space.balanced": True},
            {"space.min_stay": 2},
            {"space.min_switches_per_period": 1},
            {"space.max_switches_per_period": int(random.integers(1, 4))},
            {"model.ramp": [float(10 ** -random.uniform(2, 7))]},
            {"model.exposure_weights": [1, float(10 ** -random.uniform(2, 7))]},
            {"model.ramp": [1 - float(10 ** -random.uniform(2, 7))], "model.time": "linear"},
            {"cost.arm": random.uniform(0, 5, settings["space.arms"]).tolist()},
        ]
        for extra in extras:
            if random.random() < 0.12:
                settings |= extra
        try:
            family = Family(study_of(settings))
            family.check()
        except MaswError:
            continue
        if (
            max(comb(len(family.variables(s.periods)) + s.clusters - 1, s.clusters) for s in family.sizes)
            > most_designs
        ):
            continue
        if not any(problem.may_identify for size in family.sizes for problem in family.problems(size)):
            continue
        if random.random() < 0.35:
            size = family.sizes[random.integers(len(family.sizes))]
            costs = family.table(size.periods, size.m).costs(size.clusters)
            settings["cost.budget"] = float(np.ceil(random.uniform(costs.least, costs.greatest)))
        return settings
