"""A model of your own: each cluster's treatment effect is random, and correlated with its intercept."""

import numpy as np


def matrices(
    sequence: str, m: int, sd_residual: float, sd_cluster: float, sd_treatment: float, correlation: float
) -> tuple[np.ndarray, np.ndarray]:
    """The fixed effects and the covariance of one cluster's means, with a row for each observed period."""
    observed = [period for period, arm in enumerate(sequence) if arm != "."]
    treated = np.array([float(sequence[period] != "0") for period in observed])
    fixed = np.column_stack([np.eye(len(sequence))[observed], treated])  # periods first, the effect last

    loadings = np.column_stack([sd_cluster * np.ones(len(observed)), sd_treatment * treated])
    between = loadings @ np.array([[1, correlation], [correlation, 1]]) @ loadings.T
    return fixed, between + sd_residual**2 / m * np.eye(len(observed))
