"""A stored run, and the questions that it answers."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from masw_dist.api.options import Asked, Delta, Design, Power, PowerType, Scale
from masw_dist.api.questions import answer, refuses_unknown_arguments
from masw_dist.api.result import Result, result_of
from masw_dist.errors import require
from masw_dist.query import health
from masw_dist.report.words.notes import run_caveats
from masw_dist.store.folder import Folder, Location
from masw_dist.store.manifest import read_document
from masw_dist.store.multirun import runs_in
from masw_dist.store.reader import Stored, open_stored
from masw_dist.store.resources import Resources


class Run:
    """A run's folder. Each question reads it afresh, holds no lock, and needs neither Ray nor a compiler.

    The exception is scale="space" after a search that did not seek that scale's ends: they are then found afresh.
    A question's options are those of `masw best`. One that is None is as in the run.
    """

    def __init__(self, folder: Location) -> None:
        self._folder = Folder.at(folder)
        if not runs_in(self._folder):
            read_document(self._folder)

    @property
    def folder(self) -> str:
        return self._folder.location

    def __repr__(self) -> str:
        return f"Run({str(self._folder)!r})"

    def _open(self, asked: Asked) -> Stored:
        stored = open_stored(self._folder)
        if asked.get("scale") == "space" and stored.manifest.searched_sizes and stored.manifest.ends is None:
            from masw_dist.execution.ends import with_ends

            return with_ends(stored)
        return stored

    @refuses_unknown_arguments
    def best(
        self,
        w: float = 0.5,
        criterion: str = "D",
        *,
        power: Power | None = None,
        power_type: PowerType | None = None,
        alpha: float | None = None,
        delta: Delta | None = None,
        scale: Scale | None = None,
        where: str | None = None,
        partial: bool = False,
        reference: Design | None = None,
        reference_m: int | None = None,
    ) -> Result:
        """The admissible design for weight `w` on cost, then any tied with it."""
        require(w is not None, "w is None: give a weight from 0 to 1, or call frontier for every weight.")
        asked = Asked(
            criterion=criterion,
            power=power,
            power_type=power_type,
            alpha=alpha,
            delta=delta,
            scale=scale,
            where=where,
            partial=partial,
            reference=reference,
            reference_m=reference_m,
        )
        return result_of(answer(self._open(asked), w, asked))

    @refuses_unknown_arguments
    def frontier(
        self,
        criterion: str = "D",
        *,
        power: Power | None = None,
        power_type: PowerType | None = None,
        alpha: float | None = None,
        delta: Delta | None = None,
        scale: Scale | None = None,
        where: str | None = None,
        partial: bool = False,
        reference: Design | None = None,
        reference_m: int | None = None,
    ) -> Result:
        """Every admissible design, by rising cost, with its interval of w."""
        asked = Asked(
            criterion=criterion,
            power=power,
            power_type=power_type,
            alpha=alpha,
            delta=delta,
            scale=scale,
            where=where,
            partial=partial,
            reference=reference,
            reference_m=reference_m,
        )
        return result_of(answer(self._open(asked), None, asked))

    @refuses_unknown_arguments
    def confirm(
        self,
        *arguments: str,
        trials: int = 10_000,
        seed: int = 0,
        limit: int = 1_000,
        partial: bool = False,
        settings: Mapping[str, Any] | None = None,
        progress: bool = False,
    ) -> Result:
        """Simulate at most `limit` designs by rising cost, until one keeps its promise. The last row is that design.

        `arguments` and `settings` may say where to work, as in "ray.workers=4". That never changes the answer.
        """
        from masw_dist.api.confirmations import confirm

        stored = open_stored(self._folder)
        return confirm(
            stored, arguments, settings, trials=trials, seed=seed, limit=limit, partial=partial, progress=progress
        )

    def sql(self, query: str, *, memory: str | None = None, threads: int | None = None) -> Any:
        """One SELECT statement's result, as an Arrow table.

        `memory`, as in "8GB", and `threads` are the most that it may use.
        """
        from masw_dist.query.sql import run_sql

        require(isinstance(query, str), "The query must be text, as in 'SELECT count(*) FROM designs'.")
        with run_sql(self._folder, query, run_caveats, Resources(memory, threads)) as (stream, notes):
            for note in notes:
                logging.getLogger("masw").warning(note)
            return stream.read_all()

    def status(self) -> dict[str, Any]:
        return health.status(self._folder)

    def verify(self) -> dict[str, str]:
        """What is wrong with each damaged file, by name. Empty if the run is intact."""
        return health.damaged_files(self._folder)

    @refuses_unknown_arguments
    def export(
        self,
        target: Location,
        what: str = "designs",
        w: float = 0.5,
        force: bool = False,
        *,
        criterion: str | None = "D",
        power: Power | None = None,
        power_type: PowerType | None = None,
        alpha: float | None = None,
        delta: Delta | None = None,
        scale: Scale | None = None,
        where: str | None = None,
        partial: bool = False,
        reference: Design | None = None,
        reference_m: int | None = None,
    ) -> Path:
        """Write `designs`, the `frontier` or the `best` design, in the format that the target's suffix names."""
        from masw_dist.api.exports import export

        asked = Asked(
            criterion=criterion,
            power=power,
            power_type=power_type,
            alpha=alpha,
            delta=delta,
            scale=scale,
            where=where,
            partial=partial,
            reference=reference,
            reference_m=reference_m,
        )
        return export(self._open(asked), target, what, w, force, asked)

    @refuses_unknown_arguments
    def report(
        self,
        out: Location | None = None,
        figures: Location | None = None,
        w: float = 0.5,
        force: bool = False,
        *,
        criterion: str | None = "D",
        power: Power | None = None,
        power_type: PowerType | None = None,
        alpha: float | None = None,
        delta: Delta | None = None,
        scale: Scale | None = None,
        where: str | None = None,
        partial: bool = False,
        reference: Design | None = None,
        reference_m: int | None = None,
    ) -> Path:
        """Write the HTML page, by default into the run's folder. `figures` is a folder for PNG, SVG and PDF files."""
        from masw_dist.api.reports import report

        asked = Asked(
            criterion=criterion,
            power=power,
            power_type=power_type,
            alpha=alpha,
            delta=delta,
            scale=scale,
            where=where,
            partial=partial,
            reference=reference,
            reference_m=reference_m,
        )
        return report(self._open(asked), out, figures, w, force, asked)


def open_run(folder: Location) -> Run:
    """Open the folder, or s3:// URI, that a run wrote. That of a --multirun answers `sql` alone."""
    return Run(folder)
