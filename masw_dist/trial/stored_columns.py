"""The columns of a design's tests that are stored, because SQL cannot derive them from its covariance."""

from collections.abc import Sequence

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.power import rejection
from masw_dist.trial.power.hypotheses import Dependence, Hypotheses
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.study import Study

REACHED = "power_worst"  # the power that an outcome's target refers to, in its worst scenario
ATTAINED = "power_attained"  # of several targets: the highest, plus the least by which a power exceeds its own


def stores_powers(study: Study) -> bool:
    test = study.test
    is_joint = test.is_stepwise or (test.power_type == "all" and study.hypotheses > 1)
    return test.delta is not None and (test.df is not None or is_joint or study.dependence is Dependence.LAYOUT)


def deciding_column(study: Study) -> str | None:
    """The stored column that must reach `Study.target`, if there is one. It comes last."""
    if not stores_powers(study):
        return None
    return ATTAINED if study.has_several_targets else REACHED


def figure_names(study: Study) -> list[str]:
    names = _numbered(study, _reference_stems(study.test))
    if not stores_powers(study):
        return names
    for name, outcome in study.each_outcome.items():
        names += [column_prefix(name) + own for own in (*_numbered(outcome, ["power"]), REACHED)]
    return [*names, ATTAINED] if study.has_several_targets else names


def figures(study: Study, by_block: Sequence[Estimates]) -> tuple[Floats, Floats]:
    """By design: the largest of its critical values, and the columns of `figure_names`."""
    test = study.test
    stated = by_block[0]
    critical = rejection.critical_values(test, stated)
    columns = [np.empty((len(critical), 0))]
    if stated.df is not None:
        columns.append(stated.df)
    if test.df == "kenward_roger":
        columns.append(test.variances(stated.adjusted))
    if stores_powers(study):
        columns += _power_columns(study, by_block, critical)
    return critical.max(axis=1, initial=0), np.column_stack(columns)


def on_one_scale(study: Study, test: Hypotheses, achieved: Floats) -> Floats:
    """What one of the study's tests achieves, moved so that its own target falls at `Study.target`."""
    if test.target == study.target:
        return achieved
    return achieved + (study.target - test.target) if test.target else np.ones(np.shape(achieved))


def attained(study: Study, by_block: Sequence[Estimates]) -> Floats:
    """By design: the one figure that reaches `Study.target` exactly when every target is met in every scenario."""
    pairs = zip(study.blocks, by_block, strict=True)
    return np.min(
        [on_one_scale(study, block.test, rejection.achieved(block.test, own)) for block, own in pairs], axis=0
    )


def _power_columns(study: Study, by_block: Sequence[Estimates], critical: Floats) -> list[Floats]:
    columns: list[Floats] = []
    scaled = []
    for name, estimates in study.by_outcome(by_block).items():
        worst: list[Floats] = []
        for scenario, own in zip(study.each_outcome[name].scenarios, estimates, strict=True):
            test = scenario.test
            limits = rejection.critical_values(test, own) if columns else critical
            is_individual = test.power_type == "individual"
            if is_individual or not worst:
                powers = rejection.powers(test, own, limits)
            if not worst:
                columns.append(powers)
            achieved = (
                rejection.least_against_targets(test, powers)
                if is_individual
                else rejection.achieved(test, own, limits)
            )
            worst.append(powers[:, test.targets > 0].min(axis=1) if test.has_several_targets else achieved)
            scaled.append(on_one_scale(study, test, achieved))
        columns.append(np.min(worst, axis=0))
    return [*columns, np.min(scaled, axis=0)] if study.has_several_targets else columns


def _reference_stems(test: Hypotheses) -> list[str]:
    if test.df is None:
        return []
    return ["df", "adjusted_var"] if test.df == "kenward_roger" else ["df"]


def _numbered(study: Study, stems: Sequence[str]) -> list[str]:
    return [f"{stem}_{hypothesis}" for stem in stems for hypothesis in range(1, study.hypotheses + 1)]
