"""Each design's figures in each case, and which of them should worry its planner."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from masw_dist.evaluation.stress.cases import CASES, Case, Plan, Trials, guard
from masw_dist.evaluation.stress.chances import Chances, chances
from masw_dist.evaluation.stress.clusters import Clusters, clusters_of
from masw_dist.query.question import Answer, Row
from masw_dist.query.rows import stored_estimates
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.power import rejection
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.requirements import Requirement

POWER_LOSS = 0.05  # a greater loss is marked
_LEAST_RATE = 1e-9  # of false positives: twice a lower one is rounding


class Outlook(NamedTuple):
    """Of one outcome, in one case. Lists are by hypothesis."""

    powers: list[float]
    biases: list[float]
    false_positives: list[float]
    joint_power: float | None  # where test.power_type is about several hypotheses together
    power_type: str
    reached: float  # the power that the target refers to
    guard: str | None
    weakened: list[bool]  # by hypothesis, and then for any joint power
    inflated: list[bool]

    @property
    def every_power(self) -> list[float]:
        return self.powers if self.joint_power is None else [*self.powers, self.joint_power]

    @property
    def is_marked(self) -> bool:
        return any(self.weakened) or any(self.inflated)


Stress = dict[str, dict[Case, Outlook]]  # by outcome's name, and by each case that applies to it


def stress(answer: Answer, rows: Sequence[Row], cases: Sequence[Case] = tuple(CASES)) -> list[Stress]:
    """By row, about the stated model. `cases` begins with the stated one. With no effects to detect, there is none."""
    found: list[Stress] = [{} for _ in rows]
    if answer.question.test.delta is None or not rows:
        return found
    clusters = clusters_of(answer, rows)
    for name, plan in _plans(answer).items():
        for case in cases:
            trials = _trials(answer, rows, clusters, plan, case)
            setting = _of_outcome(name, guard(plan, case)) if trials else None
            for place, own in _by_design(plan, case, trials).items():
                outlooks = found[place].setdefault(name, {})
                outlooks[case] = _outlook(plan.study.test, own, outlooks.get("stated"), setting)
    return found


def nominal_seconds(answer: Answer, row: Row) -> float:
    """For one more stored design among many."""
    seconds = 0.0
    for outcome in answer.study.each_outcome.values():
        trials = len(CASES) + row["design"].count("|")
        if outcome.model.has_varying_sizes:
            trials += Plan(outcome).draws(row["clusters"])
        each = Requirement(outcome.test, outcome.effects).seconds * (1 + outcome.hypotheses)
        seconds += trials * (each + 2e-5) + 60 * each
    return seconds


def stress_rows(found: Stress) -> list[Row]:
    """One for each case. An outcome to which it does not apply has its stated figures there."""
    rows = []
    for case in CASES:
        applying = [outlooks[case] for outlooks in found.values() if case in outlooks]
        if not applying:
            continue
        row: Row = {"case": case}
        for name, outlooks in found.items():
            columns = _columns(outlooks.get(case, outlooks["stated"]))
            row |= {column_prefix(name) + column: value for column, value in columns.items()}
        row["loses_power"] = any(any(own.weakened) for own in applying)
        row["doubles_false_positives"] = any(any(own.inflated) for own in applying)
        row["guard"] = ", ".join(dict.fromkeys(own.guard for own in applying if own.guard)) or None
        rows.append(row)
    return rows


def _columns(outlook: Outlook) -> Row:
    by_stem = {"power": outlook.powers, "bias": outlook.biases, "false_positive": outlook.false_positives}
    columns = {f"{stem}_{number}": value for stem, own in by_stem.items() for number, value in enumerate(own, 1)}
    if outlook.joint_power is not None:
        columns[f"power_{outlook.power_type}"] = outlook.joint_power
    return columns


def _plans(answer: Answer) -> dict[str, Plan]:
    study = answer.study
    if answer.question.test != study.test:
        study = replace(study, test=answer.question.test)
    return {name: Plan(outcome.scenarios[0]) for name, outcome in study.each_outcome.items()}


def _of_outcome(name: str, setting: str | None) -> str | None:
    if name and setting and setting.startswith(("model.", "test.", "uncertain.")):
        return f"outcomes.{name}.{setting}"
    return setting


def _trials(answer: Answer, rows: Sequence[Row], clusters: list[Clusters], plan: Plan, case: Case) -> list[Trials]:
    """Opening a run never executes code, so a custom model has only the cases that its stored covariance decides."""
    if plan.study.model.custom is None or answer.kind == "evaluate":
        return [trials for own in clusters for trials in CASES[case](plan, own)]
    if case == "stated" or (case == "small_sample" and plan.study.test.df is None):
        return [Trials(np.arange(len(rows)), stored_estimates(plan.analysis(case), rows)[0])]
    return []


def _chances(plan: Plan, case: Case, trials: Sequence[Trials]) -> Chances:
    estimates = rejection.joined([own.estimates for own in trials])
    matrices = [own.expected for own in trials if own.expected is not None]
    expected = np.concatenate(matrices) if matrices else None
    found = chances(plan.analysis(case).test, estimates, expected, plan.estimand(case))
    for hypothesis, at_margin in enumerate(zip(*(own.at_margins for own in trials), strict=True)):
        found.false_positives[:, hypothesis] = _chances(plan, case, at_margin).false_positives[:, hypothesis]
    return found


def _by_design(plan: Plan, case: Case, trials: Sequence[Trials]) -> dict[int, Chances]:
    """Each figure's mean over the sizes drawn, or else its worst. A design with no trial is left out."""
    if not trials:
        return {}
    owners = np.concatenate([own.owners for own in trials])
    each = _chances(plan, case, trials)
    failed = {owner for own in trials for owner in own.failed}
    order = np.argsort(owners, kind="stable")
    places, starts = np.unique(owners[order], return_index=True)
    found = {}
    for place, own in zip(places.tolist(), np.split(order, starts[1:]), strict=True):
        if case == "sizes_drawn":
            found[place] = Chances(*(figure[own].mean(axis=0) for figure in each))
            continue
        survival = 0.0 if place in failed else 1.0
        found[place] = Chances(
            powers=each.powers[own].min(axis=0) * survival,
            biases=each.biases[own[0]],
            false_positives=each.false_positives[own].max(axis=0),
            joint_power=each.joint_power[own].min(axis=0) * survival,
        )
    return found


def _outlook(test: Hypotheses, own: Chances, stated: Outlook | None, setting: str | None) -> Outlook:
    powers = own.powers.tolist()
    joint = own.joint_power.tolist()
    false_positives = own.false_positives.tolist()
    weakened = [False] * (len(powers) + len(joint))
    inflated = [False] * len(powers)
    matters = (test.targets > 0) | (test.target == 0)
    if stated is not None:
        weakened = (matters & (np.array(stated.powers) - own.powers > POWER_LOSS)).tolist()
        if stated.joint_power is not None:
            weakened.append(stated.joint_power - joint[0] > POWER_LOSS)
        inflated = (own.false_positives >= 2 * np.maximum(stated.false_positives, _LEAST_RATE)).tolist()
    return Outlook(
        powers=powers,
        biases=own.biases.tolist(),
        false_positives=false_positives,
        joint_power=joint[0] if joint else None,
        power_type=test.power_type,
        reached=joint[0] if joint else float(own.powers[matters].min()),
        guard=setting,
        weakened=weakened,
        inflated=inflated,
    )
