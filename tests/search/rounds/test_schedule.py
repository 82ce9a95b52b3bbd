"""When the rounds end, and what is said if they end without an adequate design."""

import pytest

import masw_dist
from masw_dist import NoDesignError
from masw_dist.problem import Family
from masw_dist.results.findings import Findings
from masw_dist.search.merging import Merged
from masw_dist.search.rounds.schedule import first_survey, next_stages
from masw_dist.search.rounds.survey import survey
from masw_dist.search.solver import solve
from tests.studies import study_of

# One switch a period leaves room for three clusters at most, and those are far from the power.
CROWDED = (
    "space.periods=4 space.clusters=2..20 space.m=5 space.start=0 space.end=1 space.max_switches_per_period=1 "
    "model.icc=0.05 test.delta=0.01 ray.workers=0"
)


def refusal(folder, *more):
    with pytest.raises(NoDesignError) as error:
        masw_dist.run(*CROWDED.split(), *more, out=folder).best()
    return str(error.value)


@pytest.mark.parametrize("method", ["exact", "stochastic"])
def test_the_nearest_miss_is_found_where_the_largest_sizes_are_empty(tmp_path, method):
    message = refusal(tmp_path / "searched", f"search.method={method}")
    assert "with 3 clusters, 4 periods" in message
    assert message == refusal(tmp_path / "enumerated", "search.method=exhaustive")


def test_a_search_cut_short_does_not_call_underpowered_designs_unidentifiable(tmp_path):
    message = refusal(tmp_path, "search.method=exact", "search.time_limit=0.001")
    assert message.startswith("No design reaches individual power 0.8. Ask for less")


def test_a_space_with_no_allowed_design_is_still_said_to_have_none(tmp_path):
    message = refusal(tmp_path, "search.method=exact", "space.clusters=4..9")
    assert message.startswith("No design both meets space.max_switches_per_period and can estimate every effect")


def test_an_unfinished_survey_goes_on_although_its_first_sizes_hold_nothing():
    study = study_of({"space.periods": [1, 3], "space.clusters": 4, "space.m": 5, "space.start": 0, "model.icc": 0.05})
    family = Family(study)
    empty, other = family.sizes
    known = Merged(family)
    known.take(Findings(bounds=survey(family, [empty])))
    stages = [first_survey(family, [empty, other])]
    assert [stage.sizes for stage in next_stages(family, stages, known, 30.0, 1)] == [(other,)]
    assert next_stages(family, stages, known, 0.0, 1) == []


def test_the_shards_of_a_survey_share_the_time_limit_however_many_sizes_there_are():
    sizes = {"space.periods": [2, 3, 4, 5, 6], "space.clusters": 5, "space.m": list(range(1, 2001))}
    family = Family(study_of(sizes | {"model.icc": 0.05, "search.time_limit": 5}))
    stage = first_survey(family, family.sizes)
    assert stage.parts * stage.seconds <= 2.5 and stage.seconds >= 0.25
    assert not solve(family, Merged(family).assignment(stage, 1, seconds_left=0)).bounds
