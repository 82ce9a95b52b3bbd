"""Seeded small spaces with the settings of real trials, each with its brute force."""

from functools import lru_cache

import numpy as np

from tests import plain, plain_trials
from tests.studies import incomplete_trial, random_settings, real_trial

KINDS = {"robust": [real_trial], "incomplete": [incomplete_trial], "both": [real_trial, incomplete_trial]}
SPACES = [("robust", seed) for seed in range(200)] + [(("incomplete", "both")[s % 4 > 1], s) for s in range(200, 400)]


@lru_cache(maxsize=1)
def real_space(kind, seed, most_designs=200):
    """The settings; every identifiable design within any budget, with its `power`; and those beyond it.

    The target is one that some designs reach and others miss. Every other incomplete space has a budget.
    """
    settings, random = random_settings(seed, most_designs, 0.2, KINDS[kind]), np.random.default_rng([seed, 2])
    if seed % 8 == 7 and len(plain.delta(settings)) == 2:
        settings |= [{"test.power_type": "combined"}, {"test.correction": "dunnett"}][seed // 8 % 2]
    rows = plain.brute_force(settings)
    if not rows:
        return settings, [], []
    powers = plain_trials.worst_power(settings, rows)
    rows = [row | {"power": power} for row, power in zip(rows, powers, strict=True)]
    target = np.quantile(powers, random.choice([0.3, 0.7, 0.95, 1])) - 1e-5
    settings["test.power"] = float(target.clip(0, 0.99)) if seed % 10 else 0.0
    if kind != "robust" and seed % 2:
        settings["cost.budget"] = float(np.quantile([row["cost"] for row in rows], random.random(), method="lower"))
    most = settings.get("cost.budget", np.inf) * (1 + 1e-12)
    return settings, [row for row in rows if row["cost"] <= most], [row for row in rows if row["cost"] > most]
