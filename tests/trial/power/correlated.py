"""Correlation matrices, and independent ways to find normal probabilities under them."""

import numpy as np
from scipy.special import ndtr
from scipy.stats import multivariate_normal, norm


def random_correlations(random, count, statistics, spare=2):
    """With no spare dimensions, many are nearly singular."""
    factors = random.normal(size=(count, statistics, statistics + spare))
    factors /= np.linalg.norm(factors, axis=2, keepdims=True)
    return factors @ factors.mT


def scipy_box(lower, upper, correlation, error=1e-5):
    """Exact for two statistics; randomised beyond."""
    law = multivariate_normal(cov=correlation, allow_singular=True, seed=1, abseps=error, maxpts=2_000_000)
    return law.cdf(upper, lower_limit=lower)


def one_factor(loadings):
    return np.where(np.eye(len(loadings), dtype=bool), 1, np.outer(loadings, loadings))


def one_factor_outside(lower, upper, loadings):
    """The complement, without cancellation. Given their common factor, the statistics are independent."""
    z, rest = np.linspace(-10, 10, 8001)[:, None], np.sqrt(1 - loadings**2)
    outside = ndtr((loadings * z - upper) / rest) + (0 if lower is None else ndtr((lower - loadings * z) / rest))
    first_outside = outside * np.cumprod(np.hstack([np.ones_like(z), 1 - outside[:, :-1]]), axis=1)
    return np.average(first_outside.sum(axis=1), weights=norm.pdf(z[:, 0]))
