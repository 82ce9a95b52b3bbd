"""What the page of a run and that of a given design share."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from masw_dist.evaluation.curves import Curves
from masw_dist.evaluation.robustness import powers_by_scenario
from masw_dist.query.question import Answer, Row
from masw_dist.report import words
from masw_dist.report.palette import HEAT, LINES, cell_style
from masw_dist.report.words.answer import criterion_label
from masw_dist.report.words.hypotheses import stated_effects
from masw_dist.report.words.names import joint_column, power_name
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.study import Study

_HERE = Path(__file__).parent
_SIGNATURE = b'<meta name="generator" content="masw'


def is_page(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _SIGNATURE in file.read(500)
    except OSError:
        return False


def render(template: str, scripts: Sequence[str], data: dict[str, Any], **parts: Any) -> str:
    environment = Environment(loader=FileSystemLoader(_HERE), autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"sort_keys": True, "separators": (",", ":")}
    return environment.get_template(template).render(
        version=version("masw"),
        data=data,
        style=(_HERE / "page.css").read_text("utf-8"),
        script="\n".join((_HERE / name).read_text("utf-8") for name in scripts),
        **parts,
    )


def study_data(best: Answer, compared: list[Row], curves: Curves | None) -> dict[str, Any]:
    """What the scripts need to draw any of these designs."""
    study = best.asked
    test = best.question.test
    return {
        "delta": test.delta,
        "df": test.df,
        "outcomes": [_outcome(name, outcome) for name, outcome in study.each_outcome.items()],
        "one_variance": study.effects == 1,
        "effects": words.effect_names(study),
        "reference": best.reference,
        "curves": curves and curves._asdict() | {"names": words.curve_names(study)},
        "scenarios": _scenarios(best, compared) if study.uncertain.keys else None,
        "key": words.cell_names(study.space, ["."]),
        "styles": {cell: cell_style(cell) for cell in ".0123456789"},
        "lines": LINES,
        "heat": HEAT,
        "words": {
            "labels": {key: criterion_label(study, key) for key in words.CRITERION_NAMES},
            "curves": words.curve_words(study),
        },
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


def _scenarios(best: Answer, rows: list[Row]) -> dict[str, Any]:
    keys, values = words.scenario_table(best.study)
    name = power_name(best.study, best.question.test).capitalize()
    return {"keys": keys, "values": values, "name": name, "powers": powers_by_scenario(best, rows).round(8).tolist()}
