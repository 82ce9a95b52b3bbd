"""What solvers can exploit in a model, read off its matrices. So a new model needs no word here.

A is a variable's fixed-effect matrix, Z its columns for the effects, and W the inverse of its covariance V.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masw_dist.errors import InputError
from masw_dist.problem.variables import Variables
from masw_dist.trial.design import UNOBSERVED, Floats
from masw_dist.trial.information import information, whitening
from masw_dist.trial.matrices import fixed_effects
from masw_dist.trial.study import Study

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Structure:
    """Of one information block, whatever m is. `sample` has the least and greatest m, at which V is looked at."""

    study: Study
    variables: Variables
    sample: tuple[int, ...]

    def _columns(self) -> tuple[Floats, Floats] | None:
        """A's nuisance columns, and Z. None for a user's own model, whose rows need not be periods."""
        if self.study.model.custom is not None:
            return None
        fixed = fixed_effects(self.study.model, self.variables.arms, self.variables.cells)
        return fixed[:, :, : -self.study.effects], fixed[:, :, -self.study.effects :]

    @cached_property
    def parameters(self) -> int:
        return information(self.study, self.variables.sequences[:1], self.sample[0]).actual.shape[1]

    @cached_property
    def least_share(self) -> float:
        """Of an effect, in any cell where it acts."""
        columns = self._columns()
        return 1.0 if columns is None else float(columns[1].min(initial=1.0, where=columns[1] > 0))

    @cached_property
    def trend(self) -> Floats | None:
        """The nuisance columns by period, if they are the same for every variable that observes the period."""
        if (columns := self._columns()) is None:
            return None
        observed = self.variables.cells != UNOBSERVED
        trend = columns[0][observed.argmax(axis=0), np.arange(self.variables.periods)]
        return trend if np.array_equal(columns[0], trend * observed[:, :, None]) else None

    @cached_property
    def has_period_effects(self) -> bool:
        """Whether the trend can take any value in each period that is observed."""
        observed = (self.variables.cells != UNOBSERVED).any(axis=0)
        return self.trend is not None and np.linalg.matrix_rank(self.trend) == observed.sum()

    @cached_property
    def has_arm_effects(self) -> bool:
        """Whether the model is a trend with a constant, and a free mean for each arm."""
        columns = self._columns()
        cells = self.variables.cells
        if columns is None or self.trend is None or self.study.effects != self.variables.arms - 1:
            return False
        by_arm = np.unique(np.column_stack([cells[cells != UNOBSERVED], columns[1][cells != UNOBSERVED]]), axis=0)
        if len(by_arm) != self.variables.arms or len(set(by_arm[:, 0])) != len(by_arm):
            return False
        by_arm[:, 0] = 1
        observed = (cells != UNOBSERVED).any(axis=0)
        return np.linalg.matrix_rank(by_arm) == len(by_arm) and _spans(self.trend, observed[:, None].astype(float))

    @cached_property
    def shares_covariance(self) -> bool:
        """Whether all variables have one V, and observe every period."""
        cells = self.variables.cells
        if self.study.model.custom is not None or (cells == UNOBSERVED).any():
            return False
        if len({size for group in self.variables.groups for size in group.sizes}) > 1:
            return False
        return whitening(self.study, cells[:2], self.sample[0])[0].ndim == 2

    @cached_property
    def indicators(self) -> Floats | None:
        """Z by variable, period and effect, if all share V and each period has an effect. Those then drop out."""
        columns = self._columns() if self.has_period_effects and self.shares_covariance else None
        return None if columns is None else np.ascontiguousarray(columns[1])

    def after_period_effects(self) -> Floats | None:
        """A's other columns, if all share V and A begins with an indicator of each period."""
        periods = self.variables.periods
        if not self.shares_covariance or (columns := self._columns()) is None or columns[0].shape[2] < periods:
            return None
        fixed = np.concatenate(columns, axis=2)
        return fixed[:, :, periods:] if (fixed[:, :, :periods] == np.eye(periods)).all() else None

    @cached_property
    def is_mirror_symmetric(self) -> bool:
        """Whether a design's mirror image has the same Lambda, with the effects in reverse order.

        It has if each image's W is W with time reversed, and its A is too, but for a change of nuisance parameters.
        """
        images = self.variables.images
        if images is None or (columns := self._columns()) is None:
            return False
        nuisance, effects = columns
        turned = [nuisance[images, ::-1], effects[images, ::-1, ::-1] + effects]
        if not _spans(_stacked(nuisance), _stacked(np.concatenate(turned, axis=2))):
            return False
        with suppress(InputError):  # the model does not hold at that m
            return all(self._is_reversible_at(m) for m in self.sample)
        return False

    def _is_reversible_at(self, m: int) -> bool:
        root = whitening(self.study, self.variables.cells, m)[0]
        weights = root.mT @ root
        turned = weights[..., ::-1, ::-1] if weights.ndim == 2 else weights[self.variables.images, ::-1, ::-1]
        observed = self.variables.cells != UNOBSERVED
        if weights.ndim == 3:
            weights = weights * observed[:, :, None]
            turned = turned * observed[:, :, None]
        scale = np.abs(weights).max()
        return bool(np.abs(turned - weights).max() <= _ROUNDING * scale)


def _stacked(matrices: Floats) -> Floats:
    return matrices.reshape(matrices.shape[0] * matrices.shape[1], -1)


def _spans(basis: Floats, vectors: Floats) -> bool:
    """Both are columns, with entries of about 1."""
    weights = np.linalg.lstsq(basis, vectors)[0]
    return bool(np.abs(basis @ weights - vectors).max() <= 10 * _ROUNDING)
