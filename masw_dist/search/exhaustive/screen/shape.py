"""What the screen's kernels are compiled for."""

from dataclasses import dataclass

from masw_dist.search.static import Static


@dataclass(frozen=True)
class Shape(Static):
    effects: int
    has_cost: bool = False  # the designs differ in cost
    has_grid: bool = False
    shortfalls: int = 0  # for each design: none where the variances decide its power
    is_dunnett: bool = False
    is_combined: bool = False
    is_signed: bool = False  # combined power is two-sided, or looks in both directions among its effects

    @property
    def triangle(self) -> int:
        return self.effects * (self.effects + 1) // 2

    @property
    def entries(self) -> int:
        """For each design: the upper triangle of M, and then its cost or its projections, if it has either."""
        return self.triangle + self.has_cost + (self.effects + 1) * self.has_grid

    @property
    def coordinates(self) -> int:
        """In which designs are compared: det Lambda, the variances, the cost and the shortfalls."""
        return self.effects + 2 + self.shortfalls
