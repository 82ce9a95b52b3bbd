"""The parts of what is printed or displayed: paragraphs, tables and allocation grids, and the numbers in them."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from masw_dist.report.words import cell_names
from masw_dist.report.words.sites import site_labels
from masw_dist.trial.space import Space
from masw_dist.trial.study import Study

SITE = "site"


class Paragraph(NamedTuple):
    heading: str
    text: str = ""


class Grid(NamedTuple):
    """An allocation: each run of alike clusters, as its label and its sequence."""

    title: str
    lines: list[tuple[str, str]]

    @property
    def is_counted(self) -> bool:
        """Whether its labels count clusters, or else name sites."""
        return self.title != SITE


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str | Grid]]


Block = Paragraph | Grid | Table


def figure(value: Any) -> str:
    """Large numbers in full, and small ones to five digits."""
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.2f}".removesuffix(".00") if 1000 <= abs(value) < 1e15 else f"{value:.5g}"


def weight(w: float) -> str:
    """Three decimals, or more where those would not tell it from 0 or 1."""
    gap = min(w, 1 - w)
    return f"{w:.{max(3, 1 - math.floor(math.log10(gap))) if gap > 1e-12 else 3}f}"


def grid_of(design: str) -> Grid:
    return Grid("clusters", [(str(len(list(alike))), sequence) for sequence, alike in groupby(design.split("|"))])


def searched_grid(study: Study, design: str, m: int) -> Grid:
    if study.space.sites is None:
        return grid_of(design)
    return Grid(SITE, list(zip(site_labels(study, design, m), design.split("|"), strict=True)))


def layout_key(space: Space, designs: Iterable[str]) -> list[Block]:
    """To go under these designs' grids, if they have named arms or unobserved cells."""
    names = "; ".join(f"{cell} = {name}" for cell, name in cell_names(space, designs).items())
    return [Paragraph("Key", names)] if names else []
