"""Every search method as one function, from a shard's assignment to its findings.

The kernels are imported on first use, so that a run loads the compiler while Ray starts.
"""

from masw_dist.problem import Family
from masw_dist.results.findings import Findings, Sink
from masw_dist.results.stages import Enumeration, Round, Stage, Survey
from masw_dist.search.merging import Assignment


def solve(family: Family, assignment: Assignment, sink: Sink | None = None) -> Findings:
    stage = assignment.stage
    if isinstance(stage, Enumeration):
        from masw_dist.search.exhaustive.shard import enumerate_shard

        return enumerate_shard(family, stage, assignment.part, sink)
    if isinstance(stage, Survey):
        from masw_dist.search.rounds.shard import survey_shard

        return survey_shard(family, stage, assignment.part, assignment.seconds_left)
    if isinstance(stage, Round):
        from masw_dist.search.rounds.shard import run_errand

        return run_errand(family, stage.errands[assignment.part], assignment.shares, assignment.seconds_left)
    from masw_dist.search.serial import cost_needed

    return Findings(cost_needed=cost_needed(family, stage.seconds))


def warm_up(family: Family, stages: tuple[Stage, ...], keep_all: bool) -> None:
    """Compile, or load from the cache, the kernels that these stages need."""
    if enumerated := [size for stage in stages if isinstance(stage, Enumeration) for size in stage.sizes]:
        from masw_dist.search.exhaustive.shard import compile_kernels

        compile_kernels(family, enumerated, keep_all)
    if any(isinstance(stage, Survey | Round) for stage in stages):
        from masw_dist.search.rounds import compilation

        compilation.warm_up(family)
