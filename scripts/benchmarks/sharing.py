"""one tree on two workers, in two sittings, and an estimate for many workers"""

import heapq
import math
import pickle
import time
from collections.abc import Iterator
from statistics import mean
from typing import NamedTuple

import numpy as np

from benchmarks.answers import answers
from benchmarks.cases import FOLDER, Bench, Case, Figures, merged
from benchmarks.commands import CHECKOUT
from masw_dist.config import load
from masw_dist.problem import Family
from masw_dist.results.stages import Round, Stage
from masw_dist.search.merging import Merged
from masw_dist.search.rounds.compilation import warm_up
from masw_dist.search.rounds.schedule import first_survey, next_stages
from masw_dist.search.rounds.sharing import slices_for
from masw_dist.search.solver import solve
from masw_dist.trial.criteria import CRITERIA

_EXACT = "space.m=8 model.icc=0.05 search.method=exact"
_PROVABLE = f"{_EXACT} space.periods=8 space.clusters=17 search.time_limit=600"
_LARGE = f"{_EXACT} space.arms=6 space.periods=10 space.clusters=23"
_SMALLER = "space.periods=4 space.clusters=6"
_SCHEDULING_SECONDS = 1e-3  # the driver's, for each shard, as the section `scheduling` finds
_IMAGINED_SECONDS = 600
_START_SECONDS = 0.5  # of each tree, on one worker
_GROWTH = 2.5  # from one tree of a climb to the next


class _Record(NamedTuple):
    """Of the slices of a real search."""

    paces: list[float]  # each one's seconds, over the work that it was allowed
    driver_seconds: float  # for each
    nodes_each: float  # that each left open


def measure(bench: Bench) -> Figures:
    for arms in (5, 6):
        settings = f"{_PROVABLE} space.arms={arms}"
        one, two = bench.time(*(Case(f"{n} worker(s)", f"{settings} ray.workers={n}", _SMALLER) for n in (1, 2)))
        yield f"{arms} arms, 8 periods, 17 clusters: one worker", str(one)
        yield "  two workers", f"{two}; {one.seconds / two.seconds:.2f} times as fast; {answers().proofs}"

    sitting = 1 if bench.small else 20
    bench.once(Case("one sitting", f"{_LARGE} search.time_limit={2 * sitting}", ""))
    yield f"6 arms, 10 periods, 23 clusters: {2 * sitting} s at once", _bounds()
    bench.once(Case("first sitting", f"{_LARGE} search.time_limit={sitting}", ""))
    yield f"  {sitting} s", _bounds()
    CHECKOUT.masw(f"run {_LARGE} search.time_limit={2 * sitting} --out {FOLDER}")
    yield f"  and {sitting} s more", _bounds()

    record = _recorded(Family(load(merged(_LARGE, "search.time_limit=1e6").split()).study), 8 if bench.small else 40)
    yield "  slices recorded", f"{len(record.paces)}; each left {record.nodes_each:.0f} nodes"
    yield "  the driver's time for each", f"{record.driver_seconds * 1e3:.1f} ms"
    for workers in (16, 128, 1024):
        yield f"  speed-up on {workers:,} workers, in 10 minutes (estimate)", f"{_speed_up(record, workers):.0f}"


def _bounds() -> str:
    rows = {criterion: CHECKOUT.rows(f"best {FOLDER} --w 0 --criterion {criterion}")[0] for criterion in CRITERIA}
    return ", ".join(f"{criterion} {row['efficiency_bound']:.5f}" for criterion, row in rows.items())


def _recorded(family: Family, seconds: float) -> _Record:
    """In this process, for about this long after the first slice."""
    warm_up(family)
    known = Merged(family)
    stages: list[Stage] = [first_survey(family, family.sizes)]
    paces: list[float] = []
    nodes: list[int] = []
    driving = 0.0
    deadline = math.inf
    for stage, part in _shards(family, stages, known):
        started = time.perf_counter()
        assignment = pickle.loads(pickle.dumps(known.assignment(stage, part)))
        dealt = time.perf_counter()
        findings = solve(family, assignment)
        solved = time.perf_counter()
        known.take(pickle.loads(pickle.dumps(findings)))
        if isinstance(stage, Round) and (attempt := stage.errands[part].attempts[0]).parts > 1:
            deadline = min(deadline, started + seconds)
            paces.append((solved - dealt) / sum(own.work for own in stage.errands[part].attempts))
            nodes += [len(share.tree.nodes) for share in findings.shares if share.goal == attempt.goal]
            driving += dealt - started + time.perf_counter() - solved
        if solved > deadline:
            break
    return _Record(paces, driving / len(paces) + _SCHEDULING_SECONDS, mean(nodes))


def _shards(family: Family, stages: list[Stage], known: Merged) -> Iterator[tuple[Stage, int]]:
    more = list(stages)
    while more:
        yield from ((stage, part) for stage in more for part in range(stage.parts))
        more = next_stages(family, stages, known, family.search.time_limit, 1)
        stages += more


def _speed_up(record: _Record, workers: int) -> float:
    """The real rounds, for three climbs that never end, with slices as uneven as those recorded."""
    random = np.random.default_rng(0)
    elapsed = done = 0.0
    earlier = 1.0  # the work of the last tree
    tree = nodes = 0.0
    while elapsed < _IMAGINED_SECONDS:
        parts, length = slices_for(2 * max(tree, earlier), int(nodes), 0.0) if tree else (1, _START_SECONDS)
        durations = random.choice(record.paces, len(CRITERIA) * parts) * length
        free = [0.0] * workers
        for number, duration in enumerate(durations):
            heapq.heapreplace(free, max(free[0], number * record.driver_seconds) + duration)
        share = min(1.0, (_IMAGINED_SECONDS - elapsed) / max(free))
        elapsed += max(free)
        done += share * durations.sum()
        tree += durations.sum() / len(CRITERIA)
        nodes = parts * record.nodes_each
        if tree >= _GROWTH * earlier:
            earlier, tree = tree, 0.0
    return done / _IMAGINED_SECONDS
