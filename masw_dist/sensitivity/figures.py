"""The paper's Figures 1 and 2, for any grid: where each design is optimal, and how chosen designs fare."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from masw_dist.query.question import Row
from masw_dist.report.figures.canvas import draw_allocation, draw_key, files, plain
from masw_dist.report.palette import LINES, REGIONS
from masw_dist.report.words import cell_names
from masw_dist.sensitivity.analysis import Analysis

_MOST_KEYED = 24
_KEY_COLUMNS = 8
_MOST_TICKS = 7


def sensitivity_files(analysis: Analysis) -> Iterator[tuple[str, bytes]]:
    yield from files(f"optimal_{analysis.criterion}", _optimal(analysis))
    yield from files(f"efficiency_{analysis.criterion}", _efficiency(analysis))


def _optimal(analysis: Analysis) -> Figure:
    regions = analysis.regions
    mapped = len(analysis.axes) == 2
    key_rows = math.ceil(min(len(regions), _MOST_KEYED) / _KEY_COLUMNS)
    figure = Figure((8, 5 + 1.3 * key_rows), layout="constrained")
    rows_of_figure = figure.add_gridspec(2, height_ratios=[5, 1.3 * key_rows])
    top, bottom = (figure.add_subfigure(rows_of_figure[place]) for place in (0, 1))
    axes = top.subplots()
    axes.set_title(f"Where each design is optimal for criterion {analysis.criterion}")
    numbers = np.empty(len(analysis.optima), int)
    for number, rows in enumerate(regions):
        numbers[[row["point"] - 1 for row in rows]] = number
    if mapped:
        _map(axes, analysis, numbers % len(REGIONS), cmap=ListedColormap(REGIONS), vmin=0, vmax=len(REGIONS) - 1)
        places = np.stack([_places(analysis.optima, axis)[0] for axis in analysis.axes], axis=1)
        for number in range(len(regions)):
            own = places[numbers == number]
            x, y = own[((own - np.median(own, axis=0)) ** 2).sum(axis=1).argmin()]
            axes.text(x, y, str(number + 1), ha="center", va="center", size=8, bbox=_BADGE)
    else:
        colours = [REGIONS[number % len(REGIONS)] for number in numbers]
        axes.scatter(_along(axes, analysis), numbers + 1, c=colours, marker="s", edgecolors="#444444", linewidths=0.4)
        axes.yaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
        axes.set_ylabel("Optimal design")
    cells = bottom.add_gridspec(key_rows, _KEY_COLUMNS)
    for number, rows in enumerate(regions[:_MOST_KEYED]):
        small = bottom.add_subplot(cells[number])
        draw_allocation(small, rows[0]["design"], labelled=False)
        fill = REGIONS[number % len(REGIONS)]
        small.set_title(f"Design {number + 1}", size=8, bbox={"facecolor": "white", "edgecolor": fill, "linewidth": 3})
    draw_key(figure, cell_names(analysis.study.space, (rows[0]["design"] for rows in regions)))
    return figure


_BADGE = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.9}


def _efficiency(analysis: Analysis) -> Figure:
    contenders = {name: analysis.rows_of(row) for name, row in analysis.contenders.items()}
    if len(analysis.axes) != 2:
        figure = Figure((7, 4.5), layout="constrained")
        axes = figure.subplots()
        along = _along(axes, analysis)
        order = np.argsort(along, kind="stable")
        for place, (name, rows) in enumerate(contenders.items()):
            colour, dashes = LINES[place % len(LINES)]
            shares = np.array([row["efficiency"] for row in rows])[order]
            axes.plot(along[order], shares, color=colour, linestyle=dashes, marker=".", label=name.capitalize())
        axes.set(ylabel=f"{analysis.criterion}-efficiency", title="Efficiency against the optimal design at each point")
        axes.legend(frameon=False)
        return figure
    figure = Figure((7, 4 * len(contenders)), layout="constrained")
    for axes, (name, rows) in zip(
        figure.subplots(len(contenders), squeeze=False)[:, 0], contenders.items(), strict=True
    ):
        ratios = np.array([row["ratio"] or np.nan for row in rows])
        image = _map(axes, analysis, ratios, cmap=colormaps["viridis"])
        figure.colorbar(image, label=f"Criterion {analysis.criterion}, over the optimal design's")
        axes.set_title(f"{name.capitalize()}: worst efficiency {min(row['efficiency'] for row in rows):.3f}")
    return figure


def _places(rows: Sequence[Row], axis: str) -> tuple[np.ndarray, list[Any]]:
    """Each row's place among the axis's values, and those values."""
    values = list(dict.fromkeys(row[axis] for row in rows))
    values = values if isinstance(values[0], str) else sorted(values)
    index = {value: place for place, value in enumerate(values)}
    return np.array([index[row[axis]] for row in rows]), values


def _ticks(values: Sequence[Any]) -> tuple[list[int], list[str]]:
    shown = np.unique(np.linspace(0, len(values) - 1, _MOST_TICKS).round().astype(int)).tolist()
    return shown, [plain(values[at]) if isinstance(values[at], str) else f"{values[at]:.3g}" for at in shown]


def _map(axes: Axes, analysis: Analysis, values: np.ndarray, **colours: Any) -> Any:
    (across, xs), (up, ys) = (_places(analysis.optima, axis) for axis in analysis.axes)
    cells = np.full((len(ys), len(xs)), np.nan)
    cells[up, across] = values
    axes.set_xticks(*_ticks(xs))
    axes.set_yticks(*_ticks(ys))
    axes.set(**dict(zip(("xlabel", "ylabel"), map(plain, analysis.axes.values()), strict=True)))
    return axes.imshow(cells, origin="lower", aspect="auto", interpolation="none", **colours)


def _along(axes: Axes, analysis: Analysis) -> np.ndarray:
    """Each point's place on a single axis, which is labelled."""
    axis, *others = analysis.axes
    if others:
        axes.set_xlabel("Point of the grid")
        return np.array([row["point"] for row in analysis.optima])
    axes.set_xlabel(plain(analysis.axes[axis]))
    places, values = _places(analysis.optima, axis)
    if isinstance(values[0], str):
        axes.set_xticks(*_ticks(values))
        return places
    return np.array(values)[places]
