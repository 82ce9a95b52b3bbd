"""Every search method as one function, from a shard's description to its findings.

The kernels are imported on first use, so that a run loads the compiler while Ray starts.
"""

from masw_dist.results.findings import Block, Findings, Sink
from masw_dist.trial.study import Study


def solve(study: Study, block: Block, part: int, sink: Sink | None = None) -> Findings:
    if block.method == "exhaustive":
        from masw_dist.search.exhaustive.shard import enumerate_shard

        return enumerate_shard(study, block, part, sink)
    from masw_dist.search import rounds

    return rounds.solve(study, block, part)


def warm_up(study: Study, blocks: tuple[Block, ...], keep_all: bool) -> None:
    """Compile, or load from the cache, the kernels that these blocks need."""
    from masw_dist.search.exhaustive.shard import compile_kernels

    compile_kernels(study, [size for b in blocks if b.method == "exhaustive" for size in b.sizes], keep_all)
    if any(block.method != "exhaustive" for block in blocks):
        from masw_dist.search import rounds

        rounds.warm_up(study)
