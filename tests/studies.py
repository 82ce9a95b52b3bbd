"""Small random studies that mix every option, as flat settings."""

from math import comb

import numpy as np

from masw_dist.trial.cost import Cost
from masw_dist.trial.model import Model
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.space import Space
from masw_dist.trial.study import Search, Study
from tests import plain


def study_of(settings):
    groups = {"space": {}, "model": {}, "test": {}, "cost": {}, "search": {}}
    for name, value in settings.items():
        group, key = name.split(".")
        if group == "space" and key in ("periods", "clusters", "m"):
            value = np.atleast_1d(value).tolist()
        groups[group][key] = tuple(value) if isinstance(value, list) else value
    kinds = (Space, Model, Hypotheses, Cost, Search)
    return Study(*(kind(**values) for kind, values in zip(kinds, groups.values(), strict=True)))


def random_settings(seed, most_designs=1500, chance=0.2):
    """Each option is on with probability `chance`. The space is small enough for brute force."""
    random = np.random.default_rng(seed)
    while True:
        settings = _draw(random, chance)
        count = len(plain.sequences(settings, settings["space.periods"]))
        sizes = len(settings["space.m"])
        fitting = [c for c in range(2, 9) if count > 1 and comb(count + c - 1, c) * sizes <= most_designs]
        if fitting:
            return settings | {"space.clusters": fitting[-2:] if random.random() < 0.3 else fitting[-1:]}


def _draw(random, chance):
    def pick(*options):
        return options[random.integers(len(options))]

    arms = pick(2, 2, 3, 3, 3, 4, 5)
    periods = pick(2, 3, 3, 4, 4, 5) if arms < 4 else pick(2, 3)
    cohort = random.random() < 0.4
    settings = {"space.arms": arms, "space.periods": periods, "space.m": pick([2], [3], [5], [2, 4])}
    settings |= pick(
        {"model.icc": pick(0.01, 0.1, 0.4), "model.cac": pick(1, 0.6), "model.iac": 0.5 * cohort},
        {"model.rho0": 0.2, "model.rho1": 0.1, "model.rho2": 0.1 + 0.3 * cohort, "model.variance": pick(1e-6, 1, 1e6)},
        {"model.var_cluster": 0.3, "model.var_cluster_period": pick(0, 0.1), "model.var_individual": 0.7 * cohort},
        {"model.cluster_mean_correlation": pick(0.0, 0.5, 0.9)},
    )
    scale = settings.get("model.variance", 1)
    options = [
        {"model.coding": "versus_control"},
        {"model.coding": "factorial", "model.interaction": arms >= 4 and pick(True, False)},
        {"space.transitions": pick("stepwise", "any")},
        pick({"space.start": 0}, {"space.end": arms - 1}, {"space.start": 0, "space.end": arms - 1}),
        pick({"space.all_arms": True}, {"space.gap": 1}, {"space.gap": 1}),
        {"space.equal_allocation": True},
        {"space.max_switches_per_period": pick(1, 2)},
        {"model.cluster_decay": 0.7},
        {"model.var_treatment": 0.15 * scale},
        {"model.time": pick("linear", "quadratic", "none")},
        pick({"model.ramp": [0.5, 0.8]}, {"model.exposure_weights": pick([1], [0.3, 0.7], [0, 1])}),
        {"cost.cluster": 7, "cost.period": 3, "cost.cluster_period": 0.5},
        pick({"cost.switch": 2.5}, {"cost.arm": [0.3 * arm for arm in range(arms)]}, {"cost.arm": [1] * arms}),
        {"test.sides": 2},
        {"test.correction": "none", "test.alpha": 0.025},
    ]
    if "model.cluster_mean_correlation" not in settings:
        options.append(pick({"model.churn": 0.4}, {"model.individual_decay": 0.6}))
    if "model.variance" not in settings:
        outcomes = ({"model.outcome": "binary", "model.mean": 0.3}, {"model.outcome": "count", "model.mean": 2.0})
        options.append(pick(*outcomes) | pick({}, {"model.link": "identity"}))
    for option in options:
        if random.random() < chance:
            settings |= option
    if random.random() < chance / 2:
        cells = [[pick(*"0123456789"[:arms], ".") for _ in range(periods)] for _ in range(8)]
        settings = {key: value for key, value in settings.items() if key not in ("space.gap", "space.transitions")}
        settings["space.sequences"] = sorted({"".join(row) for row in cells} - {"." * periods})
    effects = len(plain.acting(settings, 0))
    settings["test.delta"] = [round(random.uniform(0.9, 2.6), 2) * scale**0.5 for _ in range(effects)]
    return settings | {"test.power": pick(0, 0.5, 0.8, 0.9)}
