"""Carry an analysis through to its tables, resuming whatever its folder already holds."""

import os
from contextlib import suppress
from typing import Any

from masw_dist.config.sweeps import axis_column
from masw_dist.distributed.ledger import tidy
from masw_dist.distributed.run import Progress, run_job
from masw_dist.distributed.settings import RaySettings
from masw_dist.sensitivity.efficiency import Entry, GridPoint
from masw_dist.sensitivity.job import GridJob, Solution
from masw_dist.sensitivity.plan import GridPlan
from masw_dist.sensitivity.tables import read_progress
from masw_dist.store.claim import Claim
from masw_dist.trial.criteria import TIE
from masw_dist.trial.study import Study


def solve_grid(plan: GridPlan, held: Claim, config: Any, settings: RaySettings, progress: Progress) -> Solution:
    job = GridJob(plan, held.folder, config, read_progress(held.folder))
    if not job.resuming:
        job.save()
    run_job(job, held, settings, progress, job.resuming)
    return job.solution()


def drop_shards(held: Claim) -> None:
    """Once the tables are written."""
    tidy(held)
    if held.folder.is_local:
        with suppress(OSError):
            os.rmdir(held.folder.path("shards"))


def points_of(solution: Solution, studies: list[Study], axes: dict[str, list], named: list[Entry]) -> list[GridPoint]:
    optima = [
        [Entry("optimal", best.design, best.size.m, best.floor >= best.value * (1 - TIE)) for best in point]
        for point in solution.optima
    ]
    maximin = [
        Entry("maximin", best.design, best.size.m, solution.maximin_enumerated and all(e.proved for e in everywhere))
        for best, everywhere in zip(solution.maximin, zip(*optima, strict=True), strict=True)
    ]
    return [
        GridPoint(
            study,
            {axis_column(key): values[place] for key, values in axes.items()},
            [[optimum, robust, *named] for optimum, robust in zip(optima[place], maximin, strict=True)],
        )
        for place, study in enumerate(studies)
    ]
