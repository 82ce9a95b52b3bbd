"""Cluster sizes that vary, as a few relative sizes with their shares of the clusters."""

from functools import lru_cache

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.model import Model

_NEGLECTED = 36.0  # a density below exp(-this) of its peak


def size_mix(model: Model) -> tuple[Floats, Floats]:
    """Sizes relative to m, whose mean is 1, and shares that add up to 1."""
    if model.size_cv:
        return _gamma_mix(model.size_cv)
    sizes, counts = np.unique(model.relative_sizes or (1.0,), return_counts=True)
    shares = counts / counts.sum()
    return sizes / (sizes @ shares), shares


@lru_cache(maxsize=16)
def _gamma_mix(cv: float) -> tuple[Floats, Floats]:
    """The trapezoid rule in the logarithm of the size, where its error falls exponentially, to about 1e-11.

    Gauss-Laguerre nodes would miss the small clusters, in which information changes fastest.
    """
    logs = np.arange(-1500, 60) * min(0.3, 0.5 * cv)
    height = (logs - np.expm1(logs)) / cv**2
    shares = np.exp(height[height > -_NEGLECTED])
    return np.exp(logs[height > -_NEGLECTED]), shares / shares.sum()
