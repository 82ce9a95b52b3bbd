"""What a search proved about the designs that it did not see."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from masw_dist.trial.criteria import TIE, Criterion
from masw_dist.trial.design import Floats
from masw_dist.trial.space import Size

Corner = tuple[float, float]  # cost, criterion
Line = tuple[float, float]  # price, level


class Bound(NamedTuple):
    """What a search proved about one size that it did not enumerate.

    Every identifiable design of that size within the budget (if `targeted`, every one that reaches the run's power)
    is no cheaper and no more precise than one of the `corners`. And for each of the `lines`, its criterion plus the
    price times its cost is at least the level. No corners: there is no such design. A criterion of 0 claims nothing.
    """

    size: Size
    criterion: Criterion
    targeted: bool
    corners: tuple[Corner, ...]
    lines: tuple[Line, ...] = ()

    @property
    def is_about_criterion(self) -> bool:
        return bool(self.lines or (self.corners and self.corners[0][1]))

    def serves(self, criterion: Criterion, effects: int) -> bool:
        """With one effect the criteria are the same, and a claim about cost alone holds for them all."""
        return self.criterion == criterion or effects == 1 or not self.is_about_criterion


class Region(NamedTuple):
    """Where one size's unseen designs can lie. Its corners are by rising cost."""

    corners: list[Corner]
    lines: list[Line]

    def floor(self, costs: Floats) -> Floats:
        """The least criterion that a design of each cost, or less, can have."""
        steps, values = np.array([(-math.inf, math.inf), *self.corners]).T
        floor = values[np.searchsorted(steps, costs * (1 + TIE), side="right") - 1]
        if self.lines:
            prices, levels = np.array(self.lines).T
            floor = np.maximum(floor, (levels - prices * costs[:, None]).max(axis=1))
        return floor

    def vertices(self) -> list[Corner]:
        """Of its lower edge. Any objective that is linear in cost and criterion is least at one of them."""
        if not self.lines or not self.corners:
            return self.corners
        steps, values = np.array(self.corners).T
        prices, levels = np.array(self.lines).T
        bends = [(one[1] - other[1]) / (one[0] - other[0]) for one, other in pairwise(self.lines)]
        costs = np.unique([*steps, *bends, *((levels - values[:, None]) / prices).max(axis=1)])
        floor = self.floor(costs := costs[costs >= steps[0]])
        falling = np.diff(floor, prepend=math.inf) < 0
        return list(zip(costs[falling].tolist(), floor[falling].tolist(), strict=True))


def regions(bounds: Iterable[Bound], criterion: Criterion, effects: int) -> dict[Size, Region]:
    """For each size, the tightest region that these bounds imply together."""
    by_size: dict[Size, list[Bound]] = {}
    for bound in bounds:
        if bound.serves(criterion, effects):
            by_size.setdefault(bound.size, []).append(bound)
    return {size: _region(own) for size, own in by_size.items()}


def _region(bounds: list[Bound]) -> Region:
    """Most sizes have only the survey's bounds: one with a single corner, and perhaps one with none."""
    lines: list[Line] = []
    for bound in bounds:
        if not bound.corners:
            return Region([], [])
        lines += bound.lines
    corners = list(bounds[0].corners) if len(bounds) == 1 else _corners(bounds)
    return Region(corners, lines and _envelope(lines))


def _corners(bounds: list[Bound]) -> list[Corner]:
    corners: list[Corner] = []
    for cost in sorted({cost for bound in bounds for cost, _ in bound.corners}):
        value = max(floor_at(bound.corners, cost) for bound in bounds)
        if value < (corners[-1][1] if corners else math.inf):
            corners.append((cost, value))
    return corners


def _envelope(lines: list[Line]) -> list[Line]:
    """The lines that are highest somewhere, the steepest first."""
    kept: list[Line] = []
    for price, level in sorted(lines, reverse=True):
        if kept and kept[-1][0] == price:
            continue
        while len(kept) > 1:
            (first_price, first), (last_price, last) = kept[-2:]
            if (first - last) * (last_price - price) < (last - level) * (first_price - last_price):
                break
            kept.pop()
        kept.append((price, level))
    return kept


def floor_at(corners: Iterable[Corner], cost: float) -> float:
    """The least criterion of the corners of this cost or less."""
    return min((value for least, value in corners if least <= cost * (1 + TIE)), default=math.inf)
