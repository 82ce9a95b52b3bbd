"""The two rounds of a sensitivity analysis: the optimum at each point, and then the maximin design."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from masw_dist.distributed.pool import CORES_OF_AN_UNKNOWN_CLUSTER, local_workers
from masw_dist.distributed.settings import Limits, RaySettings
from masw_dist.errors import NoDesignError, require
from masw_dist.problem import Family, family_of
from masw_dist.quantities import duration
from masw_dist.results.stages import Enumeration, Stage
from masw_dist.search.exhaustive.ranking import ranking_of
from masw_dist.search.plan import Plan, make_plan
from masw_dist.search.speeds import scoring_seconds
from masw_dist.sensitivity.maximin import Cutoff, copies_of, first_leaders
from masw_dist.sensitivity.optima import Best, best_from, for_precision_alone, preferred
from masw_dist.trial.criteria import CRITERIA, TIE, efficiency
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study

_TASK_SECONDS = 0.4
_ENUMERATED_SECONDS = 300.0  # of one core: search.method=auto spends no more on enumerating, in each pass
_STARTS = 3  # of the climb to a maximin design, where the space is too large to enumerate

Found = list[list[Best]]  # by criterion


class OptimaTask(NamedTuple):
    parts: list[tuple[int, Stage, int]]  # point, stage, part
    seconds: float  # for each stage that is not enumerated


class MaximinTask(NamedTuple):
    size: Size
    copies: int  # which of the size's problems
    share: tuple[int, int]  # a part and the parts, to enumerate; unless there is
    start: tuple[str, int] | None  # a design and a criterion, to climb from
    cutoff: Cutoff


class MaximinRound(NamedTuple):
    """It holds all that it needs of the first round, so a shard of that one which is redone cannot change it."""

    optima: Found  # by point and criterion
    leaders: Found  # those optima, the highest worst efficiency first
    cutoff: Cutoff
    problems: (
        list[tuple[Size, int, int]] | None
    )  # each one's size, copies and parts; None if they are too large to enumerate
    seconds: float  # of one core

    def tasks(self, study: Study) -> Iterator[MaximinTask]:
        if self.problems is not None:
            for size, copies, parts in self.problems:
                yield from (MaximinTask(size, copies, (part, parts), None, self.cutoff) for part in range(parts))
            return
        cutoff = self.cutoff._replace(to_beat=np.zeros(3))
        for column, candidates in enumerate(self.leaders):
            for best in candidates[:_STARTS]:
                yield MaximinTask(best.size, copies_of(study, best), (0, 1), (best.design, column), cutoff)

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"cutoff": [self.cutoff.to_beat.tolist(), self.cutoff.hard]}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "MaximinRound":
        optima, leaders = ([list(map(best_from, row)) for row in stored[name]] for name in ("optima", "leaders"))
        to_beat, hard = stored["cutoff"]
        cutoff = Cutoff(np.array([[best.value for best in point] for point in optima]), np.array(to_beat), tuple(hard))
        problems = stored["problems"] and [(Size(*size), copies, parts) for size, copies, parts in stored["problems"]]
        return cls(optima, leaders, cutoff, problems, stored["seconds"])


class GridPlan:
    """The points' studies, and the tasks that find their optima."""

    def __init__(self, studies: Sequence[Study], settings: RaySettings, limits: Limits) -> None:
        self._method = studies[0].search.method
        time_limit = studies[0].search.time_limit
        self.studies = [for_precision_alone(study) for study in studies]
        plans = [make_plan(Family(study), 0) for study in self.studies]
        if self._method == "auto" and sum(plan.seconds for plan in plans) > _ENUMERATED_SECONDS:
            self.studies = [replace(study, search=replace(study.search, method="exact")) for study in self.studies]
            plans = [make_plan(Family(study), 0) for study in self.studies]
        enumerating = sum(plan.seconds for plan in plans)
        self.seconds = enumerating + any(plan.is_searched for plan in plans) * time_limit  # of one core
        workers = local_workers(settings, self.seconds)
        cores = CORES_OF_AN_UNKNOWN_CLUSTER if workers is None else max(1, workers)
        self._most_seconds = limits.hours * 3600 * cores
        require(
            enumerating <= self._most_seconds,
            f"Enumerating at all {len(studies):,} points would take about {duration(enumerating / cores)}, past "
            f"limits.hours={limits.hours:g}. Use search.method=auto, fewer points or a smaller space; or raise it.",
        )
        self._plans = plans

    @property
    def first_stages(self) -> tuple[Stage, ...]:
        return self._plans[0].stages

    def optima_tasks(self) -> list[OptimaTask]:
        return [
            OptimaTask(parts, self.studies[0].search.time_limit / len(self.studies)) for parts in _pack(self._plans)
        ]

    def maximin_round(self, by_point: list[Found]) -> MaximinRound:
        for point, found in enumerate(by_point, 1):
            if not all(any(best.design for best in candidates) for candidates in found):
                raise NoDesignError(
                    f"At point {point} of the grid no design was found that can estimate every effect: "
                    "allow more clusters, periods or sequences."
                )
        optima = [[preferred(candidates) for candidates in found] for found in by_point]
        cutoff, leaders = first_leaders(self.studies, optima)
        work = [
            (size, problem.copies, scoring_seconds(problem) * min(ranking_of(problem.constraints).designs, 10**200))
            for size in self._contending_sizes(by_point, cutoff)
            for problem in family_of(self.studies[0]).samples(size)
        ]
        total = sum(seconds for _, _, seconds in work)
        if total > (self._most_seconds if self._method == "exhaustive" else _ENUMERATED_SECONDS):
            return MaximinRound(optima, leaders, cutoff, None, len(CRITERIA) * _STARTS * _TASK_SECONDS)
        length = max(_TASK_SECONDS * (1 + len(self.studies) / 200), total / 10_000)
        problems = [(size, copies, math.ceil(seconds / length)) for size, copies, seconds in work]
        return MaximinRound(optima, leaders, cutoff, problems, total)

    def _contending_sizes(self, by_point: list[Found], cutoff: Cutoff) -> list[Size]:
        """Those whose own best designs leave them a chance."""
        reach: dict[Size, list[float]] = {}
        for point, found in enumerate(by_point):
            for column, candidates in enumerate(found):
                floors: dict[Size, float] = {}
                for best in candidates:
                    floors[best.size] = min(best.floor, floors.get(best.size, math.inf))
                optimum = cutoff.optima[point, column]
                effects = self.studies[point].effects
                for size, floor in floors.items():
                    most = float(efficiency(optimum, floor, CRITERIA[column], effects)) if floor else math.inf
                    reach.setdefault(size, [math.inf] * 3)[column] = min(most, reach.get(size, [math.inf] * 3)[column])
        return [size for size in sorted(reach) if (np.array(reach[size]) >= cutoff.to_beat * (1 - 2 * TIE)).any()]


def _pack(plans: Sequence[Plan]) -> Iterator[list[tuple[int, Stage, int]]]:
    shards: list[tuple[int, Stage, int]] = []
    work = 0.0
    for point, plan in enumerate(plans):
        for stage in plan.stages:
            enumerated = isinstance(stage, Enumeration)
            for part in range(stage.parts if enumerated else 1):
                shards.append((point, stage, part))
                work += plan.seconds / plan.shards if enumerated else _TASK_SECONDS
                if work >= _TASK_SECONDS:
                    yield shards
                    shards = []
                    work = 0.0
    if shards:
        yield shards
