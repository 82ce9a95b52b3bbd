"""The ways in which a trial may differ from its plan, and what its analysis would then estimate."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from masw_dist.errors import InputError
from masw_dist.evaluation.correlations import cac_of, icc_of, with_correlations
from masw_dist.evaluation.stress.clusters import Clusters, Terms
from masw_dist.evaluation.stress.draws import with_drawn_sizes
from masw_dist.evaluation.stress.sites import after_a_loss, randomised
from masw_dist.trial.bias import estimand, null_effects, ramp_scores
from masw_dist.trial.covariance import M
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.identifiability import independent_columns
from masw_dist.trial.matrices import Batch
from masw_dist.trial.model import Model
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.precision import estimates_of, generalised_inverse, sequence_terms
from masw_dist.trial.requirements import Requirement
from masw_dist.trial.study import Study

Case = Literal[
    "stated", "small_sample", "icc_doubled", "correlation_falls", "effect_builds_up", "cluster_lost", "sizes_drawn"
]

FALLEN = 0.8  # of the stated correlation between periods

_USUAL_RAMP = (0.5,)
_FEWEST_DRAWS = 32
_MOST_DRAWS = 256
_SECONDS_FOR_DRAWS = 0.2  # nominal
_MOST_SIZES_DRAWN = 500_000
_ROUNDING = 1e-10  # of a sum, what may be left when its only term is taken away


class Trials(NamedTuple):
    """What may become of some designs. One may have several trials, or none."""

    owners: Ints
    estimates: Estimates
    expected: Floats | None = None  # by trial: the matrix from the true effects to the mean of their estimates
    failed: Sequence[int] = ()  # the owners of any further trials, in which an effect cannot be estimated
    at_margins: Sequence["Trials"] = ()  # by hypothesis, if they differ when it has no effect


def true_ramp(study: Study) -> tuple[float, ...]:
    """The shares of its full size that an effect has in its first periods, if it builds up."""
    return _USUAL_RAMP if study.truth.ramp is None else study.truth.ramp


@dataclass(frozen=True)
class Plan:
    """One outcome in its stated model."""

    study: Study

    @cached_property
    def small_sample(self) -> Study:
        try:
            return replace(self.study, test=replace(self.study.test, df="kenward_roger"))
        except InputError:
            return replace(self.study, test=replace(self.study.test, df="clusters-2"))

    def analysis(self, case: Case) -> Study:
        return self.small_sample if case == "small_sample" else self.study

    def estimand(self, case: Case) -> float:
        """The share of the full effect at which the analysis aims."""
        return estimand(self.study.model, true_ramp(self.study)) if case == "effect_builds_up" else 1.0

    def draws(self, clusters: int) -> int:
        """Fewer where each is slow."""
        seconds = Requirement(self.study.test, self.study.effects).seconds * (1 + self.study.hypotheses)
        affordable = min(_SECONDS_FOR_DRAWS / seconds, _MOST_SIZES_DRAWN / max(clusters, 1000))
        return int(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS))


def _trials(study: Study, clusters: Clusters, terms: Terms | None = None) -> Trials:
    sums = clusters.sums(terms or partial(sequence_terms, study))
    return Trials(clusters.owners, estimates_of(study, sums, clusters.totals))


def _stated(plan: Plan, clusters: Clusters) -> Iterator[Trials]:
    yield _trials(plan.study, clusters)


def _small_sample(plan: Plan, clusters: Clusters) -> Iterator[Trials]:
    if plan.study.test.df is None:
        yield _trials(plan.small_sample, clusters)


def _with_correlations_times(plan: Plan, clusters: Clusters, icc: float, cac: float) -> Iterator[Trials]:
    """With model.cluster_mean_correlation, each size has its own ICC."""
    model = plan.study.model
    periods = clusters.periods
    studies: dict[Model, Study] = {}

    def terms(sequences: Sequence[str], m: M, batch: Batch) -> list[Floats]:
        size = np.max(m).item()
        own_icc = icc * icc_of(model, size, periods)
        if own_icc >= 1:
            raise InputError("No ICC can be so high.")
        own = with_correlations(model, own_icc, cac * cac_of(model, size, periods), size, periods)
        if own not in studies:
            studies[own] = replace(plan.study, model=own)
        return sequence_terms(studies[own], sequences, m, batch)

    try:
        yield _trials(plan.study, clusters, terms)
    except InputError:  # there is no such model, or it is too nearly singular
        return


def _icc_doubled(plan: Plan, clusters: Clusters) -> Iterator[Trials]:
    model = plan.study.model
    if model.custom is None and icc_of(model, 1, clusters.periods):
        yield from _with_correlations_times(plan, clusters, icc=2, cac=1)


def _correlation_falls(plan: Plan, clusters: Clusters) -> Iterator[Trials]:
    model = plan.study.model
    if model.custom is None and clusters.periods > 1 and model.components(1, 1).cluster * model.cluster_decay:
        yield from _with_correlations_times(plan, clusters, icc=1, cac=FALLEN)


def _effect_builds_up(plan: Plan, clusters: Clusters) -> Iterator[Trials]:
    study = plan.study
    if study.model.custom is not None:
        return
    trials = _with_ramp_unknown(study, study, clusters)
    if study.model.control is not None:  # a cell's variance follows its mean, and so the effects
        nulls = null_effects(study.test, study.effects, plan.estimand("effect_builds_up"))
        trials = trials._replace(at_margins=[_at_effects(study, null, clusters) or trials for null in nulls])
    yield trials


def _at_effects(study: Study, effects: Floats, clusters: Clusters) -> Trials | None:
    """None if they would put a mean out of range."""
    try:
        true = replace(study, test=Hypotheses(delta=tuple(effects.tolist()), power=0))
        return _with_ramp_unknown(study, true, clusters)
    except InputError:
        return None


def _with_ramp_unknown(study: Study, true: Study, clusters: Clusters) -> Trials:
    """The tests are those of `study`, and the variances those of `true`."""

    def terms(sequences: Sequence[str], m: M, batch: Batch) -> list[Floats]:
        return [*sequence_terms(true, sequences, m, batch), ramp_scores(true, true_ramp(study), sequences, m, batch)]

    *sums, scores = clusters.sums(terms)
    expected = generalised_inverse(sums[0], sums[1])[:, -study.effects :] @ scores
    return Trials(clusters.owners, estimates_of(study, sums, clusters.totals), expected)


def _less_a_cluster(clusters: Clusters, terms: Terms, sums: list[Floats]) -> Iterator[tuple[Ints, list[Floats]]]:
    """For a few losses at a time: the place of each one's design, and the sums that are left."""
    if clusters.deals:
        for design, rest in enumerate(after_a_loss(clusters)):
            yield np.full(len(rest.counts), design), rest.sums(terms)
        return
    for places, own in clusters.each(terms):
        designs, kinds = np.nonzero(clusters.counts[:, places])
        yield designs, [total[designs] - term[kinds] for total, term in zip(sums, own, strict=True)]


