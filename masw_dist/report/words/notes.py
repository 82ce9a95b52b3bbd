"""What a reader of the bare rows must still be told."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from masw_dist.quantities import rounded_down
from masw_dist.query.question import Answer, Row
from masw_dist.query.rows import SUCCESS_FLOOR
from masw_dist.report.words.allocations import allocation_notes
from masw_dist.report.words.approximations import approximation_notes, few_events_notes
from masw_dist.report.words.idle_settings import idle_in_design, idle_in_search
from masw_dist.report.words.model import model_kind
from masw_dist.report.words.names import those_that_apply
from masw_dist.report.words.sites import site_notes, stored_site_notes
from masw_dist.trial.further_outcomes import with_own_keys
from masw_dist.trial.matrices import time_columns
from masw_dist.trial.model import Model
from masw_dist.trial.outcomes import control_predictors
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.study import Study

NO_TEST = "A design that cannot estimate its variances has no degrees of freedom (df is NULL), no test and no power."


def caveats(answer: Answer) -> tuple[str, ...]:
    return (*answer.notes, *cost_notes(answer), *study_caveats(answer), *design_caveats(answer), *_sites(answer))


def _sites(answer: Answer) -> list[str]:
    searched = {"best": answer.rows[:1], "frontier": answer.rows, "evaluate": []}[answer.kind]
    return site_notes(answer.study, [(row["design"], row["m"]) for row in searched])


def cost_notes(answer: Answer) -> list[str]:
    """`cost_bound` in words, where the cost is what was asked about or is in doubt."""
    if answer.cheapest is None or not answer.rows:
        return []
    bound = answer.rows[0]["cost_bound"] or 0
    cheapest = answer.cheapest
    if bound < cheapest:
        limit = f"but no adequate trial costs less than {rounded_down(bound)}" if bound else "which is not ruled out"
        return [f"A design that costs less than {cheapest:,.10g} may qualify too, {limit}."]
    asked = answer.w == 1 or (answer.study.cost_varies and answer.question.scale == "frontier")
    return [f"It is proved that no adequate trial costs less than {cheapest:,.10g}."] if asked else []


def study_caveats(answer: Answer) -> list[str]:
    """Those that hold whichever design is chosen."""
    study = answer.study
    test = answer.question.test
    given = answer.kind == "evaluate"
    periods = {row["periods"] for row in answer.rows} if given else {size.periods for size in study.space.all_sizes}
    unused = test.delta is None and test.power not in (0, Hypotheses.power)
    notes = model_caveats(study, test, periods)
    has_sizes_in_table = answer.kind == "best" and test.delta is not None and study.model.has_varying_sizes
    if not has_sizes_in_table:
        notes += _size_caveat(study)
    if unused:
        notes.append(f"test.power={test.target:g} is not applied, since there is no test.delta to detect.")
    return notes + (idle_in_design(study, answer.rows[0]["design"]) if given else idle_in_search(study))


def run_caveats(study: Study) -> list[str]:
    """Those that hold for every stored design, under the run's own test."""
    periods = {size.periods for size in study.space.all_sizes}
    return (
        model_caveats(study, study.test, periods)
        + _size_caveat(study)
        + idle_in_search(study)
        + stored_site_notes(study)
    )


def model_caveats(study: Study, test: Hypotheses, periods: Collection[int]) -> list[str]:
    """For designs with these numbers of periods."""
    first = _outcome_caveats(study, test, periods)
    further = [
        f"Outcome {name}: {with_own_keys(name, note)}"
        for name, outcome in study.each_outcome.items()
        if name
        for note in _outcome_caveats(outcome, outcome.test, periods)
        if note not in first
    ]
    return first + further


