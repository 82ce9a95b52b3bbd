"""Carry out a plan in this process, and compare what it finds with brute force."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from masw_dist.problem import Family
from masw_dist.results.findings import Findings, widen
from masw_dist.search.dominance import reduce
from masw_dist.search.merging import Assignment
from masw_dist.search.plan import make_plan
from masw_dist.search.solver import solve
from masw_dist.trial.requirements import Dependence
from tests import plain
from tests.studies import normal_power, study_of


def enumerate_space(settings, sink=None):
    """The findings of all shards, merged."""
    study = study_of(settings | {"search.method": "exhaustive", "search.keep": "all" if sink else "frontier"})
    family, merged = Family(study), Findings()
    for stage in make_plan(family, 1e9).stages:
        for part in range(stage.parts):
            findings = solve(family, Assignment(stage, part), sink)
            merged.front += findings.front
            merged.allowed += findings.allowed
            merged.identifiable += findings.identifiable
            widen(merged.extremes, findings.extremes)
    merged.front = reduce(merged.front, family.requirements)
    return merged


def problem_of(settings):
    """Of the last size, with no constraint: for scoring any rows."""
    family = Family(study_of(settings))
    size = study_of(settings).space.all_sizes[-1]
    return family.unrestricted(family.table(size.periods, size.m), size.clusters)


def random_cut(seed, designs):
    """The mirror on or off, and from one shard to dozens."""
    random = np.random.default_rng(seed)
    shards = random.choice([1, 2, 3, 7, 20])
    return {"search.mirror": bool(random.random() < 0.75), "search.shard_size": max(1, int(designs // shards))}


def as_rows(parts, arms):
    """Each design's text, m, cost, observations and covariance, with the mirror images that the parts stand for."""
    opposite = str.maketrans("0123456789"[:arms], "0123456789"[:arms][::-1])
    for part in parts:
        for design, observations, cost, covariance, _, mirrored, stored, _ in zip(*part[1:], strict=True):
            yield design.decode(), part.size.m, cost, observations, covariance
            if mirrored:
                image = "|".join(sorted(design.decode()[::-1].translate(opposite).split("|")))
                assert stored.decode() == image
                yield image, part.size.m, cost, observations, covariance[::-1, ::-1]


def assert_real_designs(parts, designs, settings):
    """Each is listed once, with brute force's values. Returns their texts and m."""
    expected, found = {(d["design"], d["m"]): d for d in designs}, set()
    for text, m, cost, observations, covariance in as_rows(parts, settings["space.arms"]):
        design = expected[text, m]
        assert (text, m) not in found
        assert abs(cost - design["cost"]) <= 1e-12 * cost and observations == design["observations"]
        assert abs(covariance - design["covariance"]).max() <= 1e-9 * design["crit_e"]
        found.add((text, m))
    return found


def assert_summarises(findings, designs, settings):
    assert findings.identifiable == len(designs)
    assert bool(findings.extremes) == bool(designs)
    for name in ("cost", "crit_d", "crit_a", "crit_e") if designs else ():
        values = [design[name] for design in designs]
        assert findings.extremes[name] == pytest.approx((min(values), max(values)), rel=1e-9, abs=0)
    kept = assert_real_designs(findings.front, designs, settings)
    for size in {(d["periods"], d["clusters"], d["m"]) for d in designs}:
        same_size = [d for d in designs if (d["periods"], d["clusters"], d["m"]) == size]
        _assert_front(same_size, np.array([(d["design"], d["m"]) in kept for d in same_size]), settings)


def _assert_front(designs, kept, settings):
    """Whatever is dropped has a kept design that beats it or is one of 100 equals, and nothing beats what is kept."""
    test, covariance = study_of(settings).test, np.array([design["covariance"] for design in designs])
    criteria = np.array([[design[f"crit_{name}"] for name in "dae"] for design in designs])
    others = np.column_stack([[design["cost"] for design in designs], np.diagonal(covariance, axis1=1, axis2=2)])
    is_joint = test.dependence is Dependence.COVARIANCE
    power = normal_power(test, covariance) if is_joint else np.zeros(len(designs))

    def compare(values, factor):
        return (values[kept, None] * factor <= values).all(axis=2)

    no_worse = compare(others, 1 - 1e-10) & (power[kept, None] >= power - 1e-10)
    equal = no_worse & compare(criteria, 1 - 1e-10)
    assert (kept | (no_worse & compare(criteria, 1 + 1e-9)).any(axis=0) | (equal.sum(axis=0) >= 100)).all()
    margins = [1 if np.ptp(others[:, 0]) == 0 else 1 + 1e-10] + [1 + 1e-10] * covariance.shape[1]
    better = compare(others, np.array(margins)) & compare(criteria, 1 + 1e-8)
    if is_joint:
        better &= power[kept, None] > power + 1e-10
    assert not better[:, kept].any()


def count_allowed(settings):
    return sum(
        plain.allowed(settings, rows) * len(np.atleast_1d(settings["space.m"]))
        for clusters in np.atleast_1d(settings["space.clusters"]).tolist()
        for rows in combinations_with_replacement(plain.sequences(settings, settings["space.periods"]), clusters)
    )
