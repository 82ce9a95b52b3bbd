"""The power of an answer's designs under other assumptions: each scenario, and a small-sample test."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from masw_dist.errors import InputError
from masw_dist.query.question import Answer, Row
from masw_dist.query.rows import scenario_powers, stored_estimates
from masw_dist.trial.design import Floats
from masw_dist.trial.power import rates
from masw_dist.trial.power.rates import Estimates
from masw_dist.trial.power.t_tails import t_power
from masw_dist.trial.precision import design_estimates
from masw_dist.trial.study import Study

FEW_CLUSTERS = 30  # or fewer


def powers_by_scenario(answer: Answer, rows: Sequence[Row]) -> Floats:
    """By design and scenario: the power that the target refers to."""
    study = replace(answer.study, test=answer.question.test)
    return scenario_powers(study, _estimates(study, answer, rows))


def small_sample_df(study: Study) -> Literal["kenward_roger", "clusters-2"]:
    try:
        replace(study, test=replace(study.test, df="kenward_roger"))
    except InputError:
        return "clusters-2"
    return "kenward_roger"


def small_sample_power(answer: Answer, row: Row) -> float | None:
    """In the stated model. None unless the answer has a power that takes the variances as known, and few clusters."""
    if not _is_flattered(answer, row):
        return None
    study = _under_small_sample_test(answer)
    test, (estimates,) = study.test, _estimates(study, answer, [row])
    if test.uses_correlations:
        return float(rates.achieved(test, estimates)[0])
    assert estimates.df is not None
    level = test.alpha / test.sides / (study.effects if test.correction == "bonferroni" else 1)
    each = zip(test.shifts(estimates.adjusted)[0].tolist(), estimates.df[0].tolist(), strict=True)
    return min(t_power(shift, level, df, test.sides) for shift, df in each)


def small_sample_powers(answer: Answer, rows: Sequence[Row]) -> list[float | None]:
    """The same, for many stored designs."""
    few = [row for row in rows if _is_flattered(answer, row)]
    if not few:
        return [None] * len(rows)
    study = _under_small_sample_test(answer)
    powers = iter(rates.achieved(study.test, stored_estimates(study, few)[0]).tolist())
    return [next(powers) if _is_flattered(answer, row) else None for row in rows]


def _is_flattered(answer: Answer, row: Row) -> bool:
    test = answer.question.test
    return test.df is None and test.delta is not None and row["clusters"] <= FEW_CLUSTERS


def _under_small_sample_test(answer: Answer) -> Study:
    return replace(answer.study.scenarios[0], test=replace(answer.question.test, df=small_sample_df(answer.study)))


def _estimates(study: Study, answer: Answer, rows: Sequence[Row]) -> list[Estimates]:
    """By scenario. A custom model is never run: its power needs only the rows' own covariances."""
    if answer.kind != "evaluate" or not study.power_needs_layout:
        return stored_estimates(study, rows)
    sequences, sizes = zip(*answer.clusters, strict=True)

    def of_row(scenario: Study, row: Row) -> Estimates:
        own = sizes if row["m"] is None else [row["m"]] * len(sizes)
        estimates = design_estimates(scenario, sequences, own, answer.batches)
        assert estimates is not None
        return estimates

    return [rates.joined([of_row(scenario, row) for row in rows]) for scenario in study.scenarios]
