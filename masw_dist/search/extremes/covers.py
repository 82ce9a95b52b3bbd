"""When one problem covers another: it has, for each of the other's designs, one that is no more precise.

Usually the least m and the fewest clusters cover the rest. That is checked on the tables, and never assumed.
"""

from functools import lru_cache

import numpy as np

from masw_dist.problem import Constraints, Problem, Table
from masw_dist.search.extremes.cores import longest_core

_ROUNDING = 1e-12


def tells_no_more(smaller: Table, larger: Table) -> bool:
    """Whether, on every sequence, a cluster of the first tells no more than one of the second."""
    less = smaller.blocks[0].information
    more = larger.blocks[0].information
    if smaller.variables.sequences != larger.variables.sequences or not np.array_equal(less.pattern, more.pattern):
        return False
    diagonal = np.diagonal(more.actual + less.actual, axis1=1, axis2=2)
    unit = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    gain = (more.actual - less.actual) * unit[:, :, None] * unit[:, None]
    return bool(np.linalg.eigvalsh(gain).min() >= -_ROUNDING)


def covers(smaller: Problem, larger: Problem) -> bool:
    """Given that its table tells no more. It must allow each design of the larger, less any clusters outside a core."""
    if smaller.constraints is not larger.constraints:
        has_room = longest_core(smaller.table.blocks[0]) <= smaller.units <= larger.units
        if not (has_room and _allows_parts(smaller.constraints, larger.constraints)):
            return False
    if smaller.budget == np.inf or smaller.costs.greatest <= smaller.budget:
        return True
    return bool((smaller.costs.each <= larger.costs.each).all())


@lru_cache(maxsize=1024)
def _allows_parts(smaller: Constraints, larger: Constraints) -> bool:
    """Whether any of an allowed design's units, in the smaller number and with no more copies, are allowed too."""
    if smaller.copies > larger.copies or smaller.least.any() or smaller.lower.any():
        return False
    return bool((smaller.most >= np.minimum(larger.most, smaller.units)).all()) and all(
        ((larger.matrix == row).all(axis=1) & (larger.upper <= upper)).any()
        for row, upper in zip(smaller.matrix, smaller.upper, strict=True)
    )
