"""A design that the user gave, as its page and its figures show it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from masw_dist.errors import InputError, brief
from masw_dist.evaluation.cell_maps import CellMap
from masw_dist.evaluation.cells import cell_information
from masw_dist.query.question import Answer
from masw_dist.report.evaluation import cluster_words
from masw_dist.trial.given import GivenDesign

_MOST_NAMED = 60  # clusters that are not sites
_MOST_MAPPED = 5_000  # cells


class Line(NamedTuple):
    """One cluster, or a run of alike ones."""

    label: str
    sequence: str
    first: int  # its first cluster, from 0


@dataclass(frozen=True)
class Given:
    answer: Answer
    design: GivenDesign
    names: Sequence[str] | None  # by cluster
    batches: Sequence[str] | None  # by cluster, as they were written

    @property
    def labels(self) -> Sequence[str]:
        return self.names or [str(number) for number in range(1, len(self.design.rows) + 1)]

    @cached_property
    def lines(self) -> list[Line]:
        rows = self.design.rows
        about = cluster_words(self.answer.clusters, self.batches)
        if self.answer.study.space.sites or (self.names and len(rows) <= _MOST_NAMED):
            each = enumerate(zip(self.labels, about, rows, strict=True))
            return [Line(brief(name, 60) + words, row, place) for place, (name, words, row) in each]
        kinds = list(zip(rows, self.design.sizes, self.design.batches or rows, strict=True))
        runs = (list(places) for _, places in groupby(range(len(rows)), kinds.__getitem__))
        return [Line(f"{len(run)} \N{MULTIPLICATION SIGN}{about[run[0]]}", rows[run[0]], run[0]) for run in runs]

    def information(self) -> CellMap | None:
        """By line. None for a design too large to map."""
        study = self.answer.study
        periods = range(1, len(self.design.rows[0]) + 1)
        if len(self.lines) * len(periods) > _MOST_MAPPED:
            return None
        try:
            cells = {(cell["cluster"] - 1, cell["period"]): cell for cell in cell_information(study, *self.design)}
        except InputError:
            return None

        def ratio(effect: int, line: Line, period: int) -> float | None:
            found = cells.get((line.first, period), {}).get(f"information_{effect}", 0)
            return found and round(found, 3)

        effects = range(1, study.effects + 1)
        return [[[ratio(effect, line, period) for period in periods] for line in self.lines] for effect in effects]