def _outcome_caveats(study: Study, test: Hypotheses, periods: Collection[int]) -> list[str]:
    model = study.model
    mean = study.model.mean or 0
    binary = model.outcome == "binary"
    identity = model.outcome != "normal" and model.scale == "identity"
    room = min(mean, 1 - mean) if binary else mean
    source = f", from a {model_kind(model)}" if model.control else ""
    time = f"model.time={model.time}" if model.degree is None else f"model.degree={model.degree}"
    return those_that_apply(
        (model.outcome != "normal", f"Figures for a {model.outcome} outcome are approximations{source}."),
        (
            mean and identity and max(map(abs, test.delta or [0])) > 2 * room,
            f"Check delta: a {model.effect_measure} this large is hardly possible when the mean is {mean:g}.",
        ),
        (
            model.control and test.delta is None,
            "No effect is given, so every cell has the control arm's variance, as under the null: add test.treated.",
        ),
        (
            any(_misses_trend(model, count) for count in periods),
            f"{time} does not adjust for the trend in model.control, which would bias the estimates. These figures "
            "ignore that bias: use model.time=categorical.",
        ),
        (
            identity and model.var_individual,
            f"model.var_individual is added to the {'binomial' if binary else 'Poisson'} variance, so an "
            f"observation's variance within a cluster exceeds {'p(1 - p)' if binary else 'its mean'}. To split that "
            "variance instead, give model.icc and model.iac.",
        ),
    )


def _size_caveat(study: Study) -> list[str]:
    if not any(block.model.has_varying_sizes for block in study.blocks):
        return []
    return [
        "With cluster sizes that vary, the figures suppose that every sequence gets the same mix of sizes. With few "
        "clusters the real power can be far lower: `masw evaluate --stress` gives it, and `--shuffle` for known sizes."
    ]


def _misses_trend(model: Model, periods: int) -> bool:
    if model.time == "categorical" or len(model.control or ()) < 2:
        return False
    trend = control_predictors(model, periods)
    columns = time_columns(model, periods)
    left = trend - columns @ np.linalg.lstsq(columns, trend)[0]
    return bool(np.abs(left).max() > 1e-9 * np.abs(trend).max())


def design_caveats(answer: Answer) -> list[str]:
    study = answer.study
    rows = answer.rows
    given = answer.kind == "evaluate"
    if not rows:
        return []
    complete = given and "." not in rows[0]["design"]
    dots = "is not applied to a given design: write . for each unobserved period."
    notes = those_that_apply(
        (complete and study.space.gap, f"space.gap {dots}"),
        (complete and study.space.observe != "all", f"space.observe {dots}"),
        (
            given and any(row["cost"] > study.cost.most for row in rows),
            f"The design costs more than cost.budget={study.cost.budget or 0:.10g}{' in some rows' * (len(rows) > 1)}.",
        ),
        (any(row["critical_value"] is None for row in rows), NO_TEST),
    )
    notes += _outcomes_caveat(answer, rows) + allocation_notes(study, [row["design"] for row in rows])
    if answer.kind == "best":  # its table of cases says the rest
        return notes + few_events_notes(answer, rows[0])
    return notes + approximation_notes(answer)


def caveat_of_each(answer: Answer, rows: Sequence[Row]) -> list[str]:
    """By stored design: those that hold for it alone, as one text."""
    texts = []
    for row in rows:
        notes = [NO_TEST] if row["critical_value"] is None else []
        notes += _outcomes_caveat(answer, [row])
        texts.append(
            " ".join([*notes, *allocation_notes(answer.study, [row["design"]]), *few_events_notes(answer, row)])
        )
    return texts


def _outcomes_caveat(answer: Answer, rows: Sequence[Row]) -> list[str]:
    if not answer.study.outcomes:
        return []
    floor = math.floor(min(row[SUCCESS_FLOOR] for row in rows) * 1000) / 1000
    scope = " in the stated model" if answer.study.has_scenarios else ""
    scope += ", for every row" if len(rows) > 1 else ""
    return [
        "Outcomes are powered one by one, each at its own level. However they are correlated, the chance that all "
        f"succeed is at least {floor:.3f}{scope} (Bonferroni's inequality)."
    ]
