"""The page of a design that the user gave: at its real sizes, with no search."""

import io
from collections.abc import Sequence
from urllib.parse import quote

from masw_dist.evaluation.cell_maps import CellMap
from masw_dist.evaluation.curves import power_curves
from masw_dist.evaluation.robustness import powers_by_scenario
from masw_dist.evaluation.stress import stress
from masw_dist.query.question import Answer
from masw_dist.report.answers import size_words
from masw_dist.report.evaluation import evaluation_blocks
from masw_dist.report.formats import write_rows
from masw_dist.report.given import Given
from masw_dist.report.notebook import as_html
from masw_dist.report.page.frame import render, study_data
from masw_dist.report.protocol import Protocol
from masw_dist.report.protocol.r_code import r_code
from masw_dist.report.stress import stress_blocks
from masw_dist.report.words import caveats
from masw_dist.trial.cost import Cost
from masw_dist.trial.power.hypotheses import POWER_ROUNDING
from masw_dist.trial.stored_columns import ATTAINED

_SCRIPTS = ("choose.js", "plot.js", "layouts.js", "sections.js", "copy.js", "given.js")


def render_given(given: Given, information: CellMap | None, notes: Sequence[str]) -> str:
    answer = given.answer
    study = answer.study
    (row,) = answer.rows
    cases = stress(answer, [row])[0] if study.test.delta is not None else {}
    shared = study_data(answer, [row], power_curves(study, study.test, [row], given.design))
    data = shared | {
        "designs": [row],
        "target": study.target if study.has_target else 0,
        "levels": sorted(set(study.test.targets.tolist()) - {0}),
        "given": [(label, sequence) for label, sequence, _ in given.lines],
        "information": [information],
        "notes": {"stress": [[block._asdict() for block in stress_blocks(study, cases)]]},
    }
    protocol = Protocol(answer)
    shortfall = [] if _meets_targets(answer) else [f"The design falls short of the target: {protocol.requirement}."]
    sentences = protocol.statement(row, shared["scenarios"] and shared["scenarios"]["powers"][0]) + shortfall
    sentences += protocol.cautions(row, cases or None)
    if study.cost != Cost():
        sentences += [protocol.cost, f"The design costs {row['cost']:,.10g}."]
    return render(
        "given.html",
        _SCRIPTS,
        data,
        title=f"A {study.space.arms}-arm cluster randomised trial",
        summary="The figures are for the design as it was given. No search was made, so a better design may exist.",
        size=size_words(row),
        notes=[*shortfall, *notes, *caveats(answer)],
        fallback=as_html(evaluation_blocks([{}], [answer], given.batches)),
        paragraph=" ".join([*sentences, protocol.software]),
        code=r_code(answer, row),
        download="data:text/csv;charset=utf-8," + quote(_allocation_file(given)),
    )


def _meets_targets(answer: Answer) -> bool:
    study = answer.study
    if not study.has_target:
        return True
    attained = answer.rows[0][ATTAINED] if study.has_several_targets else powers_by_scenario(answer, answer.rows).min()
    return bool(attained >= study.target - POWER_ROUNDING)


def _allocation_file(given: Given) -> str:
    """As `evaluate` reads it back. Where sizes are by cell, it has a row for each cell."""
    rows, sizes, _ = given.design
    space = given.answer.study.space
    columns: dict[str, Sequence[object]] = {"site" if space.sites else "cluster": given.labels}
    if given.batches:
        columns["batch"] = given.batches
    periods = range(1, len(rows[0]) + 1)
    clusters = zip(zip(*columns.values(), strict=True), rows, sizes, strict=True)
    if any(isinstance(m, tuple) for m in sizes):
        header = [*columns, "period", "arm", "size"]
        lines = [
            [*about, period, row[period - 1], m[period - 1] if isinstance(m, tuple) else m * (row[period - 1] != ".")]
            for about, row, m in clusters
            for period in periods
        ]
    else:
        has_sizes = given.answer.rows[0]["m"] is None
        header = [*columns, *(["size"] if has_sizes else []), *(f"period_{period}" for period in periods)]
        lines = [[*about, *([m] if has_sizes else []), *row] for about, row, m in clusters]
    file = io.StringIO()
    write_rows(header, lines, "csv", file)
    text = file.getvalue()
    return text if text.isascii() else f"\N{BYTE ORDER MARK}{text}"  # Excel needs it