def _cluster_lost(plan: Plan, clusters: Clusters) -> Iterator[Trials]:
    study = plan.study
    terms = partial(sequence_terms, study)
    sums = clusters.sums(terms)
    for designs, left in _less_a_cluster(clusters, terms, sums):
        is_seen = left[1].diagonal(0, 1, 2) > _ROUNDING * sums[1][designs].diagonal(0, 1, 2)
        left[1] *= is_seen[:, :, None] & is_seen[:, None]
        sound = independent_columns(left[1])[:, -study.effects :].all(axis=1)
        # A trial that fails stands here as the whole design, which is no worse in any figure than another loss.
        for total, rest in zip(sums, left, strict=True):
            rest[~sound] = total[designs[~sound]]
        owners = clusters.owners[designs]
        estimates = estimates_of(study, left, clusters.totals[designs] - 1)
        yield Trials(owners, estimates, failed=owners[~sound].tolist())


def _sizes_drawn(plan: Plan, clusters: Clusters) -> Iterator[Trials]:
    model = plan.study.model
    draws = plan.draws(int(clusters.totals.max()))
    if clusters.deals:
        if allocations := randomised(clusters, draws):
            yield _trials(plan.study, allocations)
    elif model.custom is None and model.has_varying_sizes:
        known = replace(plan.study, model=replace(model, size_cv=None, relative_sizes=None))
        yield _trials(known, with_drawn_sizes(model, clusters, draws))


# Each yields nothing where it does not apply.
CASES: dict[Case, Callable[[Plan, Clusters], Iterator[Trials]]] = {
    "stated": _stated,
    "small_sample": _small_sample,
    "icc_doubled": _icc_doubled,
    "correlation_falls": _correlation_falls,
    "effect_builds_up": _effect_builds_up,
    "cluster_lost": _cluster_lost,
    "sizes_drawn": _sizes_drawn,
}


def guard(plan: Plan, case: Case) -> str | None:
    """What to add to a search, so that its designs withstand the case."""
    model = plan.study.model
    if case == "small_sample":
        return f"test.df={plan.small_sample.test.df}"
    if case == "icc_doubled":
        if model.icc is not None:
            return f"uncertain.icc={2 * model.icc:g}"
        given = (key for key in ("rho0", "cluster_mean_correlation") if getattr(model, key) is not None)
        return f"uncertain.{next(given, 'var_cluster')}"
    if case == "correlation_falls":
        if model.icc is not None:
            return f"uncertain.cac={FALLEN * cac_of(model, 1, 1):.6g}"
        if model.has_components:
            return "uncertain.var_cluster_period"
        return "model.icc with model.cac" if model.rho0 is None else "uncertain.rho1"
    if case == "effect_builds_up":
        if model.exposure_weights is not None:
            return "model.exposure_weights"
        periods = max(len(true_ramp(plan.study)), len(model.ramp or ()))
        return f"model.build_up={periods}, space.min_stay" if periods > model.build_up else None
    return "masw confirm" if case == "sizes_drawn" else None
