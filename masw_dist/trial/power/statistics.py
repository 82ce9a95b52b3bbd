"""The joint distribution of the test statistics."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.power.contrasts import Weights, independent
from masw_dist.trial.power.tails import normal_cdf


class Statistics(NamedTuple):
    """Of a stack of designs. Each is a normal variable of variance 1, or with `df` such a variable over its s.

    A statistic passes a critical value if it is greater, or with two sides if its absolute value is.
    """

    shifts: Floats  # the means of the normal variables, by design and hypothesis; with two sides, none is negative
    correlation: Floats
    df: Floats | None  # by design and hypothesis
    sides: int
    contrasts: tuple[Weights, ...] | None = None  # None: the hypotheses are the effects

    @property
    def basis(self) -> tuple[int, ...]:
        """The hypotheses whose normal variables determine the others'."""
        return tuple(range(self.shifts.shape[1])) if self.contrasts is None else independent(self.contrasts)

    @property
    def is_singular(self) -> bool:
        return len(self.basis) < self.shifts.shape[1]

    def take(self, designs: np.ndarray) -> "Statistics":
        df = None if self.df is None else self.df[designs]
        return self._replace(shifts=self.shifts[designs], correlation=self.correlation[designs], df=df)

    def among(self, hypotheses: Sequence[int]) -> "Statistics":
        """In their order."""
        places = list(hypotheses)
        if len(places) == self.shifts.shape[1]:
            return self
        return self._replace(
            shifts=self.shifts[:, places],
            correlation=self.correlation[:, places][:, :, places],
            df=None if self.df is None else self.df[:, places],
            contrasts=self.contrasts and tuple(self.contrasts[place] for place in places),
        )

    def any_passing(self, critical: Floats) -> Floats:
        """By design: the chance that some statistic passes its critical value, given by design and hypothesis."""
        from masw_dist.trial.power.singular import chance_within

        if self.df is not None:
            from masw_dist.trial.power import student

            return student.any_rejection(self.shifts, critical, self.df, self.sides, self.correlation, self.basis)
        lower = None if self.sides == 1 else -critical - self.shifts
        chance = 1 - chance_within(lower, critical - self.shifts, self.correlation, self.basis)
        if not self.is_singular:
            return chance
        each = each_passing(self.shifts, critical, None, self.sides)
        return chance.clip(each.max(axis=1), each.sum(axis=1))


def each_passing(shifts: Floats, critical: Floats, df: Floats | None, sides: int) -> Floats:
    """By design and hypothesis: the chance that a statistic passes its critical value, whatever the others do."""
    if df is not None:
        from masw_dist.trial.power import student

        return student.powers(shifts, critical, df, sides)
    upper = normal_cdf(shifts - critical)
    return upper if sides == 1 else upper + normal_cdf(-shifts - critical)
