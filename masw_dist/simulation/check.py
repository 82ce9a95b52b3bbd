"""Empirical power and familywise error, beside the formula's."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from masw_dist.errors import InputError, require
from masw_dist.simulation.causes import Cause, Causes
from masw_dist.simulation.fits import Fits, Flags, Trials
from masw_dist.simulation.sample import Sample, sample_of
from masw_dist.simulation.scope import trials_of, true_effects
from masw_dist.trial.covariance import M
from masw_dist.trial.model import Model
from masw_dist.trial.power import rates as planned
from masw_dist.trial.power.hypotheses import Hypotheses, variances
from masw_dist.trial.power.student import at_same_level
from masw_dist.trial.precision import design_estimates
from masw_dist.trial.study import Study

MOST_TRIALS = 1_000_000
MOST_CLUSTERS = 1_000
_BATCH_VALUES = 200_000  # in one working array
_BEYOND_CHANCE = 0.999  # a level that allows for looking at many rates


@dataclass(frozen=True)
class Rate:
    """How often something is rejected. `low` and `high` are Wilson's 95% interval for the empirical rate."""

    quantity: str
    formula: float
    empirical: float
    low: float
    high: float


class Gap(NamedTuple):
    """A rate whose interval leaves out the formula's value."""

    rate: Rate
    causes: tuple[Cause, ...]
    sure: bool  # or else it may be chance


@dataclass(frozen=True)
class Simulation:
    rates: tuple[Rate, ...]  # power_1.., power_individual and power_combined if there is a delta; familywise_error
    trials: int  # under the null, and as many again under delta
    fits: int  # under both together, as are the next two
    failed: int  # no convergence, or no finite estimate: these reject nothing
    boundary: int  # a variance estimated as zero: these are tested like any other
    method: str
    gaps: tuple[Gap, ...]


class _Plan(NamedTuple):
    study: Study
    sample: Sample
    source: Trials
    estimates: planned.Estimates  # the formula's


def simulate(
    study: Study,
    rows: Sequence[str],
    sizes: Sequence[M],
    trials: int,
    seed: int,
    progress: Callable[[int], None] | None = None,
    batches: Sequence[int] | None = None,
) -> list[Simulation]:
    """By scenario, for clusters on these sequences with these m. `progress` is told all the trials done so far."""
    require(1 <= trials <= MOST_TRIALS, f"trials={trials} is out of range: give 1 to {MOST_TRIALS:,}.")
    require(seed >= 0, f"seed={seed} is out of range: give a whole number from 0.")
    require(len(rows) <= MOST_CLUSTERS, f"The design has {len(rows):,} clusters: {MOST_CLUSTERS:,} can be simulated.")
    require(
        study.model.custom is None,
        "model.custom cannot be simulated, since it names no variances to estimate: use evaluate.",
    )
    plans: list[_Plan] = []
    for scenario, values in zip(study.scenarios, study.scenario_values, strict=True):
        try:
            plans.append(_plan(scenario, rows, sizes, batches))
        except InputError as error:
            named = ", ".join(f"uncertain.{key}={value:g}" for key, value in values.items() if value is not None)
            raise InputError(f"With {named}: {error}" if plans else str(error)) from None

    def tell(before: int, done: int) -> None:
        if progress is not None:
            progress(before + done)

    return [_run(plan, trials, seed, partial(tell, number * trials)) for number, plan in enumerate(plans)]


def _plan(study: Study, rows: Sequence[str], sizes: Sequence[M], batches: Sequence[int] | None) -> _Plan:
    estimates = design_estimates(study, rows, sizes, batches)
    if estimates is None:
        raise InputError("The design cannot estimate every effect, so it cannot be simulated: change its sequences.")
    require(
        estimates.df is None or estimates.df.all(),
        f"test.df={study.test.df} leaves this design no degrees of freedom, so there is no test to simulate: "
        "add clusters or periods, or give test.df a number.",
    )
    sample = sample_of(study.model, study.space.arms, rows, sizes, batches)
    return _Plan(study, sample, trials_of(study, sample), estimates)


