"""What is no longer left to chance among the allocations that remain."""

from typing import NamedTuple

import numpy as np

from masw_dist.randomisation.pool import Pool
from masw_dist.trial.design import Ints

_ENTRIES_AT_ONCE = 2_000_000


class Certainties(NamedTuple):
    """Sites go by their numbers, from 0. Together is on the same sequence."""

    sites: list[int]  # that have one sequence, though the file does not settle it
    always_together: list[list[int]]  # pairs
    never_together: list[list[int]]  # pairs that the design alone would sometimes put together


def certainties(pool: Pool) -> Certainties:
    allocations = pool.allocations
    is_certain = (allocations == allocations[0]).all(axis=0)
    is_open = np.array([not site.is_settled for site in pool.sites.each])
    is_of_interest = _could_meet(pool) & np.outer(is_open, is_open) & ~np.outer(is_certain, is_certain)
    pairs = _unchanging(allocations, np.argwhere(np.triu(is_of_interest, 1)))
    together = allocations[0, pairs[:, 0]] == allocations[0, pairs[:, 1]]
    certain = np.flatnonzero(is_certain & is_open).tolist()
    return Certainties(certain, pairs[together].tolist(), pairs[~together].tolist())


def _could_meet(pool: Pool) -> np.ndarray:
    """By site and site, before power and balance are asked for."""
    counts = np.array([[deal.sequences.count(own) for own in pool.candidates.sequences] for deal in pool.deals])
    by_group = counts @ counts.T > 0
    np.fill_diagonal(by_group, counts.max(axis=1) > 1)
    groups = np.array(pool.groups) - 1
    return by_group[np.ix_(groups, groups)]


def _unchanging(allocations: Ints, pairs: Ints) -> Ints:
    """The pairs that are together in all the allocations, or in none. Most drop out within the first few."""
    done = 1
    while len(pairs) and done < len(allocations):
        part = allocations[done - 1 : done + max(1, _ENTRIES_AT_ONCE // len(pairs))]
        together = part[:, pairs[:, 0]] == part[:, pairs[:, 1]]
        pairs = pairs[(together == together[0]).all(axis=0)]
        done += len(part) - 1
    return pairs
