"""Choose a method for each size, and cut the work into shards of about equal length."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Literal

from masw_dist.errors import NoDesignError, require
from masw_dist.results.findings import Block
from masw_dist.search import speeds
from masw_dist.search.exhaustive.ranking import Stratum, strata
from masw_dist.trial.design import allocation
from masw_dist.trial.figures import figure_names
from masw_dist.trial.outcomes import cell_means
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study

_SHARD_SECONDS = {"all": 0.2, "frontier": 0.5}
_MOST_SHARDS = 100_000  # past this, shards grow instead
_LARGEST_SHARD_BYTES = 40e6  # a shard is assembled in memory
# `auto` enumerates a whole space that takes up to the first of these, in seconds of one core. Otherwise it
# enumerates the quickest sizes, up to the second, and leaves the rest to exact search.
_ENUMERATE_ALL, _ENUMERATE_SOME = 60.0, 2.0
_FIGURES_FOR_ALL = 20.0  # seconds that keep=auto spends on every design's power under test.df or uncertain.*


@dataclass(frozen=True)
class Plan:
    keep: Literal["all", "frontier"]
    blocks: tuple[Block, ...]
    designs: int  # row-sorted, before any roll-out capacity and identifiability
    seconds: float  # of one core, for the enumerated sizes
    bytes_for_all: float  # that keeping every design of the enumerated sizes would take

    @property
    def shards(self) -> int:
        return sum(block.parts for block in self.blocks)

    @property
    def is_searched(self) -> bool:
        """Whether any size is left to exact or stochastic search."""
        return any(block.method != "exhaustive" for block in self.blocks)

    def count_sizes(self, method: str) -> int:
        return len({size for block in self.blocks if block.method == method for size in block.sizes})


def size_strata(study: Study, size: Size) -> list[Stratum]:
    return strata(study.space, len(study.sequences(size.periods)), size.clusters)


def count_designs(study: Study, size: Size) -> int:
    return sum(stratum.designs for stratum in size_strata(study, size))


def make_plan(study: Study, disk_budget: float) -> Plan:
    # Sizes that share a table of sequences are kept together.
    sizes = sorted(study.space.all_sizes, key=lambda size: (size.periods, size.m))
    sizes = [size for size in sizes if study.sequences(size.periods)]
    if not sizes:
        raise NoDesignError(
            "No sequence meets the restrictions: add periods, or relax space.start, space.end, space.all_arms, "
            "space.gap, space.observed or space.sequences."
        )
    _check_sizes(study, sizes)
    listed = _choose_enumerated(study, sizes)
    enumerated, searched = [size for size in sizes if size in listed], [size for size in sizes if size not in listed]
    stored = {size: _stored_bytes(study, size) for size in enumerated}
    keep = study.search.keep
    if keep == "auto":
        slow = figure_names(study) and sum(_seconds(study, size, True) for size in enumerated) > _FIGURES_FOR_ALL
        keep = "all" if not searched and not slow and sum(stored.values()) <= disk_budget else "frontier"
    seconds = {size: _seconds(study, size, keep == "all") for size in enumerated}
    length = shard_seconds(keep, sum(seconds.values()))
    shares = {size: seconds[size] / length for size in enumerated}
    if keep == "all":
        shares = {size: max(shares[size], stored[size] / _LARGEST_SHARD_BYTES) for size in enumerated}
    if study.search.shard_size:
        shares = {size: min(count_designs(study, size), 10**200) / study.search.shard_size for size in enumerated}
    blocks = _pack(shares)
    if searched:
        from masw_dist.search import rounds

        blocks += rounds.first_blocks(study, searched, "stochastic" if study.search.method == "stochastic" else "exact")
    designs = sum(count_designs(study, size) for size in sizes)
    return Plan(keep, tuple(blocks), designs, sum(seconds.values()), sum(stored.values()))


def _check_sizes(study: Study, sizes: list[Size]) -> None:
    """Refuse now what a shard would refuse later."""
    require(
        study.test.fixed_df(most := max(size.clusters for size in sizes)) != 0,
        f"test.df=clusters-2 leaves no degrees of freedom with space.clusters={most}: allow 3 clusters or more.",
    )
    if study.model.control is not None:
        for periods, scenario in product({size.periods for size in sizes}, study.scenarios):
            cell_means(scenario.model, scenario.test, study.space.arms, allocation(study.sequences(periods)))


def shard_seconds(keep: str, core_seconds: float) -> float:
    return max(_SHARD_SECONDS[keep], core_seconds / _MOST_SHARDS)


def _seconds(study: Study, size: Size, keep_all: bool) -> float:
    return sum(speeds.seconds(study, size.periods, stratum, keep_all) for stratum in size_strata(study, size))


def _stored_bytes(study: Study, size: Size) -> float:
    return sum(speeds.stored_bytes(study, size.periods, stratum) for stratum in size_strata(study, size))


def _choose_enumerated(study: Study, sizes: list[Size]) -> set[Size]:
    if study.search.method == "exhaustive" or study.search.keep == "all":
        return set(sizes)
    if study.search.method != "auto":
        return set()
    seconds = {size: _seconds(study, size, keep_all=False) for size in sizes}
    if sum(seconds.values()) <= _ENUMERATE_ALL:
        return set(sizes)
    spent = 0.0
    return {
        size for size in sorted(sizes, key=seconds.__getitem__) if (spent := spent + seconds[size]) <= _ENUMERATE_SOME
    }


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
