"""The cluster sizes that a trial might get, where the model says only how they vary."""

from functools import lru_cache

import numpy as np

from masw_dist.evaluation.stress.clusters import Clusters, Kind
from masw_dist.trial.covariance import M
from masw_dist.trial.design import Floats
from masw_dist.trial.model import Model

_SEED = 0
_POOL = 2**16  # gamma variates, whose order statistics stand for the quantiles
_STEP = 1.1  # a gamma size goes to the nearest power of this, so that few distinct sizes need their information


def with_drawn_sizes(model: Model, clusters: Clusters, draws: int) -> Clusters:
    """Each design, `draws` times over. As in a simulated trial, sizes are whole numbers of at least 1."""
    largest = np.array([np.max(kind.m) for kind in clusters.kinds])
    drawn = []  # by design: each cluster's kind and size, as one number, by draw and cluster
    for counts in clusters.counts.astype(int):
        kinds = np.repeat(np.arange(len(counts)), counts)
        relative, rounding = _draws(model.size_cv, model.relative_sizes, len(kinds), draws)
        sizes = np.maximum(np.floor(largest[kinds] * relative + rounding), 1)
        if model.size_cv:
            sizes = np.round(_STEP ** np.round(np.log(sizes) / np.log(_STEP)))
        drawn.append(sizes.astype(np.int64) * len(largest) + kinds)
    codes = np.unique(np.concatenate([own.ravel() for own in drawn]))
    counted = np.zeros((len(drawn), draws, len(codes)))
    for design, own in enumerate(drawn):
        np.add.at(counted[design], (np.arange(draws)[:, None], codes.searchsorted(own)), 1)
    resized = []
    for code in codes.tolist():
        size, place = divmod(code, len(largest))
        sequence, m, batch = clusters.kinds[place]
        resized.append(Kind(sequence, _resized(m, size), batch))
    return Clusters(resized, counted.reshape(-1, len(codes)), clusters.owners.repeat(draws))


def _resized(m: M, largest: int) -> M:
    if not isinstance(m, tuple):
        return largest
    return tuple(max(1, size * largest / max(m)) if size else 0 for size in m)


@lru_cache(maxsize=64)
def _draws(cv: float | None, listed: tuple[float, ...] | None, clusters: int, draws: int) -> tuple[Floats, Floats]:
    """By draw and cluster: its size over the mean, and a uniform variate with which to round it."""
    random = np.random.default_rng(_SEED)
    if cv:  # a Latin hypercube: over the draws, each cluster gets each quantile once
        pool = np.sort(random.gamma(cv**-2, cv**2, _POOL))
        quantiles = np.array([part.mean() for part in np.array_split(pool, draws)]) / pool.mean()
        relative = random.permuted(np.tile(quantiles[:, None], (1, clusters)), axis=0)
    else:  # whole copies of the list, and then a random part of it, dealt out at random
        sizes = np.array(listed) / np.mean(listed or ())
        shuffled = random.permuted(np.tile(sizes, (draws, 1)), axis=1)
        relative = random.permuted(shuffled[:, np.arange(clusters) % len(sizes)], axis=1)
    return relative, random.random((draws, clusters))
