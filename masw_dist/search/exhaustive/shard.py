"""Enumerate one shard."""

import numpy as np

from masw_dist.problem import Family, Problem
from masw_dist.results.findings import Findings, Sink, widen
from masw_dist.results.stages import Enumeration
from masw_dist.search.dominance import compile_dominance, reduce
from masw_dist.search.estimates import estimates_in
from masw_dist.search.exhaustive.collector import Collector
from masw_dist.search.exhaustive.listing import canonical_designs
from masw_dist.search.exhaustive.ranking import ranking_of
from masw_dist.search.exhaustive.screen.scope import accepts
from masw_dist.search.scoring import settle
from masw_dist.search.texts import design_texts
from masw_dist.trial.requirements import Dependence
from masw_dist.trial.space import Size

_STORED_STRETCH = 4  # a stored batch is a row group, and long ones are read sooner


def enumerate_shard(family: Family, stage: Enumeration, part: int, sink: Sink | None) -> Findings:
    """Every identifiable canonical design goes to `sink`, if there is one."""
    # Once glibc has freed one large block it keeps smaller ones, where it would fault in each batch's arrays afresh.
    np.empty(30 * 2**20, np.uint8)
    findings = Findings()
    for problem in (problem for size in stage.sizes for problem in family.problems(size)):
        if problem.costs.least > problem.budget * (1 + 1e-12):
            continue
        ranges = ranking_of(problem.constraints).ranges(part, stage.parts)
        if sink is None and accepts(family, problem):
            from masw_dist.search.exhaustive.screen.batches import screened_designs

            collector, batches = screened_designs(problem, ranges)
        else:
            collector = Collector(problem)
            batches = canonical_designs(problem, ranges, _STORED_STRETCH if sink else 1)
        for batch in batches:
            collector.add(batch, findings, sink)
        findings.front += collector.front.collect()
        widen(findings.extremes, collector.extremes)
    findings.front = reduce(findings.front, family.requirements)
    return findings


def compile_kernels(family: Family, sizes: list[Size], keep_all: bool) -> None:
    """Run each kernel that these sizes need on a few designs."""
    compile_dominance()
    kinds: dict[tuple[bool, ...], Problem] = {}
    for size in {(size.periods, size.clusters): size for size in sizes}.values():
        for problem in family.samples(size):
            is_screened = not keep_all and accepts(family, problem)
            kinds[is_screened, problem.table.blocks[0].has_pairs, problem.images is None] = problem
    for (is_screened, *_), problem in kinds.items():
        block = problem.table.blocks[0]
        rows = np.zeros((1, problem.units), np.int16)
        Collector(problem).designs(rows, np.ones(1, np.int8))
        settle(block, rows)
        design_texts(problem.variables, rows)
        if family.requirements.dependence != Dependence.VARIANCES:
            estimates_in(block, rows[:0], 1)
        if is_screened:
            from masw_dist.search.exhaustive.screen.batches import compile_screen

            compile_screen(family.unrestricted(problem.table, 2), problem.images is not None)
        else:
            start = ranking_of(problem.constraints).unrank(0)
            list(canonical_designs(problem, [(start, start)]))
