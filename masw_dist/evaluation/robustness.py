"""The power of an answer's designs in each scenario."""

from collections.abc import Sequence

from masw_dist.query.question import Answer, Row
from masw_dist.query.rows import block_powers, given_sizes, stored_estimates
from masw_dist.trial.design import Floats
from masw_dist.trial.power import rejection
from masw_dist.trial.power.hypotheses import Dependence
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.precision import design_estimates
from masw_dist.trial.study import Study

FEW_CLUSTERS = 30  # or fewer


def powers_by_scenario(answer: Answer, rows: Sequence[Row]) -> Floats:
    """By design and scenario: the first outcome's power that the target refers to."""
    study = answer.asked.each_outcome[""]
    return block_powers(study, _estimates(study, answer, rows))


def _estimates(study: Study, answer: Answer, rows: Sequence[Row]) -> list[Estimates]:
    """By scenario. A custom model is never run: its power needs only the rows' own covariances."""
    if answer.kind != "evaluate" or study.dependence is not Dependence.LAYOUT:
        return stored_estimates(study, rows)
    sequences = [sequence for sequence, _ in answer.clusters]

    def of_row(scenario: Study, row: Row) -> Estimates:
        estimates = design_estimates(scenario, sequences, given_sizes(answer, row), answer.batches)
        assert estimates is not None
        return estimates

    return [rejection.joined([of_row(scenario, row) for row in rows]) for scenario in study.scenarios]
