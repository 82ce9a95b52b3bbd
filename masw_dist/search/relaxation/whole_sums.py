"""Step 4 of `dual_bound` in one node: which whole values of the lattice's sums could still beat the cutoff."""

import numpy as np

from masw_dist.search.jit import inner, middle
from masw_dist.search.relaxation.arrays import FIRST_WHOLE, Node, Relaxation, Tangents
from masw_dist.search.relaxation.closest_point import Ellipsoid, is_empty
from masw_dist.search.relaxation.dual_bound import rounding_form
from masw_dist.trial.design import Floats

_APART = 1e-3  # a limit nearer than this to the relaxation's sum would not move it


@middle
def holds_no_point(
    relaxation: Relaxation, node: Node, tangents: Tangents, ellipsoid: Ellipsoid, ridge: float, slack: float
) -> bool:
    """Whether every point loses more than the slack. If not, the ellipsoid has limits on those that do not."""
    units = node.upper[len(node.counts)]
    _take_centre(relaxation, node.counts, units, ridge, ellipsoid.centre)
    missed = rounding_form(relaxation, tangents, units, ellipsoid.form, ellipsoid.centre)
    first = len(node.counts) + FIRST_WHOLE
    weights = node.weights[len(relaxation.needs) + FIRST_WHOLE :]
    return is_empty(ellipsoid, node.lower[first:], node.upper[first:], weights, (np.sqrt(slack) + missed) ** 2)


@inner
def narrow(ellipsoid: Ellipsoid, node: Node) -> bool:
    """Give the node those of the limits that cut off its relaxation, and say whether there were any.

    Each saves a branch. The others would only make every later step longer.
    """
    first = len(node.counts) + FIRST_WHOLE
    is_narrower = False
    for index in range(len(ellipsoid.centre)):
        if ellipsoid.least[index] > max(node.lower[first + index], ellipsoid.centre[index] + _APART):
            node.lower[first + index] = ellipsoid.least[index]
            is_narrower = True
        if ellipsoid.most[index] < min(node.upper[first + index], ellipsoid.centre[index] - _APART):
            node.upper[first + index] = ellipsoid.most[index]
            is_narrower = True
    return is_narrower


@inner
def _take_centre(relaxation: Relaxation, counts: Floats, units: float, ridge: float, centre: Floats) -> None:
    """The sums of the lattice's indicators in the design that R came from, scaled to this many units."""
    total = ridge
    for index in range(len(centre)):
        centre[index] = ridge * relaxation.lattice.means[index]
    for variable in range(len(counts)):
        total += counts[variable]
        for index in range(len(centre) if counts[variable] > 0 else 0):
            centre[index] += counts[variable] * relaxation.constraints[FIRST_WHOLE + index, variable]
    for index in range(len(centre)):
        centre[index] *= units / total
