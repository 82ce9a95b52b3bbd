"""A sensitivity analysis, in words and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from masw_dist.query.question import Row
from masw_dist.report.document import Block, Grid, Paragraph, Table, figure, grid_of, layout_key
from masw_dist.report.words import (
    CRITERION_NAMES,
    cost_words,
    criterion_basis,
    hypothesis_words,
    model_words,
    space_words,
)
from masw_dist.report.words.names import power_name
from masw_dist.report.words.notes import model_caveats
from masw_dist.trial.criteria import Criterion
from masw_dist.trial.study import Study

_MOST_DRAWN = 20


@dataclass(frozen=True)
class Analysis:
    """One criterion's rows of the tables `grid` and `summary`."""

    study: Study  # at the first point
    criterion: Criterion
    axes: Mapping[str, str]  # each swept column's key
    rows: Sequence[Row]
    summary: Sequence[Row]

    @cached_property
    def optima(self) -> list[Row]:
        """By point."""
        return [row for row in self.rows if row["role"] == "optimal"]

    @cached_property
    def regions(self) -> list[list[Row]]:
        """For each design that is optimal somewhere, in order of appearance, the points where it is."""
        found: dict[tuple[str, int], list[Row]] = {}
        for row in self.optima:
            found.setdefault((row["design"], row["m"]), []).append(row)
        return list(found.values())

    @cached_property
    def contenders(self) -> dict[str, Row]:
        """The rows of the summary, by the name under which each is shown."""
        named = [row for row in self.summary if row["role"] == "named"]
        (maximin,) = (row for row in self.summary if row["role"] == "maximin")
        return {"maximin": maximin} | {f"your design {number}": row for number, row in enumerate(named, 1)}

    def rows_of(self, contender: Row) -> list[Row]:
        return [row for row in self.rows if all(row[key] == contender[key] for key in ("role", "design", "m"))]


def sensitivity_blocks(analysis: Analysis) -> list[Block]:
    study = analysis.study
    criterion = analysis.criterion
    points = len(analysis.optima)
    unproved = sum(not row["proved"] for row in analysis.optima)
    standing = f"At {unproved:,} the best design found is not proved optimal" if unproved else "Each is proved optimal"
    regions = analysis.regions
    optima: list[list[str | Grid]] = [
        [str(number), str(len(rows)), *(_span(rows, axis) for axis in analysis.axes), *_drawn(rows[0])]
        for number, rows in enumerate(regions[:_MOST_DRAWN], 1)
    ]
    more = [Paragraph("", f"{len(regions) - _MOST_DRAWN} more: --format csv lists all.")] * (len(regions) > _MOST_DRAWN)
    powered = ["lowest power"] * any(row["power"] is not None for row in analysis.rows)
    contenders: list[list[str | Grid]] = [
        [
            name,
            f"{row['worst_efficiency']:.4f}",
            "\n".join(
                f"{key}={figure(analysis.optima[row['worst_point'] - 1][c])}" for c, key in analysis.axes.items()
            ),
            f"{row['mean_efficiency']:.4f}",
            *["none" if row["lowest_power"] is None else f"{row['lowest_power']:.4f}"] * len(powered),
            *_drawn(row),
        ]
        for name, row in analysis.contenders.items()
    ]
    verdict = (
        "No design in the space has a higher worst efficiency than the maximin design."
        if analysis.contenders["maximin"]["proved"]
        else "The maximin design is the best found: it is not proved that none has a higher worst efficiency."
    )
    root = f", to the power 1/{study.effects}" * (criterion == "D" and study.effects > 1)
    return [
        Paragraph(f"Optimal designs for criterion {criterion}", f"{len(regions)} over {points:,} points. {standing}."),
        Table(["design", "points", *analysis.axes.values(), "m", "cost", "allocation"], optima),
        *more,
        Paragraph("Over the whole grid", verdict),
        Table(["", "worst efficiency", "at", "mean efficiency", *powered, "m", "cost", "allocation"], contenders),
        *layout_key(study.space, (row["design"] for row in analysis.rows)),
        Paragraph(
            "Efficiency",
            f"The optimal design's {CRITERION_NAMES[criterion]} at a point, over this design's{root}. "
            "Optimal means most precise, whatever the cost and power."
            + " So an optimal design observes all that the space allows." * (study.space.observe != "all")
            + criterion_basis(study),
        ),
        *[Paragraph("Power", _power_words(analysis))] * len(powered),
        Paragraph("Model at the first point", model_words(study)),
        *[Paragraph("Tests at the first point", hypothesis_words(study, study.test))]
        * bool(powered or study.model.control),
        Paragraph("Cost", cost_words(study)),
        Paragraph("Space", space_words(study.space)),
    ]


def sensitivity_caveats(studies: Sequence[Study]) -> list[str]:
    """Each that applies at any point."""
    periods = {size.periods for size in studies[0].space.all_sizes}
    return list(dict.fromkeys(note for study in studies for note in model_caveats(study, study.test, periods)))


def _power_words(analysis: Analysis) -> str:
    study = analysis.study
    kind = "power of test.power_type" if "test.power_type" in analysis.axes.values() else power_name(study, study.test)
    scenarios = ", in the worst of that point's scenarios" * bool(study.has_scenarios)
    scenarios += ", on the weakest outcome" if study.outcomes else ""
    return f"The {kind} under each point's own model and test{scenarios}. The table has the lowest over the grid."


def _drawn(row: Row) -> list[str | Grid]:
    return [str(row["m"]), figure(row["cost"]), grid_of(row["design"])]


def _span(rows: Sequence[Row], axis: str) -> str:
    values = sorted({row[axis] for row in rows})
    if isinstance(values[0], str):
        return ", ".join(values)
    return " to ".join(dict.fromkeys(f"{value:.4g}" for value in (values[0], values[-1])))
