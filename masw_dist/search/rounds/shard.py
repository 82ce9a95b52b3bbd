"""Solve one shard of a survey or a round."""

import time
from itertools import groupby
from operator import attrgetter

from masw_dist.problem import Family
from masw_dist.results.findings import Findings
from masw_dist.results.stages import Errand, Survey
from masw_dist.results.trees import Share
from masw_dist.search.dominance import reduce
from masw_dist.search.rounds.attempt import SizeSearch
from masw_dist.search.rounds.survey import survey

_LEAST_SECONDS = 0.05  # for an attempt that is begun


def survey_shard(family: Family, stage: Survey, part: int, seconds_left: float) -> Findings:
    deadline = time.monotonic() + min(stage.seconds, seconds_left)
    findings = Findings()
    tables = [list(sizes) for _, sizes in groupby(stage.sizes, attrgetter("periods", "m"))]
    for sizes in tables[part :: stage.parts] if seconds_left > 0 else ():
        findings.bounds += survey(family, sizes)
        if time.monotonic() > deadline:
            break
    return findings


def run_errand(family: Family, errand: Errand, shares: tuple[Share, ...], seconds_left: float) -> Findings:
    """Open nodes for which there is no time go back as they came."""
    deadline = time.monotonic() + min(errand.seconds, seconds_left)
    findings = Findings()
    dealt = {(share.goal, str(share.purpose), share.part): share for share in shares}
    work_left = sum(attempt.work for attempt in errand.attempts)
    is_late = seconds_left <= 0
    for size, attempts in groupby(errand.attempts, lambda attempt: attempt.size):
        if is_late:
            break
        search = SizeSearch(family, size)
        for attempt in attempts:
            now = time.monotonic()
            time_share = min(1, attempt.work / max(work_left, 1e-9) * (1 if attempt.level else 4))
            share = dealt.pop((attempt.goal, attempt.task, attempt.restart), None)
            search.make(attempt, share, now + max(deadline - now, _LEAST_SECONDS) * time_share)
            work_left -= attempt.work
            if is_late := time.monotonic() > deadline:
                break
        findings.front += search.found.designs
        findings.bounds += search.tightest_bounds()
        findings.shares += search.shares
    findings.shares += dealt.values()
    findings.front = reduce(findings.front, family.requirements)
    return findings
