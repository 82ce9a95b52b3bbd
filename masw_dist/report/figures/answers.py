"""The figures of one answer: the frontier, the allocation, its cells' information, and power against the ICC."""

from collections.abc import Iterator
from dataclasses import replace

from matplotlib.figure import Figure

from masw_dist.errors import brief
from masw_dist.evaluation.cell_maps import CellMap, cell_map
from masw_dist.evaluation.curves import power_curves
from masw_dist.query.choices import Choices
from masw_dist.query.question import Answer, Row
from masw_dist.report.figures.canvas import MOST_CLUSTERS_DRAWN, add_legend, draw_allocation, draw_key, files, plain
from masw_dist.report.figures.information import information_figure
from masw_dist.report.given import Given
from masw_dist.report.palette import LINES
from masw_dist.report.words import CRITERION_NAMES, cell_names, curve_names
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.space import Space

_ADMISSIBLE, _CHOSEN, _OTHER = LINES[0][0], LINES[1][0], "#999999"


def answer_files(best: Answer, frontier: Answer, choices: Choices) -> Iterator[tuple[str, bytes]]:
    yield from files("frontier", _frontier(best, frontier, choices))
    yield from files("allocation", _allocation(best.rows[0], best.study.space))
    if ratios := cell_map(replace(best.study, test=best.question.test), best.rows[0]):
        yield from files("information", information_figure(best.study, best.rows[0]["design"], ratios))
    if figure := _power(best):
        yield from files("power", figure)


def given_files(given: Given, information: CellMap | None) -> Iterator[tuple[str, bytes]]:
    study = given.answer.study
    labels = [line.label for line in given.lines]
    design = "|".join(line.sequence for line in given.lines)
    width = max(3.5, 1 + 0.55 * len(given.lines[0].sequence)) + 0.08 * max(map(len, labels))
    figure = Figure((width, 1.2 + min(0.36 * len(labels), 100)), layout="constrained")
    axes = figure.subplots()
    draw_allocation(axes, design, sites=labels)
    axes.set(title="Arm of each cluster", ylabel="Site" if study.space.sites else "Clusters")
    draw_key(figure, cell_names(study.space, [design]))
    yield from files("allocation", figure)
    if information:
        yield from files("information", information_figure(study, design, information, labels))
    if curves := _power(given.answer, given.design):
        yield from files("power", curves)


def _frontier(best: Answer, frontier: Answer, choices: Choices) -> Figure:
    question = best.question
    figure = Figure((7, 4.5), layout="constrained")
    axes = figure.subplots()

    def places(rows: list[Row]) -> tuple[list[float], list[float]]:
        return [row["cost"] for row in rows], [row[question.column] for row in rows]

    ceiling = 3 * max(places([*frontier.rows, best.reference or best.rows[0]])[1])
    near = [row for row in choices.designs if row[question.column] <= ceiling]
    target = best.asked.target if best.asked.has_target else 0
    if short := [row for row in near if row["power"] < target]:
        axes.scatter(*places(short), s=12, marker="x", linewidths=0.6, color=_OTHER, label="Below the power target")
    adequate = [row for row in near if row["power"] >= target]
    axes.scatter(*places(adequate), s=10, color=_OTHER, label="Other efficient designs")
    axes.plot(*places(frontier.rows), "o-", color=_ADMISSIBLE, label="Admissible")
    axes.scatter(*places(best.rows[:1]), s=220, marker="*", color=_CHOSEN, zorder=3, label=f"Best at w = {best.w:g}")
    if best.reference:
        axes.scatter(*places([best.reference]), s=50, marker="D", color="black", zorder=3, label="Reference design")
    label = f"Criterion {question.criterion} ({CRITERION_NAMES[question.criterion]})"
    axes.set(xlabel="Cost", ylabel="Variance" if frontier.study.effects == 1 else label)
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure


def _allocation(row: Row, space: Space) -> Figure:
    lines = row["clusters"] if row["clusters"] <= MOST_CLUSTERS_DRAWN else len(set(row["design"].split("|")))
    sites = [brief(name, 30) for name in space.site_names]
    width = max(3.5, 1 + 0.55 * row["periods"]) + 0.08 * max(map(len, sites), default=0)
    figure = Figure((width, 1.2 + min(0.36 * (len(sites) or lines), 100)), layout="constrained")
    axes = figure.subplots()
    draw_allocation(axes, row["design"], sites=sites)
    subject = "site, not yet randomised" if sites else "cluster"
    axes.set_title(f"Arm of each {subject} (m = {row['m']})", wrap=True)
    draw_key(figure, cell_names(space, [row["design"]]))
    return figure


def _power(best: Answer, given: GivenDesign | None = None) -> Figure | None:
    test = best.question.test
    curves = power_curves(best.study, test, [best.rows[0], *filter(None, [best.reference])], given)
    if curves is None:
        return None
    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    for place, name in enumerate(map(plain, curve_names(best.asked))):
        colour, dashes = LINES[place % len(LINES)]
        axes.plot(curves.iccs, curves.powers[0][place], color=colour, linestyle=dashes, lw=2, label=name)
        if best.reference:
            label = f"{name}, reference design"
            axes.plot(curves.iccs, curves.powers[1][place], color=colour, linestyle=dashes, lw=0.8, label=label)
    axes.axvline(curves.assumed[0], color="black", linewidth=0.8, linestyle=":", label="Assumed ICC")
    for order, target in enumerate(sorted(set(test.targets.tolist()) - {0})):
        axes.axhline(target, color=_OTHER, linewidth=0.8, label=None if order else "Target")
    axes.set(xlabel="Intracluster correlation (ICC)", ylabel="Power", xlim=(0, curves.iccs[-1]))
    axes.spines[["top", "right"]].set_visible(False)
    add_legend(figure, axes.get_legend_handles_labels()[0])
    return figure
