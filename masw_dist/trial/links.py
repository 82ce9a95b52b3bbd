"""The links between an outcome's mean and the scale on which effects add."""

import numpy as np

from masw_dist.trial.design import Floats


def linked(link: str, mean: Floats) -> Floats:
    if link == "logit":
        return np.log(mean) - np.log1p(-mean)
    return np.log(mean) if link == "log" else mean


def unlinked(link: str, predictor: Floats) -> Floats:
    if link == "identity":
        return predictor
    growth = np.exp(np.minimum(predictor, 700))
    return growth / (1 + growth) if link == "logit" else growth


def observation_variance(outcome: str, link: str, mean: Floats) -> Floats:
    """On the link's scale: v(mu) g'(mu)^2, where v is the binomial or Poisson variance and g the link."""
    variance = mean * (1 - mean) if outcome == "binary" else mean
    if link == "identity":
        return variance
    return variance / mean**2 if (outcome, link) == ("binary", "log") else 1 / variance


def mean_range(outcome: str) -> tuple[float, float, str]:
    """The least and greatest mean accepted, and the rule in words."""
    return (1e-12, 1 - 1e-12, "between 0 and 1") if outcome == "binary" else (1e-12, 1e12, "above 0")
