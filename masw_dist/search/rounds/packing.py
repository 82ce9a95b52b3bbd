"""A survey or a round as shards, each with its own limit of time."""

import math
from collections.abc import Sequence
from itertools import groupby

from masw_dist.results.stages import Attempt, Errand, Round, SearchMethod, Survey
from masw_dist.trial.space import Size

FIRST_WORK = 0.03  # nominal seconds of one core, as is all work
_FIRST_SHARE = 0.25  # of their work, that first attempts usually need
_SHARD_WORK = 1.0
_TABLES_PER_SHARD = 40
_LEAST_SURVEY_SECONDS = 0.25
_SPARE_SECONDS = 2.0
_LEAST_SECONDS = 0.05


def survey_of(sizes: Sequence[Size], method: SearchMethod, seconds: float, workers: int) -> Survey:
    """Where time is short it has fewer shards, and each stops early."""
    parts = math.ceil(len({(size.periods, size.m) for size in sizes}) / _TABLES_PER_SHARD)
    parts = max(1, min(parts, int(seconds * workers / _LEAST_SURVEY_SECONDS)))
    ordered = tuple(sorted(sizes, key=lambda size: (size.periods, size.m, size.clusters)))
    return Survey(method, ordered, parts, seconds / math.ceil(parts / workers))


def packed(method: SearchMethod, attempts: list[Attempt], seconds: float, workers: int) -> Round:
    """`attempts` are the most urgent first. Work is an estimate, so a round that nearly fits takes all the time."""
    room = max(seconds, 0) * workers
    kept: list[Attempt] = []
    for attempt in attempts:
        if room > 0 or len(kept) < (3 * workers if attempt.work <= FIRST_WORK else 1):
            kept.append(attempt)
            room -= min(attempt.work * (1 if attempt.level else 2 * _FIRST_SHARE), seconds)
    total = sum(attempt.work for attempt in kept)
    shards = sorted(_shards(kept, min(_SHARD_WORK, total / 8)), key=lambda shard: -_work(shard))
    limits = [min(seconds, seconds * min(workers, len(shards)) * _work(shard) / total) for shard in shards]
    if room > seconds * workers / 2:
        limits = [min(seconds, limit + _SPARE_SECONDS) for limit in limits]
    errands = [
        Errand(tuple(shard), max(_LEAST_SECONDS, limit), min(limit, _expected_work(shard)))
        for shard, limit in zip(shards, limits, strict=True)
    ]
    return Round(method, tuple(errands))


def _expected_work(attempts: list[Attempt]) -> float:
    return sum(attempt.work * (1 if attempt.level else _FIRST_SHARE) for attempt in attempts)


def _work(attempts: list[Attempt]) -> float:
    return sum(attempt.work for attempt in attempts)


def _shards(attempts: list[Attempt], work: float) -> list[list[Attempt]]:
    """Attempts on one size stay together where they fit, since one can settle the next."""
    ordered = sorted(attempts, key=lambda a: (a.size.periods, a.size.m, a.size, a.aim != "cost", a.aim, a.price))
    shards: list[list[Attempt]] = [[]]
    for _, peers in groupby(ordered, lambda attempt: attempt.size):
        for place, attempt in enumerate(peers):
            if shards[-1] and _work(shards[-1]) + attempt.work > (max(work, _SHARD_WORK * 2) if place else work):
                shards.append([])
            shards[-1].append(attempt)
    return shards
