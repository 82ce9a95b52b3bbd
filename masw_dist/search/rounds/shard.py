"""Solve one shard of a round."""

import time
from itertools import groupby

from masw_dist.results.findings import Block, Findings
from masw_dist.search.dominance import reduce
from masw_dist.search.rounds.attempt import Attempt, SizeSearch
from masw_dist.search.rounds.packing import attempts_in
from masw_dist.search.rounds.survey import survey
from masw_dist.trial.study import Study
from masw_dist.trial.table import sequence_table


def solve(study: Study, block: Block, part: int) -> Findings:
    """However short the time, a shard surveys one table or makes one attempt."""
    seconds, shards = block.options["seconds"], attempts_in(block)
    deadline = time.monotonic() + (seconds[part] if isinstance(seconds, list) else seconds)
    if shards:
        return _make(study, shards[part], block.method == "exact", deadline)
    findings = Findings()
    tables = [(key, list(sizes)) for key, sizes in groupby(block.sizes, lambda size: (size.periods, size.m))]
    for key, sizes in tables[part :: block.parts]:
        findings.bounds += survey(sequence_table(study, *key), sizes)
        if time.monotonic() > deadline:
            break
    return findings


def _make(study: Study, attempts: list[Attempt], exact: bool, deadline: float) -> Findings:
    findings, left = Findings(), sum(attempt.work for attempt in attempts)
    for size, own in groupby(attempts, lambda attempt: attempt.size):
        search = SizeSearch(study, size, exact)
        for attempt in own:
            now = time.monotonic()
            search.make(
                attempt, now + (deadline - now) * min(1, attempt.work / max(left, 1e-9) * (1 if attempt.level else 4))
            )
            left -= attempt.work
            if late := time.monotonic() > deadline:
                break
        findings.front += search.found.designs
        findings.bounds += search.tightest_bounds()
        if late:
            break
    findings.front = reduce(findings.front, study)
    return findings