def _run(plan: _Plan, trials: int, seed: int, progress: Callable[[int], None]) -> Simulation:
    study, sample, source, estimates = plan
    test, truths, df = study.test, true_effects(study), study.test.fixed_df(len(sample.people))
    streams = np.random.default_rng(seed).spawn(len(truths))
    counts = np.zeros((len(truths), study.effects + 1), np.int64)  # rejections of each effect, then of any
    failed, boundary = np.zeros(len(truths), np.int64), 0
    batch = max(1, _BATCH_VALUES // source.values_per_trial)
    for done in range(0, trials, batch):
        for number, (truth, random) in enumerate(zip(truths, streams, strict=True)):
            fits = source.run(random, min(batch, trials - done), truth)
            rejected = rejections(test, fits, df)
            counts[number] += [*rejected.sum(axis=0), rejected.any(axis=1).sum()]
            failed[number] += (~fits.converged).sum()
            boundary += int((fits.converged & (fits.variances == 0).any(axis=1)).sum())
        progress(min(done + batch, trials))
    powers = [] if test.delta is None else [*counts[1, :-1], counts[1, :-1].min(), counts[1, -1]]
    causes, rates, gaps = Causes(study, sample, estimates, partial(_formulas, test)), [], []
    for (quantity, formula), count in zip(_formulas(test, estimates).items(), [*powers, counts[0, -1]], strict=True):
        rates.append(rate := Rate(quantity, formula, int(count) / trials, *wilson_interval(int(count), trials)))
        if not rate.low <= formula <= rate.high:
            low, high = wilson_interval(int(count), trials, _BEYOND_CHANCE)
            lost = failed[0 if quantity == "familywise_error" else 1] / trials
            gaps.append(Gap(rate, causes.of(quantity, formula, rate.empirical, lost), not low <= formula <= high))
    method = f"{source.method}; {_reference_words(test, df)}.{_drawing_words(study.model)}"
    return Simulation(tuple(rates), trials, trials * len(truths), int(failed.sum()), boundary, method, tuple(gaps))


def _reference_words(test: Hypotheses, df: float | None) -> str:
    if test.df == "kenward_roger":
        return "tests used Kenward and Roger's covariance and degrees of freedom, at each trial's own estimates"
    reference = "the normal distribution" if df is None else f"the t distribution with {df:g} degrees of freedom"
    return f"Wald tests were referred to {reference}"


def _drawing_words(model: Model) -> str:
    """Where the trials add to what the formula's model says, or fall short of a real trial."""
    sizes = "from a gamma distribution" if model.size_cv else "by dealing out model.relative_sizes at random"
    sentences = (
        (model.has_varying_sizes, f"Each trial drew its own sizes {sizes}, as whole numbers of at least 1."),
        (
            model.churn,
            "As in the formula, churn weakened everyone's correlation between periods, and replaced nobody.",
        ),
    )
    return "".join(f" {text}" for applies, text in sentences if applies)


def _formulas(test: Hypotheses, estimates: planned.Estimates) -> dict[str, float]:
    """Averaged over the stack."""
    critical = planned.critical_values(test, estimates)
    error = float(planned.any_rejection(test, estimates, critical, null=True).mean())
    if test.delta is None:
        return {"familywise_error": error}
    powers = planned.powers(test, estimates, critical).mean(axis=0).tolist()
    combined = float(planned.any_rejection(test, estimates, critical).mean())
    each = {f"power_{number}": power for number, power in enumerate(powers, 1)}
    return each | {"power_individual": min(powers), "power_combined": combined, "familywise_error": error}


def rejections(test: Hypotheses, fits: Fits, df: float | None) -> Flags:
    """By trial and effect. Dunnett's boundary is found only for the trials whose outcome depends on it."""
    statistics = (fits.estimates - (test.margin or 0.0)) / np.sqrt(variances(fits.covariance))
    if test.sides == 2:
        statistics = np.abs(statistics)
    elif test.delta is not None:
        statistics = statistics * np.where(test.distances < 0, -1, 1)
    statistics[~fits.converged] = -np.inf
    own = fits.df if df is None else np.full(statistics.shape, df)
    freedom, bounds = fits.df if df is None else df, test.critical_range(statistics.shape[1])
    low, high = bounds if freedom is None else (at_same_level(bound, freedom) for bound in bounds)
    critical = np.full(statistics.shape, high)
    in_doubt = np.flatnonzero(((low < statistics) & (statistics <= high)).any(axis=1))
    if len(in_doubt):
        estimates = planned.Estimates(fits.covariance, fits.covariance, own).take(in_doubt)
        critical[in_doubt] = planned.critical_values(test, estimates)
    return statistics > critical


def wilson_interval(count: int, trials: int, level: float = 0.95) -> tuple[float, float]:
    z = NormalDist().inv_cdf((1 + level) / 2)
    centre, reach = count + z * z / 2, z * math.sqrt(count * (trials - count) / trials + z * z / 4)
    low, high = ((centre + side) / (trials + z * z) for side in (-reach, reach))
    return 0.0 if count == 0 else low, 1.0 if count == trials else high
