"""Every search method, and later questions, against brute force. MASW_SEEDS=400 tries many more studies.

Brute force takes covariances from the plain model, and each rate from `rejection`, which `test_procedures` holds.
"""

import os
import shlex
from dataclasses import replace
from math import comb

import numpy as np
import pytest

import masw_dist
from masw_dist import InputError, NoDesignError
from masw_dist.config import load
from masw_dist.results.hull import lower_hull
from masw_dist.trial.power import rejection
from masw_dist.trial.power.procedures import PROCEDURES
from tests import plain, plain_trials
from tests.hypotheses.draws import pick, random_keys

FIRST, _, LAST = os.environ.get("MASW_SEEDS", "6").rpartition("..")
SEEDS = range(int(FIRST or 0), int(LAST))
METHODS = {
    "all": {"search.method": "exhaustive", "search.keep": "all"},
    "front": {"search.method": "exhaustive", "search.keep": "frontier"},
    "exact": {"search.method": "exact"},
    "stochastic": {"search.method": "stochastic", "search.time_limit": 1},
}


def draw(random, correction):
    arms = pick(random, 2, 3, 3, 3, 3, 4)
    settings = {"space.arms": arms, "space.periods": 2 if arms == 4 else pick(random, 2, 3, 3, 4), "ray.workers": 0}
    settings |= {"space.m": pick(random, [3], [2, 5]), "model.icc": pick(random, 0.02, 0.2, 0.5)}
    settings |= {"model.coding": pick(random, "nested", "versus_control"), "test.alpha": pick(random, 0.05, 0.2)}
    settings |= {f"test.{key}": value for key, value in random_keys(random, arms, correction, 4).items() if value}
    options = [
        {"test.df": pick(random, 4, "clusters-2", "kenward_roger")},
        {"uncertain.icc": [0.1]},
        {"model.cac": 0.6},
        {"space.start": 0},
        {"cost.cluster": 7, "cost.arm": [0.7 * arm for arm in range(arms)]},
        {"space.max_switches_per_period": 2},
        {"search.mirror": False},
        further_outcome(random, arms),
    ]
    for option in options:
        settings |= option if random.random() < 0.3 else {}
    count = len(plain.sequences(settings, settings["space.periods"]))
    most = 150 if "test.df" in settings or arms == 4 else 600
    fitting = [clusters for clusters in range(3, 9) if comb(count + clusters - 1, clusters) <= most]
    return settings | {"space.clusters": fitting[-2:]}


def further_outcome(random, arms):
    own = pick(
        random,
        {"model.icc": 0.05, "model.cluster_decay": 0.5, "test.delta": random.uniform(1, 3, arms - 1).tolist()},
        {
            "model.icc": 0.3,
            "model.outcome": "count",
            "model.control": 3.0,
            "test.treated": [7.0, 1.0, 12.0][: arms - 1],
        },
    )
    own |= pick(random, {}, {"test.power": 0.4}, {"test.compare": ["1-0"], "test.correction": "none"})
    return {f"outcomes.second.{key}": value for key, value in own.items()}


def random_study(seed):
    random, correction = np.random.default_rng(seed), list(PROCEDURES)[seed % len(PROCEDURES)]
    while True:
        settings = draw(random, correction)
        try:
            return settings, load([], settings).study
        except InputError:
            continue


def plain_blocks(settings):
    first = {key: value for key, value in settings.items() if not key.startswith("outcomes.")}
    second = {key.removeprefix("outcomes.second."): value for key, value in settings.items() if key not in first}
    shared = {key: settings[key] for key in ("space.arms", "model.coding")}
    stated, *others = plain_trials.scenarios(first)
    return [stated, *[own for own in others if own != stated], *([shared | second] if second else [])]


