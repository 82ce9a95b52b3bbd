"""Why no design qualifies, and what would help."""

import math
from dataclasses import replace

from masw_dist.quantities import rounded_down
from masw_dist.query.candidates import most_powerful
from masw_dist.query.proof import Unseen, is_at_least_as_strict, unseen_designs
from masw_dist.query.question import Question
from masw_dist.query.rerun import advice
from masw_dist.query.source import Source
from masw_dist.store.reader import Stored
from masw_dist.trial.criteria import TIE
from masw_dist.trial.study import Study


def shortfall(stored: Stored, question: Question, source: Source, unseen: Unseen) -> str:
    study, test, complete = stored.manifest.study, question.test, stored.manifest.complete
    subject = "No design" + (" found" if unseen.corners else "") + ("" if complete else " so far")
    subject += "" if study.cost.budget is None else f" within cost.budget={study.cost.budget:.10g}"
    price = _price_words(stored, question) if study.cost.budget is not None and complete and not question.where else ""
    unreached = (
        f"{subject}{' that meets --where' * bool(question.where)} reaches {test.power_type} power {test.power:g}"
        f"{' in every scenario' * bool(study.uncertain.keys)}."
    )
    doubt = " It is not proved that none exists." * bool(unseen.corners)
    remedy = price or " Ask for less with --power, or allow larger trials."
    top = most_powerful(source, question) if test.has_target else None
    if top is not None:
        shown = math.floor(top["power"] * 1e4) / 1e4  # never rounded up to the target
        scale = f" Delta is taken as a {study.model.effect_measure}." * (study.model.outcome != "normal")
        return (
            f"{unreached} The highest power found is {shown:.4f}, with {top['clusters']} clusters, {top['periods']} "
            f"periods and m={top['m']}.{doubt}{scale}{remedy}"
        )
    if question.where and source.searched and unseen.corners:
        return (
            "The search kept no design of the sizes that --where chooses, since it skips those that cannot reach the "
            "run's own frontier. Run again with only those sizes."
        )
    if question.where and source.searched and test.has_target:
        return f"{unreached} Loosen --where, or ask for less with --power."
    if question.where:
        return f"{subject} meets --where: loosen it."
    if price:
        return (unreached if test.has_target else f"{subject} can estimate every effect.") + price
    any_power = replace(question, test=replace(test, power=0.0))
    if test.has_target and unseen_designs(stored, any_power, source.searched).corners:
        return unreached + doubt + remedy  # bounds that rest on the target say nothing of weaker designs
    return f"{subject} {_unidentifiable(study)}"


def _price_words(stored: Stored, question: Question) -> str:
    """What an adequate design would cost, were there no budget."""
    study, quote = stored.manifest.study, stored.findings.quote
    if quote is None or not is_at_least_as_strict(question.test, study):
        wanted = replace(study, test=question.test, cost=replace(study.cost, budget=None))
        return f" To find what an adequate one costs, drop the budget. {advice(study, wanted)}"
    if quote.least is None:
        return " No budget would be enough for the sizes allowed."
    found = quote.found if question.test == study.test else None
    if found is not None and quote.least >= found * (1 - TIE):
        return f" The cheapest adequate design costs {found:,.10g}: raise the budget to that."
    bound = f" No adequate trial costs less than {rounded_down(quote.least)}." * (quote.least > 0)
    return bound + (" Raise the budget." if found is None else f" One that costs {found:,.10g} would do.")


def _unidentifiable(study: Study) -> str:
    space = study.space
    rules = ["space.equal_allocation"] * space.equal_allocation
    rules += ["space.max_switches_per_period"] * (space.max_switches_per_period is not None)
    if rules:
        return f"both meets {' and '.join(rules)} and can estimate every effect: relax that, or change the sizes."
    return "can estimate every effect: allow more clusters, periods or sequences."
