"""A whole search in one process, as a part of some larger job."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from masw_dist.results.bounds import regions
from masw_dist.results.findings import Block, Findings, Quote
from masw_dist.search import rounds
from masw_dist.search.dominance import reduce
from masw_dist.search.incumbents import reaches_power
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study


def search_to_end(study: Study, first: Block, seconds: float, cheapest_only: bool = False) -> Findings:
    """From the block that surveys the sizes, until nothing is open or the time is up. No size is enumerated."""
    study = replace(study, search=replace(study.search, method=first.method, keep="frontier"))
    known, blocks, deadline = Findings(), [], time.monotonic() + seconds
    more = [first]
    while more:
        blocks += more
        for findings in (rounds.solve(study, block, part) for block in more for part in range(block.parts)):
            known.front += findings.front
            known.bounds += findings.bounds
        known.front = reduce(known.front, study)
        more = rounds.next_blocks(
            study, blocks, known.front, known.bounds, deadline - time.monotonic(), 1, cheapest_only
        )
    return known


def quote(study: Study, sizes: Sequence[Size], seconds: float) -> Quote:
    """What the cheapest adequate design would cost, were there no budget."""
    study = replace(study, cost=replace(study.cost, budget=None), search=replace(study.search, time_limit=seconds))
    (first,) = rounds.first_blocks(study, sizes, "stochastic" if study.search.method == "stochastic" else "exact")
    rounds.warm_up(study, sizes[0])  # after an enumeration, compiling could take all the time
    known = search_to_end(study, first, seconds, cheapest_only=True)
    costs = [designs.cost[reaches_power(study.test, designs)] for designs in known.front]
    found = float(np.concatenate([[np.inf], *costs]).min())
    bounded = regions(known.bounds, "D", study.effects)
    least = min([found, *(own.corners[0][0] for own in bounded.values() if own.corners)])
    least = least if len(bounded) == len(sizes) else 0.0
    return Quote(least if least < np.inf else None, found if found < np.inf else None)
