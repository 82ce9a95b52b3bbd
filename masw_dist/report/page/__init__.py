"""The HTML report: one file that needs no network. Its scripts choose among designs, and compute no statistics."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from masw_dist.evaluation.cell_maps import cell_maps
from masw_dist.evaluation.curves import power_curves
from masw_dist.evaluation.robustness import powers_by_scenario
from masw_dist.query.choices import Choices
from masw_dist.query.question import Answer, Row
from masw_dist.report import words
from masw_dist.report.answers import blocks
from masw_dist.report.document import Paragraph
from masw_dist.report.notebook import as_html
from masw_dist.report.page.notes import page_notes
from masw_dist.report.palette import HEAT, LINES, cell_style
from masw_dist.report.words.answer import criterion_label
from masw_dist.report.words.hypotheses import outcome_words, stated_effects, target_words
from masw_dist.report.words.names import joint_column, power_name
from masw_dist.report.words.notes import caveats
from masw_dist.report.words.sites import site_labels
from masw_dist.trial.criteria import TIE
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.study import Study

_HERE = Path(__file__).parent
_SCRIPTS = ("choose.js", "plot.js", "layouts.js", "methods.js", "sections.js", "controls.js", "page.js")
_SIGNATURE = b'<meta name="generator" content="masw'


def is_page(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _SIGNATURE in file.read(500)
    except OSError:
        return False


def render_page(best: Answer, choices: Choices) -> str:
    """`best` has no rows if no design reaches its power."""
    environment = Environment(loader=FileSystemLoader(_HERE), autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"sort_keys": True, "separators": (",", ":")}
    return environment.get_template("page.html").render(
        version=version("masw"),
        data=_data(best, choices),
        best=best,
        fallback=as_html([*blocks(best), *(Paragraph("Note", note) for note in caveats(best))]) if best.rows else "",
        style=(_HERE / "page.css").read_text("utf-8"),
        script="\n".join((_HERE / name).read_text("utf-8") for name in _SCRIPTS),
    )


def _data(best: Answer, choices: Choices) -> dict[str, Any]:
    """Lists by design follow `choices.designs`. The curves and scenarios end with any reference design."""
    study = best.asked
    question = best.question
    test = question.test
    compared = [*choices.designs, *filter(None, [best.reference])]
    curves = power_curves(study, test, compared)
    return {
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
        "delta": test.delta,
        "df": test.df,
        "outcomes": [_outcome(name, outcome) for name, outcome in study.each_outcome.items()],
        "one_variance": study.effects == 1,
        "effects": words.effect_names(study),
        "reference": best.reference,
        "curves": curves and curves._asdict() | {"names": words.curve_names(study)},
        "scenarios": _scenarios(best, compared) if study.uncertain.keys else None,
        "information": cell_maps(study, choices.designs, study.target if study.has_target else 0),
        "sites": _site_labels(study, choices.designs) if study.space.sites else None,
        "notes": page_notes(best, choices),
        "key": words.cell_names(study.space, ["."]),
        "styles": {cell: cell_style(cell) for cell in ".0123456789"},
        "lines": LINES,
        "heat": HEAT,
        "words": _words(best),
    }


def _outcome(name: str, outcome: Study) -> dict[str, Any]:
    return {
        "name": name,
        "prefix": column_prefix(name),
        "hypotheses": words.hypothesis_names(outcome),
        "stated": stated_effects(outcome, outcome.test),
        "joint": joint_column(outcome),
        "uncertain": bool(outcome.uncertain.keys),
    }


def _site_labels(study: Study, rows: Sequence[Row]) -> dict[str, list[str]]:
    """By periods and m, which decide the sites' groups and sizes."""
    examples = {f"{row['periods']} {row['m']}": row for row in rows}
    return {key: site_labels(study, row["design"], row["m"]) for key, row in examples.items()}


def _scenarios(best: Answer, rows: list[Row]) -> dict[str, Any]:
    keys, values = words.scenario_table(best.study)
    name = power_name(best.study, best.question.test).capitalize()
    return {"keys": keys, "values": values, "name": name, "powers": powers_by_scenario(best, rows).round(8).tolist()}


def _words(best: Answer) -> dict[str, Any]:
    study = best.asked
    question = best.question
    test = question.test
    where = f" Only designs with {question.where} were considered." if question.where else ""
    further = "".join(f"{heading}: {text} " for heading, text in outcome_words(study).items())
    arms = words.listing([f"{arm} is {name}" for arm, name in words.cell_names(study.space, []).items()])
    return {
        "criteria": words.CRITERION_NAMES,
        "labels": {key: criterion_label(study, key) for key in words.CRITERION_NAMES},
        "basis": words.criterion_basis(study),
        "scale": words.SCALE_NAMES[question.scale or "space"],
        "scope": words.power_scope(study, test),
        "everywhere": ", on each outcome" if study.outcomes else "",
        "root": words.root_words("D", study.effects),
        "targets": _targets(study),
        "arms": arms or "arm 0 is the control",
        "average": "an average of " * study.model.has_varying_sizes,
        "curves": words.curve_words(study),
        "assumptions": f"Analysis model: {words.model_words(study)} Tests: {words.hypothesis_words(study, test)} "
        f"{further}Cost: {words.cost_words(study)} Designs considered: {words.space_words(study.space)}{where}",
        "software": f"Computed with masw {version('masw')}, following Grayling, Mander and Wason, "
        '"Admissible multi-arm stepped-wedge cluster randomized trial designs".',
    }


def _targets(study: Study) -> str:
    each = [
        target_words(outcome, outcome.test) + (f" on {name}" if name else "")
        for name, outcome in study.each_outcome.items()
        if outcome.has_target
    ]
    return "; and ".join(each) or "no power"
