"""Why no stored design qualifies, and what would help."""

import math
from dataclasses import replace

from masw_dist.errors import InputError
from masw_dist.quantities import rounded_down
from masw_dist.query.candidates import most_powerful
from masw_dist.query.proof import is_at_least_as_strict, sizes_in_doubt
from masw_dist.query.question import Question, Row
from masw_dist.query.rerun import advice, advice_for_sizes, time_limit_notes
from masw_dist.query.source import Source
from masw_dist.store.reader import Stored
from masw_dist.trial.criteria import TIE
from masw_dist.trial.study import Study

_ASK_FOR_LESS = "Ask for less with --power, or allow larger trials."


def shortfall(stored: Stored, question: Question, source: Source) -> str:
    """Refuses a question that the search did not aim at, unless its bounds prove that no design qualifies."""
    manifest = stored.manifest
    study = manifest.study
    in_doubt = not manifest.complete or bool(sizes_in_doubt(stored, question.test, source.searched))
    if in_doubt and manifest.complete and (question.where or question.test != study.test):
        raise InputError(
            "This run cannot say whether a design qualifies. Its search aimed at the run's own test and whole space, "
            "and kept no design that meets this question. "
            + advice_for_sizes(study, question.test, source.searched if question.where else None)
        )
    sentences = _cause_and_remedy(stored, question, source, in_doubt)
    if in_doubt:
        sentences.insert(1, "It is not proved that none exists.")
        sentences += time_limit_notes(stored)
    return " ".join(sentences)


def _cause_and_remedy(stored: Stored, question: Question, source: Source, in_doubt: bool) -> list[str]:
    study = stored.manifest.study
    test = question.test
    subject = _subject(stored, in_doubt)
    unreached = _unreached(subject, study, question)
    budget_remedy = []
    if study.cost.budget is not None and stored.manifest.complete and not question.where:
        budget_remedy = _budget_remedy(stored, question)

    if source.target.is_set and (nearest := most_powerful(source, question)):
        return [unreached, *_nearest_miss(source.target.asked, nearest), *(budget_remedy or [_ASK_FOR_LESS])]
    if question.where and source.searched and source.target.is_set:
        return [unreached, "Loosen --where, or ask for less with --power."]
    if question.where:
        return [f"{subject} meets --where: loosen it."]
    if budget_remedy:
        return [unreached if source.target.is_set else f"{subject} can estimate every effect.", *budget_remedy]
    if source.target.is_set and sizes_in_doubt(stored, replace(test, power=0.0), source.searched):
        return [unreached, _ASK_FOR_LESS]  # bounds that rest on the target say nothing of weaker designs
    return [f"{subject} {_unidentifiable(study)}"]


def _subject(stored: Stored, in_doubt: bool) -> str:
    words = "No design found" if in_doubt else "No design"
    if not stored.manifest.complete:
        words += " so far"
    if (budget := stored.manifest.study.cost.budget) is not None:
        words += f" within cost.budget={budget:.10g}"
    return words


def _unreached(subject: str, study: Study, question: Question) -> str:
    if question.where:
        subject += " that meets --where"
    scope = " in every scenario" if study.uncertain.keys else ""
    test = question.test
    if study.outcomes or test.has_several_targets:
        return f"{subject} reaches every power target{scope}."
    if test.power_type == "all":
        return f"{subject} reaches power {test.target:g} to reject every hypothesis{scope}."
    return f"{subject} reaches {test.power_type} power {test.target:g}{scope}."


def _nearest_miss(study: Study, design: Row) -> list[str]:
    power = math.floor(design["power"] * 1e4) / 1e4  # never rounded up to the target
    size = f"{design['clusters']} clusters, {design['periods']} periods and m={design['m']}"
    sentences = [f"The highest power found is {power:.4f}, with {size}."]
    if study.has_several_targets:
        sentences = [f"The nearest found misses a target by {study.target - power:.4f}, with {size}."]
    if study.model.outcome != "normal":
        sentences.append(f"Delta is taken as a {study.model.effect_measure}.")
    return sentences


def _budget_remedy(stored: Stored, question: Question) -> list[str]:
    """What an adequate design would cost, were there no budget."""
    study = stored.manifest.study
    needed = stored.findings.cost_needed
    if needed is None or not is_at_least_as_strict(question.test, study):
        wanted = replace(study, test=question.test, cost=replace(study.cost, budget=None))
        return ["To find what an adequate one costs, drop the budget.", advice(study, wanted)]
    if needed.least is None:
        return ["No budget would be enough for the sizes allowed."]
    found = needed.found if question.test == study.test else None
    if found is not None and needed.least >= found * (1 - TIE):
        return [f"The cheapest adequate design costs {found:,.10g}: raise the budget to that."]
    remedy = "Raise the budget." if found is None else f"One that costs {found:,.10g} would do."
    if needed.least > 0:
        return [f"No adequate trial costs less than {rounded_down(needed.least)}.", remedy]
    return [remedy]


def _unidentifiable(study: Study) -> str:
    rules = study.space.restrictions
    if rules:
        return f"both meets {' and '.join(rules)} and can estimate every effect: relax that, or change the sizes."
    return "can estimate every effect: allow more clusters, periods or sequences."
