"""What all figures share: their files, and the drawing of an allocation."""

import io
from collections.abc import Iterator
from itertools import groupby

import matplotlib
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from masw_dist.report.palette import cell_colours

_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
MOST_CLUSTERS_DRAWN = 24  # past this, alike clusters share a row


def files(name: str, figure: Figure) -> Iterator[tuple[str, bytes]]:
    """The same figure always gives the same bytes, and its text stays editable."""
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "masw", "pdf.fonttype": 42}):
        for form, metadata in _UNDATED.items():
            figure.savefig(content := io.BytesIO(), format=form, dpi=200, metadata=metadata)
            figure.set_layout_engine("none")  # it is laid out once
            yield f"{name}.{form}", content.getvalue()


def plain(text: object) -> str:
    """matplotlib would read what lies between dollar signs as a formula."""
    return str(text).replace("$", r"\$")


def draw_allocation(axes: Axes, design: str, labelled: bool = True) -> None:
    rows = design.split("|")
    lines = [(str(number), row) for number, row in enumerate(rows, 1)]
    if grouped := len(rows) > MOST_CLUSTERS_DRAWN:
        lines = [(f"{len(list(alike))} \N{MULTIPLICATION SIGN}", row) for row, alike in groupby(rows)]
    fills = [[to_rgb(cell_colours(cell)[1]) for cell in row] for _, row in lines]
    axes.pcolormesh(fills, edgecolors="white", linewidth=1.5 if labelled else 0.4)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    if not labelled:
        axes.set(xticks=[], yticks=[])
        return
    periods = range(len(rows[0]))
    axes.set_xticks([period + 0.5 for period in periods], [str(period + 1) for period in periods])
    axes.set_yticks([line + 0.5 for line in range(len(lines))], [label for label, _ in lines])
    axes.set(xlabel="Period", ylabel="Clusters" if grouped else "Cluster")
    for line, (_, row) in enumerate(lines):
        for period, cell in enumerate(row):
            axes.text(period + 0.5, line + 0.5, cell, ha="center", va="center", color=cell_colours(cell)[0])
