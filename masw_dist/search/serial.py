"""A whole search in one process, as a part of some larger job."""

import time
from dataclasses import replace

import numpy as np

from masw_dist.problem import Family
from masw_dist.results.bounds import regions
from masw_dist.results.findings import CostNeeded, Findings
from masw_dist.results.stages import Stage, Survey
from masw_dist.search.merging import Merged
from masw_dist.search.rounds.compilation import warm_up
from masw_dist.search.rounds.schedule import first_survey, next_stages
from masw_dist.search.solver import solve


def search_to_end(family: Family, survey: Survey, seconds: float, cheapest_only: bool = False) -> Findings:
    """Until nothing is open or the time is up. No size is enumerated."""
    family = family.searched_by(replace(family.search, method=survey.method, keep="frontier", time_limit=seconds))
    deadline = time.monotonic() + seconds
    known = Merged(family)
    stages: list[Stage] = []
    more: list[Stage] = [survey]
    while more:
        stages += more
        for stage in more:
            for part in range(stage.parts):
                known.take(solve(family, known.assignment(stage, part, deadline - time.monotonic())))
        more = next_stages(family, stages, known, deadline - time.monotonic(), 1, cheapest_only)
    return known.findings()


def cost_needed(family: Family, seconds: float) -> CostNeeded:
    """What the cheapest adequate design would cost, were there no budget."""
    family = family.without_budget().searched_by(replace(family.search, time_limit=seconds))
    warm_up(family)  # after an enumeration, compiling could take all the time
    known = search_to_end(family, first_survey(family, family.sizes), seconds, cheapest_only=True)
    costs = [designs.cost[designs.meet(family.requirements)] for designs in known.front]
    found = float(np.concatenate([[np.inf], *costs]).min())
    bounded = regions(known.bounds, "D", family.effects)
    least = min([found, *(own.corners[0][0] for own in bounded.values() if own.corners)])
    least = least if len(bounded) == len(family.sizes) else 0.0
    return CostNeeded(least if least < np.inf else None, found if found < np.inf else None)
