import pytest

from masw_dist.config import load
from masw_dist.execution.estimate import work_left
from masw_dist.problem import Family
from masw_dist.results.stages import Enumeration
from masw_dist.search.merging import Merged
from masw_dist.search.rounds.schedule import first_survey, next_stages
from masw_dist.search.solver import solve
from masw_dist.store.manifest import Manifest
from masw_dist.store.record import File, Shard


def test_the_work_left_falls_with_each_shard_and_counts_a_rounds_attempts():
    study = load(["experiment=three_arms", "search.time_limit=20"]).study
    family = Family(study)
    sizes, done = tuple(study.space.all_sizes), Shard(File("", 0, ""))
    manifest = Manifest("run", study, "frontier", 0, [Enumeration(sizes, 4)])
    assert work_left(manifest, 8) == (8, 0)
    manifest.shards = dict.fromkeys([0, 2, 3], done)
    assert work_left(manifest, 8) == (2, 0)

    manifest.stages, manifest.shards, manifest.seconds = [first_survey(family, sizes)], {0: done}, 5
    assert work_left(manifest, 0) == (0, 15)
    survey = Merged(family)
    survey.take(solve(family, survey.assignment(manifest.stages[0], 0)))
    manifest.stages += next_stages(family, manifest.stages, survey, 15, 1)
    left = work_left(manifest, 0)
    assert 0 < left.planned < 1 and sum(left) == pytest.approx(15)
