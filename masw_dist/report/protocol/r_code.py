"""The planned analysis in R, where lme4 or geepack fits the model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.query.question import Answer, Row
from masw_dist.report.words.model import is_cohort
from masw_dist.report.words.names import listing, those_that_apply
from masw_dist.trial.matrices import arm_coding
from masw_dist.trial.model import Model
from masw_dist.trial.study import Study


class _Layout(NamedTuple):
    """What the formula depends on, beside the model."""

    periods: int
    has_batches: bool
    has_replicates: bool  # several observations in a cluster-period
    has_person_time: bool


def r_code(answer: Answer, row: Row) -> str:
    """For each outcome, a call or a comment on why there is none. No text of the user's enters the code."""
    sizes = [size for _, m in answer.clusters for size in (m if isinstance(m, tuple) else [m])]
    layout = _Layout(
        periods=sum(set(cells) != {"."} for cells in zip(*set(row["design"].split("|")), strict=True)),
        has_batches=bool(answer.batches),
        has_replicates=row["m"] != 1,
        has_person_time=row["m"] is None and not all(isinstance(size, int) for size in sizes),
    )
    parts = []
    for number, outcome in enumerate(answer.asked.each_outcome.values(), 1):
        heading = [f"# Outcome {number}"] if answer.study.outcomes else []
        parts.append("\n".join(heading + _lines(outcome, layout, "y" if number == 1 else f"y{number}")))
    return "\n\n".join(parts)


def _is_marginal(model: Model) -> bool:
    return model.control is not None and not model.has_components


def _obstacles(study: Study) -> list[str]:
    model = study.model
    if model.custom is not None:
        return ["a custom model"]
    parts = model.components(1, 1)
    marginal = _is_marginal(model)
    return those_that_apply(
        (model.cluster_decay != 1 or model.individual_decay != 1, "a correlation that decays"),
        (model.exposure_weights, "a weighted mean of effects by exposure time"),
        (model.var_treatment and (marginal or study.effects > 1), "these random treatment effects"),
        (marginal and (parts.cluster_period or parts.individual), "a working correlation with several levels"),
        (not marginal and model.dispersion != 1, "a mixed model with a dispersion"),
        (parts.residual <= 1e-12 * sum(parts), "a model with no residual variance"),
    )


def _lines(study: Study, layout: _Layout, response: str) -> list[str]:
    if obstacles := _obstacles(study):
        return [f"# Neither lme4 nor geepack has a standard call for {listing(obstacles, 'or')}."]
    model = study.model
    effects = [f"x{number}" for number in range(1, study.effects + 1)]
    early = [f"I(since{n} == {time})" for n in range(1, study.effects + 1) for time in range(1, model.build_up + 1)]
    offset = those_that_apply((layout.has_person_time and model.scale == "log", "offset(log(time))"))
    if layout.has_person_time and not offset:
        return ["# Neither lme4 nor geepack has a standard call for person-time under the identity link."]
    formula = f"{response} ~ {' + '.join([*effects, *early, *_time_terms(model, layout), *offset])}"
    fit = _gee(model, formula) if _is_marginal(model) else _mixed(study, layout, formula)
    wanted = 'effects <- c("' + '", "'.join(effects) + '")'
    return [*_data(study, layout, response), wanted, *fit, *_tests(study)]


def _data(study: Study, layout: _Layout, response: str) -> list[str]:
    model = study.model
    columns = [response, "cluster", "period (from 1)", "arm (0 is control)"]
    columns += those_that_apply(
        (is_cohort(model), "participant"), (layout.has_batches, "batch"), (layout.has_person_time, "time (at risk)")
    )
    lines = [f"# trial has a row for each observation: {', '.join(columns)}."]
    if model.exposure_key:
        lines.append("# Its since1, ... count the periods on end in which x1, ... has acted: 1 in the first, else 0.")
    for number, acts in enumerate(arm_coding(model, study.space.arms).T, 1):
        if model.ramp:
            shares = [0, *model.ramp, 1]
            lines.append(f"trial$x{number} <- {_vector(shares)}[pmin(trial$since{number} + 1, {len(shares)})]")
        else:
            lines.append(f"trial$x{number} <- as.numeric(trial$arm %in% {_vector(np.flatnonzero(acts).tolist())})")
    return lines


def _vector(values: Sequence[float]) -> str:
    text = ", ".join(f"{value:.10g}" for value in values)
    return f"c({text})" if len(values) > 1 else text


def _time_terms(model: Model, layout: _Layout) -> list[str]:
    batch = ["factor(batch)"] if layout.has_batches else []
    if model.time == "categorical" and layout.periods > 1:
        return ["interaction(batch, period, drop = TRUE)" if batch else "factor(period)"]
    degree = min({"linear": 1, "quadratic": 2}.get(model.time, model.degree or 0), layout.periods - 1)
    if not degree:
        return batch
    return [" * ".join([*batch, "period" if degree == 1 else f"poly(period, {degree})"])]


