"""The yardstick: batched NumPy on one core. It gathers each sequence's terms, inverts, and stores nothing."""

import time
from itertools import combinations

import numpy as np

from masw_dist.search.plan import count_designs
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study
from masw_dist.trial.table import sequence_table

_BATCH = 20_000


def designs_per_second(study: Study, size: Size, designs: int = 1_000_000) -> float:
    """On random designs, drawn beforehand. Where masw has pair terms, so has this: it inverts only q x q."""
    table = sequence_table(study, size.periods, size.m)
    effects, count = study.effects, len(table.sequences)
    batches = np.random.default_rng(0).integers(count, size=(max(1, designs // _BATCH), _BATCH, size.clusters))
    matrices = (table.pairs or table.information).actual
    terms = matrices.reshape(-1, *matrices.shape[-2:]) + 1e-9 * np.eye(matrices.shape[-1])  # so that none is singular
    started = time.perf_counter()
    for rows in batches:
        indices = rows.T if table.pairs is None else (one * count + other for one, other in combinations(rows.T, 2))
        total = np.zeros((len(rows), *terms.shape[1:]))
        for index in indices:
            total += terms.take(index, axis=0)
        covariance = np.linalg.inv(total)[:, -effects:, -effects:]
        variances = np.diagonal(covariance, axis1=1, axis2=2)
        np.linalg.det(covariance), variances.mean(axis=1), variances.max(axis=1)
    return batches[..., 0].size / (time.perf_counter() - started)


def seconds_for(study: Study) -> float:
    """For a whole space, from a sample of each number of periods and clusters."""
    counts: dict[tuple[int, int], int] = {}
    for size in study.space.all_sizes:
        counts[size[:2]] = counts.get(size[:2], 0) + count_designs(study, size)
    m = study.space.all_sizes[0].m
    return sum(count / designs_per_second(study, Size(*key, m), min(count, 2_000_000)) for key, count in counts.items())
