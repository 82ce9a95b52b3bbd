"""The designs next to some others, for local search."""

import numpy as np

from masw_dist.problem import Problem
from masw_dist.trial.design import Ints


def one_move_away(starts: Ints, variables: int) -> Ints:
    """Every row that moves one unit to any variable, allowed or not."""
    depth = starts.shape[1]
    moved = np.tile(starts[:, None, None, :], (1, depth, variables, 1))
    for place in range(depth):
        moved[:, place, :, place] = np.arange(variables)
    return moved[np.diff(starts, prepend=-1) > 0].reshape(-1, depth)


def allowed_rows(problem: Problem, rows: Ints) -> Ints:
    """Those that meet the constraints, sorted."""
    rows = np.sort(rows.astype(np.int16), axis=1)
    return rows[problem.constraints.hold(rows)]
