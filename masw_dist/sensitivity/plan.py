"""A sensitivity analysis as one job on one pool: the optimum at each point, and then the maximin design."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from masw_dist.cluster.budget import CORES_OF_AN_UNKNOWN_CLUSTER
from masw_dist.cluster.pool import Pool, local_workers, open_pool
from masw_dist.cluster.run import Progress
from masw_dist.cluster.settings import Limits, RaySettings
from masw_dist.errors import NoDesignError, require
from masw_dist.quantities import duration
from masw_dist.results.findings import Block
from masw_dist.search.exhaustive.ranking import Stratum
from masw_dist.search.plan import Plan, make_plan, size_strata
from masw_dist.search.solver import warm_up
from masw_dist.search.speeds import scoring_seconds
from masw_dist.sensitivity.maximin import Contest, Cutoff, first_leaders, stratum_of
from masw_dist.sensitivity.optima import Best, best_of_block, for_precision_alone, preferred
from masw_dist.store.claim import Claim
from masw_dist.trial.criteria import CRITERIA, TIE, efficiency
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study

_TASK_SECONDS = 0.4
_ENUMERATED_SECONDS = 300.0  # of one core: search.method=auto spends no more on enumerating, in each pass
_STARTS = 3  # of the climb to a maximin design, where the space is too large to enumerate

Found = list[list[Best]]  # by criterion


class Sweep(NamedTuple):
    optima: Found  # by point and criterion
    maximin: list[Best]  # by criterion
    maximin_enumerated: bool


class _Shards(NamedTuple):
    shards: list[tuple[int, Block, int]]  # point, block, part
    seconds: float  # for each block that is not enumerated

    def __str__(self) -> str:
        return f"Point {self.shards[0][0] + 1}"


class _MaximinTask(NamedTuple):
    size: Size
    stratum: Stratum
    share: tuple[int, int] | None  # a part and the parts, to enumerate; or else
    start: tuple[str, int] | None  # a design and a criterion, to climb from
    cutoff: Cutoff

    def __str__(self) -> str:
        return f"The maximin search of {self.size}, {self.share or self.start},"


@dataclass(frozen=True)
class _Job:
    studies: Sequence[Study]

    def __call__(self, task: _Shards | _MaximinTask) -> list[Found] | Found:
        if isinstance(task, _Shards):
            return [best_of_block(self.studies[at], block, part, task.seconds) for at, block, part in task.shards]
        contest = Contest(self.studies, task.cutoff, task.size, task.stratum)
        return contest.climb(*task.start) if task.start else contest.enumerate(*task.share or (0, 1))


class Grid:
    """The points' studies, and a plan for each."""

    def __init__(self, studies: Sequence[Study], settings: RaySettings, limits: Limits) -> None:
        self._settings, self._method = settings, studies[0].search.method
        self._studies = [for_precision_alone(study) for study in studies]
        self._plans = [make_plan(study, 0) for study in self._studies]
        if self._method == "auto" and sum(plan.seconds for plan in self._plans) > _ENUMERATED_SECONDS:
            self._studies = [replace(study, search=replace(study.search, method="exact")) for study in self._studies]
            self._plans = [make_plan(study, 0) for study in self._studies]
        enumerating = sum(plan.seconds for plan in self._plans)
        self._seconds = enumerating + any(plan.is_searched for plan in self._plans) * studies[0].search.time_limit
        workers = local_workers(settings, self._seconds)
        self._cores = CORES_OF_AN_UNKNOWN_CLUSTER if workers is None else max(1, workers)
        self._most_seconds = limits.hours * 3600 * self._cores
        require(
            enumerating <= self._most_seconds,
            f"Enumerating at all {len(studies):,} points would take about {duration(enumerating / self._cores)}, past "
            f"limits.hours={limits.hours:g}. Use search.method=auto, fewer points or a smaller space; or raise it.",
        )

    def solve(self, claim: Claim, progress: Progress) -> Sweep:
        warm = partial(warm_up, self._studies[0], self._plans[0].blocks, False)
        with open_pool(self._settings, self._seconds, _Job(self._studies), claim, warm) as pool:
            by_point = self._optima(pool, progress)
            for point, found in enumerate(by_point, 1):
                if not all(any(best.design for best in candidates) for candidates in found):
                    raise NoDesignError(
                        f"At point {point} of the grid no design was found that can estimate every effect: "
                        "allow more clusters, periods or sequences."
                    )
            optima = [[preferred(candidates) for candidates in found] for found in by_point]
            cutoff, leaders = first_leaders(self._studies, optima)
            enumerating = self._enumeration(by_point, cutoff)
            tasks = list(self._climbs(leaders, cutoff)) if enumerating is None else enumerating
            for done, (_, found) in enumerate(pool.run(tasks, len(tasks)), 1):
                leaders = [known + more for known, more in zip(leaders, found, strict=True)]
                progress(done, len(tasks), 0)
        return Sweep(optima, [preferred(candidates) for candidates in leaders], enumerating is not None)

    def _optima(self, pool: Pool, progress: Progress) -> list[Found]:
        seconds = self._studies[0].search.time_limit * min(pool.workers, self._cores) / len(self._studies)
        tasks = [_Shards(shards, seconds) for shards in _pack(self._plans)]
        by_point: list[Found] = [[[], [], []] for _ in self._studies]
        for done, (task, results) in enumerate(pool.run(tasks, len(tasks)), 1):
            for (point, _, _), found in zip(task.shards, results, strict=True):
                by_point[point] = [known + more for known, more in zip(by_point[point], found, strict=True)]
            progress(done, len(tasks), 0)
        return by_point

    def _enumeration(self, by_point: list[Found], cutoff: Cutoff) -> list[_MaximinTask] | None:
        """Of the sizes whose own best designs leave them a chance. None if that would take too long."""
        study, reach = self._studies[0], dict[Size, list[float]]()
        for point, found in enumerate(by_point):
            for column, candidates in enumerate(found):
                floors: dict[Size, float] = {}
                for best in candidates:
                    floors[best.size] = min(best.floor, floors.get(best.size, math.inf))
                optimum, effects = cutoff.optima[point, column], self._studies[point].effects
                for size, floor in floors.items():
                    most = float(efficiency(optimum, floor, CRITERIA[column], effects)) if floor else math.inf
                    reach.setdefault(size, [math.inf] * 3)[column] = min(most, reach.get(size, [math.inf] * 3)[column])
        sizes = [size for size in sorted(reach) if (np.array(reach[size]) >= cutoff.to_beat * (1 - 2 * TIE)).any()]
        work = [
            (size, stratum, scoring_seconds(study, size.periods, stratum) * min(stratum.designs, 10**200))
            for size in sizes
            for stratum in size_strata(study, size)
        ]
        total = sum(seconds for _, _, seconds in work)
        if total > (self._most_seconds if self._method == "exhaustive" else _ENUMERATED_SECONDS):
            return None
        length = max(_TASK_SECONDS * (1 + len(self._studies) / 200), total / 10_000)
        return [
            _MaximinTask(size, stratum, (part, parts), None, cutoff)
            for size, stratum, seconds in work
            for parts in [math.ceil(seconds / length)]
            for part in range(parts)
        ]

    def _climbs(self, leaders: Found, cutoff: Cutoff) -> Iterator[_MaximinTask]:
        for column, candidates in enumerate(leaders):
            for best in candidates[:_STARTS]:
                stratum, start = stratum_of(self._studies[0], best), (best.design, column)
                yield _MaximinTask(best.size, stratum, None, start, cutoff._replace(to_beat=np.zeros(3)))


def _pack(plans: Sequence[Plan]) -> Iterator[list[tuple[int, Block, int]]]:
    shards: list[tuple[int, Block, int]] = []
    work = 0.0
    for point, plan in enumerate(plans):
        for block in plan.blocks:
            enumerated = block.method == "exhaustive"
            for part in range(block.parts if enumerated else 1):
                shards.append((point, block, part))
                work += plan.seconds / plan.shards if enumerated else _TASK_SECONDS
                if work >= _TASK_SECONDS:
                    yield shards
                    shards, work = [], 0.0
    if shards:
        yield shards
