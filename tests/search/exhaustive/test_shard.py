import pytest

from masw_dist.search.exhaustive import listing, shard
from masw_dist.search.exhaustive.screen import scope, walk
from masw_dist.trial.requirements import Dependence
from tests import plain
from tests.search.enumeration import assert_real_designs, assert_summarises, count_allowed, enumerate_space, random_cut
from tests.studies import random_settings


def assert_equals_brute_force(settings):
    designs, stored = plain.brute_force(settings), []
    for findings in enumerate_space(settings, stored.append), enumerate_space(settings):
        assert findings.allowed == count_allowed(settings)
        assert_summarises(findings, designs, settings)
    assert len(assert_real_designs(stored, designs, settings)) == len(designs)


@pytest.fixture
def always_screen(monkeypatch):
    """Wherever the screen has a shape that other tests need too, since each takes seconds to compile."""

    def accepts(family, problem):
        usual = family.effects <= 2 or problem.table.blocks[0].has_pairs
        return usual and family.requirements.dependence == Dependence.VARIANCES and scope.accepts(family, problem)

    monkeypatch.setattr(scope, "_WORTH_SCREENING", 0)
    monkeypatch.setattr(shard, "accepts", accepts)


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
def test_the_front_keeps_power_that_depends_on_correlations(seed):
    draws = (random_settings(1000 * seed + draw, most_designs=400, chance=0.1) for draw in range(1000))
    settings = next(draw for draw in draws if len(draw["test.delta"]) == (2 if seed % 4 else 3))
    combined, dunnett = {"test.power_type": "combined"}, {"test.correction": "dunnett"}
    if seed % 5 == 0:
        settings["test.delta"][0] *= -1
    assert_equals_brute_force(settings | random_cut(seed, 400) | (combined, dunnett, combined | dunnett)[seed % 3])


def test_a_shard_may_hold_a_single_design():
    settings = {"space.arms": 3, "space.periods": 2, "space.clusters": 3, "space.m": 2, "model.icc": 0.1}
    assert_equals_brute_force(settings | {"search.shard_size": 1})


@pytest.mark.parametrize("seed", range(8))
def test_a_walk_resumes_exactly_where_a_full_batch_stopped_it(seed, monkeypatch, always_screen):
    monkeypatch.setattr(walk, "BATCH_INDICES", 40)
    monkeypatch.setattr(listing, "BATCH_INDICES", 5)
    assert_equals_brute_force(random_settings(500 + seed, most_designs=500, chance=0.1))
