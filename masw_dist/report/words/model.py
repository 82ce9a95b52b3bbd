"""A study's model, in a statistician's words."""

from masw_dist.report.words.names import arm_name, listing, those_that_apply
from masw_dist.report.words.stress import IMMEDIATE_EFFECT, assumes_immediate_effect
from masw_dist.trial.model import Model
from masw_dist.trial.study import Study


def model_words(study: Study) -> str:
    model = study.model
    known = study.test.df is None
    if model.custom is not None:
        arguments = f"with arguments {model.custom.arguments}"
        return f"The linear mixed model {model.custom.target} {arguments}{'; variances known' * known}."
    sampling = "Cross-sectional" if not is_cohort(model) else "Open-cohort" if model.churn else "Closed-cohort"
    marginal = model.control and not model.has_components
    sentences = those_that_apply(
        (True, f"{sampling} {model_kind(model)} with {time_words(model)}."),
        (model.outcome != "normal", _outcome_words(study)),
        (True, _variance_words(model)),
        *((True, sentence) for sentence in detail_words(study)),
        (known, f"{'Correlations' if marginal else 'Variances'} are taken as known."),
        (study.uncertain.keys, _scenario_words(study)),
    )
    return " ".join(sentences)


def is_cohort(model: Model) -> bool:
    return bool(model.iac or model.attrition or model.var_individual or model.components(1, 1).individual)


def detail_words(study: Study) -> list[str]:
    """A sentence for each thing that the model assumes, beyond its outcome and its variances."""
    model = study.model
    marginal = model.control and not model.has_components
    return those_that_apply(
        (model.coding == "factorial", _factorial_words(study)),
        (model.cluster_decay != 1, f"The cluster covariance decays by {model.cluster_decay:g} a period."),
        (model.individual_decay != 1, f"The individual covariance decays by {model.individual_decay:g} a period."),
        (model.churn, f"A share {model.churn:g} of the cohort is replaced between any two periods."),
        (
            model.attrition,
            f"A share {model.attrition:g} of those left is lost at random after each period, so m is the cohort's "
            "first size.",
        ),
        (
            model.var_treatment,
            f"Each cluster's own treatment effect has variance {model.var_treatment:g}"
            f"{' times that of an observation' * bool(marginal)}.",
        ),
        (model.ramp, f"In its first exposed periods an effect has {listing(model.ramp or ())} of its full size."),
        (
            model.exposure_weights,
            f"Each exposure time has its own effect, averaged with weights {listing(model.exposure_weights or ())}.",
        ),
        (model.build_up, _build_up_words(model)),
        (assumes_immediate_effect(model), IMMEDIATE_EFFECT),
        (model.has_varying_sizes, _size_words(model)),
    )


def _build_up_words(model: Model) -> str:
    early = f"first {model.build_up} exposed periods have parameters of their own"
    if model.build_up == 1:
        early = "first exposed period has a parameter of its own"
    return f"Each effect is the settled one, which is taken to last: its {early}."


def model_kind(model: Model) -> str:
    if model.control is None:
        return "linear mixed model"
    return "conditional model (GLMM)" if model.has_components else "marginal model (GEE)"


def outcome_name(model: Model) -> str:
    return "a count" if model.outcome == "count" else model.outcome


def curve_words(study: Study) -> str:
    """What stays as it is along a curve of power against the ICC."""
    model = study.model
    held = "total variance" if model.outcome == "normal" else "means" if model.control else "mean"
    return " ".join(
        those_that_apply(
            (True, f"The autocorrelations and {held} are held as the ICC varies."),
            (
                model.control and model.has_components,
                f"The ICC is on the {model.scale} scale, at the first period's mean on control.",
            ),
            (set(study.uncertain.keys) - {"icc"}, "All else is as in the stated model."),
        )
    )


def time_words(model: Model) -> str:
    named = {"categorical": "a fixed effect for each period", "none": "no time trend"}
    named["polynomial"] = f"a polynomial time trend of degree {model.degree}"
    return named.get(model.time, f"a {model.time} time trend")


