"""The notes that `best` would give at any position of the controls, for the page to look up."""

from dataclasses import replace
from typing import Any

import numpy as np

from masw_dist.evaluation.stress import Stress, nominal_seconds, stress
from masw_dist.query.choices import Choices, Stance
from masw_dist.query.proof import Unseen
from masw_dist.query.question import Answer, Row
from masw_dist.report.stress import stress_blocks
from masw_dist.report.words.notes import caveat_of_each, cost_notes, study_caveats
from masw_dist.report.words.sites import site_notes
from masw_dist.trial.criteria import TIE, Criterion

_SECONDS_FOR_STRESS = 2.0  # nominal


def page_notes(best: Answer, choices: Choices, cases: dict[int, Stress]) -> dict[str, Any]:
    return {
        "by_stance": {name: _stance_notes(best, choices, stance) for name, stance in choices.stances.items()},
        "unproved": choices.unproved_notes,
        "by_design": [[note] if note else [] for note in caveat_of_each(best, choices.designs)],
        "stress": {
            index: [block._asdict() for block in stress_blocks(best.study, own)] for index, own in cases.items()
        },
    }


def page_cases(best: Answer, choices: Choices) -> dict[int, Stress]:
    """By design. Where they would take long, only the design asked for and those nearest above the target have any."""
    designs = choices.designs
    target = best.question.test.target
    asked = {(row["design"], row["m"]) for row in best.rows[:1]}

    def remoteness(index: int) -> tuple[bool, bool, float]:
        row = designs[index]
        return (row["design"], row["m"]) not in asked, row["power"] < target, abs(row["power"] - target)

    if best.question.test.delta is None:
        return {}
    order = sorted(range(len(designs)), key=remoteness)
    seconds = np.cumsum([nominal_seconds(best, designs[index]) for index in order])
    chosen = order[: max(1, int(seconds.searchsorted(_SECONDS_FOR_STRESS)))]
    found = stress(best, [designs[index] for index in chosen])
    return dict(zip(chosen, found, strict=True))


def _stance_notes(best: Answer, choices: Choices, stance: Stance) -> dict[str, Any]:
    asked = replace(best, question=stance.question)
    cheapest = _ever_cheapest(choices.designs) if choices.complete else []
    by_cheapest: dict[Criterion, dict[int, list[str]]] = {}
    for criterion, corners in stance.corners.items():
        by_cheapest[criterion] = {}
        unseen = Unseen(sorted(corners)[:1])  # only the cheapest corner bounds the cost
        for index in cheapest:
            row = choices.designs[index]
            bound = unseen.least_cost(row["cost"])
            if bound < row["cost"]:
                doubted = replace(asked, rows=[row | {"cost_bound": bound}], cheapest=row["cost"])
                by_cheapest[criterion][index] = cost_notes(doubted)
    of_sites = site_notes(best.study, [(row["design"], row["m"]) for row in choices.designs])
    return {"general": [*stance.notes, *study_caveats(asked), *of_sites], "by_cheapest": by_cheapest}


def _ever_cheapest(designs: list[Row]) -> list[int]:
    """Those that cost least at some target: no more powerful design is cheaper."""
    found = []
    least = np.inf
    for index in sorted(range(len(designs)), key=lambda index: -designs[index]["power"]):
        least = min(least, designs[index]["cost"])
        if designs[index]["cost"] <= least * (1 + TIE):
            found.append(index)
    return found
