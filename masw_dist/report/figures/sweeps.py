"""The figure of a sweep: one design's power against one setting, with a line for each value of the others."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from masw_dist.errors import require
from masw_dist.query.question import Answer, Row
from masw_dist.report.document import figure as number
from masw_dist.report.figures.canvas import plain
from masw_dist.report.palette import LINES
from masw_dist.report.words import hypothesis_names
from masw_dist.report.words.names import JOINT_NAMES, joint_column
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.stored_columns import REACHED
from masw_dist.trial.study import Study

Swept = Sequence[Mapping[str, Any]]

_MARKERS = "os^"
_MOST_LINES = len(LINES) * len(_MARKERS)


def plan_plot(swept: Swept, studies: Sequence[Study], by_m: bool) -> list[str]:
    """The keys that vary. The first, a number with the most values if there is one, goes across."""
    require(all(study.test.delta for study in studies), "--plot draws power: add the effects, as test.delta.")
    sizes = [study.space.m if by_m and study.space.m else [None] for study in studies]
    points = [{**values, "space.m": m} for values, own in zip(swept, sizes, strict=True) for m in own]
    axes = {key: values for key in points[0] if len(values := {point[key] for point in points}) > 1}
    require(axes, "--plot needs a sweep: give a setting several values, as in model.icc=0.01,0.05,0.1.")
    keys = sorted(axes, key=lambda key: (any(isinstance(value, str) for value in axes[key]), -len(axes[key])))
    lines = len({tuple(point[key] for key in keys[1:]) for point in points})
    require(
        lines <= _MOST_LINES,
        f"--plot would draw {lines:,} lines, one for each value of {' and '.join(keys[1:])}, and the limit is "
        f"{_MOST_LINES}: sweep fewer.",
    )
    return keys


def sweep_figure(keys: Sequence[str], swept: Swept, answers: Sequence[Answer]) -> Figure:
    across, *others = keys
    lines: dict[str, list[tuple[Any, Row]]] = {}
    for values, answer in zip(swept, answers, strict=True):
        for row in answer.rows:
            point = {**values, "space.m": row["m"]}
            name = ", ".join(f"{key} = {number(point[key])}" for key in others)
            lines.setdefault(name, []).append((point[across], row))
    numeric = not any(isinstance(x, str) for line in lines.values() for x, _ in line)
    panels = _panels(answers)
    wide = min(len(panels), 3)
    high = -(-len(panels) // 3)
    legend = -(-(len(lines) + 1) // 2)
    figure = Figure((max(7, 4.2 * wide), 0.5 + 3.6 * high + 0.22 * legend), layout="constrained")
    handles: dict[str, Any] = {}
    for place, (column, (title, targets)) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(high, wide, place)
        for order, (name, line) in enumerate(lines.items()):
            pairs = sorted(line, key=lambda pair: pair[0]) if numeric else [(plain(number(x)), row) for x, row in line]
            colour, dashes = LINES[order % len(LINES)]
            axes.plot(
                [x for x, _ in pairs],
                [row.get(column, float("nan")) for _, row in pairs],
                color=colour,
                linestyle=dashes if numeric else "none",
                marker=_MARKERS[order // len(LINES) if numeric else order % len(_MARKERS)],
                markersize=4 if numeric else 7,
                markevery=max(1, len(pairs) // 20) if numeric else None,
                label=plain(name) or None,
            )
        for order, target in enumerate(sorted(targets - {0})):
            axes.axhline(target, color="#999999", linewidth=0.8, label=None if order else "Target")
        axes.set(xlabel=across, ylabel="Power", ylim=(0, 1.02))
        axes.set_title(plain(title), fontsize="medium", wrap=True)
        axes.spines[["top", "right"]].set_visible(False)
        if numeric:
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=across == "space.m", steps=[1, 2, 5, 10]))
        handles |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    if handles:
        figure.legend(list(handles.values()), list(handles), frameon=False, loc="outside lower center", ncols=2)
    return figure


class _Panel(NamedTuple):
    title: str
    targets: set[float]


def _panels(answers: Sequence[Answer]) -> dict[str, _Panel]:
    """By the column that is drawn."""
    panels: dict[str, _Panel] = {}
    for answer in answers:
        for name, outcome in answer.study.each_outcome.items():
            for column, (title, target) in _titles(outcome, "power_mean" in answer.rows[0] and not name).items():
                title = f"{name}: {title}" if name else title
                known = panels.get(column_prefix(name) + column, _Panel(title, set()))
                title = title if title == known.title else f"{name} hypothesis {column.removeprefix('power_')}".strip()
                panels[column_prefix(name) + column] = _Panel(title, known.targets | {target})
    return panels


def _titles(outcome: Study, is_shuffled: bool) -> dict[str, tuple[str, float]]:
    """By column, with its target."""
    test = outcome.test
    pairs = zip(hypothesis_names(outcome), test.targets.tolist(), strict=True)
    titles = {f"power_{number}": pair for number, pair in enumerate(pairs, 1)}
    shared = 0.0 if test.has_several_targets else test.target
    if joint := joint_column(outcome):
        titles[joint] = (f"To reject {JOINT_NAMES[joint]}", shared)
    if outcome.uncertain.keys:
        titles[REACHED] = ("In the worst scenario", shared)
    if is_shuffled:
        titles["power_mean"] = ("Mean over the random assignments", shared)
    return titles
