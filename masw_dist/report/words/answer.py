"""An answer's standing and assumptions, in a statistician's words."""

import math

from masw_dist.query.question import Answer, Row
from masw_dist.report.words.hypotheses import outcome_words, testing_words
from masw_dist.report.words.model import model_words
from masw_dist.report.words.names import CRITERION_NAMES, SCALE_NAMES, those_that_apply
from masw_dist.report.words.space import cost_words, space_words
from masw_dist.trial.study import Study


def root_words(criterion: str, effects: int) -> str:
    """Efficiency is on the scale of a variance, which the determinant of several effects is not."""
    root = {2: "square", 3: "cube"}.get(effects, f"{effects}th")
    return f", in the {root} root of the determinant" * (criterion == "D" and effects > 1)


def headline(answer: Answer) -> str:
    """It names the scale, since a weight between 0 and 1 means another trade on each."""
    criterion = f" for criterion {answer.question.criterion}" if answer.study.effects > 1 else ""
    scale = f"scale = {answer.question.scale}"
    if answer.w is None:
        return f"Admissible designs{criterion} at {scale}"
    best = f"Best design{criterion} at w = {answer.w:g}"
    return f"{best} and {scale}" if 0 < answer.w < 1 else best


def standing(row: Row, answer: Answer) -> str:
    """A bound is on the criterion at the design's cost or less; at w = 0, at any cost."""
    if row["proved"]:
        return "proved optimal"
    if row["efficiency_bound"] is None:
        return "best found, with no bound"
    if row["efficiency_bound"] == 1:
        return "proved best at its cost, but not across costs"
    gap = 100 * (1 - row["efficiency_bound"])
    step = 10.0 ** (math.floor(math.log10(gap)) - 1)  # rounded up, so that the claim stays true
    within = f"within {max(0.01, math.ceil(gap / step) * step):.3g}% of the best possible"
    return within + " at its cost" * (answer.w != 0) + root_words(answer.question.criterion, answer.study.effects)


def assumptions(answer: Answer) -> dict[str, str]:
    """Paragraphs, by heading."""
    study = answer.study
    question = answer.question
    paragraphs = {"Model": model_words(study), "Tests": testing_words(answer.asked, question.test)}
    paragraphs |= outcome_words(answer.asked)
    paragraphs["Cost"] = cost_words(study)
    if answer.kind != "evaluate":
        where = f" Only designs with {question.where} are considered." if question.where else ""
        paragraphs["Space"] = space_words(study.space) + where
        paragraphs["Choice"] = _choice_words(answer)
    return paragraphs


def _choice_words(answer: Answer) -> str:
    question = answer.question
    scale = f"each rescaled over {SCALE_NAMES[question.scale or 'space']}.{criterion_basis(answer.study)}"
    if answer.study.effects == 1:
        return f"Cost has weight w and the variance of the effect's estimate 1 - w, {scale}"
    return (
        f"Criterion {question.criterion} is the {CRITERION_NAMES[question.criterion]} of the effect estimates' "
        f"covariance matrix. Cost has weight w and the criterion 1 - w, {scale}"
    )


def criterion_label(study: Study, criterion: str) -> str:
    """With one effect, every criterion is its variance."""
    return "variance" if study.effects == 1 else f"{criterion} ({CRITERION_NAMES[criterion]})"


def criterion_basis(study: Study) -> str:
    """Which covariance matrix the criteria are of, where there are several. It begins with a space."""
    qualifiers = those_that_apply(
        (study.outcomes, "the first outcome's"),
        (study.uncertain.keys, "the stated model's"),
        (study.test.df == "kenward_roger", "not adjusted for the small sample"),
    )
    subject = "The variance" if study.effects == 1 else "The criteria's covariance matrix"
    return f" {subject} is {', and is '.join(qualifiers)}." if qualifiers else ""
