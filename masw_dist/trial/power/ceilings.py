"""Quick ceilings on the power that a target refers to, from a design's covariance alone.

- No test is more powerful than one of its level with more degrees of freedom. Kenward and Roger's are fewer than the
  observations (Cauchy-Schwarz, along the parameters that scale V), and their adjusted variances are no smaller.
- Dunnett's boundary is above any value at which a lower bound on the familywise error passes alpha. Dawson and
  Sankoff's bound needs only the chance that two tests both reject, which grows with their correlation.
- A hypothesis is rejected only if the tests that it needs pass the procedure's laxest critical value.
- The chance of any rejection is at most the sum of the powers, and at most 1 less the floor of `acceptance`.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.caps import is_pooled, necessary_powers
from masw_dist.trial.power.contrasts import independent
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.power.singular import is_sampled
from masw_dist.trial.power.statistics import Statistics
from masw_dist.trial.power.tails import normal_cdf

CORRELATIONS = np.linspace(0, 1, 21)  # the upper ends of the classes of a design's largest correlation
_STEP = 0.002
_SHIFTS = np.expm1(_STEP * np.arange(1800))  # at which one test's power is tabulated
_ROUNDING = 1e-13  # of that power
_QUADRATURE = 2e-3  # relative: more than the error of a computed familywise error, or of a chance of no rejection
_SAMPLING = 0.05  # the same where that error is sampled, at a level of `_LEAST_SAMPLED_LEVEL` or more
_LEAST_SAMPLED_LEVEL = 1e-3
_MOST_DF_BY_ROW = 256
_MOST_DF = 4096  # past it, the normal reference is as good a ceiling


@dataclass(frozen=True)
class Ceiling:
    """For designs with this many clusters, and no more observations than this."""

    test: Hypotheses
    clusters: int
    observations: int

    @cached_property
    def df(self) -> float | None:
        """The most that any test has. Few values arise, since each has its own table."""
        if self.test.df != "kenward_roger":
            return self.test.fixed_df(self.clusters)
        return 2.0 ** math.ceil(math.log2(self.observations)) if self.observations <= _MOST_DF else None

    @cached_property
    def quantiles(self) -> Floats:
        """By class: the least normal quantile of the level of each test."""
        test = self.test
        count = len(self.test.distances)
        low, high = test.first_range(count)
        if low == high and not self.is_combined:
            low = high = test.critical_range(count)[0]
        is_rough = self._is_sampled and test.alpha < _LEAST_SAMPLED_LEVEL
        if low == high or test.df == "kenward_roger" or self.df == 0 or is_rough:
            return np.full(len(CORRELATIONS), low)
        classes = np.arange(len(CORRELATIONS))[:, None].repeat(math.comb(count, 2), axis=1)
        return self._least_boundaries(classes)

    def _least_boundaries(self, classes: Ints) -> Floats:
        """From the class of each pair of tests.

        For any k, the chance of a union is at least 2 (k S1 - S2) / k (k + 1), from the sums over events and pairs.
        """
        test = self.test
        count = len(self.test.distances)
        tried, one, both = _rejections(*test.first_range(count), test.sides, self.df)
        k = np.arange(1, count)[:, None]
        error = test.alpha * (1 + (_SAMPLING if self._is_sampled else _QUADRATURE))
        most = (k * count * one - k * (k + 1) / 2 * error).max(axis=0)  # S2 that suffices
        too_low = sum(both[own] for own in classes.T) < most
        return tried[np.maximum(np.argmin(np.pad(too_low, ((0, 0), (0, 1))), axis=1) - 1, 0)]

    @cached_property
    def _rank(self) -> int:
        return len(independent(self.test.weights) if self.test.weights else self.test.distances)

    @property
    def _is_sampled(self) -> bool:
        return is_sampled(len(self.test.distances), self._rank)

    @property
    def is_combined(self) -> bool:
        return is_pooled(self.test)

    @property
    def has_acceptance(self) -> bool:
        """Whether the power is combined, and its tests have a joint density and share known degrees of freedom."""
        has_density = self._rank == len(self.test.distances)
        return self.is_combined and has_density and self.test.df != "kenward_roger" and self.df != 0

    @property
    def is_dunnett(self) -> bool:
        return bool(self.quantiles[0] != self.quantiles[-1])

    def _classes(self, covariance: Floats) -> Ints:
        """By design and pair of tests."""
        pairs = self.test.correlations(covariance)[:, *np.triu_indices(len(self.test.distances), 1)]
        return np.searchsorted(CORRELATIONS[:-1], pairs if self.test.sides == 1 else np.abs(pairs))

    def least_critical(self, covariance: Floats) -> Floats:
        if not self.is_dunnett:
            return np.full(len(covariance), self.critical_values[0])
        quantiles, places = np.unique(self._least_boundaries(self._classes(covariance)), return_inverse=True)
        return self._critical(quantiles)[places]

    def quick(self, covariance: Floats) -> Floats:
        """From each test's own power."""
        curves, rows = self._curves
        shifts = self.test.shifts(covariance)
        own = rows[self._classes(covariance).max(axis=1) if self.is_dunnett else [0]]
        if self.is_combined or self.test.has_several_targets:
            return self._from_own_powers(curves[own[:, None], _places(shifts)])
        return curves[own, _places(np.minimum.reduce(list(shifts.T)))]

    def _from_own_powers(self, each: Floats) -> Floats:
        if self.is_combined:
            opening = self.test.procedure.opening(each.shape[1])
            return np.minimum(each[:, :opening].sum(axis=1) * (1 + _QUADRATURE), 1)
        return np.minimum.reduce(list((each + self._allowances).T))

    @cached_property
    def _allowances(self) -> Floats:
        return self.test.allowances(necessary_powers(self.test))

    def close(self, covariance: Floats) -> Floats:
        """From the joint distribution, where `has_acceptance`."""
        from masw_dist.trial.power.acceptance import acceptance_floor

        test = self.test
        critical = self.least_critical(covariance)
        floor = acceptance_floor(test.shifts(covariance), critical, test.correlations(covariance), test.sides, self.df)
        return 1 - floor * (1 - _QUADRATURE)

    def adjusted(self, estimates: Estimates) -> Floats:
        """From Kenward and Roger's variances and degrees of freedom, which are rounded up and looked up."""
        from masw_dist.trial.power import student

        assert estimates.df is not None
        known = _by_df(float(self.quantiles[0]), self.test.sides)
        quantile = self.quantiles[0]
        rows = (_MOST_DF_BY_ROW / np.maximum(estimates.df, 1)).astype(np.intp)
        places = _places(self.test.shifts(estimates.adjusted))
        if np.isnan(each := known[rows, places]).any():
            row, place = np.divmod(np.unique((rows * known.shape[1] + places)[np.isnan(each)]), known.shape[1])
            df = _MOST_DF_BY_ROW / row
            known[row, place] = student.powers(_SHIFTS[place], student.at_same_level(quantile, df), df, self.test.sides)
            each = known[rows, places]
        return np.minimum(self._from_own_powers(each) + _ROUNDING, 1)

    @cached_property
    def critical_values(self) -> Floats:
        """By class, the least."""
        return self._critical(self.quantiles)

    def _critical(self, quantiles: Floats) -> Floats:
        if self.df is None:
            return quantiles
        from masw_dist.trial.power import student

        return student.at_same_level(quantiles, self.df)

    def shifts_within(self, powers: Floats) -> Floats:
        """By class: shifts up to which one test has at most these powers. Negative where there is none."""
        curves, rows = self._curves
        places = np.array([np.searchsorted(curve, powers, side="right") for curve in curves])
        return np.concatenate([[-1], _SHIFTS, [np.inf]])[places[rows]]

    @cached_property
    def _curves(self) -> tuple[Floats, Ints]:
        quantiles, rows = np.unique(self.quantiles, return_inverse=True)
        return np.array([_curve(quantile, self.test.sides, self.df) for quantile in quantiles.tolist()]), rows


