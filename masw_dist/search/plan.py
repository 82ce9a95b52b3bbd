"""Choose a method for each size."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, product
from typing import Literal

from masw_dist.errors import NoDesignError, require
from masw_dist.results.findings import Block, Scored
from masw_dist.search import speeds
from masw_dist.search.blocks import count_designs, enumeration_blocks, enumeration_seconds, size_strata, stored_bytes
from masw_dist.trial.design import allocation
from masw_dist.trial.figures import figure_names
from masw_dist.trial.matrices import check_table_size, fixed_effects
from masw_dist.trial.outcomes import cell_means
from masw_dist.trial.power.hypotheses import POWER_ROUNDING
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study
from masw_dist.trial.table import has_pair_terms

# `auto` enumerates a whole space that takes up to the first of these, in seconds of one core. Otherwise exact search
# comes first. But in a space of few sizes it enumerates the quickest, up to the second, for later questions.
_ENUMERATE_ALL, _ENUMERATE_SOME, _FEW_SIZES = 60.0, 2.0, 100
_QUOTING_SECONDS = 10.0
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


def possible_sizes(study: Study) -> list[Size]:
    """Those that allow a sequence. Sizes that share a table of sequences are together."""
    sizes = sorted(study.space.all_sizes, key=lambda size: (size.periods, size.m))
    periods = {count for count in {size.periods for size in sizes} if study.sequences(count)}
    return [size for size in sizes if size.periods in periods]


def make_plan(study: Study, disk_budget: float) -> Plan:
    if not (sizes := possible_sizes(study)):
        raise NoDesignError(
            "No sequence meets the restrictions: add periods, or relax space.start, space.end, space.all_arms, "
            "space.gap, space.observed or space.sequences."
        )
    _check_sizes(study, sizes)
    sizes = _affordable(study, sizes)
    listed = _choose_enumerated(study, sizes)
    enumerated, searched = [size for size in sizes if size in listed], [size for size in sizes if size not in listed]
    stored, keep = sum(stored_bytes(study, size) for size in enumerated), study.search.keep

    def seconds(keep_all: bool) -> float:
        return sum(enumeration_seconds(study, size, keep_all) for size in enumerated)

    if keep == "auto":
        slow = figure_names(study) and seconds(keep_all=True) > _FIGURES_FOR_ALL
        keep = "all" if not searched and not slow and stored <= disk_budget else "frontier"
    blocks = enumeration_blocks(study, enumerated, keep)
    if searched:
        from masw_dist.search import rounds

        blocks += rounds.first_blocks(study, searched, "stochastic" if study.search.method == "stochastic" else "exact")
    shapes = Counter(Size(size.periods, size.clusters, 1) for size in sizes)
    designs = sum(count_designs(study, shape) * count for shape, count in shapes.items())
    return Plan(keep, tuple(blocks), designs, seconds(keep == "all"), stored)


def quoting_blocks(study: Study, blocks: Sequence[Block], front: list[Scored]) -> list[Block]:
    """Where nothing within the budget reaches the power: one last shard, of no sizes, to find what would."""
    test = study.test
    if study.cost.budget is None or not blocks[-1].sizes:
        return []
    if any(not test.has_target or designs.powers(test).max() >= test.power - POWER_ROUNDING for designs in front):
        return []
    return [Block("exact", (), 1, {"seconds": min(study.search.time_limit, _QUOTING_SECONDS)})]


def _check_sizes(study: Study, sizes: list[Size]) -> None:
    """Refuse now what a shard would refuse later."""
    require(
        study.test.fixed_df(most := max(size.clusters for size in sizes)) != 0,
        f"test.df=clusters-2 leaves no degrees of freedom with space.clusters={most}: allow 3 clusters or more.",
    )
    for periods in {size.periods for size in sizes} if study.model.custom is None else ():
        sequences = study.sequences(periods)
        parameters = fixed_effects(study.model, study.space.arms, allocation(sequences[:1])).shape[2]
        check_table_size(len(sequences), max(periods, parameters), len(study.scenarios))
    if study.model.control is not None:
        for periods, scenario in product({size.periods for size in sizes}, study.scenarios):
            cell_means(scenario.model, scenario.test, study.space.arms, allocation(study.sequences(periods)))


def _affordable(study: Study, sizes: list[Size]) -> list[Size]:
    """Without those whose every design is past the budget. One stays, so that there is a run to explain it."""
    cost, kept = study.cost, []
    if cost.budget is None or cost.custom:
        return sizes
    for (periods, m), own in groupby(sizes, lambda size: (size.periods, size.m)):
        least = cost.per_cluster(study.sequences(periods), m, 0).min()
        kept += [size for size in own if cost.overhead(periods) + size.clusters * least <= cost.most]
    return kept or sizes[:1]


def _against_search(study: Study, size: Size) -> float:
    """The seconds that `auto` weighs. The general path's screen is left out of them, since where only that would
    bring a space within the time, exact search is the quicker.
    """
    if study.power_needs_more or has_pair_terms(study, study.sequences(size.periods)):
        return enumeration_seconds(study, size, False)
    return sum(speeds.unscreened_seconds(study, size.periods, stratum) for stratum in size_strata(study, size))


def _choose_enumerated(study: Study, sizes: list[Size]) -> set[Size]:
    if study.search.method == "exhaustive" or study.search.keep == "all":
        return set(sizes)
    if study.search.method != "auto":
        return set()
    if all(total <= _ENUMERATE_ALL for total in accumulate(_against_search(study, size) for size in sizes)):
        return set(sizes)
    if len(sizes) > _FEW_SIZES:
        return set()
    seconds, spent = {size: enumeration_seconds(study, size, False) for size in sizes}, 0.0
    return {
        size for size in sorted(sizes, key=seconds.__getitem__) if (spent := spent + seconds[size]) <= _ENUMERATE_SOME
    }
