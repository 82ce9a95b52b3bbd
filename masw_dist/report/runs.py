"""What a search prints as it ends: the cheapest adequate design, and then what more money would buy."""

from masw_dist.evaluation.stress import Stress
from masw_dist.query.question import Answer, Row
from masw_dist.report.answers import design_blocks, frontier_table, hypothesis_blocks, size_words
from masw_dist.report.document import Block, Paragraph, figure
from masw_dist.report.words import assumptions, standing

_MOST_SHOWN = 4  # of the admissible designs


def run_blocks(cheapest: Answer, stress: Stress, frontier: Answer) -> list[Block]:
    """`cheapest` is the best design at w = 1, and `stress` is of its first row."""
    row = cheapest.rows[0]
    has_target = cheapest.study.has_target
    heading = "Cheapest adequate design" if has_target else "Cheapest design, with no power required"
    paragraphs = assumptions(cheapest)
    del paragraphs["Choice"]
    return [
        Paragraph(heading, f"{standing(row, cheapest)}."),
        Paragraph("", f"{size_words(row)} Cost {figure(row['cost'])}."),
        *design_blocks(cheapest, row, stress),
        *hypothesis_blocks(cheapest, row),
        *_dearer(frontier),
        *(Paragraph(name, text) for name, text in paragraphs.items()),
    ]


def _dearer(frontier: Answer) -> list[Block]:
    """A few, from the cheapest to the most precise, and one of any that tie."""
    distinct: dict[tuple[float, ...], Row] = {}
    for row in frontier.rows:
        distinct.setdefault((row["w_min"], row["w_max"], round(row["cost"], 6)), row)
    rows = list(distinct.values())
    if len(rows) == 1:
        return []
    places = sorted({round((len(rows) - 1) * step / (_MOST_SHOWN - 1)) for step in range(_MOST_SHOWN)})
    count = f"{len(places)} of the {len(rows)}" if len(places) < len(rows) else f"the {len(rows)}"
    text = f"{count} admissible designs, each the best for some weights w on cost."
    return [
        Paragraph("Paying more for precision", text),
        frontier_table(frontier, [rows[place] for place in places], with_allocation=False),
    ]
