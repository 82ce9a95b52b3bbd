"""The frontier found for one question: which vertex is best at each weight, and whether that is proved."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from masw_dist.query.candidates import Vertex
from masw_dist.query.proof import Unseen
from masw_dist.query.question import Question
from masw_dist.trial.criteria import TIE


class Ranges(NamedTuple):
    """What rescaling divides the cost and the criterion by."""

    cost: float
    value: float


class Interval(NamedTuple):
    """The weights at which a vertex is best."""

    vertex: Vertex
    low: float
    high: float


def width(low: float, high: float) -> float:
    """With no range there is only one vertex, which any scale picks."""
    return high - low if high > low else high or 1.0


@dataclass(frozen=True)
class Hull:
    question: Question  # with its scale decided
    vertices: list[Vertex]  # by rising cost
    ranges: Ranges
    unseen: Unseen
    notes: tuple[str, ...] = ()
    unproved_ends: tuple[str, ...] = ()  # the columns whose least in the space is not proved

    @property
    def cheapest(self) -> Vertex:
        return self.vertices[0]

    @property
    def most_precise(self) -> Vertex:
        return self.vertices[-1]

    @property
    def most_ties(self) -> int:
        return max(len(vertex.designs) for vertex in self.vertices)

    def objective(self, vertex: Vertex, w: float) -> float:
        return w * vertex.cost / self.ranges.cost + (1 - w) * vertex.value / self.ranges.value

    def best_at(self, w: float, tolerance: float = TIE) -> list[Vertex]:
        least = min(self.objective(vertex, w) for vertex in self.vertices)
        return [vertex for vertex in self.vertices if self.objective(vertex, w) <= least * (1 + tolerance)]

    def intervals(self) -> list[Interval]:
        found = []
        high = 1.0
        for vertex, dearer in pairwise(self.vertices):
            price = (dearer.cost - vertex.cost) / self.ranges.cost
            gain = (vertex.value - dearer.value) / self.ranges.value
            low = min(high, gain / (price + gain))
            found.append(Interval(vertex, low, high))
            high = low
        return [*found, Interval(self.most_precise, 0.0, high)]

    @cached_property
    def scale_is_proved(self) -> bool:
        """The ranges decide what a weight means. Those of a frontier would change if a better end were found."""
        if self.question.scale == "space":
            return self.question.column not in self.unproved_ends
        return self.unseen.spares_ends(self.cheapest.corner, self.most_precise.corner)

    def is_optimal(self, vertex: Vertex, low: float, high: float) -> bool:
        """Whether it is proved best for every w from `low` to `high`. At 0 and at 1 the scale plays no part."""
        needs_scale = high > 0 and low < 1
        if needs_scale and not self.scale_is_proved:
            return False
        return self.unseen.are_beaten_by(vertex.cost, vertex.value, self.ranges, low, high)