def _family(model: Model) -> str:
    return f'{"binomial" if model.outcome == "binary" else "poisson"}(link = "{model.scale}")'


def _mixed(study: Study, layout: _Layout, formula: str) -> list[str]:
    model = study.model
    has_periods = layout.periods > 1
    random = those_that_apply(
        (True, "(1 | cluster)"),
        (model.components(1, 1).cluster_period and has_periods and layout.has_replicates, "(1 | cluster:period)"),
        (is_cohort(model) and has_periods and layout.has_replicates, "(1 | cluster:participant)"),
        (model.var_treatment, "(0 + x1 | cluster)"),
    )
    formula = " + ".join([formula, *random])
    if model.outcome == "normal":
        fit = f"fit <- lme4::lmer({formula}, data = trial)"
    else:
        quadrature = ", nAGQ = 9" if len(random) == 1 else ""
        fit = f"fit <- lme4::glmer({formula}, data = trial,\n  family = {_family(model)}{quadrature})"
    covariance = "pbkrtest::vcovAdj(fit)" if study.test.df == "kenward_roger" else "vcov(fit)"
    return [fit, "b <- lme4::fixef(fit)[effects]", f"V <- as.matrix({covariance})[effects, effects]"]


def _gee(model: Model, formula: str) -> list[str]:
    scale = ", scale.fix = TRUE" if model.dispersion == 1 else ""
    return [
        "trial <- trial[order(trial$cluster), ]",
        f"fit <- geepack::geeglm({formula}, data = trial, id = factor(cluster),\n"
        f'  family = {_family(model)}, corstr = "exchangeable"{scale})',
        "b <- coef(fit)[effects]",
        "places <- match(effects, names(coef(fit)))",
        "V <- fit$geese$vbeta.naiv[places, places]  # model-based, as the power assumes",
    ]


def _directions(study: Study) -> list[float]:
    """By hypothesis: the side of its margin on which a one-sided test looks."""
    return np.broadcast_to(study.test.directions if study.test.delta else 1, study.hypotheses).tolist()


def _tests(study: Study) -> list[str]:
    test = study.test
    weights = ", ".join(_vector(own) for own in test.contrasts(study.effects).tolist())
    lines = [f"L <- rbind({weights})  # a row for each hypothesis", "estimate <- drop(L %*% b)"]
    lines.append("se <- sqrt(diag(L %*% V %*% t(L)))")
    distance = f"(estimate - {_vector(list(test.margin))})" if test.margin else "estimate"
    directions = _directions(study)
    if test.sides == 2:
        statistic = f"abs{distance} / se" if test.margin else "abs(estimate) / se"
    else:
        statistic = f"{distance} / se" if min(directions) > 0 else f"{_vector(directions)} * {distance} / se"
    lines.append(f"z <- {statistic}")
    if test.df == "kenward_roger":
        lines.append('wide <- L %*% outer(effects, names(lme4::fixef(fit)), "==")')
        lines.append("df <- apply(wide, 1, function(row) pbkrtest::get_Lb_ddf(fit, row))")
    elif test.df is not None:
        lines.append(f"df <- {'length(unique(trial$cluster)) - 2' if test.df == 'clusters-2' else f'{test.df:g}'}")
    tail = "pnorm(-z)" if test.df is None else "pt(-z, df)"
    lines.append(f"p <- {'2 * ' if test.sides == 2 else ''}{tail}")
    return [*lines, *_verdict(study), "data.frame(estimate, se, p, rejected)"]


def _verdict(study: Study) -> list[str]:
    test = study.test
    correction = test.correction if study.hypotheses > 1 else "none"
    if correction == "dunnett":
        tail = "both.tails" if test.sides == 2 else "lower.tail"
        signs = _vector(_directions(study))
        turned = f" * outer({signs}, {signs})" if test.sides == 1 and len(set(_directions(study))) > 1 else ""
        df = "" if test.df is None else ", df = max(1, round(mean(df)))"
        quantile = f'mvtnorm::{"qmvt" if df else "qmvnorm"}({1 - test.alpha:.10g}, tail = "{tail}", corr = R{df})'
        level = "pnorm(-boundary)" if test.df is None else "pt(-boundary, max(1, round(mean(df))))"
        return [
            f"R <- cov2cor(L %*% V %*% t(L)){turned}",
            f"boundary <- {quantile}$quantile",
            f"rejected <- p < {'2 * ' if test.sides == 2 else ''}{level}",
        ]
    adjusted = {"none": "p", "fixed_sequence": "cummax(p)"}.get(correction, f'p.adjust(p, "{correction}")')
    return [f"rejected <- {adjusted} < {test.alpha:g}"]