def _places(shifts: Floats) -> Ints:
    """Of the next tabulated shift."""
    return np.minimum(np.log1p(shifts) * (1 / _STEP) + 1.001, len(_SHIFTS)).astype(np.intp)


@lru_cache(maxsize=256)
def _curve(quantile: float, sides: int, df: float | None) -> Floats:
    """One test's power at each of the shifts, and then at any."""
    if df is None:
        powers = normal_cdf(_SHIFTS - quantile) + (sides - 1) * normal_cdf(-_SHIFTS - quantile)
    else:
        from masw_dist.trial.power import student

        critical = float(student.at_same_level(quantile, df))
        ones = np.ones(len(_SHIFTS))
        powers = student.powers(_SHIFTS, critical * ones, df * ones, sides)
    return np.minimum(np.maximum.accumulate(np.append(powers, 1)) + _ROUNDING, 1) * (df != 0)


@lru_cache(maxsize=2)
def _by_df(quantile: float, sides: int) -> Floats:
    """Curves at even steps of 1 / df, in which power is nearly straight. NaN marks what no one has asked for yet."""
    known = np.full((_MOST_DF_BY_ROW + 1, len(_SHIFTS) + 1), np.nan)
    known[0] = _curve(quantile, sides, None)
    known[:, -1] = 1
    return known


@lru_cache(maxsize=64)
def _rejections(low: float, high: float, sides: int, df: float | None) -> tuple[Floats, Floats, Floats]:
    """Some quantiles; the chance that one test rejects at each; and by class, the most that two both do."""
    from masw_dist.trial.power import student

    tried = np.linspace(low, high, 65)
    quantiles, correlations = (grid.ravel() for grid in np.meshgrid(tried, CORRELATIONS[:-1]))
    matrices = np.where(np.eye(2, dtype=bool), 1, correlations[:, None, None])
    limits = np.repeat(quantiles[:, None], 2, axis=1)
    dfs = None if df is None else np.full(limits.shape, df)
    critical = limits if dfs is None else student.at_same_level(limits, dfs)
    either = Statistics(0 * limits, matrices, dfs, sides).any_passing(critical)
    one = sides * normal_cdf(-tried)
    return tried, one, np.vstack([2 * one - either.reshape(-1, len(tried)), one])
