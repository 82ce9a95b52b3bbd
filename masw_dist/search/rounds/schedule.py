"""Plan the rounds: which sizes to work on next, and how hard.

A size is open, for a criterion, while its bound lies below the frontier of the designs found. Each round makes
an attempt on the open ones that have had the fewest, and each attempt on a size is four times as long as the last.
Only a shortage of time makes a round depend on the number of workers.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np

from masw_dist.results.bounds import Bound, combined_corners
from masw_dist.results.findings import Block, Scored
from masw_dist.results.hull import lower_hull
from masw_dist.search.incumbents import reaches_power
from masw_dist.search.rounds.attempt import Job
from masw_dist.search.rounds.frontier import SETTLED, UNTIED, Frontier
from masw_dist.trial.criteria import CRITERIA, Criterion, criterion_values
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study

Method = Literal["exhaustive", "exact", "stochastic"]

# Work is in nominal seconds of one core.
_FIRST_WORK, _GROWTH, _LAST_LEVEL = 0.03, 4, 12
_SHARD_WORK = 0.5
_RESTARTS, _RESTART_WORK, _ALL_RESTARTS_WORK = 4, 0.25, 20.0  # the second and last level of stochastic search
_TABLES_PER_SHARD = 40
_SPARE_SECONDS = 2.0
_LEAST_SECONDS = 0.05  # not worth a round


def first_blocks(study: Study, sizes: Sequence[Size], method: Method) -> list[Block]:
    return [_survey(sizes, method, study.search.time_limit / 2, workers=1)]


def next_blocks(
    study: Study, blocks: Sequence[Block], front: list[Scored], bounds: list[Bound], seconds_left: float, workers: int
) -> list[Block]:
    """The next round, or none once nothing is open or the time is up. One round always looks for designs."""
    own = [block for block in blocks if block.method != "exhaustive"]
    method = own[0].method
    made = [
        Job(Size(*size), *rest) for block in own for shard in block.options.get("jobs", ()) for size, *rest in shard
    ]
    if made and seconds_left < _LEAST_SECONDS:
        return []
    unsurveyed = {size for block in own for size in block.sizes} - {bound.size for bound in bounds}
    if unsurveyed and made:
        return [_survey(list(unsurveyed), method, seconds_left / 2, workers)]
    frontiers = _frontiers(study, front)
    jobs = _open_jobs(study, made, frontiers, bounds)
    if method == "stochastic":
        jobs = _with_restarts(jobs, made)
    if not made:
        jobs = _most_promising(jobs)
    if not jobs and not front and all(job.targeted for job in made):
        jobs = _nearest_miss(bounds)
    return [_round(method, jobs, frontiers, seconds_left, workers)] if jobs else []


def _survey(sizes: Sequence[Size], method: Method, seconds: float, workers: int) -> Block:
    parts = math.ceil(len({(size.periods, size.m) for size in sizes}) / _TABLES_PER_SHARD)
    ordered = tuple(sorted(sizes, key=lambda size: (size.periods, size.m, size.clusters)))
    return Block(method, ordered, parts, {"seconds": seconds / math.ceil(parts / workers)})


def _frontiers(study: Study, front: list[Scored]) -> dict[Criterion, Frontier]:
    powered = [designs.take(reaches_power(study.test, designs)) for designs in front]
    costs = np.concatenate([np.empty(0), *(designs.cost for designs in powered)])
    values = np.concatenate([np.empty((0, 3)), *(criterion_values(designs.covariance) for designs in powered)])
    return {criterion: Frontier.of(costs, values[:, column]) for column, criterion in enumerate(CRITERIA)}


def _open_jobs(study: Study, made: list[Job], frontiers: dict[Criterion, Frontier], bounds: list[Bound]) -> list[Job]:
    """Those of the lowest level, with the widest gap first."""
    levels = Counter((job.size, job.criterion) for job in made if job.restart == 0)
    ranked = []
    for criterion in CRITERIA[: 1 if study.effects == 1 else None]:
        frontier, degree = frontiers[criterion], study.effects if criterion == "D" else 1
        for size, corners in combined_corners(bound for bound in bounds if bound.criterion == criterion).items():
            level = levels[size, criterion]
            ratio = min((value / frontier.at(cost) for cost, value in corners), default=math.inf)
            if ratio < (SETTLED if level else UNTIED) and level <= _LAST_LEVEL:
                job = Job(size, criterion, level, 0, _FIRST_WORK * _GROWTH**level, corners)
                ranked.append((level, round(ratio ** (1 / degree), 9), corners[0][0], job))
    ranked.sort()
    return [job for level, _, _, job in ranked if level == ranked[0][0]]


def _with_restarts(jobs: list[Job], made: list[Job]) -> list[Job]:
    if not jobs or jobs[0].level == 0:
        return jobs
    if jobs[0].level > 1:
        return []
    peers = len(jobs) + len({(job.size, job.criterion) for job in made if job.level})
    work = max(_FIRST_WORK, min(_RESTARTS * _RESTART_WORK, _ALL_RESTARTS_WORK / peers))
    restarts = math.ceil(work / _RESTART_WORK)
    return [job._replace(restart=restart, work=work / restarts) for job in jobs for restart in range(restarts)]


def _most_promising(jobs: list[Job]) -> list[Job]:
    """Those on the frontier of the bounds. Their designs settle most other sizes unseen."""
    chosen = []
    for criterion in CRITERIA:
        if peers := [job for job in jobs if job.criterion == criterion]:
            costs, values = np.array([(job.corners[0][0], job.corners[-1][1]) for job in peers]).T
            chosen += [peers[index] for index in lower_hull(costs, values)]
    return sorted(chosen, key=lambda job: job.corners[0][0])


def _nearest_miss(bounds: list[Bound]) -> list[Job]:
    """When nothing reaches the power, the most precise design still shows by how much."""
    corners = combined_corners(bound for bound in bounds if bound.criterion == "E" and not bound.targeted)
    possible = sorted((steps[-1][1], size) for size, steps in corners.items() if steps)
    return [Job(size, "E", 0, 1, _FIRST_WORK, (), targeted=False) for _, size in possible[:1]]


def _round(
    method: Method, jobs: list[Job], frontiers: dict[Criterion, Frontier], seconds: float, workers: int
) -> Block:
    """Work is only an estimate, so a round is planned to take a third of the time left, and each shard has a limit."""
    each = max(1, int(_SHARD_WORK / jobs[0].work))
    fitting = int(max(seconds, 0) * workers / 3 / jobs[0].work)
    pressed = fitting < len(jobs)
    jobs = sorted(jobs[: max(fitting, len(CRITERIA) * workers)], key=lambda job: (job.size.periods, job.size.m))
    each = min(each, math.ceil(len(jobs) / 8))
    shards = [
        [[list(job.size), *job[1:5], [list(corner) for corner in job.corners], job.targeted] for job in part]
        for part in (jobs[first : first + each] for first in range(0, len(jobs), each))
    ]
    share = seconds / math.ceil(len(shards) / workers)
    options = {
        "jobs": shards,
        "frontiers": {name: [line.costs.tolist(), line.values.tolist()] for name, line in frontiers.items()},
        "seconds": max(_LEAST_SECONDS, share if pressed else min(seconds, share + _SPARE_SECONDS)),
    }
    return Block(method, tuple(sorted({job.size for job in jobs})), len(shards), options)
