"""Every search method as one function, from a shard's description to its findings.

The kernels are imported on first use, so that a run loads the compiler while Ray starts.
"""

import math

from masw_dist.problem import Family
from masw_dist.results.findings import Findings, Sink
from masw_dist.results.stages import Costing, Enumeration, Round, Stage, Survey


def solve(
    family: Family, stage: Stage, part: int, sink: Sink | None = None, seconds_left: float = math.inf
) -> Findings:
    """`seconds_left` of the time limit cut a search's shard short."""
    if isinstance(stage, Enumeration):
        from masw_dist.search.exhaustive.shard import enumerate_shard

        return enumerate_shard(family, stage, part, sink)
    if isinstance(stage, Costing):
        from masw_dist.search.serial import cost_needed

        return Findings(cost_needed=cost_needed(family, stage.seconds))
    from masw_dist.search import rounds

    return rounds.solve(family, stage, part, seconds_left)


def warm_up(family: Family, stages: tuple[Stage, ...], keep_all: bool) -> None:
    """Compile, or load from the cache, the kernels that these stages need."""
    if enumerated := [size for stage in stages if isinstance(stage, Enumeration) for size in stage.sizes]:
        from masw_dist.search.exhaustive.shard import compile_kernels

        compile_kernels(family, enumerated, keep_all)
    if any(isinstance(stage, Survey | Round) for stage in stages):
        from masw_dist.search import rounds

        rounds.warm_up(family)
