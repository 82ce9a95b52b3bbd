"""Which studies can be simulated, and by what. The rest are refused by the name of the setting."""

import numpy as np

from masw_dist.errors import require
from masw_dist.simulation.attrition import AttritionTrials
from masw_dist.simulation.fits import Trials
from masw_dist.simulation.general_linear import GeneralLinearTrials
from masw_dist.simulation.linear import LinearTrials
from masw_dist.simulation.logistic import LogisticTrials
from masw_dist.simulation.misspecified import MisspecifiedTrials, NormalTrials, ResponseTrials
from masw_dist.simulation.pseudo_likelihood import PseudoLikelihoodTrials
from masw_dist.simulation.responses import Conditional, Marginal, Responses
from masw_dist.simulation.sample import Sample
from masw_dist.trial.bias import estimand
from masw_dist.trial.design import Floats
from masw_dist.trial.links import mean_range, unlinked
from masw_dist.trial.model import VARIANCE_FORMS, Components, Model
from masw_dist.trial.power.contrasts import independent
from masw_dist.trial.study import Study

_MOST_OUTSIDE = 0.01  # the share of cluster-periods whose mean may be cut off at the end of its range
_LARGEST_EFFECT = 20.0  # on the log or logit scale
_LARGEST_VARIANCE = 9.0  # there too: past it, fits fail on clusters in which nobody or everybody responds
_LARGEST_COUNT = 1e12  # in a cluster-period
_MOST_VALUES = 5_000_000  # in one trial's working array
_NEGLIGIBLE = 1e-12  # a share of the total variance that is only rounding
_INSTEAD = "or use evaluate for the formula's answer"


def true_effects(study: Study) -> list[Floats]:
    """Under the null, and then under any delta.

    Where there are more hypotheses than effects, their margins may conflict. The earlier ones are then at theirs.
    """
    test = study.test
    null = np.zeros(study.hypotheses) + (test.margin or 0.0)
    if test.weights is not None:
        basis = list(independent(test.weights))
        null = np.linalg.pinv(np.array(test.weights)[basis]) @ null[basis]
    null = null / (true_share(study) or 1)
    return [null] if test.delta is None else [null, np.array(test.delta)]


def true_share(study: Study) -> float:
    """Of the full effects: what the analysis aims at."""
    return estimand(study.model, study.truth.ramp or ())


def trials_of(study: Study, sample: Sample) -> Trials:
    """What generates and fits trials of this design, whose effects must be identifiable."""
    model = study.model
    require(
        model.cluster_mean_correlation is None or np.ptp(sample.people[sample.observed]) == 0,
        "model.cluster_mean_correlation cannot be simulated with unequal sizes, since it gives each size its own "
        "variances: set model.icc instead.",
    )
    true_sample = sample.under(study.in_truth.model, study.space.arms)
    analysis: NormalTrials | ResponseTrials
    if model.outcome == "normal":
        kind = _normal_kind(sample, true_sample)
        contrasts = study.test.contrasts(study.effects) if study.test.df == "kenward_roger" else None
        analysis = kind(sample, _normal_components(sample), contrasts)
    else:
        analysis = _response_trials(study, sample)
    if not isinstance(analysis, LogisticTrials):
        _check_fit(analysis, sample)
    if not study.truth.keys:
        return analysis
    with study.truth.naming():
        return MisspecifiedTrials(analysis, _world(study.in_truth, true_sample, analysis))


def _response_trials(study: Study, sample: Sample) -> ResponseTrials:
    model = study.model
    source = responses_of(sample)
    _check_responses(study, source)
    one_effect = not (source.truth.cluster_period or model.var_treatment) and model.cluster_decay == 1
    if isinstance(source, Conditional) and one_effect and (model.scale, model.dispersion) == ("logit", 1):
        return LogisticTrials(source)
    return PseudoLikelihoodTrials(source)


def _check_fit(trials: NormalTrials | PseudoLikelihoodTrials, sample: Sample) -> None:
    model = "model.attrition" if sample.model.attrition else "this model"
    require(
        isinstance(trials, LinearTrials) or trials.values_per_trial <= _MOST_VALUES,
        f"{len(sample.people):,} clusters over {sample.people.shape[1]} periods are too many to fit under {model}: "
        f"use fewer, {_INSTEAD}.",
    )
    require(
        trials.is_estimable,
        "The design leaves no degrees of freedom for estimating one of the variances, "
        "so no mixed model can be fitted: add clusters.",
    )


def _world(study: Study, sample: Sample, analysis: NormalTrials | ResponseTrials) -> NormalTrials | Responses:
    """What generates the data that `analysis` fits. The study and the sample have the true model."""
    if isinstance(analysis, ResponseTrials):
        source = responses_of(sample)
        _check_responses(study, source)
        return source
    truth = _normal_components(sample)
    require(
        not truth.individual or _is_steady(sample),
        "A cohort has the same size in every period that it is observed: give one size for each cluster.",
    )
    if isinstance(analysis, LinearTrials):
        return LinearTrials(sample, truth)
    return type(analysis)(sample, truth, for_cohort=analysis.truth.individual > 0)


def responses_of(sample: Sample) -> Responses:
    marginal = sample.model.control is not None and not sample.model.has_components
    return (Marginal if marginal else Conditional)(sample, _components(sample))


def _components(sample: Sample) -> Components:
    """In the formula's covariance, churn makes its share of the individual variance residual."""
    truth = sample.model.components(int(sample.people.max()), sample.people.shape[1])
    churn = sample.model.churn
    return truth._replace(individual=truth.individual * (1 - churn), residual=truth.residual + truth.individual * churn)


