"""A whole search in one process, as a part of some larger job."""

import time
from dataclasses import replace

import numpy as np

from masw_dist.problem import Family
from masw_dist.results.bounds import regions
from masw_dist.results.findings import CostNeeded, Findings
from masw_dist.results.stages import Round, Stage, Survey
from masw_dist.search import rounds
from masw_dist.search.dominance import reduce


def search_to_end(family: Family, survey: Survey, seconds: float, cheapest_only: bool = False) -> Findings:
    """Until nothing is open or the time is up. No size is enumerated."""
    family = family.searched_by(replace(family.search, method=survey.method, keep="frontier"))
    deadline = time.monotonic() + seconds
    known = Findings()
    stages: list[Stage] = []
    more: list[Stage] = [survey]
    while more:
        stages += more
        for stage in more:
            assert isinstance(stage, Survey | Round)
            for findings in (rounds.solve(family, stage, part) for part in range(stage.parts)):
                known.front += findings.front
                known.bounds += findings.bounds
        known.front = reduce(known.front, family.requirements)
        more = rounds.next_stages(family, stages, known, deadline - time.monotonic(), 1, cheapest_only)
    return known


def cost_needed(family: Family, seconds: float) -> CostNeeded:
    """What the cheapest adequate design would cost, were there no budget."""
    family = family.without_budget().searched_by(replace(family.search, time_limit=seconds))
    rounds.warm_up(family)  # after an enumeration, compiling could take all the time
    known = search_to_end(family, rounds.first_survey(family, family.sizes), seconds, cheapest_only=True)
    costs = [designs.cost[designs.meet(family.requirements)] for designs in known.front]
    found = float(np.concatenate([[np.inf], *costs]).min())
    bounded = regions(known.bounds, "D", family.effects)
    least = min([found, *(own.corners[0][0] for own in bounded.values() if own.corners)])
    least = least if len(bounded) == len(family.sizes) else 0.0
    return CostNeeded(least if least < np.inf else None, found if found < np.inf else None)
