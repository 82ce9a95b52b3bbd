"""The whole numbers on which step 4 of `dual_bound` rests.

Each variable has a few indicators, such as whether an effect acts in a period. A's columns beyond the period effects
must be an affine function of them. That holds for an immediate effect, and for any model of exposure time in which
clusters never go back.
"""

from typing import NamedTuple

import numpy as np

from masw_dist.problem import InformationBlock, Table
from masw_dist.problem.memo import kept_with_argument
from masw_dist.problem.structure import Structure
from masw_dist.search.relaxation.arrays import Lattice
from masw_dist.trial.design import Floats
from masw_dist.trial.identifiability import independent_columns

_MOST_DIMENSIONS = 64
_ROUNDING = 1e-12

NO_LATTICE = Lattice(np.zeros(2, np.int64), np.zeros((0, 2), np.int64), np.zeros(0), np.zeros(0), 0)


class _Affine(NamedTuple):
    indicators: Floats  # by indicator and variable
    terms: Floats  # by indicator, period and column; the last is the constant


def lattice_rows(structure: Structure) -> Floats:
    """The indicators, if there are any."""
    affine = _affine(structure)
    return np.zeros((0, len(structure.variables))) if affine is None else affine.indicators


def lattice_of(table: Table, block: InformationBlock) -> Lattice:
    """For this block, on the first block's indicators."""
    if not np.array_equal(lattice_rows(block.structure), lattice_rows(table.blocks[0].structure)):
        return NO_LATTICE
    return _lattice(block)


@kept_with_argument
def _lattice(block: InformationBlock) -> Lattice:
    affine = _affine(block.structure)
    periods = block.variables.periods
    if affine is None or block.estimated is None or not block.estimated[:periods].all():
        return NO_LATTICE
    terms = affine.terms[:, :, block.estimated[periods:]]
    places = np.argwhere(terms)
    starts = np.searchsorted(places[:, 0], np.arange(len(terms) + 1))
    return Lattice(
        starts, np.ascontiguousarray(places[:, 1:]), terms[terms != 0], affine.indicators.mean(axis=1), periods
    )


@kept_with_argument
def _affine(structure: Structure) -> _Affine | None:
    columns = structure.after_period_effects()
    if columns is None:
        return None
    variables = structure.variables
    flat = columns.reshape(len(columns), -1)
    acting = columns[:, :, -structure.study.effects :] > 0
    reached = variables.cells[:, :, None] >= np.arange(1, variables.arms)
    for candidates in (acting, reached):
        if candidates[0].size > 2 * _MOST_DIMENSIONS:
            continue
        basis: Floats = np.column_stack([np.ones(len(flat)), candidates.reshape(len(flat), -1)]).astype(float)
        basis = np.roll(basis[:, independent_columns(basis.T @ basis)], -1, axis=1)
        terms: Floats = np.linalg.lstsq(basis, flat)[0].astype(float)
        terms = np.where(np.abs(terms - np.rint(terms)) < 100 * _ROUNDING, np.rint(terms), terms)
        if 1 < len(terms) <= _MOST_DIMENSIONS + 1 and np.abs(basis @ terms - flat).max() <= _ROUNDING:
            return _Affine(np.ascontiguousarray(basis[:, :-1].T), terms.reshape(len(terms), *columns.shape[1:]))
    return None
