"""The screen against the same enumeration without it, on spaces too large for brute force."""

from math import comb

import numpy as np
import pytest

from masw_dist.problem import Family
from masw_dist.results.stages import Enumeration
from masw_dist.search.dominance import reduce
from masw_dist.search.exhaustive import shard
from masw_dist.search.exhaustive.collector import Collector
from masw_dist.search.exhaustive.screen import scope, screening
from masw_dist.trial.requirements import Dependence, Requirements
from tests.search.enumeration import enumerate_space, problem_of, random_cut
from tests.studies import incomplete_trial, random_settings, real_trial, study_of

THREE_ARMS = {"space.arms": 3, "space.periods": 3, "space.clusters": 9, "space.m": 4, "model.icc": 0.1}
COMBINED, DUNNETT = {"test.power_type": "combined"}, {"test.correction": "dunnett"}


def screened_settings(seed, paired):
    """Deep enough for every level of the screen. Every third has a budget that some designs meet exactly."""
    more = [] if paired else [[], [incomplete_trial], [real_trial], [real_trial, incomplete_trial]][seed % 4]
    for draw in range(1000):
        settings = random_settings(1000 * seed + draw, chance=0.15, more=more)
        settings = {key: value for key, value in settings.items() if not key.startswith(("uncertain", "test.df"))}
        study, periods = study_of(settings), settings["space.periods"]
        count = len(study.sequences(periods))
        if count <= 3 or study.effects > 2 + 3 * paired:
            continue
        table = problem_of(settings | {"space.m": settings["space.m"][0]}).table
        if table.blocks[0].has_pairs == paired:
            clusters = max(c for c in range(2, 41) if comb(count + c - 1, c) <= (150_000 if paired else 50_000))
            costs = table.costs(clusters)
            budget = costs.overhead + np.random.default_rng(seed).choice(costs.each, clusters).sum()
            settings |= {"cost.budget": float(budget)} if seed % 3 == 0 else {}
            return settings | {"space.clusters": clusters, "space.m": table.m}


def assert_screen_changes_nothing(settings, monkeypatch):
    """Returns the share of the designs that were scored."""
    monkeypatch.setattr(scope, "_WORTH_SCREENING", 10**30)
    requirements = Requirements(study_of(settings))
    if requirements.dependence != Dependence.VARIANCES:  # then the truth uses no ceiling either
        every = []
        expected = enumerate_space(settings | {"search.mirror": False}, every.append)
        expected.front = reduce(every, requirements)
    else:
        expected = enumerate_space(settings)
    scored, add = [], Collector.add
    monkeypatch.setattr(scope, "_WORTH_SCREENING", 0)
    monkeypatch.setattr(Collector, "add", lambda *given: (scored.append(given[1].weights.sum()), add(*given)))
    found = enumerate_space(settings)
    assert (found.allowed, found.identifiable) == (expected.allowed, expected.identifiable)
    assert found.extremes.keys() == expected.extremes.keys()
    for name, values in expected.extremes.items():
        assert found.extremes[name] == pytest.approx(values, rel=1e-10, abs=0)
    assert [part.design.tolist() for part in found.front] == [part.design.tolist() for part in expected.front]
    return sum(scored) / max(found.allowed, 1)


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("seed", range(32))
def test_the_screen_changes_no_front_count_or_extreme(seed, paired, monkeypatch):
    assert_screen_changes_nothing(screened_settings(seed, paired) | random_cut(seed, 100_000), monkeypatch)


