"""The figures of one given design."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from masw_dist.errors import InputError, require
from masw_dist.query.question import Answer, Question, Row
from masw_dist.query.rows import changes, identity, statistics
from masw_dist.trial.design import Floats, count_arms
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.precision import effect_covariance
from masw_dist.trial.study import Study


def largest_m_tried(study: Study) -> int:
    """A user's own model may build a matrix with a row for every observation."""
    return 2**20 if study.model.custom is None else 2**8


def evaluate(study: Study, rows: Sequence[str], choices: Sequence[Sequence[int]], df: float | None) -> Answer:
    """One row for each choice of the clusters' sizes."""
    scored = [score(study, rows, sizes, df) for sizes in choices]
    smallest = _smallest_m(study, rows, df)
    for row in scored:
        shift = _detectable_shift(study.test, row["critical_value"], df)
        row["smallest_m"] = smallest
        for effect in range(1, study.effects + 1):
            row[f"detectable_{effect}"] = None if shift is None else shift * math.sqrt(row[f"var_{effect}"])
    clusters = tuple(zip(rows, choices[0], strict=True))
    return Answer("evaluate", study, Question(study.test), scored, clusters=clusters, df=df)


def score(study: Study, rows: Sequence[str], sizes: Sequence[int], df: float | None = None) -> Row:
    figures = statistics(_covariance(study, rows, sizes)[None], study.test, df)[0]
    return identity(study, rows, sizes) | figures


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


def _covariance(study: Study, rows: Sequence[str], sizes: Sequence[int]) -> Floats:
    arms = study.space.arms
    require(
        count_arms(rows) <= arms,
        f"The design uses arm {count_arms(rows) - 1}, but space.arms={arms} allows only 0 to {arms - 1}: "
        "number the arms from 0, or change space.arms.",
    )
    covariance = effect_covariance(study.model, arms, rows, sizes)
    if covariance is None:
        unused = sorted(set("0123456789"[:arms]) - set("".join(rows)))
        cause = f"arm {unused[0]} is never used (arms are numbered from 0)" if unused else "it is confounded with time"
        raise InputError(
            f"The design is not identifiable: an effect cannot be estimated, as {cause}. Change its sequences."
        )
    return covariance


def _smallest_m(study: Study, rows: Sequence[str], df: float | None) -> int | None:
    """By doubling and bisection, since power grows with m. None if no m tried reaches it."""
    test = study.test
    if not test.has_target:
        return None

    def reaches(m: int) -> bool:
        try:
            covariance = _covariance(study, rows, [m] * len(rows))
        except InputError:  # the model does not hold at this m
            return False
        if df is None:
            return bool(test.achieved(covariance[None])[0] >= test.power)
        return bool(statistics(covariance[None], test, df)[0][f"power_{test.power_type}"] >= test.power)

    enough = next((2**n for n in range(largest_m_tried(study).bit_length()) if reaches(2**n)), None)
    return enough and bisect_left(range(enough), True, lo=enough // 2 + 1, key=reaches)


def _detectable_shift(test: Hypotheses, critical: float, df: float | None) -> float | None:
    """The effect, in standard errors, at which one test has the target power."""
    if not test.power:
        return None
    if df is None:
        return float(replace(test, delta=(1.0,)).variance_caps(critical, test.power)[0] ** -0.5)
    from scipy.optimize import brentq
    from scipy.stats import nct

    def shortfall(shift: float) -> float:
        return test.power - sum(nct.sf(critical, df, side * shift) for side in (1, -1)[: test.sides])

    return float(brentq(shortfall, 0, 10 * (critical + 5))) if shortfall(0) > 0 else 0.0
