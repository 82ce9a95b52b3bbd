"""The HTML report: one file that needs no network. Its scripts choose among designs, and compute no statistics."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from masw_dist.query.choices import Choices
from masw_dist.query.curves import power_curves
from masw_dist.query.question import Answer
from masw_dist.report import words
from masw_dist.report.blocks import blocks
from masw_dist.report.notebook import as_html
from masw_dist.report.palette import LINES, cell_colours
from masw_dist.trial.criteria import TIE

_HERE = Path(__file__).parent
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
    return environment.get_template("page.html").render(
        version=version("masw"),
        data=_data(best, choices),
        best=best,
        notes=words.caveats(best),
        fallback=as_html(blocks(best)) if best.rows else "",
        style=(_HERE / "page.css").read_text("utf-8"),
        script="\n".join((_HERE / name).read_text("utf-8") for name in ("choose.js", "plot.js", "page.js")),
    )


def _data(best: Answer, choices: Choices) -> dict[str, Any]:
    study, question, test = best.study, best.question, best.question.test
    curves = power_curves(study, test, [*choices.designs, *filter(None, [best.reference])])
    where = f" Only designs with {question.where} were considered." if question.where else ""
    return choices._asdict() | {
        "tie": TIE,
        "scale": question.scale,
        "target": test.power,
        "delta": test.delta,
        "effects": words.effect_names(study),
        "reference": best.reference,
        "curves": curves and curves._asdict() | {"names": words.curve_names(study, test)},
        "cells": {cell: cell_colours(cell) for cell in ".0123456789"},
        "lines": LINES,
        "words": {
            "criteria": words.CRITERION_NAMES,
            "scale": words.SCALE_NAMES[question.scale or "space"],
            "scope": words.power_scope(study, test),
            "root": words.root_words("D", study.effects),
            "assumptions": f"Analysis model: {words.model_words(study)} Tests: {words.hypothesis_words(study, test)} "
            f"Cost: {words.cost_words(study)} Designs considered: {words.space_words(study.space)}{where}",
            "software": f"Computed with masw {version('masw')}, following Grayling, Mander and Wason, "
            '"Admissible multi-arm stepped-wedge cluster randomized trial designs".',
        },
    }
