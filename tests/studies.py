"""Small random studies that mix every option, as flat settings."""

from math import comb

import numpy as np

from masw_dist.trial.cost import Cost
from masw_dist.trial.model import Model
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.rejection import Estimates, achieved
from masw_dist.trial.space import Space
from masw_dist.trial.study import Search, Study
from masw_dist.trial.uncertainty import Uncertain
from tests import plain


def study_of(settings):
    groups = {"space": {}, "model": {}, "test": {}, "cost": {}, "search": {}, "uncertain": {}}
    for name, value in settings.items():
        group, key = name.split(".")
        if key in ("periods", "clusters", "m", "control", "margin"):
            value = np.atleast_1d(value).tolist()
        groups[group][key] = tuple(value) if isinstance(value, list) else value
    kinds = (Space, Model, Hypotheses, Cost, Search, Uncertain)
    return Study(*(kind(**values) for kind, values in zip(kinds, groups.values(), strict=True)))


def normal_power(test, covariance):
    """By design: the power that the target refers to, against the normal distribution."""
    return achieved(test, Estimates(covariance, covariance, None))


def random_settings(seed, most_designs=1500, chance=0.2, more=()):
    """Each option is on with probability `chance`, and each of `more` adds others. Brute force can cover the space."""
    random = np.random.default_rng(seed)
    while True:
        settings = _draw(random, chance)
        for add in more:
            settings = add(settings, random)
        count = len(plain.sequences(settings, settings["space.periods"]))
        sizes = len(settings["space.m"])
        fitting = [c for c in range(2, 9) if count > 1 and comb(count + c - 1, c) * sizes <= most_designs]
        if fitting:
            return settings | {"space.clusters": fitting[-2:] if random.random() < 0.3 else fitting[-1:]}


def real_trial(settings, random):
    """Adds at least one of: an outcome cell by cell, a t test, scenarios, and sizes that vary."""

    def pick(*options):
        return options[random.integers(len(options))]

    cells, few, unknown, unequal, margin = random.random(5) < [0.35, 0.6, 0.5, 0.25, 0.2]
    effects, settings = len(settings["test.delta"]), dict(settings)
    if cells:
        for key in ("model.mean", "model.link", "model.variance", "model.var_treatment", "test.delta"):
            settings.pop(key, None)
        settings |= {"model.outcome": pick("binary", "count"), "model.control": pick(0.45, [0.5, 0.4])}
        settings |= pick({}, {"model.link": "log"}, {"model.link": "identity"}) | pick({}, {"model.dispersion": 1.5})
        steps = -random.uniform(0.3, 1, effects) / effects
        ways = [{"test.delta": (0.35 * steps).tolist()}]
        ways += [{"test.ratio": np.exp(2 * steps).tolist()}] * (settings.get("model.link") != "identity")
        if settings.get("model.coding") != "factorial":
            ways.append({"test.treated": (0.45 + 0.3 * steps.cumsum()).tolist()})
        settings |= pick(*ways) | {"test.alpha": 0.3}
    if few or not (cells or unknown or unequal):
        settings["test.df"] = pick(3.0, "clusters-2", *["kenward_roger"] * 3 * ("model.outcome" not in settings))
    others = {"icc": [0.0, 0.3], "cac": [0.2], "rho0": [0.35], "var_cluster": [0.05, 1.0], "cluster_decay": [0.3]}
    others |= {"cluster_mean_correlation": [0.7], "mean": [0.2]} | {"control": [0.55]}
    for key, values in others.items() if unknown else ():
        if isinstance(settings.get(f"model.{key}"), int | float) and random.random() < 0.8:
            settings[f"uncertain.{key}"] = values
    if unequal and "model.cluster_mean_correlation" not in settings:
        settings |= {"model.relative_sizes": [1, 3], "space.m": [2, 4][: len(settings["space.m"])]}
    return settings | {"test.margin": 0.05 * settings.get("model.variance", 1) ** 0.5} if margin else settings


def incomplete_trial(settings, random):
    """Adds a choice of what to measure, and costs that depend on it."""

    def pick(*options):
        return options[random.integers(len(options))]

    arms, settings = settings["space.arms"], dict(settings)
    if random.random() < 0.85:
        for key in ("model.ramp", "model.exposure_weights", "space.max_switches_per_period", "cost.switch"):
            settings.pop(key, None)
        settings |= {
            "space.observe": pick("window", "staircase", "any"),
            "space.periods": min(settings["space.periods"], 4),
        }
        settings |= pick({}, {"space.observed": [2]}, {"space.observed": [1, 2]}, {"space.observed": [2, 3]})
        settings |= pick({}, {"space.start": 0, "space.end": arms - 1}, {"space.start": 0, "space.end": arms - 1})
    if "space.sequences" not in settings and random.random() < 0.25:
        settings["space.transitions"] = "single"
    settings |= pick({}, {"cost.observation": [1.0 + 0.75 * arm for arm in range(arms)]}, {"cost.observation": 2**0.5})
    return settings | pick({}, {"cost.restart": 1.5}, {"cost.restart": [2.3 * arm for arm in range(arms)]})


def guarded_trial(settings, random):
    """Adds an effect that takes time to settle, a cohort that loses people, or both. It goes last in `more`."""

    def pick(*options):
        return options[random.integers(len(options))]

    settings = dict(settings)
    settles, dwindles = pick((True, False), (False, True), (True, True))
    if settles and "space.observe" not in settings and settings["space.periods"] > 2:
        settings = {k: v for k, v in settings.items() if k not in ("model.ramp", "model.exposure_weights")}
        settings["model.build_up"] = pick(1, 1, 2) if settings["space.periods"] > 3 else 1
    if dwindles and "model.cluster_mean_correlation" not in settings:
        settings.pop("model.churn", None)
        settings["model.attrition"] = pick(0.1, 0.25, 0.5)
    return settings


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
