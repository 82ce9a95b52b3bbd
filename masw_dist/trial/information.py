"""What one cluster on each sequence tells of the parameters."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from masw_dist.errors import InputError, require
from masw_dist.trial.covariance import ScaledM, checked_eigenvalues, covariance_parts, observed_part
from masw_dist.trial.custom import Custom
from masw_dist.trial.design import Floats, Ints, allocation
from masw_dist.trial.matrices import ONE_BATCH, Batch, check_table_size, fixed_effects
from masw_dist.trial.model import Model
from masw_dist.trial.sizes import size_mix
from masw_dist.trial.study import Study


class Information(NamedTuple):
    """By sequence, with the nuisance parameters first and the effects last."""

    actual: Floats  # A' V^-1 A, or its mean over the cluster sizes
    pattern: Floats  # A' A: it has the same rank whatever the variances, so it decides identifiability
    spread: float = 1.0  # at least the greatest eigenvalue of any V over the least of any


def information(study: Study, sequences: Sequence[str], m: ScaledM, batch: Batch = ONE_BATCH) -> Information:
    if (custom := study.model.custom) is not None:
        require(
            not isinstance(m, tuple) and m == int(m) and batch == ONE_BATCH,
            "model.custom is given one whole size for each cluster, and no batch: remove the batches, and any sizes "
            "that are by period or scaled.",
        )
        return _custom_information(custom, study.effects, sequences, int(np.max(m)))
    cells, fixed, pattern = _layout(study.model, study.space.arms, tuple(sequences), batch)
    root, spread = whitening(study, cells, m)
    whitened = root @ fixed
    return Information(whitened.mT @ whitened, pattern, spread)


@lru_cache(maxsize=1)
def _layout(model: Model, arms: int, sequences: tuple[str, ...], batch: Batch) -> tuple[Ints, Floats, Floats]:
    """X, A and A'A, which a search asks for at every m. Nothing may change them."""
    cells = allocation(sequences)
    fixed = fixed_effects(model, arms, cells, batch)
    return cells, fixed, fixed.mT @ fixed


def whitening(study: Study, cells: Ints, m: ScaledM) -> tuple[Floats, float]:
    """G such that G'G is the mean of V^-1 over the cluster sizes, by sequence unless all share it; and the spread.

    If V = LL' at size m, and L^-1 (its between part) L^-T = Q diag(b) Q', then at r times that size V is
    LQ diag(b + (1 - b) / r) Q'L'. So only scalars are averaged.
    """
    between, within, spread = covariance_parts(study, cells, m)
    root = np.linalg.inv(np.linalg.cholesky(observed_part(between + within, cells, 1.0)))
    if not study.model.has_varying_sizes:
        return root, spread
    b, vectors = np.linalg.eigh(root @ observed_part(between, cells) @ root.mT)
    b = b.clip(0, 1)
    mean = sum(share * r / (b * r + (1 - b)) for r, share in zip(*size_mix(study.model), strict=True))
    return np.sqrt(mean)[..., None] * vectors.mT @ root, spread * float(np.max(mean) / np.min(mean))


def _custom_information(custom: Custom, effects: int, sequences: Sequence[str], m: int) -> Information:
    parts: list[Information] = []
    eigenvalues: list[float] = []
    for sequence in sequences:
        subject = f"For sequence {sequence}, model.custom"
        returned = custom(sequence, m)
        try:
            fixed, covariance = (np.asarray(matrix, float) for matrix in returned)
        except (TypeError, ValueError):
            raise InputError(f"{subject} did not return two matrices: return (fixed effects, covariance).") from None
        require(
            fixed.ndim == 2 and len(fixed) and covariance.shape == (len(fixed),) * 2 and fixed.shape[1] >= effects,
            f"{subject} returned shapes {fixed.shape} and {covariance.shape}: "
            f"return n x p and n x n matrices, with the {effects} effect(s) in the last columns.",
        )
        require(
            not parts or fixed.shape[1] == len(parts[0].actual),
            f"{subject} returned another number of columns than for {sequences[0]}: use the same for all.",
        )
        require(
            np.isfinite(fixed).all()
            and np.isfinite(covariance).all()
            and np.abs(covariance - covariance.T).max() <= 1e-12 * np.abs(covariance).max(),
            f"{subject} returned values that are not finite, or a covariance that is not symmetric: correct it.",
        )
        check_table_size(len(sequences), fixed.shape[1])
        own = checked_eigenvalues(covariance, f"{subject} makes", "return a positive definite matrix")
        whitened = np.linalg.solve(np.linalg.cholesky(covariance), fixed)
        parts.append(Information(whitened.T @ whitened, fixed.T @ fixed))
        eigenvalues += own[[0, -1]].tolist()
    actual = np.array([part.actual for part in parts])
    pattern = np.array([part.pattern for part in parts])
    return Information(actual, pattern, max(eigenvalues) / min(eigenvalues))
