"""Every search method as one function, from a shard's description to its findings."""

from dataclasses import replace

from masw_dist.search.exhaustive.shard import Sink, compile_kernels, enumerate_shard
from masw_dist.search.front import reduce
from masw_dist.trial.findings import Block, Findings
from masw_dist.trial.study import Study


def solve(study: Study, block: Block, part: int, sink: Sink | None = None) -> Findings:
    if block.method == "exhaustive":
        return enumerate_shard(study, block, part, sink)
    from masw_dist.search import bounded

    findings = bounded.solve(study, block, part)
    return replace(findings, front=reduce(findings.front, study.test))


def warm_up(study: Study, blocks: tuple[Block, ...], keep_all: bool) -> None:
    """Compile, or load from the cache, the kernels that these blocks need."""
    compile_kernels(study, [size for b in blocks if b.method == "exhaustive" for size in b.sizes], keep_all)
    if any(block.method != "exhaustive" for block in blocks):
        from masw_dist.search import bounded

        bounded.warm_up(study)
