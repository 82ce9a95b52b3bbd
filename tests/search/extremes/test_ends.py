"""The ends of the paper's scale without enumeration, against brute force."""

import numpy as np
import pytest

from masw_dist.problem import Family, blocks
from masw_dist.results.findings import Findings
from masw_dist.search.extremes import cores, outer
from masw_dist.search.extremes.least import with_least_criteria
from masw_dist.search.extremes.obstacles import OutOfReach
from tests import plain
from tests.search.enumeration import enumerate_space
from tests.search.extremes.spaces import random_space
from tests.search.test_restrictions import restricted_space
from tests.search.test_sites import site_space
from tests.studies import study_of

COLUMNS = ("cost", "crit_d", "crit_a", "crit_e")
THREE_ARMS = {"space.arms": 3, "space.periods": 3, "space.clusters": [2, 3, 4], "space.m": [2, 30], "model.icc": 0.1}


@pytest.fixture
def no_enumeration(monkeypatch):
    monkeypatch.setattr(outer, "ENUMERATION_SECONDS", 0.0)


def extremes_of(designs):
    values = {name: [design[name] for design in designs] for name in COLUMNS}
    return {name: (min(own), max(own)) for name, own in values.items() if own}


def check_ends(settings, truth):
    family = Family(study_of(settings))
    ends = with_least_criteria(family, outer.outer_ends(family), Findings(), set(family.sizes), 600)
    assert not ends.unproved
    assert ends.extremes == {name: pytest.approx(own, rel=2e-9, abs=0) for name, own in truth.items()}


@pytest.mark.parametrize("seed", range(24))
def test_the_ends_are_those_of_enumeration(seed):
    settings = random_space(seed, most_designs=500)
    check_ends(settings, enumerate_space(settings, sink=lambda _: None).extremes)


@pytest.mark.parametrize("space", [restricted_space, site_space])
@pytest.mark.parametrize("seed", range(8))
def test_the_ends_are_those_of_brute_force_under_restrictions_and_with_sites(space, seed):
    settings, designs = space(seed)
    check_ends(settings, extremes_of(designs))


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"space.gap": 1, "space.periods": 4, "space.clusters": [2, 3], "space.m": [2]},
        {"model.time": "linear", "cost.switch": 2.5},
        {"cost.arm": [0, 1, 3], "cost.budget": 200.5, "space.m": [2, 20]},  # the dearest design is a knapsack
        {"cost.arm": [0, 2**0.5, np.pi], "cost.budget": 40, "space.m": [2]},  # and the costs have no grain
    ],
)
def test_no_size_is_enumerated_where_the_argument_holds(more, no_enumeration):
    check_ends(THREE_ARMS | more, extremes_of(plain.brute_force(THREE_ARMS | more)))


def test_the_dearest_design_is_found_where_presolve_would_miss_it():
    settings = {"space.arms": 4, "space.periods": 2, "space.clusters": [5], "space.m": [4], "model.icc": 0.1}
    settings |= {"space.sequences": [".0", "0.", "02", "1.", "12", "23", "32"]}
    settings |= {"space.max_switches_per_period": 1, "cost.budget": 28.0}
    check_ends(settings, extremes_of(plain.brute_force(settings)))


def test_a_larger_m_is_not_passed_over_where_it_tells_less(monkeypatch, no_enumeration):
    information = blocks.information
    monkeypatch.setattr(blocks, "information", lambda study, sequences, m: information(study, sequences, 32 - m))
    settings = THREE_ARMS | {"model.time": "linear"}
    truth = extremes_of(plain.brute_force(settings))
    assert outer.outer_ends(Family(study_of(settings))).extremes["crit_d"][1] == pytest.approx(truth["crit_d"][1])


@pytest.mark.parametrize(
    ("more", "obstacle"),
    [
        ({"space.min_switches_per_period": 2, "space.clusters": [6]}, "constraints"),
        ({"model.ramp": [0.99999], "model.time": "linear"}, "singular"),
    ],
)
def test_what_breaks_the_argument_is_named(more, obstacle, no_enumeration):
    with pytest.raises(OutOfReach) as refusal:
        outer.outer_ends(Family(study_of(THREE_ARMS | more)))
    assert refusal.value.obstacle == obstacle


def test_a_small_size_with_too_many_cores_is_enumerated(monkeypatch):
    monkeypatch.setattr(cores, "MOST_WORK", 0)
    check_ends(THREE_ARMS, extremes_of(plain.brute_force(THREE_ARMS)))
