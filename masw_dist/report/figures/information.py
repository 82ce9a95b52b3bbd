"""The heat map of each cell's information."""

import textwrap
from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from masw_dist.errors import brief
from masw_dist.evaluation.cell_maps import CellMap
from masw_dist.report.figures.canvas import draw_key, hatch_unobserved, plain
from masw_dist.report.palette import HEAT
from masw_dist.report.words import cell_names, effect_names
from masw_dist.trial.study import Study

_SHADES = LinearSegmentedColormap.from_list("heat", np.array(HEAT) / 255)


def information_figure(study: Study, design: str, ratios: CellMap, names: Sequence[str] = ()) -> Figure:
    """One panel for each effect, with a row for each sequence or site, or for each of `names`."""
    sequences = design.split("|")
    labels = [plain(brief(name, 30)) for name in study.space.site_names]
    labels = [plain(name) for name in names] or labels
    if not labels:
        counts = Counter(sequences)
        sequences = list(counts)
        labels = [f"{count} \N{MULTIPLICATION SIGN} {sequence}" for sequence, count in counts.items()]
    periods = len(sequences[0])
    width = max(5, 1 + 0.65 * periods) + (2 if study.space.sites or names else 0)
    figure = Figure((width, 0.6 + (0.9 + 0.3 * len(labels)) * len(ratios)), layout="constrained")
    figure.suptitle("Variance without one cluster's cell,\nover the variance with it")
    panels = figure.subplots(len(ratios), squeeze=False)[:, 0]
    for axes, name, own in zip(panels, effect_names(study), ratios, strict=True):
        values = np.array(own, float)
        most = np.nanmax(values, initial=1.001)
        shares = np.where(np.isnan(values), 1, (values - 1) / (most - 1))
        shown = np.ma.masked_where(values == 0, shares)
        axes.pcolormesh(shown, cmap=_SHADES, vmin=0, vmax=1, edgecolors="white", linewidth=1.5)
        hatch_unobserved(axes, sequences)
        for line, period in np.argwhere(values != 0):
            value = values[line, period]
            ink = "white" if shares[line, period] > 0.65 else "black"
            text = "\N{INFINITY}" if np.isnan(value) else f"{value:.{3 if most < 1.1 else 2}f}"
            axes.text(period + 0.5, line + 0.5, text, ha="center", va="center", color=ink, size=9, in_layout=False)
        axes.set_xticks(np.arange(periods) + 0.5, [str(period + 1) for period in range(periods)])
        axes.set_yticks(np.arange(len(labels)) + 0.5, labels, family="monospace")
        axes.set_title(plain(textwrap.fill(name, int(8 * width))), size=10)
        axes.invert_yaxis()
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)
    panels[-1].set_xlabel("Period")
    draw_key(figure, {cell: name for cell, name in cell_names(study.space, [design]).items() if cell == "."})
    return figure
