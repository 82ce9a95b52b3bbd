"""Least stays, switches by period and balance, mixed with every other option, against brute force."""

from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest

import masw_dist
from tests import plain
from tests.search.enumeration import assert_real_designs, assert_summarises, enumerate_space, random_cut
from tests.search.rounds.running import Outcome, frontier, powered
from tests.search.rounds.test_small_spaces import check_bounds_hold, check_designs_are_real, check_exact_search, points
from tests.studies import guarded_trial, random_settings

NEW_KEYS = ("space.min_stay", "space.min_switches_per_period", "space.max_switches_per_period", "space.balanced")


def stays(settings, sequence):
    least = np.resize(settings.get("space.min_stay", 1), 10)
    return all(arm is None or len(list(spell)) >= least[arm] for arm, spell in groupby(plain.in_force(sequence)))


def meets(settings, allowed, rows):
    steps = [[old is not None and old != new for old, new in pairwise(plain.in_force(row))] for row in rows]
    switches, counts = np.sum(steps, axis=0), [Counter(rows)[sequence] for sequence in allowed]
    return (
        set(rows) <= set(allowed)
        and (switches >= settings.get("space.min_switches_per_period", 0)).all()
        and (switches <= settings.get("space.max_switches_per_period", 99)).all()
        and (not settings.get("space.balanced") or max(counts) - min(counts) <= 1)
    )


def restricted_space(seed, more=()):
    """Limits are set near those of some design, so that they bind and can usually be met."""
    random = np.random.default_rng([seed, 2])
    while True:
        free = random_settings(random.integers(2**30), most_designs=500, chance=0.2, more=more)
        free = {key: value for key, value in free.items() if key not in NEW_KEYS}
        settings, periods = dict(free), free["space.periods"]
        if random.random() < 0.4:
            settings["space.min_stay"] = [2, random.integers(1, 3, free["space.arms"]).tolist()][seed % 2]
        allowed = [sequence for sequence in plain.sequences(free, periods) if stays(settings, sequence)]
        if not allowed or not (designs := plain.brute_force(free)):
            continue
        rows = random.choice(designs)["design"].split("|")
        usual = np.sum([[a is not None and a != b for a, b in pairwise(plain.in_force(row))] for row in rows], axis=0)
        for key, limits in (("min", (usual - random.integers(2)).clip(0)), ("max", usual + random.integers(2))):
            if random.random() < 0.45:
                one = int(limits.min() if key == "min" else limits.max())
                settings[f"space.{key}_switches_per_period"] = one if random.random() < 0.3 else limits.tolist()
        if random.random() < 0.35:
            settings["space.balanced"] = True
        return settings, [design for design in designs if meets(settings, allowed, design["design"].split("|"))]


def check_every_method(settings, designs, seed):
    stored, cut = [], random_cut(seed, 500)
    for findings in enumerate_space(settings | cut, stored.append), enumerate_space(settings | cut):
        assert_summarises(findings, designs, settings)
    assert len(assert_real_designs(stored, designs, settings)) == len(designs)
    check_exact_search(settings, designs)
    outcome = Outcome(settings | {"search.algorithm": ("annealing", "cross_entropy")[seed % 3 == 0]}, "stochastic")
    check_designs_are_real(outcome, designs)
    check_bounds_hold(outcome, designs)
    truth = points(frontier(powered(outcome.study, designs), "A")[-1:], "A")
    assert points(outcome.frontier("A")[-1:], "A") == pytest.approx(truth, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(50))
def test_every_method_equals_brute_force(seed):
    check_every_method(*restricted_space(seed), seed)


@pytest.mark.parametrize("seed", range(100, 112))
def test_every_method_equals_brute_force_under_build_up_and_attrition(seed):
    check_every_method(*restricted_space(seed, [guarded_trial]), seed)


WEDGE = "space=classic space.periods=5 space.m=20 model.icc=0.05 test.delta=0.3 test.sides=2 ray.workers=0"


@pytest.mark.parametrize("method", ["exhaustive", "exact", "stochastic"])
def test_a_balanced_classic_space_gives_the_standard_wedge_of_any_size(method):
    run = masw_dist.run(
        *WEDGE.split(), "space.balanced=true", "space.clusters=400", f"search.method={method}", out="run"
    )
    assert Counter(run.best(1)[0]["design"].split("|")) == dict.fromkeys(["00001", "00011", "00111", "01111"], 100)


@pytest.mark.parametrize(
    ("settings", "phrases", "code"),
    [
        ("space.min_stay=[1,2,3]", ["space.min_stay has 3", "each arm"], 2),
        ("space.min_stay=-1", ["space.min_stay=-1"], 2),
        ("space.min_stay=3", ["No sequence", "space.min_stay"], 3),
        ("space.max_switches_per_period=[1,2]", ["space.max_switches_per_period has 2", "periods 2 to 5"], 2),
        ("space.min_switches_per_period=3 space.max_switches_per_period=[3,3,2,3]", ["period 4"], 2),
        ("space.min_switches_per_period=1 space.observe=window", ["space.min_switches_per_period", "hides"], 2),
        ("space.min_switches_per_period=3", ["space.min_switches_per_period"], 3),
        ("space.min_switches_per_period=3 search.method=exact", ["space.min_switches_per_period"], 3),
        ("space.balanced=true space.max_switches_per_period=1", ["space.balanced and space.max_switches"], 3),
    ],
)
def test_restrictions_that_cannot_be_used_or_met_are_named(masw, settings, phrases, code):
    outcome = masw(f"run {WEDGE} space.clusters=8 {settings} --out run")
    assert outcome.code == code and all(phrase in outcome.err for phrase in phrases), outcome.err
