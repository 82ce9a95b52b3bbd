"""Why no design qualifies, and what would help."""

import math

from masw_dist.query.candidates import most_powerful
from masw_dist.query.proof import Unseen
from masw_dist.query.question import Question
from masw_dist.query.source import Source
from masw_dist.store.reader import Stored
from masw_dist.trial.study import Study


def shortfall(stored: Stored, question: Question, source: Source, unseen: Unseen) -> str:
    study, test, complete = stored.manifest.study, question.test, stored.manifest.complete
    subject = "No design" + (" found" if unseen.corners else "") + ("" if complete else " so far")
    unreached = (
        f"{subject}{' that meets --where' * bool(question.where)} reaches {test.power_type} power {test.power:g}"
        f"{' in every scenario' * bool(study.uncertain.keys)}."
    )
    top = most_powerful(source, question) if test.has_target else None
    if top is not None:
        shown = math.floor(top["power"] * 1e4) / 1e4  # never rounded up to the target
        doubt = " It is not proved that none exists." * bool(unseen.corners)
        scale = f" Delta is taken as a {study.model.effect_measure}." * (study.model.outcome != "normal")
        return (
            f"{unreached} The highest power found is {shown:.4f}, with {top['clusters']} clusters, {top['periods']} "
            f"periods and m={top['m']}.{doubt}{scale} Ask for less with --power, or allow larger trials."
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
    return f"{subject} {_unidentifiable(study)}"


def _unidentifiable(study: Study) -> str:
    space = study.space
    rules = ["space.equal_allocation"] * space.equal_allocation
    rules += ["space.max_switches_per_period"] * (space.max_switches_per_period is not None)
    if rules:
        return f"both meets {' and '.join(rules)} and can estimate every effect: relax that, or change the sizes."
    return "can estimate every effect: allow more clusters, periods or sequences."
