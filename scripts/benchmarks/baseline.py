"""The yardstick: batched NumPy on one core. It gathers terms, inverts, takes the three criteria, and stores nothing.

The plain baseline gathers each sequence's terms. Where the period effects drop out there is a tuned one too, which
borrows masw's table of pair terms.
"""

import time
from collections.abc import Callable
from itertools import combinations

import numpy as np

from masw_dist.problem import InformationBlock, family_of
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study

_BATCH = 20_000
_RIDGE = 1e-9  # so that no matrix is singular


def _information(block: InformationBlock, clusters: int, tuned: bool) -> Callable[[np.ndarray], np.ndarray]:
    """From a batch of designs to the matrices to invert."""
    full, effects, count = block.information.actual, block.effects, len(block.variables)
    if not block.has_pairs:
        terms = full + _RIDGE * np.eye(full.shape[1])
        return lambda rows: _gather(terms, list(rows.T))
    if tuned:
        pairs = block.pair_terms().reshape(-1, effects, effects) + _RIDGE * np.eye(effects)
        return lambda rows: _gather(pairs, [one * count + other for one, other in combinations(rows.T, 2)])
    own = full[:, -effects:, -effects:] + _RIDGE * np.eye(effects)
    crossed = np.linalg.solve(
        np.linalg.cholesky(clusters * full[0, :-effects, :-effects]), full[:, :-effects, -effects:]
    )

    def without_periods(rows: np.ndarray) -> np.ndarray:
        total = _gather(crossed, list(rows.T))
        return _gather(own, list(rows.T)) - total.mT @ total

    return without_periods


def _block(study: Study, size: Size) -> InformationBlock:
    return family_of(study).table(size.periods, size.m).blocks[0]


def _gather(terms: np.ndarray, indices: list[np.ndarray]) -> np.ndarray:
    total = terms.take(indices[0], axis=0)
    for index in indices[1:]:
        total += terms.take(index, axis=0)
    return total


def designs_per_second(study: Study, size: Size, designs: int = 1_000_000, tuned: bool = False) -> float:
    """On random designs, drawn beforehand."""
    block = _block(study, size)
    shape = (max(1, designs // _BATCH), _BATCH, size.clusters)
    batches = np.random.default_rng(0).integers(len(block.variables), size=shape)
    information, effects = _information(block, size.clusters, tuned), study.effects
    started = time.perf_counter()
    for rows in batches:
        covariance = np.linalg.inv(information(rows))[:, -effects:, -effects:]
        variances = np.diagonal(covariance, axis1=1, axis2=2)
        np.linalg.det(covariance), variances.mean(axis=1), variances.max(axis=1)
    return batches[..., 0].size / (time.perf_counter() - started)


def quickest(study: Study, size: Size, designs: int = 1_000_000) -> float:
    """The designs per second of whichever baseline is quicker."""
    kinds = (False, True) if _block(study, size).has_pairs else (False,)
    return max(designs_per_second(study, size, designs, tuned) for tuned in kinds)