def _outcome_words(study: Study) -> str:
    model = study.model
    variation = "binomial" if model.outcome == "binary" else "Poisson"
    times = f"{model.dispersion:g} times (the dispersion) " * (model.dispersion != 1)
    if model.control is None:
        dispersion = f" and {times}the {variation} variance" * bool(times)
        return (
            f"The outcome is {outcome_name(model)} with mean {model.mean}{dispersion}, on the {model.scale} scale: "
            "these figures are normal approximations."
        )
    first, *rest = model.control
    if not rest:
        level = f"is {first:g}"
    elif len(rest) == 1:
        level = f"goes from {first:g} in the first period to {rest[0]:g} in the last, linearly on the link's scale"
    else:
        level = f"is, by period, {listing(model.control)}"
    meaning = (
        "Means and effects are those of a cluster whose random effects are 0."
        if model.has_components
        else "Means and effects are population averages, and the working correlation is taken to be right."
    )
    return (
        f"The outcome is {outcome_name(model)}, with the {model.scale} link, and has {times}the {variation} variance "
        f"of each cluster-period's own mean. Its mean on "
        f"{arm_name(study.space, 0) if study.space.arm_names else 'control'} {level}. {meaning} "
        "These figures are normal approximations."
    )


def _variance_words(model: Model) -> str:
    if model.cluster_mean_correlation is not None:
        tail = f"; total variance {sum(model.components(1, 1)):g}" * (model.outcome == "normal")
        return f"Cluster mean correlation {model.cluster_mean_correlation:g}, which sets the ICC for each size{tail}."
    parts = model.components(1, 1)
    if model.control and model.has_components:
        given = those_that_apply(
            (True, f"{parts.cluster:g} for clusters"),
            (parts.cluster_period, f"{parts.cluster_period:g} for cluster-periods"),
            (parts.individual, f"{parts.individual:g} for individuals"),
        )
        return f"Random effects have variance {listing(given)}, on the link's scale."
    total = sum(parts)
    between = parts.cluster * model.cluster_decay
    periods = "periods" if model.cluster_decay == model.individual_decay == 1 else "adjacent periods"
    correlations = [
        f"{(parts.cluster + parts.cluster_period) / total:.4g} within a cluster-period (the ICC)",
        f"{between / total:.4g} between {periods}",
    ]
    if parts.individual:
        correlations.append(f"{(between + parts.individual * model.individual_decay) / total:.4g} within an individual")
    return f"{'Correlation' if model.control else f'Total variance {total:.4g}; correlation'} {listing(correlations)}."


def _factorial_words(study: Study) -> str:
    space = study.space
    bits = range((study.space.arms - 1).bit_length())
    names = [f"{arm_name(space, 1 << bit) if space.arm_names else 'ABCD'[bit]} ({1 << bit})" for bit in bits]
    additive = "" if study.model.interaction else ", whose effects add"
    return f"An arm's number is the sum of its interventions, {listing(names)}{additive}."


def _size_words(model: Model) -> str:
    if model.size_cv:
        return f"Cluster sizes vary about m like a gamma distribution with coefficient of variation {model.size_cv:g}."
    sizes = model.relative_sizes or (1.0,)
    like = listing(sizes) if len(sizes) <= 12 else f"{len(sizes)} given sizes from {min(sizes):g} to {max(sizes):g}"
    return f"Cluster sizes vary like {like}, scaled to mean m."


def _scenario_words(study: Study) -> str:
    keys = study.uncertain.keys
    scenarios = study.scenario_values
    axes = (dict.fromkeys("its default" if own[key] is None else own[key] for own in scenarios) for key in keys)
    values = "; ".join(f"model.{key} is {listing(list(own), 'or')}" for key, own in zip(keys, axes, strict=True))
    trend = " A trend on control moves with its first period." * (
        "control" in keys and len(study.model.control or ()) > 1
    )
    return (
        f"That is the stated model, one of {len(scenarios)} scenario{'s' * (len(scenarios) > 1)}: "
        f"{values}{', in every combination' * (len(keys) > 1)}.{trend}"
    )
