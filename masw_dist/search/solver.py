"""Every search method as one function, from a shard's description to its findings.

The kernels are imported on first use, so that a run loads the compiler while Ray starts.
"""

from masw_dist.results.findings import Block, Findings, Sink
from masw_dist.search.plan import possible_sizes
from masw_dist.trial.study import Study


def solve(study: Study, block: Block, part: int, sink: Sink | None = None) -> Findings:
    if block.method == "exhaustive":
        from masw_dist.search.exhaustive.shard import enumerate_shard

        return enumerate_shard(study, block, part, sink)
    if not block.sizes:
        from masw_dist.search.serial import quote

        return Findings(quote=quote(study, possible_sizes(study), block.options["seconds"]))
    from masw_dist.search import rounds

    return rounds.solve(study, block, part)


def warm_up(study: Study, blocks: tuple[Block, ...], keep_all: bool) -> None:
    """Compile, or load from the cache, the kernels that these blocks need."""
    if enumerated := [size for block in blocks if block.method == "exhaustive" for size in block.sizes]:
        from masw_dist.search.exhaustive.shard import compile_kernels

        compile_kernels(study, enumerated, keep_all)
    if searched := [block.sizes[0] for block in blocks if block.method != "exhaustive" and block.sizes]:
        from masw_dist.search import rounds

        rounds.warm_up(study, searched[0])
