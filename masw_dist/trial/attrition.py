"""A closed cohort that loses people for good, at random.

Those last seen in the same period make a pattern of drop-out, which is taken at its expected size. The patterns' period
means can be pooled into one mean for each period without losing information, so only V changes.
"""

from collections.abc import Iterator

import numpy as np

from masw_dist.trial.design import UNOBSERVED, Floats, Ints


def retention(attrition: float, cells: Ints) -> Floats:
    """The share of the cohort that is still there: by period, and by sequence unless all start together.

    A cohort is whole in its cluster's first observed period. It goes on losing people while it is not observed.
    """
    starts = (cells != UNOBSERVED).argmax(axis=1)
    elapsed = np.arange(cells.shape[1]) - (starts[:, None] if starts.any() else 0)
    return (1.0 - attrition) ** np.maximum(elapsed, 0)


def drop_out_patterns(attrition: float, cells: Ints) -> Iterator[tuple[Floats, Ints]]:
    """For each last period, by sequence: the share of the cohort that stays just so long, and its cells."""
    retained = np.broadcast_to(retention(attrition, cells), cells.shape)
    shares = -np.diff(retained, append=0)
    for last in range(cells.shape[1]):
        yield shares[:, last], np.where(np.arange(cells.shape[1]) <= last, cells, UNOBSERVED)


def pooled_covariance(whole: Floats, retained: Floats) -> Floats:
    """Of the pooled means, from LL', that of a whole cohort's.

    Column t of L is what period t adds to the earlier ones, and only those still there show it.
    """
    factor = np.linalg.cholesky(whole)
    return factor / retained[..., None, :] @ factor.mT
