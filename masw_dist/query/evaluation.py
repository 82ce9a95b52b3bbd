"""The figures of one given design."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from masw_dist.errors import InputError, require
from masw_dist.query.question import Answer, Question, Row
from masw_dist.query.rows import changes, identity, scenario_powers, statistics
from masw_dist.trial.design import count_arms
from masw_dist.trial.power.caps import needed_shift
from masw_dist.trial.power.rates import Estimates
from masw_dist.trial.precision import design_estimates
from masw_dist.trial.study import Study


def largest_m_tried(study: Study) -> int:
    """A user's own model may build a matrix with a row for every observation."""
    return 2**20 if study.model.custom is None else 2**8


def evaluate(study: Study, rows: Sequence[str], choices: Sequence[Sequence[int]]) -> Answer:
    """One row for each choice of the clusters' sizes."""
    scored = [score(study, rows, sizes) for sizes in choices]
    smallest = _smallest_m(study, rows)
    for row in scored:
        row["smallest_m"] = smallest
        for effect in range(1, study.effects + 1):
            row[f"detectable_{effect}"] = _detectable(study, row, effect)
    clusters = tuple(zip(rows, choices[0], strict=True))
    return Answer("evaluate", study, Question(study.test), scored, clusters=clusters)


def score(study: Study, rows: Sequence[str], sizes: Sequence[int]) -> Row:
    return identity(study, rows, sizes) | statistics(study, _estimates(study, rows, sizes))[0]


def compare(answer: Answer, rows: Sequence[str], m: int) -> Answer:
    """The answer with each design's change against a reference design."""
    study = answer.study
    require(
        study.model.custom is None and study.cost.custom is None,
        "A reference design needs the run's custom model or cost, and opening a run never executes code: "
        "use `masw evaluate` with the run's settings.",
    )
    try:
        reference = score(replace(study, test=answer.question.test), rows, [m] * len(rows))
    except InputError as error:
        raise InputError(str(error).replace("The design", "The reference design")) from error
    return replace(
        answer, rows=[row | changes(row, reference, study.effects) for row in answer.rows], reference=reference
    )


def _estimates(study: Study, rows: Sequence[str], sizes: Sequence[int]) -> list[Estimates]:
    """By scenario."""
    arms = study.space.arms
    require(
        count_arms(rows) <= arms,
        f"The design uses arm {count_arms(rows) - 1}, but space.arms={arms} allows only 0 to {arms - 1}: "
        "number the arms from 0, or change space.arms.",
    )
    require(
        study.test.fixed_df(len(rows)) != 0,
        f"The design has {len(rows)} clusters, so test.df=clusters-2 leaves no degrees of freedom: use 3 or more.",
    )
    found = []
    for scenario in study.scenarios:
        if (estimates := design_estimates(scenario, rows, sizes)) is None:
            unused = sorted(set("0123456789"[:arms]) - set("".join(rows)))
            cause = (
                f"arm {unused[0]} is never used (arms are numbered from 0)" if unused else "it is confounded with time"
            )
            raise InputError(
                f"The design is not identifiable: an effect cannot be estimated, as {cause}. Change its sequences."
            )
        found.append(estimates)
    return found


def _smallest_m(study: Study, rows: Sequence[str]) -> int | None:
    """By doubling and bisection, since power grows with m. None if no m tried reaches it."""
    if not study.test.has_target:
        return None

    def reaches(m: int) -> bool:
        try:
            return bool(scenario_powers(study, _estimates(study, rows, [m] * len(rows))).min() >= study.test.power)
        except InputError:  # the model does not hold at this m
            return False

    enough = next((2**n for n in range(largest_m_tried(study).bit_length()) if reaches(2**n)), None)
    return enough and bisect_left(range(enough), True, lo=enough // 2 + 1, key=reaches)


def _detectable(study: Study, row: Row, effect: int) -> float | None:
    """The distance from its margin at which one effect's test has the target power."""
    test, quantile, df = study.test, row["critical_value"], row.get(f"df_{effect}")
    if not test.power or quantile is None:
        return None
    if df is not None:
        from scipy.special import ndtri, stdtr

        quantile = -float(ndtri(stdtr(min(row[f"df_{own + 1}"] for own in range(study.effects)), -quantile)))
    variance = row.get(f"adjusted_var_{effect}") or row[f"var_{effect}"]
    return needed_shift(quantile, test.power, test.sides, df) * math.sqrt(variance)
