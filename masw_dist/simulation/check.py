"""Empirical power and familywise error, beside the formula's."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from masw_dist.errors import InputError, require
from masw_dist.simulation.fits import Fits, Flags
from masw_dist.simulation.scope import check_model, trials_of
from masw_dist.trial.power import rates as planned
from masw_dist.trial.power.hypotheses import Hypotheses, variances
from masw_dist.trial.power.student import at_same_level
from masw_dist.trial.precision import effect_covariance
from masw_dist.trial.study import Study

MOST_TRIALS = 1_000_000
MOST_CLUSTERS = 1_000
_BATCH_VALUES = 200_000  # in one working array


@dataclass(frozen=True)
class Rate:
    """How often something is rejected. `low` and `high` are Wilson's 95% interval for the empirical rate."""

    quantity: str
    formula: float
    empirical: float
    low: float
    high: float


@dataclass(frozen=True)
class Simulation:
    rates: tuple[Rate, ...]  # power_1.., power_individual and power_combined if there is a delta; familywise_error
    trials: int  # under the null, and as many again under delta
    fits: int  # under both together, as are the next two
    failed: int  # no convergence, or no finite estimate: these reject nothing
    boundary: int  # a variance estimated as zero: these are tested like any other
    method: str


def simulate(
    study: Study,
    rows: Sequence[str],
    sizes: Sequence[int],
    trials: int,
    seed: int,
    progress: Callable[[int], None] | None = None,
) -> Simulation:
    """For clusters on these sequences with these m. `progress` is told how many of the trials are done so far."""
    require(1 <= trials <= MOST_TRIALS, f"trials={trials} is out of range: give 1 to {MOST_TRIALS:,}.")
    require(seed >= 0, f"seed={seed} is out of range: give a whole number from 0.")
    require(len(rows) <= MOST_CLUSTERS, f"The design has {len(rows):,} clusters: {MOST_CLUSTERS:,} can be simulated.")
    check_model(study.model)
    covariance = effect_covariance(study, rows, sizes)
    if covariance is None:
        raise InputError("The design cannot estimate every effect, so it cannot be simulated: change its sequences.")
    source, test = trials_of(study, rows, sizes), study.test
    require(test.df != "kenward_roger", "test.df=kenward_roger cannot be simulated: use test.df=clusters-2.")
    formulas, df = _formulas(test, planned.estimates_from(test, covariance[None], len(rows))), test.fixed_df(len(rows))
    truths = [np.zeros(study.effects)] + ([] if test.delta is None else [np.array(test.delta)])
    streams = np.random.default_rng(seed).spawn(len(truths))
    counts = np.zeros((len(truths), study.effects + 1), np.int64)  # rejections of each effect, then of any
    failed = boundary = 0
    batch = max(1, _BATCH_VALUES // source.values_per_trial)
    for done in range(0, trials, batch):
        for count, truth, random in zip(counts, truths, streams, strict=True):
            fits = source.run(random, min(batch, trials - done), truth)
            rejected = rejections(test, fits, df)
            count += [*rejected.sum(axis=0), rejected.any(axis=1).sum()]
            failed += int((~fits.converged).sum())
            boundary += int((fits.converged & (fits.variances == 0).any(axis=1)).sum())
        if progress is not None:
            progress(min(done + batch, trials))
    powers = [] if test.delta is None else [*counts[1, :-1], counts[1, :-1].min(), counts[1, -1]]
    rates = tuple(
        Rate(quantity, float(formula), int(count) / trials, *wilson_interval(int(count), trials))
        for (quantity, formula), count in zip(formulas.items(), [*powers, counts[0, -1]], strict=True)
    )
    reference = "the normal distribution" if df is None else f"the t distribution with {df:g} degrees of freedom"
    method = f"{source.method}; Wald tests were referred to {reference}."
    return Simulation(rates, trials, trials * len(truths), failed, boundary, method)


def _formulas(test: Hypotheses, estimates: planned.Estimates) -> dict[str, float]:
    critical = planned.critical_values(test, estimates)
    error = planned.any_rejection(test, estimates, critical, null=True)[0]
    if test.delta is None:
        return {"familywise_error": error}
    powers, combined = planned.powers(test, estimates, critical)[0], planned.any_rejection(test, estimates, critical)[0]
    each = {f"power_{number}": power for number, power in enumerate(powers, 1)}
    return each | {"power_individual": powers.min(), "power_combined": combined, "familywise_error": error}


def rejections(test: Hypotheses, fits: Fits, df: float | None) -> Flags:
    """By trial and effect. Dunnett's boundary is found only for the trials whose outcome depends on it."""
    statistics = fits.estimates / np.sqrt(variances(fits.covariance))
    if test.sides == 2:
        statistics = np.abs(statistics)
    elif test.delta is not None:
        statistics = statistics * np.where(np.array(test.delta) < 0, -1, 1)
    statistics[~fits.converged] = -np.inf
    effects = statistics.shape[1]
    low, high = (
        test.critical_range(effects) if df is None else at_same_level(np.array(test.critical_range(effects)), df)
    )
    critical = np.full(len(statistics), high)
    in_doubt = ((low < statistics) & (statistics <= high)).any(axis=1)
    if in_doubt.any():
        covariance = fits.covariance[in_doubt]
        estimates = planned.estimates_from(replace(test, df=df), covariance, 0)
        critical[in_doubt] = planned.critical_values(test, estimates)[:, 0]
    return statistics > critical[:, None]


def wilson_interval(count: int, trials: int) -> tuple[float, float]:
    z = NormalDist().inv_cdf(0.975)
    centre, reach = count + z * z / 2, z * math.sqrt(count * (trials - count) / trials + z * z / 4)
    low, high = ((centre + side) / (trials + z * z) for side in (-reach, reach))
    return 0.0 if count == 0 else low, 1.0 if count == trials else high
