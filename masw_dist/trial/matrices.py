"""Each sequence's fixed-effect matrix A and covariance V, on cluster-period means."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.errors import InputError, require
from masw_dist.trial import limits
from masw_dist.trial.custom import Custom
from masw_dist.trial.design import UNOBSERVED, Floats, Ints, allocation, arms_in_force
from masw_dist.trial.model import Model

_WORST_CONDITION = 1e10  # of V: past it, fewer than six digits of an answer could be trusted


class Information(NamedTuple):
    """By sequence, with the nuisance parameters first and the effects last."""

    actual: Floats  # A' V^-1 A
    pattern: Floats  # A' A: it has the same rank whatever the variances, so it decides identifiability
    spread: float = 1.0  # at least the greatest eigenvalue of any V over the least of any


def arm_coding(model: Model, arms: int) -> Floats:
    """Row d says which effects act on arm d. Factorial main effects come before their interactions."""
    arm = np.arange(arms)[:, None]
    if model.coding == "nested":
        return (arm >= np.arange(1, arms)).astype(float)
    if model.coding == "versus_control":
        return (arm == np.arange(1, arms)).astype(float)
    terms = np.array(factorial_terms(model, arms))
    return (arm & terms == terms).astype(float)


def factorial_terms(model: Model, arms: int) -> list[int]:
    """Each effect, as the bits of the interventions that it involves."""
    return sorted((term for term in range(1, arms) if model.interaction or term.bit_count() == 1), key=int.bit_count)


def exposure_times(model: Model, arms: int, cells: Ints) -> Ints:
    """By sequence, period and effect: for how many periods on end that effect has acted, or 0."""
    in_force = arms_in_force(cells)
    times = (arm_coding(model, arms)[in_force] * (in_force != UNOBSERVED)[:, :, None]).astype(np.int64)
    for period in range(1, cells.shape[1]):
        times[:, period] *= times[:, period - 1] + 1
    return times


def effect_indicators(model: Model, arms: int, cells: Ints) -> Floats:
    """Z, by sequence, period and effect: the share of the effect that acts."""
    shares = np.array([0.0, *(model.ramp or ()), 1.0])
    return shares[np.minimum(exposure_times(model, arms, cells), len(shares) - 1)]


def time_columns(model: Model, periods: int) -> Floats:
    if model.time == "categorical":
        return np.eye(periods)
    degree = {"none": 0, "linear": 1, "quadratic": 2}[model.time]
    return np.vander(np.linspace(-1, 1, periods), min(degree + 1, periods), increasing=True)


def fixed_effects(model: Model, arms: int, cells: Ints) -> Floats:
    """A, by sequence, period and parameter. The row of an unobserved period is zero."""
    count, periods = cells.shape
    time = np.broadcast_to(time_columns(model, periods), (count, *time_columns(model, periods).shape))
    treatment = model.count_effects(arms) * (periods if model.exposure_weights else 1)
    _check_table_size(count, max(periods, time.shape[2] + treatment))
    if model.exposure_weights is None:
        columns = [time, effect_indicators(model, arms, cells)]
    else:
        columns = [time, *_exposure_columns(model.exposure_weights, exposure_times(model, arms, cells))]
    return np.concatenate(columns, axis=2) * (cells != UNOBSERVED)[:, :, None]


def _exposure_columns(given: tuple[float, ...], times: Ints) -> list[Floats]:
    """One parameter for each exposure time, rewritten so that their weighted mean is itself the last one."""
    weights = np.zeros(max(len(given), times.shape[1]))
    weights[: len(given)] = np.array(given) / sum(given)
    pivot = int(weights.argmax())
    mean = (times == pivot + 1) / weights[pivot]
    others = [(times == time + 1) - mean * weights[time] for time in range(times.shape[1]) if time != pivot]
    if weights[times.shape[1] :].any():  # weight on a time that no cluster can reach: never identifiable
        mean = np.zeros_like(mean)
    return [*others, mean]


def shared_covariance(model: Model, m: int, periods: int) -> Floats:
    """V of a cluster that is always observed, without random treatment effects."""
    parts = model.components(m, periods)
    lag = np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))
    retained = np.where(lag == 0, 1.0, 1 - model.churn)
    covariance = (
        parts.cluster * model.cluster_decay**lag
        + parts.individual / m * model.individual_decay**lag * retained
        + (parts.cluster_period + parts.residual / m) * np.eye(periods)
    )
    _check_covariance(covariance, f"With m={m} the model's variances make", "raise the residual variance")
    return covariance


def _check_covariance(covariance: Floats, subject: str, remedy: str) -> None:
    eigenvalues = np.linalg.eigvalsh(covariance)
    require(
        (eigenvalues[..., 0] * _WORST_CONDITION > eigenvalues[..., -1]).all(),
        f"{subject} the covariance of a cluster's means singular, or too nearly so: {remedy}.",
    )


def _check_table_size(sequences: int, parameters: int) -> None:
    require(
        sequences * parameters**2 <= limits.TABLE_ENTRIES,
        f"{sequences:,} sequences with {parameters} parameters each are too many: sequences x parameters squared "
        f"is limited to {limits.TABLE_ENTRIES:,}. Use fewer periods or sequences.",
    )


def information(model: Model, arms: int, sequences: Sequence[str], m: int) -> Information:
    if model.custom is not None:
        return _custom_information(model.custom, model.count_effects(arms), sequences, m)
    cells = allocation(sequences)
    periods = cells.shape[1]
    fixed = fixed_effects(model, arms, cells)
    covariance = shared_covariance(model, m, periods)
    if model.var_treatment:
        indicators = effect_indicators(model, arms, cells)
        covariance = covariance + model.var_treatment * indicators @ indicators.mT
        _check_covariance(covariance, "model.var_treatment makes", "lower it")
    # An unobserved period becomes an independent dummy observation, whose zero row of A adds nothing.
    observed = cells != UNOBSERVED
    eigenvalues = np.linalg.eigvalsh(covariance)
    covariance = np.where(observed[:, :, None] & observed[:, None, :], covariance, np.eye(periods))
    return _from_matrices(fixed, covariance)._replace(spread=float(eigenvalues.max() / eigenvalues.min()))


def _from_matrices(fixed: Floats, covariance: Floats) -> Information:
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), fixed)
    return Information(whitened.mT @ whitened, fixed.mT @ fixed)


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
        _check_table_size(len(sequences), fixed.shape[1])
        _check_covariance(covariance, f"{subject} makes", "return a positive definite matrix")
        parts.append(_from_matrices(fixed, covariance))
        eigenvalues += np.linalg.eigvalsh(covariance)[[0, -1]].tolist()
    actual, pattern = np.array([part.actual for part in parts]), np.array([part.pattern for part in parts])
    return Information(actual, pattern, max(eigenvalues) / min(eigenvalues))