def _normal_components(sample: Sample) -> Components:
    truth = _components(sample)
    require(
        truth.residual > _NEGLIGIBLE * sum(truth),
        f"model.{_given(sample.model, 'iac', 'rho2', 'var_residual')} leaves no residual variance, "
        "so no mixed model can be fitted: change it.",
    )
    return truth


def _normal_kind(sample: Sample, true_sample: Sample) -> type[NormalTrials]:
    """The quickest that can both generate the trials and fit them."""
    if sample.model.attrition:
        return AttritionTrials
    models = (sample.model, true_sample.model)
    exchangeable = all(own.cluster_decay == own.individual_decay == 1 and not own.var_treatment for own in models)
    quick = _is_steady(sample) and exchangeable and not sample.model.has_varying_sizes
    return LinearTrials if quick else GeneralLinearTrials


def _is_steady(sample: Sample) -> bool:
    """Whether each cluster has one size."""
    return bool((sample.people == sample.people.max(axis=1, keepdims=True))[sample.observed].all())


def _check_responses(study: Study, source: Responses) -> None:
    model = study.model
    sample = source.sample
    require(
        not model.attrition,
        f"model.attrition cannot be simulated with a {model.outcome} outcome, since it needs a cohort, and only "
        f"cluster-period totals are generated: remove it, {_INSTEAD}.",
    )
    require(
        source.truth.individual == 0,
        f"model.{_given(model, 'iac', 'rho2', 'var_individual')} cannot be simulated with a {model.outcome} outcome, "
        f"since it adds a cohort, and only cluster-period totals are generated: remove it, {_INSTEAD}.",
    )
    require(
        model.dispersion >= 1,
        f"model.dispersion={model.dispersion:g} cannot be simulated, since it is below 1: remove it, {_INSTEAD}.",
    )
    for key, effects in zip(("margin", study.test.stated_as), true_effects(study), strict=False):
        require(
            model.scale == "identity" or np.abs(effects).max() <= _LARGEST_EFFECT,
            f"test.{key} is too large to simulate: give a {model.effect_measure} within {_LARGEST_EFFECT:g} of 0.",
        )
        if isinstance(source, Conditional):
            _check_conditional(source, effects, key)
        elif isinstance(source, Marginal):
            _check_marginal(source, effects, key)
    require(
        model.outcome == "count" or model.dispersion == 1 or source.inflation < sample.fewest_people,
        f"model.dispersion={model.dispersion:g} cannot be simulated with a binary outcome where a cluster-period may "
        f"have only {sample.fewest_people} observation(s), whose total cannot vary that much: lower it, or give larger "
        "sizes with --sizes.",
    )


def _check_means(source: Responses, effects: Floats, key: str) -> None:
    model = source.sample.model
    sample = source.sample
    means = unlinked(model.scale, source.predictors(effects))[sample.observed]
    level = f"model.{'mean' if model.control is None else 'control'}"
    for mean in (means.min(), means.max()):
        require(
            0 < mean < source.highest or (model.scale == "logit" and isinstance(source, Conditional)),
            f"{level} and test.{key} give a cluster-period a mean of {mean:.4g}, and it must be "
            f"{mean_range(model.outcome)[2]}: change one of them.",
        )
    require(
        (means * sample.people[sample.observed]).max() <= _LARGEST_COUNT,
        f"{level} gives a cluster-period a count above {_LARGEST_COUNT:g}, which cannot be simulated: lower it.",
    )


def _check_conditional(source: Conditional, effects: Floats, key: str) -> None:
    model = source.sample.model
    variance = source.spread.max() ** 2
    given = "var_treatment" if 2 * model.var_treatment > variance else _given(model)
    require(
        model.scale == "identity" or variance <= _LARGEST_VARIANCE * (1 + _NEGLIGIBLE),
        f"model.{given} gives the clusters a variance of {variance:.3g} on the {model.scale} scale, and at most "
        f"{_LARGEST_VARIANCE:g} can be simulated: lower it.",
    )
    _check_means(source, effects, key)
    outside = source.share_outside(effects)
    require(
        outside <= _MOST_OUTSIDE,
        f"model.link={model.scale} cannot be simulated with this model.{given}, since normal random effects would take "
        f"{outside:.1%} of the cluster-periods' means out of range: give model.control with model.icc, for a marginal "
        "model, or remove model.link.",
    )


def _check_marginal(source: Marginal, effects: Floats, key: str) -> None:
    model = source.sample.model
    require(
        not model.var_treatment,
        "model.var_treatment cannot be simulated in a marginal model, which has no random effects: remove it, or give "
        f"model.var_cluster in place of model.{_given(model)}.",
    )
    _check_means(source, effects, key)
    if model.outcome == "binary":
        most = source.largest_correlation(effects) / model.dispersion
        require(
            source.correlation < most,
            f"model.{_given(model)} gives a correlation of {source.correlation:.3g}, and binary responses with these "
            f"means{' and this model.dispersion' * (model.dispersion != 1)} can be generated only below {most:.3g}: "
            "lower it.",
        )


def _given(model: Model, *keys: str) -> str:
    """The first of these settings that is given, or else the first that gives a variance."""
    candidates = (*keys, *(key for form in VARIANCE_FORMS for key in form))
    return next(key for key in candidates if getattr(model, key) is not None)
