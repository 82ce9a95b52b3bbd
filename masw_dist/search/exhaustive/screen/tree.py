"""The tree of sorted index tuples that the walk descends.

A design is a prefix and a tail. The tails are listed once, in dictionary order, so those that can follow a prefix
are one contiguous run. A tail is one index long, or longer where few variables would make the runs short.
"""

from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np

from masw_dist.problem import Problem
from masw_dist.search.exhaustive.listing import mirrored_variables
from masw_dist.search.exhaustive.ranking import ranking_of
from masw_dist.search.exhaustive.screen.vectors import WIDTH
from masw_dist.trial.design import Ints

_MOST_ARMS_IN_SETS = 6  # then each set has a bit of one word


class Tree(NamedTuple):
    variables: int
    step: int
    tails: Ints  # padded in front, so that every run ends on a whole register
    first_tail: Ints  # for each index, the first tail that starts at or after it
    mirrored: int  # variables 2k and 2k + 1 below this are mirror images; 0 turns the reduction off
    memberships: Ints  # by variable, a bit for each constraint row that counts it
    capacity: int  # the upper limit of every such row; negative if there is none
    labels: Ints  # by variable and set of arms: a design is not identifiable if its variables share one that is not -1
    tail_labels: Ints  # by set of arms and tail: the label that its variables share, or -1


def build_tree(problem: Problem, tail_length: int) -> Tree:
    constraints = problem.constraints
    (tuples,) = ranking_of(constraints).free
    members = (constraints.matrix.T.astype(np.int64) << np.arange(len(constraints.matrix))).sum(axis=1)
    capacity = int(constraints.upper[0]) if len(constraints.upper) else -1
    listing = combinations if tuples.step else combinations_with_replacement
    tails = np.array(list(listing(range(tuples.variables), tail_length)), np.int16)
    labels = _labels(problem)
    shared = np.where((labels[tails] == labels[tails[:, :1]]).all(axis=1), labels[tails[:, 0]], -1)
    padding = -len(tails) % WIDTH
    return Tree(
        variables=tuples.variables,
        step=tuples.step,
        tails=np.pad(tails, ((padding, 0), (0, 0))),
        first_tail=np.searchsorted(tails[:, 0], np.arange(tuples.variables + 1)) + padding,
        mirrored=mirrored_variables(problem),
        memberships=members,
        capacity=capacity,
        labels=labels,
        tail_labels=np.pad(shared.T, ((0, 0), (padding, 0))).copy(),
    )


def _labels(problem: Problem) -> Ints:
    """With an effect for each arm but one, being in any set of arms is a contrast of the effects and the mean.

    It cannot be estimated if no cluster is ever in the set; nor, with categorical periods, if all are in it in the same
    periods. Few other designs are not identifiable.
    """
    structure = problem.table.blocks[0].structure
    cells = problem.variables.cells
    arms = problem.variables.arms
    sets = [1, *range(2, 2**arms, 2)] if arms <= _MOST_ARMS_IN_SETS else [1 << arm for arm in range(arms)]
    # Under a budget, a design is counted only once its cost is known.
    if not structure.has_arm_effects or problem.budget < np.inf:
        sets = []
    labels = np.empty((len(cells), len(sets)), np.int16)
    for place, chosen in enumerate(sets):
        inside = np.isin(cells, [arm for arm in range(arms) if chosen >> arm & 1])
        periods = (inside << np.arange(inside.shape[1])).sum(axis=1)
        alike = np.unique(periods, return_inverse=True)[1]
        labels[:, place] = alike if structure.has_period_effects else np.where(periods, -1, 0)
    return labels
