"""Each sequence's fixed-effect matrix A, on cluster-period means."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.errors import require
from masw_dist.trial import limits
from masw_dist.trial.design import UNOBSERVED, Floats, Ints, arms_in_force
from masw_dist.trial.model import Model


class Batch(NamedTuple):
    """Clusters that share their period effects."""

    number: int  # from 0
    batches: int
    span: tuple[int, int] | None = None  # its first observed period and the one after its last, unless all are


ONE_BATCH = Batch(0, 1)


def batches_of(rows: Sequence[str], numbers: Sequence[int] | None) -> list[Batch]:
    """Each cluster's batch, from their numbers."""
    if not numbers or not (last := max(numbers)):
        return [ONE_BATCH] * len(rows)
    spans: dict[int, tuple[int, int]] = {}
    for row, number in set(zip(rows, numbers, strict=True)):
        start, stop = spans.get(number, (len(row), 0))
        spans[number] = min(start, len(row) - len(row.lstrip("."))), max(stop, len(row.rstrip(".")))
    return [Batch(number, last + 1, spans[number]) for number in numbers]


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
    return _shares(model, exposure_times(model, arms, cells))


def _shares(model: Model, times: Ints) -> Floats:
    shares = np.array([0.0, *(model.ramp or ()), 1.0])
    return shares[np.minimum(times, len(shares) - 1)]


def time_columns(model: Model, periods: int) -> Floats:
    if model.time == "categorical":
        return np.eye(periods)
    if model.degree is not None:  # orthogonal columns, since high powers are nearly collinear
        powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, periods), min(model.degree, periods - 1))
        return np.linalg.qr(powers).Q * periods**0.5
    degree = {"none": 0, "linear": 1, "quadratic": 2}[model.time]
    return np.vander(np.linspace(-1, 1, periods), min(degree + 1, periods), increasing=True)


def fixed_effects(model: Model, arms: int, cells: Ints, batch: Batch = ONE_BATCH) -> Floats:
    """A, by sequence, period and parameter. The row of an unobserved period is zero."""
    count, periods = cells.shape
    time = time_columns(model, periods)
    if batch.span is not None:  # powers over the whole trial would be nearly collinear within a short batch
        start, stop = batch.span
        own = time_columns(model, stop - start)
        time = np.pad(own, ((start, periods - stop), (0, time.shape[1] - own.shape[1])))
    if batch != ONE_BATCH:
        time = np.kron(np.arange(batch.batches) == batch.number, time)
    time = np.broadcast_to(time, (count, *time.shape))
    unsettled = range(1, min(model.build_up, periods) + 1)
    treatment = model.count_effects(arms) * (periods if model.exposure_weights else len(unsettled) + 1)
    check_table_size(count, max(periods, time.shape[2] + treatment))
    times = exposure_times(model, arms, cells)
    if model.exposure_weights is None:
        shortfalls = [times == early for early in unsettled]  # from the settled effect
        columns = [time, *shortfalls, _shares(model, times)]
    else:
        columns = [time, *_exposure_columns(model.exposure_weights, times)]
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


def check_table_size(sequences: int, parameters: int, scenarios: int = 1) -> None:
    times, remedy = (f" in {scenarios} scenarios", "uncertain values, ") if scenarios > 1 else ("", "")
    require(
        sequences * parameters**2 * scenarios <= limits.TABLE_ENTRIES,
        f"{sequences:,} sequences with {parameters} parameters each{times} are too many: sequences x parameters "
        f"squared{' x scenarios' * (scenarios > 1)} is limited to {limits.TABLE_ENTRIES:,}. "
        f"Use fewer {remedy}periods or sequences, or narrow any space.observed.",
    )
