"""What all figures share: their files, and the drawing of an allocation."""

import io
import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from masw_dist.report.palette import HATCH, cell_colours

_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_UNOBSERVED: dict = {"facecolor": "white", "edgecolor": HATCH, "hatch": "////", "linewidth": 0}
MOST_CLUSTERS_DRAWN = 24  # past this, alike clusters share a row


def files(name: str, figure: Figure) -> Iterator[tuple[str, bytes]]:
    """The same figure always gives the same bytes, and its text stays editable."""
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "masw", "pdf.fonttype": 42}):
        for form, metadata in _UNDATED.items():
            with warnings.catch_warnings(record=True) as raised:
                warnings.filterwarnings("always", "Glyph")
                figure.savefig(content := io.BytesIO(), format=form, dpi=200, metadata=metadata)
            if form == "png" and any("Glyph" in str(warning.message) for warning in raised):
                logging.getLogger("masw").warning(
                    f"The font lacks some letters in {name}.png and .pdf: use {name}.svg."
                )
            figure.set_layout_engine("none")  # it is laid out once
            yield f"{name}.{form}", content.getvalue()


def one_file(name: str, figure: Figure, suffix: str) -> bytes:
    return next(content for own, content in files(name, figure) if own.endswith(suffix.lower()))


def plain(text: object) -> str:
    """matplotlib would read what lies between dollar signs as a formula, and drop a label that starts with _."""
    return " " * str(text).startswith("_") + str(text).replace("$", r"\$")


def hatch_unobserved(axes: Axes, sequences: Sequence[str]) -> None:
    for line, sequence in enumerate(sequences):
        for period in (period for period, cell in enumerate(sequence) if cell == "."):
            axes.add_artist(Rectangle((period + 0.04, line + 0.04), 0.92, 0.92, **_UNOBSERVED)).set_in_layout(False)


def draw_key(figure: Figure, names: Mapping[str, str]) -> None:
    """Under the figure, which grows to hold it."""
    handles = [
        Patch(label=name, **_UNOBSERVED)
        if cell == "."
        else Patch(label=plain(f"{cell}: {name}"), facecolor=cell_colours(cell)[1])
        for cell, name in names.items()
    ]
    if handles:
        add_legend(figure, handles)


def add_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """In as many columns as the labels leave room for."""
    width, height = figure.get_size_inches()
    column = 0.8 + 0.085 * max(len(str(handle.get_label())) for handle in handles)  # inches
    columns = max(1, min(len(handles), int(width / column)))
    figure.set_size_inches(max(width, column), height + 0.1 + 0.22 * -(-len(handles) // columns))
    figure.legend(handles=handles, frameon=False, loc="outside lower center", ncols=columns)


def draw_allocation(axes: Axes, design: str, labelled: bool = True, sites: Sequence[str] = ()) -> None:
    rows = design.split("|")
    lines = [(plain(sites[place]) if sites else str(place + 1), row) for place, row in enumerate(rows)]
    if grouped := len(rows) > MOST_CLUSTERS_DRAWN and not sites:
        lines = [(f"{len(list(alike))} \N{MULTIPLICATION SIGN}", row) for row, alike in groupby(rows)]
    fills = [[to_rgb(cell_colours(cell)[1]) for cell in row] for _, row in lines]
    axes.pcolormesh(fills, edgecolors="white", linewidth=1.5 if labelled else 0.4)
    hatch_unobserved(axes, [row for _, row in lines])
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    if not labelled:
        axes.set(xticks=[], yticks=[])
        return
    periods = range(len(rows[0]))
    axes.set_xticks([period + 0.5 for period in periods], [str(period + 1) for period in periods])
    axes.set_yticks([line + 0.5 for line in range(len(lines))], [label for label, _ in lines])
    axes.set(xlabel="Period", ylabel="Site" if sites else "Clusters" if grouped else "Cluster")
    for line, (_, row) in enumerate(lines):
        for period, cell in enumerate(row):
            if cell != ".":
                axes.text(period + 0.5, line + 0.5, cell, ha="center", va="center", color=cell_colours(cell)[0])
