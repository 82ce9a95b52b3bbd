"""The paragraph and the R code for every design of a page, for its script to look up."""

from collections.abc import Mapping, Sequence
from typing import Any

from masw_dist.evaluation.stress import Stress
from masw_dist.query.choices import Choices
from masw_dist.query.question import Answer
from masw_dist.report.formats import as_text
from masw_dist.report.protocol import Protocol
from masw_dist.report.protocol.cautions import cautions
from masw_dist.report.protocol.r_code import r_code


def page_protocol(
    best: Answer, choices: Choices, cases: Mapping[int, Stress], by_scenario: Sequence[list[float]] | None
) -> dict[str, Any]:
    """Designs share most of their sentences, so each text is held once, and designs have their places."""
    protocol = Protocol(best)
    places: dict[str, int] = {}

    def placed(texts: Sequence[str]) -> list[int]:
        return [places.setdefault(text, len(places)) for text in texts]

    by_design = [
        [
            placed(protocol.statement(row, by_scenario[index] if by_scenario else None)),
            placed(protocol.cautions(row, cases.get(index))),
            placed([r_code(best, row)]),
        ]
        for index, row in enumerate(choices.designs)
    ]
    return {
        "texts": list(places),
        "by_design": by_design,
        "by_stance": {name: cautions(stance.notes) for name, stance in choices.stances.items()},
        "unproved": cautions(choices.unproved_notes),
        "search": protocol.search,
        "requirement": protocol.requirement,
        "software": protocol.software,
        "sites": [as_text(name) for name in best.study.space.site_names],
    }
