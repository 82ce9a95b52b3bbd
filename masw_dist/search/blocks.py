"""Cut the sizes that are enumerated into shards of about equal length."""

import math
from collections.abc import Sequence
from functools import lru_cache

from masw_dist.results.findings import Block
from masw_dist.search import speeds
from masw_dist.search.exhaustive.ranking import Stratum, strata
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study

_SHARD_SECONDS = {"all": 0.2, "frontier": 0.5}
_MOST_SHARDS = 100_000  # past this, shards grow instead
_LARGEST_SHARD_BYTES = 40e6  # a shard is assembled in memory


def size_strata(study: Study, size: Size) -> list[Stratum]:
    return strata(study.space, len(study.sequences(size.periods)), size.clusters)


def count_designs(study: Study, size: Size) -> int:
    return sum(stratum.designs for stratum in size_strata(study, size))


def enumeration_seconds(study: Study, size: Size, keep_all: bool) -> float:
    """Of one core. It does not depend on m."""
    return _seconds(study, size._replace(m=1), keep_all)


@lru_cache(maxsize=4096)
def _seconds(study: Study, size: Size, keep_all: bool) -> float:
    return sum(speeds.seconds(study, size.periods, stratum, keep_all) for stratum in size_strata(study, size))


def stored_bytes(study: Study, size: Size) -> float:
    return sum(speeds.stored_bytes(study, size.periods, stratum) for stratum in size_strata(study, size))


def shard_seconds(keep: str, core_seconds: float) -> float:
    return max(_SHARD_SECONDS[keep], core_seconds / _MOST_SHARDS)


def enumeration_blocks(study: Study, sizes: Sequence[Size], keep: str, timed: bool = False) -> list[Block]:
    """If `timed`, each says how much work its shards are, as the blocks of a search's rounds do."""
    seconds = {size: enumeration_seconds(study, size, keep == "all") for size in sizes}
    length = shard_seconds(keep, sum(seconds.values()))
    shares = {size: seconds[size] / length for size in sizes}
    if keep == "all":
        shares = {size: max(shares[size], stored_bytes(study, size) / _LARGEST_SHARD_BYTES) for size in sizes}
    if study.search.shard_size:
        shares = {size: min(count_designs(study, size), 10**200) / study.search.shard_size for size in sizes}
    blocks = _pack(shares)
    for block in blocks if timed else ():
        block.options["work"] = [sum(seconds[size] for size in block.sizes) / block.parts] * block.parts
    return blocks


def _pack(shares: dict[Size, float]) -> list[Block]:
    """Cut up the sizes whose share of a shard is above 1, and gather the others."""
    blocks = [Block("exhaustive", (size,), math.ceil(share)) for size, share in shares.items() if share > 1]
    groups: list[list[Size]] = []
    room = 0.0
    for size, share in shares.items():
        if share <= 1:
            if share > room:
                groups.append([])
                room = 1.0
            groups[-1].append(size)
            room -= share
    return blocks + [Block("exhaustive", tuple(group)) for group in groups]
