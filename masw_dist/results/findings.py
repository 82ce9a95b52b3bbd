"""What a search hands to storage: scored designs, counts and bounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from masw_dist.results.bounds import Bound
from masw_dist.results.trees import Share
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.requirements import Figures, Requirements
from masw_dist.trial.space import Size

Extremes = dict[str, tuple[float, float]]  # least and greatest of cost, crit_d, crit_a and crit_e


class Scored(NamedTuple):
    """Identifiable designs of one size. Every field but `size` has one entry a design."""

    size: Size
    design: np.ndarray  # text, as fixed-width bytes
    observations: Ints
    cost: Floats
    covariance: Floats
    critical_value: Floats
    mirrored: np.ndarray  # the row also stands for its mirror image, which is another design
    image: np.ndarray  # the text of that image, where there is one
    figures: Floats  # `Requirements.columns`. Where there are any, no row is `mirrored`

    def take(self, rows: np.ndarray) -> "Scored":
        return Scored(self.size, *(np.asarray(column)[rows] for column in self[1:]))

    def attained(self, requirements: Requirements) -> Floats:
        """The power that must reach the requirements' target."""
        return requirements.attained(self.covariance, Figures(self.critical_value, self.figures))

    def meet(self, requirements: Requirements) -> np.ndarray:
        return requirements.are_met(self.covariance, Figures(self.critical_value, self.figures))


Sink = Callable[[Scored], None]


def concatenate(parts: Sequence[Scored]) -> Scored:
    return Scored(parts[0].size, *(np.concatenate(column) for column in zip(*(p[1:] for p in parts), strict=True)))


class CostNeeded(NamedTuple):
    """Of the cheapest design that reaches the power, were there no budget."""

    least: float | None  # none costs less. None: it is proved that there is no such design
    found: float | None  # the cost of one


@dataclass
class Findings:
    """One shard's summary. Counts and extremes cover enumerated designs only, mirror images included."""

    front: list[Scored] = field(default_factory=list)  # at most one for each size, with no row `mirrored`
    allowed: int = 0
    identifiable: int = 0
    extremes: Extremes = field(default_factory=dict)
    bounds: list[Bound] = field(default_factory=list)
    cost_needed: CostNeeded | None = None  # sought only when nothing within the budget reaches the power
    shares: list[Share] = field(default_factory=list)  # open nodes


def widen(extremes: Extremes, more: Extremes) -> None:
    for name, (low, high) in more.items():
        least, greatest = extremes.get(name, (low, high))
        extremes[name] = (min(least, low), max(greatest, high))
