"""The optimality criteria of a covariance matrix of effects. "E" is the paper's: the largest variance."""

from typing import Literal

import numpy as np

from masw_dist.trial.design import Floats

Criterion = Literal["D", "A", "E"]
CRITERIA: tuple[Criterion, ...] = ("D", "A", "E")
TIE = 1e-9  # values this close, relatively, are equal
# The least eigenvalue, at a unit diagonal, that counts as positive: of A'A, and of the information (`identifiability`).
RANK_TOLERANCE = 1e-10
ROUNDING_TOLERANCE = 1e-13


def determinants(covariance: Floats) -> Floats:
    if covariance.shape[1] == 1:
        return covariance[:, 0, 0].copy()
    if covariance.shape[1] == 2:  # twenty times as quick as LAPACK
        return covariance[:, 0, 0] * covariance[:, 1, 1] - covariance[:, 0, 1] ** 2
    return np.linalg.det(covariance)


def criterion_values(covariance: Floats, determinant: Floats | None = None) -> Floats:
    """By design: D, A and E."""
    variances = covariance.diagonal(axis1=1, axis2=2)
    values = np.empty((len(covariance), len(CRITERIA)))
    values[:, 0] = determinants(covariance) if determinant is None else determinant
    values[:, 1] = variances.sum(axis=1) / covariance.shape[1]
    values[:, 2] = variances.max(axis=1)
    return values


def efficiency(best: Floats | float, value: Floats | float, criterion: Criterion, effects: int) -> Floats:
    """best / value on the scale of a variance, so its q-th root for D."""
    return np.asarray(best / value) ** (1 / effects if criterion == "D" else 1)
