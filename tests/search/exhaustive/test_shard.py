from math import comb

import numpy as np
import pytest

from masw_dist.search import speeds
from masw_dist.search.exhaustive import walk
from masw_dist.trial.table import has_pair_terms
from tests import plain
from tests.search.enumeration import assert_real_designs, assert_summarises, count_allowed, enumerate_space
from tests.studies import random_settings, study_of


def random_cut(seed, designs):
    """The mirror on or off, and from one shard to dozens."""
    random = np.random.default_rng(seed)
    shards = random.choice([1, 2, 3, 7, 20])
    return {"search.mirror": bool(random.random() < 0.75), "search.shard_size": max(1, int(designs // shards))}


def assert_equals_brute_force(settings):
    designs, stored = plain.brute_force(settings), []
    for findings in enumerate_space(settings, stored.append), enumerate_space(settings):
        assert findings.allowed == count_allowed(settings)
        assert_summarises(findings, designs, settings)
    assert len(assert_real_designs(stored, designs, settings)) == len(designs)


@pytest.fixture
def always_screen(monkeypatch):
    monkeypatch.setattr(speeds, "_WORTH_SCREENING", 0)


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_options_gives_the_designs_of_brute_force(seed, always_screen):
    assert_equals_brute_force(random_settings(seed, most_designs=700) | random_cut(seed, 700))


@pytest.mark.parametrize("variance", [1e-6, 1e6])
@pytest.mark.parametrize("mirror", [True, False])
@pytest.mark.parametrize(("arms", "periods", "clusters"), [(2, 4, 7), (3, 3, 4), (4, 2, 4), (5, 2, 3)])
def test_the_papers_model_gives_the_designs_of_brute_force(arms, periods, clusters, mirror, variance, always_screen):
    settings = {"space.arms": arms, "space.periods": periods, "space.clusters": clusters, "space.m": 2}
    settings |= {"model.icc": 0.1, "model.variance": variance, "search.mirror": mirror, "search.shard_size": 300}
    assert_equals_brute_force(settings | {"test.delta": [variance**0.5 * (1 + effect) for effect in range(arms - 1)]})


@pytest.mark.parametrize("seed", range(18))
def test_the_front_keeps_power_that_depends_on_correlations(seed, always_screen):
    draws = (random_settings(1000 * seed + draw, most_designs=400, chance=0.1) for draw in range(1000))
    settings = next(draw for draw in draws if len(draw["test.delta"]) == (2 if seed % 4 else 3))
    combined, dunnett = {"test.power_type": "combined"}, {"test.correction": "dunnett"}
    if seed % 5 == 0:
        settings["test.delta"][0] *= -1
    assert_equals_brute_force(settings | random_cut(seed, 400) | (combined, dunnett, combined | dunnett)[seed % 3])


def test_a_shard_may_hold_a_single_design():
    settings = {"space.arms": 3, "space.periods": 2, "space.clusters": 3, "space.m": 2, "model.icc": 0.1}
    assert_equals_brute_force(settings | {"search.shard_size": 1})


def screened_settings(seed):
    """Too large for brute force, and deep enough for every level of the screen."""
    for draw in range(1000):
        settings = random_settings(1000 * seed + draw, chance=0.15)
        study = study_of(settings)
        sequences = study.sequences(settings["space.periods"])
        if has_pair_terms(study, sequences) and study.effects <= 5 and len(sequences) > 3:
            clusters = max(c for c in range(2, 41) if comb(len(sequences) + c - 1, c) <= 150_000)
            return settings | {"space.clusters": clusters, "space.m": settings["space.m"][:1]}


def assert_screen_changes_nothing(settings, monkeypatch):
    monkeypatch.setattr(speeds, "_WORTH_SCREENING", 10**30)
    expected = enumerate_space(settings)
    monkeypatch.setattr(speeds, "_WORTH_SCREENING", 0)
    found = enumerate_space(settings)
    assert (found.allowed, found.identifiable) == (expected.allowed, expected.identifiable)
    assert found.extremes.keys() == expected.extremes.keys()
    for name, values in expected.extremes.items():
        assert found.extremes[name] == pytest.approx(values, rel=1e-10, abs=0)
    assert [part.design.tolist() for part in found.front] == [part.design.tolist() for part in expected.front]


@pytest.mark.parametrize("seed", range(40))
def test_the_screen_changes_no_front_count_or_extreme(seed, monkeypatch):
    assert_screen_changes_nothing(screened_settings(seed) | random_cut(seed, 150_000), monkeypatch)


@pytest.mark.parametrize(
    "more",
    [
        {"model.icc": 0.999, "space.m": 10_000},
        {"model.icc": 0.0},
        {"cost.switch": 1e-9},
        {"cost.switch": 1e9, "cost.period": 1e12},
        {"model.ramp": [1e-3]},
        {"space.arms": 6, "space.periods": 2, "space.clusters": 5},
        {"space.arms": 2, "space.periods": 2, "space.clusters": 90},
        {"space.periods": 4, "space.clusters": 7, "space.equal_allocation": True},
        {"space.clusters": 10, "space.max_switches_per_period": 3},
    ],
    ids=str,
)
def test_the_screen_changes_nothing_at_the_edges(more, monkeypatch):
    settings = {"space.arms": 3, "space.periods": 3, "space.clusters": 9, "space.m": 4, "model.icc": 0.1}
    assert_screen_changes_nothing(settings | more, monkeypatch)


@pytest.mark.parametrize("seed", range(8))
def test_a_walk_resumes_exactly_where_a_full_batch_stopped_it(seed, monkeypatch, always_screen):
    monkeypatch.setattr(walk, "_BATCH_INDICES", 40)
    assert_equals_brute_force(random_settings(500 + seed, most_designs=500, chance=0.1))
