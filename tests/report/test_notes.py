"""What an answer must point out: in its allocation, in its ties, and in settings that do nothing."""

import pytest

import masw_dist
from masw_dist.trial import limits

BASE = "space.m=5 model.icc=0.05 ray.workers=0"


def of_design(design, settings=""):
    return " ".join(masw_dist.evaluate(design, *BASE.split(), *settings.split()).notes)


def searched(settings=""):
    return masw_dist.run(*BASE.split(), "space.periods=3", "space.clusters=3", *settings.split())


@pytest.mark.parametrize(
    ("design", "settings", "phrase"),
    [
        ("001|111|.11", "cost.switch=9", "2 clusters start on an intervention"),
        ("001|011|111", "space.max_switches_per_period=1", "escapes space.max_switches_per_period."),
        ("0.1.|0.0.", "", "Nobody is observed in periods 2 and 4."),
        (".01|.00", "cost.period=5", "in period 1. cost.period is charged"),
        ("0.1|000", "cost.restart=5", "cost.restart has no effect"),
        ("000|111", "cost.switch=5", "cost.switch has no effect"),
        ("001|011", "model.cac=0 model.cluster_decay=0.5", "model.cluster_decay has no effect"),
        ("001|011", "model.iac=0 model.churn=0.5", "model.churn has no effect"),
        ("0|1", "model.iac=0.2 model.individual_decay=0.5", "model.individual_decay has no effect"),
        ("001|011", "model.icc=0 model.cac=0.5", "model.cac has no effect"),
    ],
)
def test_a_given_design_has_its_note(design, settings, phrase):
    assert phrase in of_design(design, settings)


def test_nothing_is_noted_where_nothing_is_amiss():
    assert of_design("001|111") == ""
    assert of_design("0.01|.011", "cost.switch=5 cost.restart=5 model.cluster_decay=0.5") == ""


def test_a_search_that_escapes_the_capacity_says_so_and_its_remedy_works():
    rules = "space.max_switches_per_period=1 cost.switch=100"
    run = searched(rules)
    assert "111" in run.best(1)[0]["design"]
    for answer in (run.best(1), run.frontier()):
        assert "escapes space.max_switches_per_period and cost.switch" in " ".join(answer.notes)
    assert "escapes" not in " ".join(searched(f"{rules} space.start=0").frontier().notes)


@pytest.mark.parametrize(
    ("key", "idle", "active"),
    [
        ("cost.restart", "cost.restart=5", "cost.restart=5 space.observe=any"),
        ("cost.restart", "cost.restart=[0,5] space.gap=1", "cost.restart=5 space.sequences=[0.0,011]"),
        ("space.max_switches_per_period", "space.max_switches_per_period=3", "space.max_switches_per_period=2"),
        ("0011 in space.sequences", "space.sequences=[001,011,0011]", "space.sequences=[001,011]"),
        ("test.correction", "test.correction=dunnett", "test.correction=dunnett space.arms=3"),
        ("test.power_type", "test.power_type=combined", "test.power_type=combined space.arms=3"),
        ("search.seed", "search.method=exhaustive search.seed=3", "search.method=exhaustive"),
    ],
)
def test_a_setting_that_can_have_no_effect_on_a_search_is_named(key, idle, active):
    assert f"{key} has no effect" in " ".join(searched(idle).best().notes)
    assert "has no effect" not in " ".join(searched(active).best().notes)


def test_a_list_of_ties_that_may_be_incomplete_says_so():
    many = searched("model.icc=0 space.periods=6 space.clusters=4 space.transitions=any").best(0)
    assert len(many) == limits.TIES and "lists them all" not in repr(many)
    for answer in (many, searched("search.method=exact").best()):
        assert "list of ties may be incomplete" in " ".join(answer.notes)
    assert "ties" not in " ".join(searched().best().notes)
