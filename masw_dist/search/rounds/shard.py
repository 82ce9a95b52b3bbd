"""Solve one shard of a round."""

import time
from itertools import groupby

import numpy as np

from masw_dist.results.findings import Block, Findings
from masw_dist.search.dominance import reduce
from masw_dist.search.relaxation.survey import survey
from masw_dist.search.rounds.attempt import Job, attempt
from masw_dist.search.rounds.frontier import Frontier
from masw_dist.trial.model import Model
from masw_dist.trial.space import Size, Space
from masw_dist.trial.study import Study
from masw_dist.trial.table import sequence_table


def solve(study: Study, block: Block, part: int) -> Findings:
    """However short the time, a shard surveys one table or makes one attempt."""
    findings, deadline = Findings(), time.monotonic() + block.options["seconds"]
    if "jobs" not in block.options:
        tables = [(key, list(sizes)) for key, sizes in groupby(block.sizes, lambda size: (size.periods, size.m))]
        for key, sizes in tables[part :: block.parts]:
            findings.bounds += survey(sequence_table(study, *key), sizes)
            if time.monotonic() > deadline:
                break
        return findings
    jobs = block.options["jobs"][part]
    for left, (size, *rest) in zip(range(len(jobs), 0, -1), jobs, strict=True):
        job, now = Job(Size(*size), *rest), time.monotonic()
        frontier = Frontier(*np.array(block.options["frontiers"][job.criterion], float))
        more = attempt(study, job, frontier, block.method == "exact", now + (deadline - now) / min(left, 2))
        findings.front += more.front
        findings.bounds += more.bounds
        if time.monotonic() > deadline:
            break
    findings.front = reduce(findings.front, study)
    return findings


def warm_up(study: Study) -> None:
    """Compile, or load from the cache, the kernels of this study's method. They are the same for every model."""
    small = Study(Space(3, (3,), (4,), (2,)), Model(icc=0.1), search=study.search)
    job = Job(Size(3, 4, 2), "A", 0, 0, 0.01, ())
    findings = attempt(small, job, Frontier.of([], []), study.search.method != "stochastic", time.monotonic() + 1e6)
    reduce(findings.front, small)
