"""Empirical power and familywise error, beside the formula's."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from masw_dist.errors import InputError, require
from masw_dist.simulation.causes import Cause, Causes
from masw_dist.simulation.fits import Fits, Flags, Trials
from masw_dist.simulation.sample import Sample, sample_of
from masw_dist.simulation.scope import trials_of, true_effects, true_share
from masw_dist.trial.bias import expectation, null_effects
from masw_dist.trial.covariance import M
from masw_dist.trial.design import Floats
from masw_dist.trial.further_outcomes import naming
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.model import Model
from masw_dist.trial.power import rejection as planned
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.precision import design_estimates
from masw_dist.trial.study import Study

MOST_TRIALS = 1_000_000
MOST_CLUSTERS = 1_000
_BATCH_VALUES = 200_000  # in one working array
_BEYOND_CHANCE = 0.999  # a level that allows for looking at many rates
_ROUNDING = 1e-10  # of a bias, relative to the effects
_UNDER_NULL = 0
_UNDER_DELTA = 1


@dataclass(frozen=True)
class Rate:
    """How often something is rejected, or a bias. `low` and `high` are a 95% interval for the empirical value."""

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
    rates: tuple[Rate, ...]  # with a delta, power_1.., power_individual, power_combined and power_all; familywise_error
    trials: int  # under the null, and as many again under delta, and for each false positive rate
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
    expectation: Floats  # the matrix from the true effects to the mean of their estimates


def simulate(
    study: Study,
    rows: Sequence[str],
    sizes: Sequence[M],
    trials: int,
    seed: int,
    progress: Callable[[int], None] | None = None,
    batches: Sequence[int] | None = None,
) -> list[Simulation]:
    """By block, for clusters on these sequences with these m. `progress` is told all the trials done so far."""
    require(1 <= trials <= MOST_TRIALS, f"trials={trials} is out of range: give 1 to {MOST_TRIALS:,}.")
    require(seed >= 0, f"seed={seed} is out of range: give a whole number from 0.")
    require(len(rows) <= MOST_CLUSTERS, f"The design has {len(rows):,} clusters: {MOST_CLUSTERS:,} can be simulated.")
    require(
        study.model.custom is None,
        "model.custom cannot be simulated, since it names no variances to estimate: use evaluate.",
    )
    plans: list[_Plan] = []
    for name, outcome in study.each_outcome.items():
        with naming(name):
            plans += _plans(outcome, rows, sizes, batches)

    def tell(before: int, done: int) -> None:
        if progress is not None:
            progress(before + done)

    return [_run(plan, trials, seed, partial(tell, number * trials)) for number, plan in enumerate(plans)]


def _plans(outcome: Study, rows: Sequence[str], sizes: Sequence[M], batches: Sequence[int] | None) -> list[_Plan]:
    """By scenario."""
    plans: list[_Plan] = []
    for scenario, values in zip(outcome.scenarios, outcome.scenario_values, strict=True):
        try:
            plans.append(_plan(scenario, rows, sizes, batches))
        except InputError as error:
            named = ", ".join(f"uncertain.{key}={value:g}" for key, value in values.items() if value is not None)
            raise InputError(f"With {named}: {error}" if plans else str(error)) from None
    return plans


def _plan(study: Study, rows: Sequence[str], sizes: Sequence[M], batches: Sequence[int] | None) -> _Plan:
    estimates = design_estimates(study, rows, sizes, batches)
    if estimates is None:
        remedy = "change its sequences" + (", or lower model.build_up" if study.model.build_up else "")
        raise InputError(f"The design cannot estimate every effect, so it cannot be simulated: {remedy}.")
    require(
        estimates.df is None or estimates.df.all(),
        f"test.df={study.test.df} leaves this design no degrees of freedom, so there is no test to simulate: "
        "add clusters or periods, or give test.df a number.",
    )
    sample = sample_of(study.model, study.space.arms, rows, sizes, batches)
    ramp = study.truth.ramp
    expected = np.eye(study.effects) if ramp is None else expectation(study, ramp, GivenDesign(rows, sizes, batches))
    return _Plan(study, sample, trials_of(study, sample), estimates, expected)


def _run(plan: _Plan, trials: int, seed: int, progress: Callable[[int], None]) -> Simulation:
    study, sample, source, estimates, _ = plan
    test = study.test
    df = test.fixed_df(len(sample.people))
    truths = true_effects(study) + _one_at_its_margin(study)
    streams = np.random.default_rng(seed).spawn(len(truths))
    counts: Counter[str] = Counter()
    are_true = planned.are_true(test, estimates, true_share(study) * truths[0])
    failed = np.zeros(len(truths), np.int64)
    boundary = 0
    errors: list[Floats] = []
    batch = max(1, _BATCH_VALUES // source.values_per_trial)
    for done in range(0, trials, batch):
        for number, (truth, random) in enumerate(zip(truths, streams, strict=True)):
            fits = source.run(random, min(batch, trials - done), truth)
            counts.update(_counted(number, rejections(test, fits, df), are_true))
            failed[number] += (~fits.converged).sum()
            boundary += int((fits.converged & (fits.variances == 0).any(axis=1)).sum())
            if number == _UNDER_DELTA and study.truth.keys:
                errors.append(test.differences(fits.estimates[fits.converged] - true_share(study) * truth))
        progress(min(done + batch, trials))
    counts["power_individual"] = min(counts[f"power_{number}"] for number in range(1, study.hypotheses + 1))
    causes = Causes(study, sample, estimates, partial(_formulas, plan))
    rates = []
    gaps = []
    for quantity, formula in _formulas(plan, estimates).items():
        count = counts[quantity]
        rates.append(rate := Rate(quantity, formula, count / trials, *wilson_interval(count, trials)))
        if not rate.low <= formula <= rate.high:
            low, high = wilson_interval(count, trials, _BEYOND_CHANCE)
            lost = failed[_UNDER_DELTA if quantity.startswith("power") else _UNDER_NULL] / trials
            gaps.append(Gap(rate, causes.of(quantity, formula, rate.empirical, lost), not low <= formula <= high))
    for rate, is_sure in _biases(plan, errors):
        rates.append(rate)
        if not rate.low <= rate.formula <= rate.high:
            gaps.append(Gap(rate, (causes.of_bias(),), is_sure))
    method = f"{source.method}; {_reference_words(test, df)}.{_drawing_words(study.model)}"
    return Simulation(tuple(rates), trials, trials * len(truths), int(failed.sum()), boundary, method, tuple(gaps))


def _one_at_its_margin(study: Study) -> list[Floats]:
    """By hypothesis, under truth.*: the effects at which its false positives are counted."""
    if not study.truth.keys or study.test.delta is None:
        return []
    return list(null_effects(study.test, study.effects, true_share(study)))


def _counted(number: int, rejected: Flags, are_true: Flags) -> dict[str, int]:
    """`number` is the place of the true effects: the null, delta, and then each of `_one_at_its_margin`."""
    if number == _UNDER_NULL:
        return {"familywise_error": _errors(rejected, are_true)}
    if number == _UNDER_DELTA:
        return _successes(rejected)
    hypothesis = number - _UNDER_DELTA
    return {f"false_positive_{hypothesis}": int(rejected[:, hypothesis - 1].sum())}


def _biases(plan: _Plan, errors: Sequence[Floats]) -> Iterator[tuple[Rate, bool]]:
    """By hypothesis, from the errors of the fits that converged; and whether it differs beyond chance."""
    if sum(map(len, errors)) < 2:
        return
    study = plan.study
    delta = np.array(study.test.delta)
    expected = plan.expectation @ delta - true_share(study) * delta
    expected[np.abs(expected) < _ROUNDING * np.abs(delta).max()] = 0
    pairs = zip(study.test.differences(expected[None])[0].tolist(), np.concatenate(errors).T, strict=True)
    for number, (formula, own) in enumerate(pairs, 1):
        mean = NormalDist(own.mean(), max(own.std(ddof=1), 1e-300) / math.sqrt(len(own)))
        rate = Rate(f"bias_{number}", formula, mean.mean, mean.inv_cdf(0.025), mean.inv_cdf(0.975))
        yield rate, abs(2 * mean.cdf(formula) - 1) > _BEYOND_CHANCE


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
        (model.attrition, "Each trial drew who was lost after each period, and analysed all that was observed."),
        (
            model.churn,
            "As in the formula, churn weakened everyone's correlation between periods, and replaced nobody.",
        ),
    )
    return "".join(f" {text}" for applies, text in sentences if applies)


def _successes(rejected: Flags) -> dict[str, int]:
    each = {f"power_{number}": int(count) for number, count in enumerate(rejected.sum(axis=0), 1)}
    return each | {"power_combined": int(rejected.any(axis=1).sum()), "power_all": int(rejected.all(axis=1).sum())}


def _errors(rejected: Flags, are_true: Flags) -> int:
    return int(rejected[:, are_true].any(axis=1).sum())


def _formulas(plan: _Plan, estimates: planned.Estimates) -> dict[str, float]:
    """Averaged over the stack. They have the model's variances, and the bias of any truth.ramp."""
    study = plan.study
    test = study.test
    critical = planned.critical_values(test, estimates)
    null = true_effects(study)[_UNDER_NULL]
    real = true_share(study) * null
    error = float(planned.false_rejection(test, estimates, critical, plan.expectation @ null, real).mean())
    if test.delta is None:
        return {"familywise_error": error}
    means = plan.expectation @ np.array(test.delta)
    powers = planned.powers(test, estimates, critical, means).mean(axis=0).tolist()
    found = {f"power_{number}": power for number, power in enumerate(powers, 1)} | {
        "power_individual": min(powers),
        "power_combined": float(planned.any_rejection(test, estimates, critical, means).mean()),
        "power_all": float(planned.every_rejection(test, estimates, critical, means).mean()),
        "familywise_error": error,
    }
    for number, effects in enumerate(_one_at_its_margin(study), 1):
        rejected = planned.powers(test, estimates, critical, plan.expectation @ effects)
        found[f"false_positive_{number}"] = float(rejected[:, number - 1].mean())
    return found


def rejections(test: Hypotheses, fits: Fits, df: float | None) -> Flags:
    """By trial and hypothesis. A fit that failed rejects nothing."""
    rejected = np.zeros((len(fits.estimates), test.count(fits.estimates.shape[1])), bool)
    freedom = fits.df if df is None else np.full(rejected.shape, df)
    estimates = planned.Estimates(fits.covariance, fits.covariance, freedom).take(fits.converged)
    rejected[fits.converged] = planned.rejections(test, estimates, fits.estimates[fits.converged])
    return rejected


def wilson_interval(count: int, trials: int, level: float = 0.95) -> tuple[float, float]:
    z = NormalDist().inv_cdf((1 + level) / 2)
    centre = count + z * z / 2
    reach = z * math.sqrt(count * (trials - count) / trials + z * z / 4)
    low, high = ((centre + side) / (trials + z * z) for side in (-reach, reach))
    return 0.0 if count == 0 else low, 1.0 if count == trials else high
