"""The designs allowed: their sizes, and the restrictions on their allocation."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

from masw_dist.errors import InputError, brief, require
from masw_dist.trial import limits
from masw_dist.trial.design import check_sequences, count_arms
from masw_dist.trial.sites import Sites, scaled

Numbers = tuple[int, ...]


class Size(NamedTuple):
    periods: int
    clusters: int
    m: int


class SizeGrid(NamedTuple):
    """Every combination of these periods, clusters and m."""

    periods: Numbers
    clusters: Numbers
    m: Numbers


_SWITCH_KEYS = ("min_switches_per_period", "max_switches_per_period")
_RANGES = {"periods": (1, limits.PERIODS), "clusters": (2, limits.CLUSTERS_SEARCHED), "m": (1, limits.M)}


def _each(given: float | Numbers) -> tuple[float, ...]:
    return given if isinstance(given, tuple) else (given,)


@dataclass(frozen=True)
class Space:
    arms: int = 2
    periods: Numbers | None = None
    clusters: Numbers | None = None
    m: Numbers | None = None
    sizes: tuple[SizeGrid, ...] | None = None
    max_per_cluster: int | None = None
    max_observations: int | None = None
    transitions: Literal["forward", "stepwise", "any", "single"] = "forward"
    start: int | None = None
    end: int | None = None
    all_arms: bool = False
    equal_allocation: bool = False
    max_switches_per_period: int | Numbers | None = None
    gap: int = 0
    sequences: tuple[str, ...] | None = None
    observe: Literal["all", "window", "staircase", "any"] = "all"
    observed: Numbers | None = None
    arm_names: tuple[str, ...] | None = None
    min_stay: int | Numbers | None = None
    min_switches_per_period: int | Numbers | None = None
    balanced: bool = False
    sites: Sites | None = None

    def __post_init__(self) -> None:
        require(2 <= self.arms <= limits.ARMS, f"space.arms={self.arms} is out of range: give 2 to {limits.ARMS}.")
        for key, arm in (("start", self.start), ("end", self.end)):
            require(
                arm is None or 0 <= arm < self.arms,
                f"space.{key}={arm} is not an arm: with space.arms={self.arms} give 0 to {self.arms - 1}.",
            )
        for key in ("max_per_cluster", "max_observations", "gap", "min_stay", *_SWITCH_KEYS):
            least = min(_each(getattr(self, key) or 0))
            require(least >= 0, f"space.{key}={least} is negative: give 0 or more.")
        require(
            not isinstance(self.min_stay, tuple) or len(self.min_stay) == self.arms,
            f"space.min_stay has {len(_each(self.min_stay or 0))} value(s), and space.arms={self.arms}: "
            "give one number, or one for each arm, control first.",
        )
        for key in _SWITCH_KEYS:
            require(
                getattr(self, key) is None or self.observe == "all",
                f"space.{key} cannot be used with space.observe={self.observe}, which hides when a cluster switches: "
                "remove one of them, or list the sequences in space.sequences.",
            )
        if self.sequences is not None:
            self._check_sequences(self.sequences)
        if self.observed is not None:
            self._check_observed(self.observed)
        if self.arm_names is not None:
            self._check_names(self.arm_names)
        if self.sites is not None:
            self._check_sites(self.sites)

    def _check_sites(self, sites: Sites) -> None:
        require(
            not self.equal_allocation,
            "space.equal_allocation cannot be used with space.sites: remove it, or set space.balanced=true.",
        )
        for grid in self.sizes or (self,):
            for clusters in grid.clusters or ():
                require(
                    clusters == len(sites),
                    f"space.clusters={clusters}, and {sites.source} has {len(sites)} sites: set space.clusters=null, "
                    "or change the file.",
                )
            for periods in grid.periods or ():
                require(
                    sites.periods in (None, periods),
                    f"space.periods={periods}, and {sites.source} has {sites.periods} periods: set space.periods=null, "
                    "or give the file a column for every period, with ? in those to come.",
                )
        for number, site in enumerate(sites.each):
            for period, cell in enumerate(site.cells):
                if cell.isdigit() and int(cell) >= self.arms:
                    place = sites.place(number, period)
                    raise InputError(f"{place} is on arm {cell}: correct it, or set space.arms={int(cell) + 1}.")

    def _check_observed(self, counts: Numbers) -> None:
        require(
            self.observe != "all",
            "space.observed has no meaning with space.observe=all: set space.observe to window, staircase or any.",
        )
        require(min(counts) >= 1, f"space.observed={min(counts)} is out of range: a cluster is observed at least once.")

    def _check_names(self, names: tuple[str, ...]) -> None:
        require(
            len(names) == self.arms,
            f"space.arm_names has {len(names)} name(s), and space.arms={self.arms}: give one for each, control first.",
        )
        for name in names:
            require(
                name.strip() and name.isprintable() and len(name) <= limits.NAME_LENGTH,
                f"space.arm_names holds '{brief(name)}': give names of 1 to {limits.NAME_LENGTH} printable characters.",
            )
        require(
            len({" ".join(name.casefold().split()) for name in names}) == len(names),
            "space.arm_names gives one name twice, letter case aside: give each arm its own.",
        )

    @property
    def has_gaps(self) -> bool:
        """Whether a cluster-period may be unobserved."""
        if self.sites and self.sites.has_gaps:
            return True
        return self.observe != "all" or self.gap > 0 or any("." in sequence for sequence in self.sequences or ())

    @property
    def site_names(self) -> tuple[str, ...]:
        return self.sites.names if self.sites else ()

    @property
    def own_m(self) -> int | None:
        """Where the sites keep their own sizes, the m that stands for those: their mean, rounded."""
        mean = self.sites.mean_size if self.sites and not (self.m or self.sizes) else None
        return None if mean is None else round(mean)

    @cached_property
    def relative_site_sizes(self) -> tuple[float, ...]:
        """Each site's size over m."""
        if self.sites is None or self.sites.mean_size is None:
            return (1,) * len(self.sites or ())
        unit = self.own_m or self.sites.mean_size
        return tuple((site.size or 0) / unit for site in self.sites.each)

    def cluster_sizes(self, clusters: int, m: int) -> list[float]:
        """In a design of this space, by cluster."""
        return [scaled(size, m) for size in self.relative_site_sizes] or [m] * clusters

    @property
    def restrictions(self) -> list[str]:
        """The keys in use that restrict how clusters are shared among the sequences."""
        flags = [key for key in ("equal_allocation", "balanced") if getattr(self, key)]
        return [f"space.{key}" for key in flags + [key for key in _SWITCH_KEYS if getattr(self, key) is not None]]

    def stay_on(self, arm: int) -> int:
        """The fewest periods on end."""
        return max(1, self.min_stay[arm] if isinstance(self.min_stay, tuple) else self.min_stay or 0)

    def switch_limits(self, periods: int) -> list[tuple[float, float]]:
        """For each period after the first: the least and most clusters that switch."""
        sides = []
        for key, default in zip(_SWITCH_KEYS, (0, math.inf), strict=True):
            given = default if getattr(self, key) is None else getattr(self, key)
            require(
                not isinstance(given, tuple) or len(given) == periods - 1,
                f"space.{key} has {len(_each(given))} value(s), and there are {periods} periods: give one number, "
                f"or {periods - 1} for periods 2 to {periods}.",
            )
            sides.append(given if isinstance(given, tuple) else (given,) * (periods - 1))
        pairs = list(zip(*sides, strict=True))
        for period, (least, most) in enumerate(pairs, 2):
            require(
                least <= most,
                f"space.min_switches_per_period asks for {least} in period {period}, and "
                f"space.max_switches_per_period allows {most}: change one of them.",
            )
        return pairs

    def _check_sequences(self, sequences: tuple[str, ...]) -> None:
        require(
            0 < len(sequences) <= limits.SEQUENCES,
            f"space.sequences lists {len(sequences):,} sequences: give 1 to {limits.SEQUENCES:,}.",
        )
        check_sequences(sequences, "space.sequences")
        arms = count_arms(sequences)
        require(arms <= self.arms, f"space.sequences uses arm {arms - 1}: set space.arms={arms}.")
        require(
            self.gap == 0 and self.transitions == "forward",
            "space.sequences already fixes the allowed sequences, so space.gap and space.transitions have no "
            "meaning with it: remove them, and write gaps as dots.",
        )

    @property
    def grids(self) -> tuple[SizeGrid, ...]:
        """With what the sequences or the sites imply."""
        if self.sizes is not None:
            require(
                self.periods is None and self.clusters is None and self.m is None,
                "space.sizes replaces space.periods, space.clusters and space.m: set those to null, or remove it.",
            )
            return self.sizes
        periods = self.periods or tuple(sorted({len(sequence) for sequence in self.sequences or ()}))
        grid = SizeGrid(periods, self.clusters or (), self.m or ())
        if sites := self.sites:
            m = (self.own_m,) if self.own_m else grid.m
            grid = SizeGrid((sites.periods,) if sites.periods else periods, (len(sites),), m)
        for key, values in grid._asdict().items():
            require(values, f"space.{key} is not set: give a number, a list or a range, as in space.{key}=4..6.")
        return (grid,)

    @cached_property
    def all_sizes(self) -> tuple[Size, ...]:
        """The sizes within the caps, in order."""
        grids = self.grids
        for grid, (key, (low, high)) in product(grids, _RANGES.items()):
            for value in getattr(grid, key):
                require(low <= value <= high, f"space.{key}={value} is out of range: give {low} to {high:,}.")
        total = sum(len(grid.periods) * len(grid.clusters) * len(grid.m) for grid in grids)
        require(
            total <= limits.SIZES,
            f"The space has {total:,} combinations of periods, clusters and m: the limit is {limits.SIZES:,}. "
            "Shorten the ranges, or list a few values, as in space.m=[10,20,40].",
        )
        distinct = dict.fromkeys(values for grid in grids for values in product(*grid))  # nearly in order already
        within = tuple(map(Size._make, sorted(distinct)))
        if self.max_per_cluster is not None or self.max_observations is not None:
            within = tuple(filter(self._within_caps, within))
        require(within, "No size is within space.max_per_cluster and space.max_observations: raise them, or lower m.")
        return within

    def _within_caps(self, size: Size) -> bool:
        relative = self.relative_site_sizes
        largest = scaled(max(relative, default=1), size.m * size.periods)
        total = scaled(math.fsum(relative) or size.clusters, size.m * size.periods)
        return (self.max_per_cluster is None or largest <= self.max_per_cluster) and (
            self.max_observations is None or total <= self.max_observations
        )
