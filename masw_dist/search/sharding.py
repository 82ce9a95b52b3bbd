"""Cut the sizes that are enumerated into shards of about equal length."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from masw_dist.problem import Family
from masw_dist.results.stages import Enumeration
from masw_dist.search import speeds
from masw_dist.search.exhaustive.ranking import ranking_of
from masw_dist.trial.space import Size

_SHARD_SECONDS = {"all": 0.2, "frontier": 0.5}
_MOST_SHARDS = 100_000  # past this, shards grow instead
_LARGEST_SHARD_BYTES = 40e6  # a shard is assembled in memory


def count_designs(family: Family, size: Size) -> int:
    return sum(ranking_of(constraints).designs for constraints in family.constraints(size))


def enumeration_seconds(family: Family, size: Size, keep_all: bool) -> float:
    """Of one core."""
    return _seconds(family, size.periods, size.clusters, keep_all)


@lru_cache(maxsize=4096)
def _seconds(family: Family, periods: int, clusters: int, keep_all: bool) -> float:
    return sum(speeds.seconds(family, problem, keep_all) for problem in family.samples(Size(periods, clusters, 1)))


def stored_bytes(family: Family, size: Size) -> float:
    return _bytes(family, size.periods, size.clusters)


@lru_cache(maxsize=4096)
def _bytes(family: Family, periods: int, clusters: int) -> float:
    return sum(map(speeds.stored_bytes, family.samples(Size(periods, clusters, 1))))


def shard_seconds(keep: str, core_seconds: float) -> float:
    return max(_SHARD_SECONDS[keep], core_seconds / _MOST_SHARDS)


def enumerations(family: Family, sizes: Sequence[Size], keep: str, timed: bool = False) -> list[Enumeration]:
    """If `timed`, each says how much work its shards are, as a search's rounds do."""
    seconds = {size: enumeration_seconds(family, size, keep == "all") for size in sizes}
    length = shard_seconds(keep, sum(seconds.values()))
    shares = {size: seconds[size] / length for size in sizes}
    if keep == "all":
        shares = {size: max(shares[size], stored_bytes(family, size) / _LARGEST_SHARD_BYTES) for size in sizes}
    if family.search.shard_size:
        shares = {size: min(count_designs(family, size), 10**200) / family.search.shard_size for size in sizes}
    stages = _pack(shares)
    if not timed:
        return stages
    return [replace(stage, work=sum(seconds[size] for size in stage.sizes) / stage.parts) for stage in stages]


def _pack(shares: dict[Size, float]) -> list[Enumeration]:
    """Cut up the sizes whose share of a shard is above 1, and gather the others."""
    stages = [Enumeration((size,), math.ceil(share)) for size, share in shares.items() if share > 1]
    groups: list[list[Size]] = []
    room = -1.0
    for size, share in shares.items():
        if share <= 1:
            if share > room:
                groups.append([])
                room = 1.0
            groups[-1].append(size)
            room -= share
    return stages + [Enumeration(tuple(group)) for group in groups]
