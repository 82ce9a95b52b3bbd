"""The sample size section of a protocol: in the field's words, with none of masw's keys or commands."""

from dataclasses import replace
from functools import cached_property
from importlib.metadata import version

from masw_dist.evaluation.stress import Stress
from masw_dist.query.question import Answer, Row
from masw_dist.report.protocol.assumptions import assumption_sentences
from masw_dist.report.protocol.cautions import cautions, without_keys
from masw_dist.report.protocol.layout import layout_sentences
from masw_dist.report.protocol.powers import power_sentences, requirement_words
from masw_dist.report.words.approximations import table_in_words
from masw_dist.report.words.notes import caveat_of_each, design_caveats, study_caveats
from masw_dist.report.words.sites import NOT_YET_RANDOMISED, REPLAN, site_notes
from masw_dist.report.words.space import cost_words, space_words
from masw_dist.report.words.stress import IMMEDIATE_EFFECT
from masw_dist.trial.cost import Cost
from masw_dist.trial.space import Space

_SAID_ALREADY = (IMMEDIATE_EFFECT, NOT_YET_RANDOMISED)


class Protocol:
    """For any design of one answer."""

    def __init__(self, answer: Answer) -> None:
        study = answer.asked
        named = replace(study, space=_with_arm_names(study.space, study.model.coding == "factorial"))
        self._answer = replace(answer, study=named, question=replace(answer.question, test=named.test))
        self._assumptions: dict[tuple[int, int], dict[str, list[str]]] = {}

    def statement(self, row: Row, by_scenario: list[float] | None) -> list[str]:
        """Sentences on the design, what is assumed, and its power. `by_scenario` is the first outcome's power."""
        study = self._answer.study
        size = (row["m"] or 1, row["periods"])
        if size not in self._assumptions:
            outcomes = study.each_outcome.items()
            self._assumptions[size] = {name: assumption_sentences(name, own, *size) for name, own in outcomes}
        found = layout_sentences(self._answer, row)
        for name, outcome in study.each_outcome.items():
            found += self._assumptions[size][name]
            found += power_sentences(name, outcome, row, None if name else by_scenario)
        return found

    def cautions(self, row: Row, cases: Stress | None) -> list[str]:
        """The warnings that go with this design, and what is marked in its table of `cases`."""
        answer = self._answer
        sites = answer.study.space.sites
        notes = list(self._of_the_study)
        if answer.kind == "evaluate":
            notes += design_caveats(answer)
            if sites and sites.has_past and not all(site.is_settled for site in sites.each):
                notes.append(REPLAN)
        else:
            notes += caveat_of_each(answer, [row]) + site_notes(answer.study, [(row["design"], row["m"])])
        if cases:
            notes += table_in_words(answer, row, cases)
        elif answer.study.test.df is None:
            notes.append("Variances are taken as known, which overstates the power of a trial with few clusters.")
        return cautions(note for note in notes if note not in _SAID_ALREADY)

    @cached_property
    def _of_the_study(self) -> list[str]:
        return study_caveats(self._answer)

    @property
    def cost(self) -> str:
        study = self._answer.study
        if study.cost == Cost():
            return "Cost is counted as the number of observations."
        words = cost_words(study)
        return f"Costs are {words[0].lower()}{words[1:]}".replace("Costs are nothing", "Nothing")

    @property
    def search(self) -> str:
        where = self._answer.question.where
        only = f" Only those with {where} were eligible." if where else ""
        return f"The designs considered had {without_keys(space_words(self._answer.study.space))}{only} {self.cost}"

    @property
    def requirement(self) -> str:
        return requirement_words(self._answer.study)

    @property
    def software(self) -> str:
        return (
            f"The calculations used masw {version('masw')}, following Grayling, Mander and Wason, "
            '"Admissible multi-arm stepped-wedge cluster randomized trial designs".'
        )


def _with_arm_names(space: Space, is_factorial: bool) -> Space:
    def name(arm: int) -> str:
        if is_factorial:
            return "intervention " + "+".join(letter for bit, letter in enumerate("ABCD") if arm >> bit & 1)
        return "the intervention" if space.arms == 2 else f"intervention {arm}"

    return space if space.arm_names else replace(space, arm_names=("control", *map(name, range(1, space.arms))))