@pytest.mark.parametrize(
    "more",
    [
        {"model.icc": 0.999, "space.m": 10_000},
        {"model.icc": 0.0},
        {"cost.switch": 1e-9},
        {"cost.switch": 1e9, "cost.period": 1e12},
        {"cost.arm": [0, 2**0.5, np.pi], "cost.budget": 150},
        {"cost.arm": [0, 0.1, 0.3], "cost.budget": 111.3},
        {"model.ramp": [1e-3]},
        {"space.arms": 6, "space.periods": 2, "space.clusters": 5},
        {"space.arms": 2, "space.periods": 2, "space.clusters": 90},
        {"space.periods": 4, "space.clusters": 7, "space.equal_allocation": True},
        {"space.clusters": 10, "space.max_switches_per_period": 3},
        {"model.time": "linear", "model.ramp": [0.333, 0.667]},
        {"model.time": "linear", "model.ramp": [1 / 3, 2 / 3 + 1e-5], "space.start": 0, "space.clusters": 16},
        {"model.time": "none", "model.ramp": [1e-3], "model.variance": 1e-12},
        {"model.time": "linear", "model.icc": 0.99, "space.m": 10**7},
        {"model.var_treatment": 1e4, "space.m": 1000},
        {"model.exposure_weights": [0.5, 0.5], "space.start": 0, "space.clusters": 16},
        {"space.arms": 2, "space.periods": 5, "space.clusters": 4, "space.observe": "window"},
    ],
    ids=str,
)
def test_the_screen_changes_nothing_at_the_edges(more, monkeypatch):
    assert_screen_changes_nothing(THREE_ARMS | more, monkeypatch)


@pytest.mark.parametrize(
    ("more", "tail"),
    [
        ({}, 1),
        ({"model.icc": 0.9, "space.m": 1000, "space.equal_allocation": True}, 1),
        ({"space.max_switches_per_period": 4}, 1),
        ({"space.clusters": 9, "space.periods": 2, "search.mirror": False}, 2),
    ],
    ids=str,
)
def test_a_grid_of_the_whole_front_passes_over_none_of_it(more, tail, monkeypatch):
    settings = THREE_ARMS | {"space.arms": 5, "space.clusters": 6, "search.shard_size": 500_000} | more
    monkeypatch.setattr(screening, "tail_length", lambda *_: tail)
    monkeypatch.setattr(scope, "_WORTH_SCREENING", 0)
    enumerate_space(settings)  # the process keeps its rivals
    assert_screen_changes_nothing(settings, monkeypatch)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"model.var_treatment": 0.02},
        {"model.time": "linear"},
        {"cost.arm": [0, 1, 2], "cost.budget": 162},
        {"model.outcome": "binary", "model.control": 0.3, "test.treated": [0.2, 0.1]},
    ],
    ids=str,
)
def test_the_screen_settles_nearly_every_design(more, monkeypatch):
    assert assert_screen_changes_nothing(THREE_ARMS | {"space.clusters": 11} | more, monkeypatch) < 0.1


@pytest.mark.parametrize(
    "more",
    [
        COMBINED | {"test.delta": [0.6, 0.4]},
        COMBINED | {"test.delta": [0.0, 0.1], "model.coding": "nested", "test.alpha": 0.3},
        COMBINED | {"test.delta": [1.0, 0.7], "test.df": 5, "space.clusters": 5},
        COMBINED | {"test.delta": [9.0, 7.0]},
        COMBINED | DUNNETT | {"test.delta": [1.0, -0.5], "test.sides": 2},
        DUNNETT | {"test.delta": [1.0, 0.8]},
        DUNNETT | {"test.delta": [0.9, -0.6], "test.sides": 2, "model.icc": 0.9},
        DUNNETT | {"test.delta": [1.4, 0.9], "test.df": "clusters-2", "space.clusters": 4},
        {"test.delta": [1.5, 0.8], "uncertain.icc": [0.01, 0.4]},
        {"test.delta": [1.5, 0.8], "test.df": "kenward_roger", "test.sides": 2, "uncertain.icc": [0.3]},
    ],
    ids=str,
)
def test_no_ceiling_on_power_changes_the_front(more, monkeypatch):
    assert assert_screen_changes_nothing(THREE_ARMS | {"space.clusters": 7} | more, monkeypatch) < 1


def test_shards_that_end_among_long_tails_hold_every_design_once(monkeypatch):
    study = study_of(THREE_ARMS | {"space.clusters": 12, "model.time": "linear"})
    stage, counts = Enumeration(tuple(study.space.all_sizes), 5), []
    for least in (10**30, 0):
        monkeypatch.setattr(scope, "_WORTH_SCREENING", least)
        shards = [shard.enumerate_shard(Family(study), stage, part, None) for part in range(stage.parts)]
        counts.append(np.sum([(own.allowed, own.identifiable) for own in shards], axis=0).tolist())
    assert counts[0] == counts[1]
