"""One outcome: the effect to detect, what is assumed of its variation, and how it will be analysed."""

import math

from masw_dist.report.protocol.cautions import without_keys
from masw_dist.report.words.effects import effect_forms, mean_name, ratio_name
from masw_dist.report.words.hypotheses import difference_name, margins, other_margins, reference_words
from masw_dist.report.words.model import detail_words, is_cohort, time_words
from masw_dist.report.words.names import arm_name, hypothesis_names, listing, those_that_apply
from masw_dist.trial.model import Model
from masw_dist.trial.study import Study


def assumption_sentences(name: str, outcome: Study, m: int, periods: int) -> list[str]:
    """The first outcome's `name` is empty."""
    model = outcome.model
    subject = f"The further outcome {name}" if name else "The primary outcome"
    if model.custom is not None:
        described = [f"{subject} follows a linear mixed model that was written for this trial."]
    else:
        described = [
            f"{subject} is {_outcome(outcome, m, periods)}.",
            _sampling(model),
            _correlation(model, m, periods),
            *map(without_keys, detail_words(outcome)),
        ]
    return [*described, _analysis(outcome, periods), _tests(outcome), *_effects(outcome)]


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def _outcome(study: Study, m: int, periods: int) -> str:
    model = study.model
    if model.outcome == "normal":
        return f"continuous, with a total standard deviation of {math.sqrt(sum(model.components(m, periods))):.4g}"
    binary = model.outcome == "binary"
    levels = [percent(level) if binary else f"{level:g}" for level in model.control or [model.mean or 0]]
    if model.control is None:
        level = f"of {levels[0]} over the whole trial"
    else:
        trend = f"that goes from {levels[0]} in the first period to {levels[-1]} in the last"
        level = {1: f"of {levels[0]}", 2: trend}.get(len(levels), f"by period of {listing(levels)}")
        level += f" under {arm_name(study.space, 0)}"
    variation = "binomial" if binary else "Poisson"
    dispersion = f", and {model.dispersion:g} times the {variation} variance" if model.dispersion != 1 else ""
    return f"{'binary' if binary else 'a count'}, with a {mean_name(study)} {level}{dispersion}"


def _sampling(model: Model) -> str:
    if not is_cohort(model):
        return "Sampling is cross-sectional: each participant is observed once."
    return f"Participants are followed over the periods, as {'an open' if model.churn else 'a closed'} cohort."


def _correlation(model: Model, m: int, periods: int) -> str:
    parts = model.components(m, periods)
    if model.control and model.has_components:
        variances = those_that_apply(
            (True, f"{parts.cluster:g} between clusters"),
            (parts.cluster_period, f"{parts.cluster_period:g} between a cluster's periods"),
            (parts.individual, f"{parts.individual:g} between individuals"),
        )
        return f"We assume random effects with variance {listing(variances)}, on the {model.scale} scale."
    between = parts.cluster + parts.cluster_period
    within = parts.individual + parts.residual
    varies = parts.cluster_period or model.cluster_decay != 1
    where = "within a period" if varies or periods == 1 else "within and between periods"
    given = [f"an intracluster correlation (ICC) of {between / sum(parts):.4g} {where}"]
    if parts.cluster_period:
        given.append(f"a cluster autocorrelation of {parts.cluster / between:.4g}")
    if parts.individual:
        given.append(f"an individual autocorrelation of {parts.individual / within:.4g}")
    scale = f", on the {model.scale} scale" if model.mean and model.scale != "identity" else ""
    return f"We assume {listing(given)}{scale}."


def _analysis(study: Study, periods: int) -> str:
    model = study.model
    if model.custom is not None:
        return "The analysis will use that model."
    time = time_words(model) if periods > 1 else "no term for time"
    if model.control and not model.has_components:
        return (
            f"The analysis will use a marginal model (GEE) with the {model.scale} link, {time}, that working "
            "correlation, and model-based standard errors."
        )
    parts = model.components(1, 1)
    random = those_that_apply(
        (True, "cluster"),
        (parts.cluster_period, "cluster-period"),
        (is_cohort(model), "participant"),
        (model.var_treatment, "treatment within cluster"),
    )
    effects = f"random effects for {listing(random)}" if len(random) > 1 else "a random effect for cluster"
    if model.outcome == "normal":
        return f"The analysis will use a linear mixed model with {time}, and {effects}."
    return f"The analysis will use a generalised linear mixed model with the {model.scale} link, {time}, and {effects}."


def _tests(study: Study) -> str:
    test = study.test
    sides = ("one-sided", "two-sided")[test.sides - 1]
    level = f"at the {percent(test.alpha)} significance level"
    if study.hypotheses == 1:
        words = f"The effect will be tested by a {sides} Wald test {level}"
    else:
        words = f"The {study.hypotheses} hypotheses will be tested by {sides} Wald tests {level}{test.procedure.words}"
    return f"{words}, against {reference_words(test.df)}." if test.df else f"{words}."


def _effects(study: Study) -> list[str]:
    test = study.test
    names = hypothesis_names(study)
    if test.delta is None:
        return ["No effect has been specified, so no power is stated."]
    forms = effect_forms(study, test)
    levels = forms.pop(mean_name(study), [""] * len(names))
    measure, values = next(iter(forms.items()))  # a ratio, where there is one
    measure = "difference in means" if measure == "delta" else measure
    each = []
    for name, value, level in zip(names, values, levels, strict=True):
        compared = level.split(" vs ")
        if level and study.model.outcome == "binary":
            compared = [percent(float(risk)) for risk in compared]
        beside = f" (a {mean_name(study)} of {' against '.join(compared)})" if level else ""
        each.append(f"{value} for {name}{beside}")
    lead = "The true effect is taken to be" if test.margin else "The effect to detect is"
    return [f"{lead} {_with_article(measure)} of {listing(each)}.", *_margins(study, measure)]


def _with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def _margins(study: Study, measure: str) -> list[str]:
    test = study.test
    differences = other_margins(study, test) or [None] * study.hypotheses
    each = []
    for margin, difference in zip(margins(study, test), differences, strict=False):
        is_ratio = study.model.scale != "identity" and measure == ratio_name(study)
        value = f"{math.exp(min(margin, 700)) if is_ratio else margin:.4g}"
        each.append(value if difference is None else f"{value} (a {difference_name(study)} of {difference:.4g})")
    if not each:
        return []
    named = [f"{value} for {name}" for value, name in zip(each, hypothesis_names(study), strict=True)]
    stated = listing(named) if len(set(each)) > 1 else each[0]
    return [f"The margin, which the test must rule out, is {_with_article(measure)} of {stated}."]
