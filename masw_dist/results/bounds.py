"""What a search proved about the designs that it did not see."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from masw_dist.trial.criteria import TIE, Criterion
from masw_dist.trial.space import Size

Corner = tuple[float, float]  # cost, criterion


@dataclass(frozen=True)
class Bound:
    """What a search proved about one size that it did not enumerate.

    Every identifiable design of that size (if `targeted`, every one that reaches the run's power) is no cheaper
    and no more precise than one of the `corners`. No corners: there is no such design. A criterion of 0 claims nothing.
    """

    size: Size
    criterion: Criterion
    targeted: bool
    corners: tuple[Corner, ...]


def combined_corners(bounds: Iterable[Bound]) -> dict[Size, list[Corner]]:
    """For each size, the tightest corners that these bounds, all on one criterion, imply together."""
    by_size: dict[Size, list[Bound]] = {}
    for bound in bounds:
        by_size.setdefault(bound.size, []).append(bound)
    combined: dict[Size, list[Corner]] = {}
    for size, group in by_size.items():
        corners = combined[size] = []
        for cost in sorted({cost for bound in group for cost, _ in bound.corners}):
            value = max(floor_at(bound.corners, cost) for bound in group)
            if value < (corners[-1][1] if corners else math.inf):
                corners.append((cost, value))
    return combined


def floor_at(corners: Iterable[Corner], cost: float) -> float:
    """The least criterion that a design of this cost or less can have."""
    return min((value for least, value in corners if least <= cost * (1 + TIE)), default=math.inf)
