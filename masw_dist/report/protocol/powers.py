"""What a design delivers for one outcome, and what was asked of it."""

import math
from collections.abc import Sequence

from masw_dist.query.question import Row
from masw_dist.report.protocol.assumptions import percent
from masw_dist.report.words.effects import mean_name
from masw_dist.report.words.hypotheses import power_scope
from masw_dist.report.words.names import hypothesis_names, joint_column, listing
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.stored_columns import REACHED
from masw_dist.trial.study import Study

_JOINT = {"power_combined": "at least one", "power_all": "every"}
_QUANTITIES = {  # by key of `uncertain`
    "variance": "the total variance",
    "icc": "the ICC",
    "cac": "the cluster autocorrelation",
    "iac": "the individual autocorrelation",
    "rho0": "the correlation within a period",
    "rho1": "the correlation between periods",
    "rho2": "the correlation within an individual",
    "cluster_mean_correlation": "the cluster mean correlation",
    "var_cluster": "the variance between clusters",
    "var_cluster_period": "the variance between a cluster's periods",
    "var_individual": "the variance between individuals",
    "var_residual": "the residual variance",
    "cluster_decay": "the decay of the cluster covariance",
    "individual_decay": "the decay of the individual covariance",
    "churn": "the share of the cohort replaced",
    "var_treatment": "the variance of the treatment effect between clusters",
    "mean": "the overall {}",
    "control": "the {} on control",
    "dispersion": "the dispersion",
    "size_cv": "the coefficient of variation of cluster size",
    "attrition": "the drop-out in each period",
}


def power_sentences(name: str, outcome: Study, row: Row, by_scenario: Sequence[float] | None) -> list[str]:
    if outcome.test.delta is None:
        return []
    prefix = column_prefix(name)
    if row[f"{prefix}critical_value"] is None:
        return ["The design cannot estimate its variances, so it allows no test."]
    names = hypothesis_names(outcome)
    powers = [_rounded_down(row[f"{prefix}power_{number}"]) for number in range(1, len(names) + 1)]
    each = listing([f"{power} for {own}" for power, own in zip(powers, names, strict=True)])
    stated = each if len(names) > 1 else powers[0]
    if joint := joint_column(outcome):
        stated += f", and {_rounded_down(row[prefix + joint])} to reject {_JOINT[joint]} hypothesis"
    lead = f"For the outcome {name}, power" if name else "Under these assumptions, power"
    found = [f"{lead} is {stated}."]
    if outcome.test.df in ("clusters-2", "kenward_roger"):
        dfs = dict.fromkeys(f"{round(row[f'{prefix}df_{number}'] or 0, 1):g}" for number in range(1, len(names) + 1))
        found.append(f"There are {listing(list(dfs))} degrees of freedom.")
    if len(names) > 1:
        found.append(f"The familywise type I error rate is {100 * row[f'{prefix}familywise_error']:.1f}%.")
    if outcome.uncertain.keys:
        found += _scenario_sentences(outcome, row[prefix + REACHED], by_scenario)
    return found


def _rounded_down(power: float) -> str:
    """Never up to the target."""
    return f"{min(999, math.floor(power * 1000)) / 10:.1f}%"


def _scenario_sentences(outcome: Study, least: float, by_scenario: Sequence[float] | None) -> list[str]:
    scenarios = outcome.scenario_values
    names = {key: _QUANTITIES[key].format(mean_name(outcome)) for key in outcome.uncertain.keys}

    def value(number: float | None) -> str:
        return "as stated" if number is None else f"{number:g}"

    ranges = [
        f"{name} is {listing(list(dict.fromkeys(value(own[key]) for own in scenarios)), 'or')}"
        for key, name in names.items()
    ]
    found = [
        f"We also considered {len(scenarios)} scenarios in which {listing(ranges)}.",
        f"Power is at least {_rounded_down(least)}{power_scope(outcome, outcome.test)}.",
    ]
    if by_scenario is not None:
        worst = scenarios[list(by_scenario).index(min(by_scenario))]
        found.append(f"It is lowest when {listing([f'{name} is {value(worst[key])}' for key, name in names.items()])}.")
    return found


def requirement_words(study: Study) -> str:
    """To follow "with"."""
    each = []
    for name, outcome in study.each_outcome.items():
        test = outcome.test
        if not outcome.has_target:
            continue
        targets = [percent(test.target)]
        if test.has_several_targets:
            pairs = zip(hypothesis_names(outcome), test.targets, strict=True)
            targets = [f"{percent(target)} for {hypothesis}" for hypothesis, target in pairs if target]
        each.append(f"power of at least {listing(targets)}{power_scope(outcome, test)}{f' on {name}' if name else ''}")
    return "; and ".join(each)
