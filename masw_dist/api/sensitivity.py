"""How the best design depends on the model."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from masw_dist.api.options import Design
from masw_dist.api.result import Result, arrow_table
from masw_dist.cluster.run import Progress
from masw_dist.config import Config, expand, load, split_sweeps
from masw_dist.errors import InputError, brief, require
from masw_dist.query import evaluation
from masw_dist.query.question import Row
from masw_dist.report.progress import progress_display
from masw_dist.sensitivity.analysis import Analysis, sensitivity_blocks
from masw_dist.sensitivity.efficiency import Entry, Point, grid_rows, summary_rows
from masw_dist.sensitivity.plan import Grid
from masw_dist.sensitivity.tables import read_tables, write_tables
from masw_dist.sheets.designs import read_design
from masw_dist.store.claim import Claim, claim, holds_a_run
from masw_dist.store.folder import Folder, Location
from masw_dist.store.manifest import read_document
from masw_dist.trial import limits
from masw_dist.trial.criteria import TIE, Criterion
from masw_dist.trial.design import design_text
from masw_dist.trial.study import Study
from masw_dist.values import convert, to_int

_KIND = "sensitivity"


def sensitivity(
    *arguments: Location,
    designs: Sequence[Design] = (),
    design_m: int | None = None,
    criterion: str = "D",
    out: Location | None = None,
    settings: Mapping[str, Any] | None = None,
    figures: bool = True,
    progress: bool = False,
) -> Result:
    """The optimal design at each point of a grid, the maximin design, and the efficiency of `designs` there.

    A sweep among `arguments`, such as "model.icc=0.01,0.05,0.1", makes an axis of the grid. So does a list among
    `settings`. The folder stores all three criteria, so asking again with another one computes nothing.
    """
    shown: Criterion = convert("criterion", criterion, Criterion)
    configs, axes = _grid(arguments, settings)
    studies = [config.study for config in configs]
    named = _named(studies[0], [designs] if isinstance(designs, str) else designs, design_m)
    described = {"first_point": studies[0].to_dict(), "axes": axes, "designs": [list(entry[1:3]) for entry in named]}
    digest = hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:8]
    folder = Folder.at(f"runs/{configs[0].name}-{_KIND}-{digest}" if out is None else out)
    grid = Grid(studies, configs[0].ray, configs[0].limits)
    _require_own(folder, described)
    with claim(folder) as held:
        _require_own(folder, described)
        if not (tables := read_tables(folder)):
            write_tables(folder, _KIND, described, {})
            with progress_display("tasks", "designs", progress) as update:
                tables = _compute(grid, studies, axes, named, held, update)
            held.require_current()
            write_tables(folder, _KIND, described, tables)
        rows, summary = ([r for r in tables[t].to_pylist() if r["criterion"] == shown] for t in ("grid", "summary"))
        analysis = Analysis(studies[0], shown, {_column(key): key for key in axes}, rows, summary)
        notes = [f"The tables `grid` and `summary` are in {folder}, open to `masw sql`."]
        if figures:
            from masw_dist.sensitivity.figures import sensitivity_files

            for name, content in sensitivity_files(analysis):
                folder.write(name, content)
            notes.append(f"So are the figures optimal_{shown} and efficiency_{shown}, as PNG, SVG and PDF.")
    return Result(rows, sensitivity_blocks(analysis), notes)


def _column(key: str) -> str:
    return key.replace(".", "_")


def _grid(arguments: Sequence[Location], settings: Mapping[str, Any] | None) -> tuple[list[Config], dict[str, list]]:
    """Each point's configuration, and each swept key's value at every point."""
    sweeps, settings = split_sweeps(settings or {})
    points = expand([*arguments, *sweeps])
    require(
        points[0][1],
        "There is no grid: give a setting several values, without brackets, as in model.icc=0.01,0.05,0.1 or "
        '"model.icc=linspace(0.01,0.2,20)".',
    )
    for key in points[0][1]:
        require(
            key.startswith(("model.", "test.")),
            f"{brief(key)} cannot be swept here, since every point must share one space: sweep model.* or test.* "
            "settings, or use `masw run --multirun`.",
        )
    configs = []
    for point, swept in points:
        try:
            configs.append(load(point, settings))
        except InputError as error:
            place = " ".join(f"{brief(key)}={brief(value)}" for key, value in swept.items())
            raise InputError(f"At {place}: {error}" if configs else str(error)) from None
    require(
        len({config.study.model.coding == "factorial" for config in configs}) == 1,
        "Factorial coding allows other sequences than the other codings, so they cannot share a grid: run each alone.",
    )
    return configs, {key: _typed([swept[key] for _, swept in points]) for key in points[0][1]}


def _typed(texts: list[str]) -> list[Any]:
    try:
        return [convert("", text, float) for text in texts]
    except InputError:
        return texts


def _named(study: Study, designs: Sequence[Any], design_m: int | None) -> list[Entry]:
    require(designs or design_m is None, "--design-m has no meaning without a design: add --design.")
    choices = {size.m for size in study.space.all_sizes} if design_m is None else {to_int("--design-m", design_m)}
    require(not designs or len(choices) == 1, "This space has several m, so a design needs its own: add --design-m.")
    require(1 <= (m := choices.pop()) <= limits.M, f"--design-m {m} is out of range: give 1 to {limits.M:,}.")
    read = [read_design(design) for design in designs]
    for rows in read:
        evaluation.score(study, rows, [m] * len(rows))  # refuses, before any work, one that cannot be scored
    return list(dict.fromkeys(Entry("named", design_text(rows), m) for rows in read))


def _require_own(folder: Folder, described: Row) -> None:
    if holds_a_run(folder):
        document = read_document(folder)
        require(
            document["kind"] == _KIND and document["config"] == described,
            f"{folder} holds another run or analysis: give another --out.",
        )


def _compute(
    grid: Grid, studies: list[Study], axes: dict[str, list], named: list[Entry], held: Claim, progress: Progress
) -> dict[str, pa.Table]:
    sweep = grid.solve(held, progress)
    optima = [
        [Entry("optimal", best.design, best.size.m, best.floor >= best.value * (1 - TIE)) for best in point]
        for point in sweep.optima
    ]
    maximin = [
        Entry("maximin", best.design, best.size.m, sweep.maximin_enumerated and all(e.proved for e in everywhere))
        for best, everywhere in zip(sweep.maximin, zip(*optima, strict=True), strict=True)
    ]
    points = [
        Point(
            study,
            {_column(key): values[place] for key, values in axes.items()},
            [[optimum, robust, *named] for optimum, robust in zip(optima[place], maximin, strict=True)],
        )
        for place, study in enumerate(studies)
    ]
    rows = grid_rows(points)
    return {"grid": arrow_table(rows), "summary": arrow_table(summary_rows(rows))}
