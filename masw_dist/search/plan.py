"""Choose a method for each size."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import accumulate
from typing import Literal

from masw_dist.problem import Family
from masw_dist.results.findings import Scored
from masw_dist.results.stages import Costing, Enumeration, Stage
from masw_dist.search import speeds
from masw_dist.search.rounds.schedule import first_survey
from masw_dist.search.sharding import count_designs, enumeration_seconds, enumerations, stored_bytes
from masw_dist.trial.requirements import Dependence
from masw_dist.trial.space import Size

# `auto` enumerates a whole space that takes up to the first of these, in seconds of one core, and fits the time limit.
# Otherwise exact search comes first. But in a space of few sizes it enumerates the quickest, for later questions.
_ENUMERATE_ALL = 60.0
_ENUMERATE_SOME = 2.0
_FEW_SIZES = 100
_COSTING_SECONDS = 3.0, 10.0  # the least and the most
_POWERS_FOR_ALL = 20.0  # seconds that keep=auto spends on storing every design's power

WhyFrontier = Literal["asked", "searched", "time", "disk"]


@dataclass(frozen=True)
class Plan:
    why_frontier: WhyFrontier | None  # why only the frontier is kept, unless every design is
    stages: tuple[Stage, ...]
    designs: int  # row-sorted, before the constraint rows and identifiability
    seconds: float  # of one core, for the enumerated sizes
    seconds_for_all: float  # that keeping every design of those sizes would take
    bytes_for_all: float

    @property
    def keep(self) -> Literal["all", "frontier"]:
        return "frontier" if self.why_frontier else "all"

    @property
    def shards(self) -> int:
        return sum(stage.parts for stage in self.stages)

    @property
    def is_searched(self) -> bool:
        """Whether any size is left to exact or stochastic search."""
        return not all(isinstance(stage, Enumeration) for stage in self.stages)

    def count_sizes(self, method: str) -> int:
        return len({size for stage in self.stages if stage.method == method for size in stage.sizes})


def make_plan(family: Family, disk_budget: float) -> Plan:
    family.check()
    sizes = family.affordable_sizes()
    listed = _choose_enumerated(family, sizes)
    enumerated = [size for size in sizes if size in listed]
    searched = [size for size in sizes if size not in listed]
    bytes_for_all = sum(stored_bytes(family, size) for size in enumerated)
    seconds_for_all = sum(enumeration_seconds(family, size, True) for size in enumerated)
    why_frontier: WhyFrontier | None = None
    if family.search.keep != "auto":
        why_frontier = "asked" if family.search.keep == "frontier" else None
    elif searched:
        why_frontier = "searched"
    elif bytes_for_all > disk_budget:
        why_frontier = "disk"
    elif family.requirements.columns and seconds_for_all > _POWERS_FOR_ALL:
        why_frontier = "time"
    stages: list[Stage] = [*enumerations(family, enumerated, "frontier" if why_frontier else "all")]
    if searched:
        stages.append(first_survey(family, searched))
    shapes = Counter((size.periods, size.clusters) for size in sizes)
    designs = sum(count_designs(family, Size(*shape, 1)) * count for shape, count in shapes.items())
    seconds = sum(enumeration_seconds(family, size, not why_frontier) for size in enumerated)
    return Plan(why_frontier, tuple(stages), designs, seconds, seconds_for_all, bytes_for_all)


def last_stages(family: Family, stages: Sequence[Stage], front: list[Scored], seconds_left: float) -> list[Stage]:
    """Where nothing within the budget reaches the power, one that finds what would."""
    if family.budget == float("inf") or isinstance(stages[-1], Costing):
        return []
    if any(designs.meet(family.requirements).any() for designs in front):
        return []
    least, most = _COSTING_SECONDS
    return [Costing(min(max(seconds_left, least), most))]


def _against_search(family: Family, size: Size) -> float:
    """The seconds that `auto` weighs.

    The general path's screen is left out, since where only that would bring a space within the time, exact search is
    the quicker.
    """
    problems = family.samples(size)
    if family.requirements.dependence != Dependence.VARIANCES or all(own.table.blocks[0].has_pairs for own in problems):
        return enumeration_seconds(family, size, False)
    return sum(map(speeds.unscreened_seconds, problems))


def _choose_enumerated(family: Family, sizes: list[Size]) -> set[Size]:
    search = family.search
    if search.method == "exhaustive" or search.keep == "all":
        return set(sizes)
    if search.method != "auto":
        return set()
    most = min(_ENUMERATE_ALL, search.time_limit)
    weighed = cache(partial(_against_search, family))
    if all(total <= most for total in accumulate(weighed(size._replace(m=1)) for size in sizes)):
        return set(sizes)
    if len(sizes) > _FEW_SIZES:
        return set()
    seconds = {size: enumeration_seconds(family, size, False) for size in sizes}
    quickest = sorted(sizes, key=seconds.__getitem__)
    totals = accumulate(seconds[size] for size in quickest)
    return {size for size, total in zip(quickest, totals, strict=True) if total <= min(_ENUMERATE_SOME, most / 2)}
