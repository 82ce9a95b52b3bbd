"""The stand-in for Kenward and Roger's wider variance, against every design's true power."""

import numpy as np

from masw_dist.problem import Family
from masw_dist.search.estimates import estimates_in, scored
from masw_dist.search.exact.tightening import tightened
from tests.search.exact.test_tightening import every_design
from tests.studies import study_of

MODELS = [
    {},
    {"model.cac": 0.7},
    {"model.cac": 0.02},
    {"model.size_cv": 0.7},
    {"model.iac": 0.6, "model.individual_decay": 0.7},
    {"model.iac": 0.6, "model.attrition": 0.2},
    {"model.ramp": [0.5]},
    {"model.cluster_decay": 0.999999},
    {"uncertain.icc": [0.02, 0.2]},
    {"space.equal_allocation": True},
]
TESTS = [
    {},
    {"test.sides": 2},
    {"test.correction": "holm"},
    {"test.power_type": "all"},
    {"test.compare": ["1-0", "2-0", "2-1"]},
]


def drawn(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    arms, periods, clusters = pick((2, 3, 3), (2, 4, 9), (2, 6, 5), (2, 5, 8), (3, 3, 6), (3, 4, 4), (4, 3, 4))
    settings = {"space.arms": arms, "space.periods": periods, "space.clusters": clusters, "space.m": pick(2, 10, 100)}
    settings |= {"model.icc": pick(1e-6, 0.01, 0.05, 0.05, 0.2, 0.9), "test.df": "kenward_roger"}
    settings |= {"test.delta": random.uniform(0.8, 1.2, arms - 1).tolist()} | MODELS[seed % len(MODELS)]
    return settings | pick(*TESTS[: (2, 5, 2)[arms - 2]])


def is_discounted_and_sound(seed):
    """With the target on the power of one of the best designs."""
    settings = drawn(seed)
    family = Family(study_of(settings))
    problem = family.problems(family.sizes[0])[0]
    if not len(rows := every_design(problem)):
        return False
    adjusted = estimates_in(problem.table.blocks[0], rows, problem.copies).adjusted
    variance = np.diagonal(adjusted, axis1=1, axis2=2).max(axis=1)
    rows = rows[np.argsort(variance)[:400]]
    settings["test.delta"] = [3.5 * np.sqrt(variance.min()) * own for own in settings["test.delta"]]
    family = Family(study_of(settings))
    powers = scored(family.problems(problem.size)[0], rows).attained(family.requirements)
    target = float(np.sort(powers)[-min(len(powers), (1, 1, 8)[seed % 3])])
    if not 0.01 < target < 0.9999:
        return False
    family = Family(study_of(settings | {"test.power": target}))
    problem = family.problems(problem.size)[0]
    tight = [own for caps in family.necessary_caps(problem.size.clusters) if (own := tightened(problem, caps, np.inf))]
    for row in rows[powers >= target]:
        assert any(_is_within(own, row) for own in tight), settings
    return any(len(own.problem.table.blocks) > len(problem.table.blocks) for own in tight)


def _is_within(capped, row):
    problem, caps = capped
    totals = [block.information.actual[row].sum(axis=0) * problem.copies for block in problem.table.blocks]
    return (caps.ratios(np.linalg.inv(totals)[:, -problem.effects :, -problem.effects :]) <= 1 + 1e-9).all()


def test_every_design_that_reaches_the_power_is_within_the_discounted_caps():
    assert sum(map(is_discounted_and_sound, range(60))) > 15


def test_a_size_that_only_the_wider_variance_rules_out_is_ruled_out_without_a_tree():
    """One of `planning`'s. Without this bound a tree scores its 121,245 designs within the caps, and none has 0.8."""
    settings = {"space.arms": 3, "space.periods": 8, "space.clusters": 10, "space.m": 19, "model.icc": 0.05}
    family = Family(study_of(settings | {"model.cac": 0.8, "test.delta": [0.3, 0.25], "test.df": "kenward_roger"}))
    assert tightened(family.problems(family.sizes[0])[0], family.necessary_caps(10)[0], np.inf) is None
