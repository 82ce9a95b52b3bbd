"""The page of a run. Its scripts choose among designs, and compute no statistics."""

from collections.abc import Sequence
from typing import Any

from masw_dist.evaluation.cell_maps import cell_maps
from masw_dist.evaluation.curves import power_curves
from masw_dist.query.choices import Choices
from masw_dist.query.question import Answer, Row
from masw_dist.report import words
from masw_dist.report.answers import blocks
from masw_dist.report.document import Paragraph
from masw_dist.report.notebook import as_html
from masw_dist.report.page.frame import render, study_data
from masw_dist.report.page.notes import page_cases, page_notes
from masw_dist.report.page.protocol import page_protocol
from masw_dist.report.words.hypotheses import target_words
from masw_dist.report.words.notes import caveats
from masw_dist.report.words.sites import site_labels
from masw_dist.trial.criteria import TIE
from masw_dist.trial.study import Study

_SCRIPTS = ("choose.js", "plot.js", "layouts.js", "methods.js", "sections.js", "controls.js", "copy.js", "page.js")


def render_page(best: Answer, choices: Choices) -> str:
    """`best` has no rows if no design reaches its power."""
    return render(
        "page.html",
        _SCRIPTS,
        _data(best, choices),
        title=f"Admissible {best.study.space.arms}-arm trial designs",
        best=best,
        fallback=as_html([*blocks(best), *(Paragraph("Note", note) for note in caveats(best))]) if best.rows else "",
        paragraph="",
        code="",
    )


def _data(best: Answer, choices: Choices) -> dict[str, Any]:
    """Lists by design follow `choices.designs`. The curves and scenarios end with any reference design."""
    study = best.asked
    question = best.question
    test = question.test
    compared = [*choices.designs, *filter(None, [best.reference])]
    shared = study_data(best, compared, power_curves(study, test, compared))
    cases = page_cases(best, choices)
    return shared | {
        "designs": choices.designs,
        "ends": choices.ends._asdict(),
        "worst": choices.worst,
        "aim": choices.aim,
        "corners": {name: stance.corners for name, stance in choices.stances.items()},
        "tie": TIE,
        "scale": question.scale,
        "target": study.target,
        "fixed": choices.is_fixed,
        "levels": sorted(set(test.targets.tolist()) - {0}) if choices.is_fixed else None,
        "information": cell_maps(study, choices.designs, study.target if study.has_target else 0),
        "sites": _site_labels(study, choices.designs) if study.space.sites else None,
        "notes": page_notes(best, choices, cases),
        "protocol": page_protocol(best, choices, cases, shared["scenarios"] and shared["scenarios"]["powers"]),
        "words": shared["words"] | _words(best),
    }


def _site_labels(study: Study, rows: Sequence[Row]) -> dict[str, list[str]]:
    """By periods and m, which decide the sites' groups and sizes."""
    examples = {f"{row['periods']} {row['m']}": row for row in rows}
    return {key: site_labels(study, row["design"], row["m"]) for key, row in examples.items()}


def _words(best: Answer) -> dict[str, Any]:
    study = best.asked
    question = best.question
    test = question.test
    return {
        "criteria": words.CRITERION_NAMES,
        "basis": words.criterion_basis(study),
        "scale": words.SCALE_NAMES[question.scale or "space"],
        "scope": words.power_scope(study, test),
        "everywhere": ", on each outcome" if study.outcomes else "",
        "root": words.root_words("D", study.effects),
        "targets": _targets(study),
    }


def _targets(study: Study) -> str:
    each = [
        target_words(outcome, outcome.test) + (f" on {name}" if name else "")
        for name, outcome in study.each_outcome.items()
        if outcome.has_target
    ]
    return "; and ".join(each) or "no power"
