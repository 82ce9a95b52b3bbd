"""Trees whose open nodes are dealt among shards, stored, and taken up again."""

import json
import math
import shlex
from pathlib import Path

import pytest

import masw_dist
from masw_dist.results.stages import GoalId, Objective, Round
from masw_dist.results.trees import Forest, OpenNode, OpenTree, Share
from masw_dist.search.exact import tree_search
from masw_dist.search.rounds import schedule, sharing
from masw_dist.trial.space import Size
from tests.search.rounds.running import Outcome
from tests.search.rounds.test_small_spaces import check_exact_search, small_space


@pytest.fixture
def tiny_slices(monkeypatch):
    """A few nodes each, so that even a small tree is dealt out many times."""
    monkeypatch.setattr(schedule, "FIRST_WORK", 3e-5)
    monkeypatch.setattr(sharing, "_LEAST_SLICE", 1e-3)
    monkeypatch.setattr(sharing, "_SLICES_PER_SECOND", 1e9)
    monkeypatch.setattr(sharing, "_LONGEST_START", 5e-4)
    monkeypatch.setattr(tree_search, "_TELLING_WORK", 1e-4)
    monkeypatch.setattr(schedule, "_RESTART_WORK", 1e-3)


def slices(outcome, task):
    rounds = [stage for stage in outcome.stages if isinstance(stage, Round)]
    return [own for stage in rounds for errand in stage.errands for own in errand.attempts if own.task == task]


THREE_ARMS = {"space.arms": 3, "space.periods": 6, "space.clusters": 14, "space.m": 8, "model.icc": 0.05}


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_shared_trees_give_the_answers_of_brute_force(seed, late, tiny_slices):
    check_exact_search(*small_space(seed), late=late, all_ties=False)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"cost.arm": [0, 1, 3], "space.periods": 4, "space.clusters": 7},
        {"space.equal_allocation": True, "space.clusters": 12},
    ],
    ids=str,
)
def test_a_shared_tree_proves_what_a_whole_one_does_whatever_the_workers(more, request):
    whole = Outcome(THREE_ARMS | more)
    request.getfixturevalue("tiny_slices")
    one, many, late = (Outcome(THREE_ARMS | more, workers=n, late=late) for n, late in ((1, 0), (64, 0), (1, 1)))
    assert max(own.parts for own in slices(one, "climb")) > 1
    assert max(own.parts for own in slices(late, "prove")) > 1
    assert len(one.stages) < 40  # a climb's rungs lengthen, though each tree takes several rounds
    assert [row["design"] for row in one.designs()] == [row["design"] for row in many.designs()]
    for criterion in "DAE":
        column = f"crit_{criterion.lower()}"
        for outcome in (one, late):
            assert outcome.is_proved(criterion)
            values = [[row[column] for row in own.frontier(criterion)] for own in (outcome, whole)]
            assert values[0] == pytest.approx(values[1], rel=1e-9)


def test_a_tree_is_replaced_only_by_all_the_parts_of_one_deal():
    goal, forest = GoalId(Size(2, 2, 1), Objective("D")), Forest()
    nodes = tuple(OpenNode(bound, 0, str(bound)) for bound in (1.0, 2.0, 3.0))
    assert forest.take(Share(goal, "prove", 2, 0, 1, "", OpenTree(True, 9.0, math.inf, nodes))).bound == 1
    first, second = (forest.deal(goal, "prove", 3, part, 2) for part in range(2))
    assert sorted(first.tree.nodes + second.tree.nodes) == list(nodes)
    done = first._replace(tree=first.tree._replace(nodes=(), closed=9.0))
    assert forest.take(done) is forest.take(done) is forest.take(second._replace(source="another tree")) is None
    again = Forest()
    assert [again.take(share) is None for share in forest.shares()] == [False, True, True]
    assert again.take(second).bound == 2 and again.take(second) is again.deal(goal, "prove", 3, 0, 2) is None


def test_an_unproved_run_goes_on_from_its_open_nodes_by_the_command_that_it_gives(masw, tiny_slices, monkeypatch):
    study = [f"{key}={value}" for key, value in THREE_ARMS.items()] + ["search.method=exact", "ray.workers=0"]
    plan = schedule.next_stages

    def until_trees_are_shared(family, stages, known, *others):
        return [] if known.forest.shares() else plan(family, stages, known, *others)

    with monkeypatch.context() as cut_short:
        cut_short.setattr("masw_dist.execution.job.next_stages", until_trees_are_shared)
        cut_short.setattr("masw_dist.query.rerun._TOO_LITTLE_SHARE", 1.0)
        run = masw_dist.run(*study, out="my run")
        assert not all(run.best(0, criterion)[0]["proved"] for criterion in "DAE")
        (note,) = {note for criterion in "DAE" for note in run.best(0, criterion).notes if "out of time" in note}
    before = len(json.loads(Path("my run/manifest.json").read_text())["plan"])
    command = note.split("run: masw ")[1]
    assert "search.time_limit=240" in shlex.split(command) and masw(command, "ray.workers=0").code == 0
    following = json.loads(Path("my run/manifest.json").read_text())["plan"][before]["options"]["attempts"]
    assert any("prove" in attempt for errand in following for attempt in errand)
    assert all(masw_dist.open_run("my run").best(0, criterion)[0]["proved"] for criterion in "DAE")
