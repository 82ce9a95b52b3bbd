"""What the kernels are given: a relaxation, a node of it, and the tangents at one point."""

from typing import NamedTuple

import numpy as np

from masw_dist.trial.design import Floats, Ints

CONTRAST, MEAN, DETERMINANT = range(3)  # kinds of precision
SPENDING, FIRST_WHOLE = 1, 2  # among the constraint rows: the cost, and the first of those that are whole numbers


class Precisions(NamedTuple):
    """Each variable's information by block, with the entries that differ between variables apart.

    A precision is its scale over a contrast's variance, the effects' mean variance, or the q-th root of det Lambda.
    """

    shared: Floats
    entries: Floats  # by block, entry and variable
    places: Ints  # each entry's row and column, in the lower triangle
    even: Floats  # the mean information of all variables
    extent: Floats  # by block and parameter: the root of its greatest information in any variable
    kinds: Ints  # by precision, as are the rest
    contrasts: Floats
    scales: Floats
    blocks: Ints


class Lattice(NamedTuple):
    """For step 4 of `dual_bound`: each indicator's nonzero terms in A's columns after the period effects."""

    starts: Ints  # of each indicator's terms, of the constant ones, and their end
    places: Ints  # by term: its period and column
    values: Floats
    means: Floats  # by indicator, over all variables
    periods: int  # 0 where the step does not hold


class Relaxation(NamedTuple):
    """Minimise level^-degree + price * spending, over counts that need not be whole.

    A precision's surplus is its value less its need. The level is the least surplus of the first `aims` precisions,
    and no other surplus may be negative. So an aim with scale 0 and need -1 leaves only the cost to minimise.
    """

    precisions: Precisions
    aims: int
    needs: Floats
    constraints: Floats  # rows, by variable, with no negative entry. The first adds up the counts
    reach: Floats  # the most that each row can be
    price: float
    degree: float
    lattice: Lattice  # the whole rows begin with the sums of its indicators


class Node(NamedTuple):
    """A set of designs, and the state of its relaxation."""

    lower: Floats  # limits on each variable, then on each constraint row
    upper: Floats
    counts: Floats
    weights: Floats  # the multipliers of the precisions, then of the constraint rows


class Tangents(NamedTuple):
    roots: Floats  # R, by block
    values: Floats  # by precision
    forms: Floats  # Q, by precision
    mixed: Floats  # by block: the weighted sum of its forms
    slopes: Floats  # by variable
    square: Floats  # room for one matrix
    by_entry: Floats  # for one block's weights of the entries
    block_slopes: Floats  # and for its slopes


def blank_tangents(relaxation: Relaxation) -> Tangents:
    blocks, size, _ = relaxation.precisions.shared.shape
    precisions, effects = relaxation.precisions.contrasts.shape
    return Tangents(
        np.zeros((blocks, size, size)),
        np.zeros(precisions),
        np.zeros((precisions, effects, effects)),
        np.zeros((blocks, effects, effects)),
        np.zeros(relaxation.constraints.shape[1]),
        np.zeros((size, size)),
        np.zeros(len(relaxation.precisions.places)),
        np.zeros(relaxation.constraints.shape[1]),
    )
