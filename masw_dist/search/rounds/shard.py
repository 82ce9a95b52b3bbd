"""Solve one shard of a survey or a round."""

import math
import time
from itertools import groupby

from masw_dist.problem import Family
from masw_dist.results.findings import Findings
from masw_dist.results.stages import Round, Survey
from masw_dist.search.dominance import reduce
from masw_dist.search.rounds.attempt import SizeSearch
from masw_dist.search.rounds.survey import survey


def solve(family: Family, stage: Survey | Round, part: int, seconds_left: float = math.inf) -> Findings:
    """However short the time, a stage's first shard surveys one table or makes one attempt."""
    if part and seconds_left <= 0:
        return Findings()
    if isinstance(stage, Round):
        return _make_attempts(family, stage, part, seconds_left)
    deadline = time.monotonic() + min(stage.seconds, seconds_left)
    findings = Findings()
    tables = [list(sizes) for _, sizes in groupby(stage.sizes, lambda size: (size.periods, size.m))]
    for sizes in tables[part :: stage.parts]:
        findings.bounds += survey(family, sizes)
        if time.monotonic() > deadline:
            break
    return findings


def _make_attempts(family: Family, stage: Round, part: int, seconds_left: float) -> Findings:
    errand = stage.errands[part]
    deadline = time.monotonic() + min(errand.seconds, seconds_left)
    findings = Findings()
    work_left = sum(attempt.work for attempt in errand.attempts)
    for size, attempts in groupby(errand.attempts, lambda attempt: attempt.size):
        search = SizeSearch(family, size, stage.method == "exact")
        for attempt in attempts:
            now = time.monotonic()
            share = attempt.work / max(work_left, 1e-9) * (1 if attempt.level else 4)
            search.make(attempt, now + (deadline - now) * min(1, share))
            work_left -= attempt.work
            if is_late := time.monotonic() > deadline:
                break
        findings.front += search.found.designs
        findings.bounds += search.tightest_bounds()
        if is_late:
            break
    findings.front = reduce(findings.front, family.requirements)
    return findings