class BruteForce:
    def __init__(self, settings, study):
        self.designs = plain.brute_force({key: value for key, value in settings.items() if key[:5] != "test."})
        layouts = [(design["design"].split("|"), design["m"]) for design in self.designs]
        self.by_block = []
        for own, block in zip(plain_blocks(settings), study.blocks, strict=True) if layouts else ():
            covariance_of = plain.gls(own)
            covariance = np.array([covariance_of(rows, [m] * len(rows)) for rows, m in layouts])
            if block.test.df == "kenward_roger":
                adjusted = plain_trials.kenward_roger(own, block.test.contrasts(block.effects))
                wider, df = map(np.array, zip(*(adjusted(*layout) for layout in layouts), strict=True))
                self.by_block.append(rejection.Estimates(covariance, wider, df))
            else:
                clusters = np.array([len(rows) for rows, _ in layouts])
                self.by_block.append(rejection.estimates_from(block.test, covariance, clusters))

    def qualifying(self, study):
        meets = np.ones(len(self.designs), bool)
        for block, estimates in zip(study.blocks, self.by_block, strict=False):
            test, critical = block.test, rejection.critical_values(block.test, estimates)
            rate = {
                "individual": rejection.powers,
                "combined": rejection.any_rejection,
                "all": rejection.every_rejection,
            }
            powers = rate[test.power_type](test, estimates, critical).reshape(len(meets), -1)
            meets &= (powers >= np.array(test.power)).all(axis=1)
        return [design for design, is_met in zip(self.designs, meets, strict=True) if is_met]


def assert_frontier(run, method, qualifying, criterion, **asked):
    """Only an exact search of the run's own question, and any enumeration, must be proved."""
    column, must_prove = f"crit_{criterion.lower()}", method in ("all", "front") or (method == "exact" and not asked)
    try:
        rows = run.frontier(criterion, scale="frontier", **asked).to_pylist()
    except NoDesignError as error:
        assert not qualifying or (not must_prove and "not proved" in str(error))
        return
    assert {(row["design"], row["m"]) for row in rows} <= {(design["design"], design["m"]) for design in qualifying}
    points = np.array([(design["cost"], design[column]) for design in qualifying])
    hull = points[lower_hull(*points.T)]
    for row in rows:
        if row["proved"]:
            assert np.isclose(hull, (row["cost"], row[column]), rtol=1e-8).all(axis=1).any()
        least = points[points[:, 0] <= row["cost"] * (1 + 1e-9), 1].min()
        root = sum(name.startswith("var_") for name in row) if criterion == "D" else 1
        assert (row["efficiency_bound"] or 0) ** root * row[column] <= least * (1 + 1e-7)
    if must_prove:
        found = np.unique([(row["cost"], row[column]) for row in rows], axis=0)
        assert np.interp(hull[:, 0], *found.T) == pytest.approx(hull[:, 1], rel=1e-8)
        assert found[0, 0] == pytest.approx(hull[0, 0]) and all(row["proved"] for row in rows)


def advised_study(refusal, settings):
    """A command that would be long is given as changes to the run's own."""
    if "Run: masw run " in refusal:
        return load(shlex.split(refusal.partition("Run: masw run ")[2])).study
    return load(shlex.split(refusal.partition("and add: ")[2]), defaults=settings).study


def later_questions(random, study):
    yield {"power": pick(random, 0.0, 0.35, 0.75)}
    yield {"power": tuple(random.choice([0.3, 0.6], study.hypotheses).tolist())}
    yield pick(random, {"alpha": 0.1}, {"delta": tuple(1.2 * own for own in study.test.delta)}, {"power_type": "all"})


@pytest.mark.parametrize("seed", SEEDS)
def test_every_method_agrees_with_brute_force(seed):
    random, (settings, study) = np.random.default_rng(seed), random_study(seed)
    truth = BruteForce(settings, study)
    qualifying, questions = truth.qualifying(study), []
    for asked in later_questions(random, study):
        try:
            questions.append((asked, truth.qualifying(replace(study, test=replace(study.test, **asked)))))
        except InputError:
            continue
    for method in [*METHODS][: 4 if seed % 7 == 0 else 3]:
        run = masw_dist.run(settings=settings | METHODS[method], out=method)
        for criterion in "DAE" if method == "exact" else pick(random, *"DAE"):
            assert_frontier(run, method, qualifying, criterion)
        if method == "all":
            listed = run.sql("SELECT design, m FROM scored(0.5, 'D') WHERE qualifies").to_pylist()
            assert {(row["design"], row["m"]) for row in listed} == {(own["design"], own["m"]) for own in qualifying}
        for asked, own in questions:
            try:
                assert_frontier(run, method, own, pick(random, *"DAE"), **asked)
            except InputError as refusal:
                assert method != "all" or len(study.blocks) > 1 or study.test.df == "kenward_roger"
                wanted = advised_study(str(refusal), settings)
                assert wanted.blocks[-1].test == replace(study, test=replace(study.test, **asked)).blocks[-1].test
