"""Enumerate one shard."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from masw_dist.results.findings import Block, Findings, Sink, widen
from masw_dist.search.dominance import beaten_by, extremes_of, reduce, undominated
from masw_dist.search.estimates import estimates_in
from masw_dist.search.exhaustive.ranking import Stratum, strata
from masw_dist.search.exhaustive.screen import Screening
from masw_dist.search.exhaustive.seeds import seed
from masw_dist.search.exhaustive.tally import Tally
from masw_dist.search.exhaustive.tree import allowed_rows, build_tree
from masw_dist.search.exhaustive.walk import Batch, Walk
from masw_dist.search.scoring import settle
from masw_dist.search.speeds import is_screened
from masw_dist.search.texts import design_texts
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study
from masw_dist.trial.table import SequenceTable, has_pair_terms, is_mirror_invariant, sequence_table

_STORED_STRETCH = 4  # a stored batch is a row group, and long ones are read sooner


def enumerate_shard(study: Study, block: Block, part: int, sink: Sink | None) -> Findings:
    """Every identifiable canonical design goes to `sink`, if there is one."""
    # Once glibc has freed one large block it keeps smaller ones, where it would fault in each batch's arrays afresh.
    np.empty(30 * 2**20, np.uint8)
    findings = Findings()
    for size in block.sizes:
        table = sequence_table(study, size.periods, size.m)
        if table.overhead + size.clusters * table.costs(size.clusters).min() > study.cost.most * (1 + 1e-12):
            continue
        for stratum in strata(study.space, len(table.sequences), size.clusters):
            if sink is None and is_screened(study, size.periods, stratum):
                tally, screening = _prepared(table, stratum)
                tally.front.forget()
                batches: Iterable[Batch] = _screened(table, tally, screening, stratum.ranges(part, block.parts))
            else:
                tally = Tally(table, stratum)
                batches = canonical_designs(table, stratum, part, block.parts, _STORED_STRETCH if sink else 1)
            for batch in batches:
                tally.add(batch, findings, sink)
            findings.front += tally.front.collect()
            widen(findings.extremes, tally.extremes)
    findings.front = reduce(findings.front, study)
    return findings


def compile_kernels(study: Study, sizes: list[Size], keep_all: bool) -> None:
    """Run each kernel that these sizes need on a few designs."""
    kinds = {}
    for size in {(size.periods, size.clusters): size for size in sizes}.values():
        sequences = study.sequences(size.periods)
        for stratum in strata(study.space, len(sequences), size.clusters):
            screened = not keep_all and is_screened(study, size.periods, stratum)
            kinds[screened, has_pair_terms(study, sequences), is_mirror_invariant(study, size.periods)] = size
    for (screened, *_), size in kinds.items():
        table = sequence_table(study, size.periods, size.m)
        pair, rows = Stratum(len(table.sequences), 2), np.zeros((1, 2), np.int16)
        tally, first_row = Tally(table, pair), [([0, 0], [1, 1])]
        points = tally.designs(rows, np.ones(1, np.int8))[0].points
        settle(table, rows), design_texts(table, rows), undominated(points), extremes_of(np.ones((1, 5)))
        if study.power_needs_more:
            beaten_by(points, points), estimates_in(table, rows[:0], 1)
        if screened:
            screening = Screening(table, pair, tally.front.ceiling, np.eye(study.effects))
            list(_screened(table, tally, screening, first_row))
        else:
            list(Walk(build_tree(table, pair), first_row))


def canonical_designs(
    table: SequenceTable, stratum: Stratum, part: int, parts: int, stretch: int = 1
) -> Iterable[Batch]:
    if stratum.depth > 1:
        return Walk(build_tree(table, stratum), stratum.ranges(part, parts), stretch=stretch)
    rows = allowed_rows(table, stratum, np.arange(stratum.sequences)[part::parts, None])
    return [Batch(rows, np.ones(len(rows), np.int8), len(rows))]


@lru_cache(maxsize=2)
def _prepared(table: SequenceTable, stratum: Stratum) -> tuple[Tally, Screening]:
    """A process's shards of one stratum share these, and so each starts with the rivals that the others found."""
    tally = Tally(table, stratum)
    seeds = seed(table, stratum, tally)
    tally.front.add(seeds)
    typical = seeds.covariance[0] if len(seeds.rows) else np.eye(table.study.effects)
    return tally, Screening(table, stratum, tally.front.ceiling, typical)


def _screened(
    table: SequenceTable, tally: Tally, screening: Screening, ranges: list[tuple[list[int], list[int]]]
) -> Iterator[Batch]:
    # Where a range ends is part of the run folder's format, since a run may be resumed by another release.
    whole_tails = table.pairs is not None and not table.study.test.uses_correlations
    walk = Walk(screening.tree, ranges, screening.tree.tails.shape[1] if whole_tails else 1)
    walk.screen, walk.nuisance = screening.screen(tally.front.guards(), tally.extremes), screening.nuisance
    for batch in walk:
        yield batch
        walk.screen = screening.screen(tally.front.guards(), tally.extremes)
