"""What the kernels are given: a problem, a node of it, and the point at which its tangents are taken."""

from typing import NamedTuple

import numpy as np

from masw_dist.trial.design import Floats, Ints

MEAN, DETERMINANT = -1, -2  # kinds of precision; one from 0 up is that effect's own
SPENDING, FIRST_WHOLE = 1, 2  # among the tallies: the cost, and the first of those that are whole numbers


class Precisions(NamedTuple):
    """Each sequence's information by scenario, with the entries that differ between sequences apart.

    A precision is the reciprocal of one variance, of their mean, or of the q-th root of det Lambda, times its scale.
    """

    shared: Floats
    entries: Floats  # by scenario, entry and sequence
    places: Ints  # each entry's row and column, in the lower triangle
    even: Floats  # the mean information of all sequences
    extent: Floats  # by scenario and parameter: the root of its greatest information in any sequence
    kinds: Ints
    scales: Floats
    scenarios: Ints  # of each precision


class Problem(NamedTuple):
    """Minimise level^-degree + price * spending, over the counts of clusters on each sequence.

    A precision's surplus is its value less its need. The level is the least surplus of the first `aims` precisions,
    and no other surplus may be negative. So an aim with scale 0 and need -1 leaves only the cost to minimise.
    """

    precisions: Precisions
    aims: int
    needs: Floats
    tallies: Floats  # linear functions of the counts, by tally and sequence, none negative; the first is their sum
    reach: Floats  # the most that each tally can be
    price: float
    degree: float
    periods: int  # 0 unless all sequences share V and each period has its effect; the tallies then begin with sum Z


class Node(NamedTuple):
    """A set of designs, and the state of its relaxation."""

    lower: Floats  # limits on each sequence's count, then on each tally
    upper: Floats
    counts: Floats
    weights: Floats  # the multipliers of the precisions, then of the tallies


class Point(NamedTuple):
    roots: Floats  # R, by scenario
    values: Floats  # by precision
    forms: Floats  # Q, by precision
    mixed: Floats  # by scenario: the weighted sum of its forms
    slopes: Floats  # by sequence
    square: Floats  # room for one matrix


def blank_point(problem: Problem, effects: int) -> Point:
    (scenarios, size, _), curved = problem.precisions.shared.shape, len(problem.needs)
    return Point(
        np.zeros((scenarios, size, size)),
        np.zeros(curved),
        np.zeros((curved, effects, effects)),
        np.zeros((scenarios, effects, effects)),
        np.zeros(problem.tallies.shape[1]),
        np.zeros((size, size)),
    )
