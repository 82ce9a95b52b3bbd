"""How the best design depends on the model."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from masw_dist.api.options import Design
from masw_dist.api.result import Result, arrow_table
from masw_dist.config.sweeps import axis_column
from masw_dist.errors import require
from masw_dist.report.progress import progress_display
from masw_dist.sensitivity.analysis import Analysis, sensitivity_blocks, sensitivity_caveats
from masw_dist.sensitivity.efficiency import grid_rows, summary_rows
from masw_dist.sensitivity.inputs import named_designs, read_grid
from masw_dist.sensitivity.plan import GridPlan
from masw_dist.sensitivity.run import drop_shards, points_of, solve_grid
from masw_dist.sensitivity.tables import KIND, read_tables, require_own, write_tables
from masw_dist.store.claim import claim
from masw_dist.store.folder import Folder, Location
from masw_dist.trial.criteria import Criterion
from masw_dist.values import convert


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
    `settings`. The folder stores all three criteria, so asking again with another one computes nothing. The same call
    resumes an interrupted analysis.
    """
    shown: Criterion = convert("criterion", criterion, Criterion)
    configs, axes = read_grid(arguments, settings)
    studies = [config.study for config in configs]
    require(
        not any(study.space.sites for study in studies),
        "space.sites cannot be used in a sensitivity analysis: search with uncertain.* for a design that holds in "
        "every scenario, use `masw run --multirun` for each one's best, or sweep `masw evaluate` for one design.",
    )
    named = named_designs(studies[0], [designs] if isinstance(designs, str) else designs, design_m)
    described = {"first_point": studies[0].to_dict(), "axes": axes, "designs": [list(entry[1:3]) for entry in named]}
    digest = hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:8]
    folder = Folder.at(f"runs/{configs[0].name}-{KIND}-{digest}" if out is None else out)
    plan = GridPlan(studies, configs[0].ray, configs[0].limits)
    require_own(folder, described)
    with claim(folder) as held:
        require_own(folder, described)
        if not (tables := read_tables(folder)):
            with progress_display("shards", "designs", progress) as update:
                solution = solve_grid(plan, held, described, configs[0].ray, update)
            every = grid_rows(points_of(solution, studies, axes, named))
            tables = {"grid": arrow_table(every), "summary": arrow_table(summary_rows(every))}
            held.require_current()
            write_tables(folder, described, tables)
        drop_shards(held)
        rows, summary = ([r for r in tables[t].to_pylist() if r["criterion"] == shown] for t in ("grid", "summary"))
        analysis = Analysis(studies[0], shown, {axis_column(key): key for key in axes}, rows, summary)
        notes = [*sensitivity_caveats(studies), f"The tables `grid` and `summary` are in {folder}, open to `masw sql`."]
        if figures:
            from masw_dist.sensitivity.figures import sensitivity_files

            for name, content in sensitivity_files(analysis):
                folder.write(name, content)
            notes.append(f"So are the figures optimal_{shown} and efficiency_{shown}, as PNG, SVG and PDF.")
    return Result(rows, sensitivity_blocks(analysis), notes)
