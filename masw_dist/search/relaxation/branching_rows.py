"""Sums of the counts that are whole numbers in every design, and are better to branch on than one count.

Many mixtures of sequences share these sums and are nearly as precise, so branching on one count gains little.
"""

import numpy as np

from masw_dist.problem import Problem
from masw_dist.problem.memo import kept_with_argument
from masw_dist.problem.structure import Structure
from masw_dist.search.relaxation.lattice import lattice_rows
from masw_dist.search.relaxation.scaling import cost_unit
from masw_dist.trial.design import UNOBSERVED, Floats

_MOST_ENTRIES = 400_000
_MOST_COST_STEPS = 64  # of the lattice, in one variable: more are not worth branching on


def branching_rows(problem: Problem) -> Floats:
    """Those of the first block's `lattice_rows`, of the cells, and of the cost."""
    structure = problem.table.blocks[0].structure
    costs = problem.costs
    rows = [_cell_rows(structure)]
    if cost_unit(problem):
        rows.append(_arm_rows(structure))
    if costs.grain and costs.extras.max() <= _MOST_COST_STEPS * costs.grain:
        rows.append(np.rint(costs.extras / costs.grain)[None])
    return np.vstack(rows)


@kept_with_argument
def _cell_rows(structure: Structure) -> Floats:
    """For each period, whether a variable is on each arm or a later one.

    With gaps, also whether it is on each arm, how long it is observed, and when it is first seen on each arm. The last
    matters most: a relaxed staircase spreads its clusters evenly over the steps, and a real one cannot.
    """
    cells = structure.variables.cells.T
    count = cells.shape[1]
    arms = np.arange(structure.variables.arms)
    observed = cells != UNOBSERVED
    rows = [(cells[:, None] >= arms[:, None]).reshape(-1, count)]
    if not observed.all():
        lengths = observed.sum(axis=0)
        rows.append((cells[:, None] == arms[:-1, None]).reshape(-1, count))
        rows.append(lengths[None])
        rows.append(lengths >= np.unique(lengths)[:, None])
        has_been = np.maximum.accumulate(cells, axis=0)[:, None] >= arms[1:, None]
        rows.append((has_been[1:] & ~has_been[:-1]).reshape(-1, count))
    first = lattice_rows(structure)
    return np.vstack([first, _distinct(np.vstack(rows), first)])


@kept_with_argument
def _arm_rows(structure: Structure) -> Floats:
    """A variable's cells on each arm, on which its cost often depends."""
    variables = structure.variables
    rows = (np.arange(variables.arms)[:, None, None] == variables.cells.T).sum(axis=1)
    return _distinct(rows, _cell_rows(structure))


def _distinct(rows: np.ndarray, others: Floats) -> Floats:
    """Those that are not constant, and not among the others; the last first."""
    rows = rows[np.ptp(rows.astype(float), axis=1) > 0].astype(float)
    seen = {row.tobytes() for row in others}
    distinct = {row.tobytes(): row for row in rows if row.tobytes() not in seen}
    return np.array(list(distinct.values())[::-1][: _MOST_ENTRIES // rows.shape[1]]).reshape(-1, rows.shape[1])
