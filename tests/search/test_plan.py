from math import comb

import pytest

from masw_dist.config import load
from masw_dist.problem import Family
from masw_dist.search.plan import make_plan


def plan_of(settings, disk=2e9):
    return make_plan(Family(load(settings.split()).study), disk)


def test_auto_keeps_everything_only_within_the_disk_budget():
    assert [plan_of("experiment=sohip", disk).keep for disk in (2e9, 1e8)] == ["all", "frontier"]


def test_auto_chooses_a_method_for_each_size():
    plan = plan_of("experiment=three_arms space.clusters=[3,40]")
    assert {(size.clusters, stage.method) for stage in plan.stages for size in stage.sizes} == {
        (3, "exhaustive"),
        (40, "exact"),
    }


def test_auto_leaves_a_large_space_on_the_general_path_to_exact_search():
    methods = [plan_of(f"experiment=three_arms model.time=linear space.clusters={n}").stages[0].method for n in (9, 13)]
    assert methods == ["exhaustive", "exact"]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ("test.df=clusters-2", "power would take"),
        ("limits.disk_gb=0.1", "past limits.disk_gb=0.1"),
        ("search.method=exact", "not every design is visited"),
    ],
)
def test_a_dry_run_gives_the_plans_own_reason_for_keeping_only_the_frontier(masw, settings, reason):
    outcome = masw(f"run experiment=sohip {settings} --dry-run")
    said = " ".join((outcome.out + outcome.err).split())
    assert reason in said and ("limits.disk_gb" in said) == ("disk" in settings)


def test_auto_enumerates_no_more_than_fits_the_time_limit():
    study = "model.icc=0.05 test.delta=0.3 space.periods=2..6 space.clusters=5 space.m=1..2000"
    assert [plan_of(f"{study} search.time_limit={limit}").is_searched for limit in (60, 5)] == [False, True]


def test_counts_pass_64_bits_without_listing_designs():
    assert plan_of("experiment=four_arms space.clusters=16 search.method=auto").designs == comb(165 + 15, 16) > 2**64


@pytest.mark.parametrize(
    ("settings", "phrases"),
    [
        ("space.clusters=16", ["years", "limits.hours", "search.method=exact"]),
        ("search.keep=all space.periods=10 limits.hours=1e6", ["TB", "search.keep=frontier", "overcommit_disk"]),
    ],
)
def test_a_run_that_cannot_finish_or_fit_is_refused_with_its_estimate(masw, tmp_path, settings, phrases):
    assert masw(f"run experiment=four_arms {settings} --out run").refuses(*phrases)
    assert not list(tmp_path.iterdir())
