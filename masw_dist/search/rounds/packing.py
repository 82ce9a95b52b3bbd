"""A survey or a round as shards, each with its own limit of time."""

import math
from collections.abc import Sequence
from itertools import groupby

from masw_dist.results.stages import Attempt, Errand, Round, SearchMethod, Survey
from masw_dist.trial.space import Size

FIRST_WORK = 0.03  # nominal seconds of one core, as is all work
LAST_EARLY = 1  # attempts up to this level are not sliced, and list ties
_FIRST_SHARE = 0.25  # of their work, that first attempts usually need
_SHARD_WORK = 0.5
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


def fitted(attempts: list[Attempt], seconds: float, workers: int) -> list[Attempt]:
    """The first of these, with no more work than fits. Work is an estimate, and first attempts are kept if in doubt."""
    room = max(seconds, 0) * workers
    kept: list[Attempt] = []
    for attempt in attempts:
        if room > 0 or len(kept) < (3 * workers if attempt.work <= FIRST_WORK else 1):
            is_shared = attempt.level > LAST_EARLY or attempt.task == "climb"
            kept.append(attempt._replace(work=min(attempt.work, max(room, 4 * FIRST_WORK))) if is_shared else attempt)
            room -= min(
                attempt.work * (1 if attempt.level else 2 * _FIRST_SHARE), seconds * (workers if is_shared else 1)
            )
    return kept


def packed(method: SearchMethod, attempts: list[Attempt], seconds: float, workers: int) -> Round:
    """Each shard may take its share of all the seconds that are left."""
    total = _work(attempts)
    each = min(_SHARD_WORK * total / _expected_work(attempts), total / 8)
    shards = sorted(_shards(attempts, each), key=lambda shard: -_work(shard))
    limits = [min(seconds, seconds * min(workers, len(shards)) * _work(shard) / total) for shard in shards]
    if _expected_work(attempts) < seconds * workers / 4:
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
    together = max(work, min(4 * _SHARD_WORK, _work(attempts) / 2))
    shards: list[list[Attempt]] = [[]]
    for _, peers in groupby(ordered, lambda attempt: attempt.size):
        for place, attempt in enumerate(peers):
            most = together if place and attempt.level <= LAST_EARLY else work
            if shards[-1] and (_work(shards[-1]) + attempt.work > most or attempt.parts > 1):
                shards.append([])
            shards[-1].append(attempt)
    return shards
