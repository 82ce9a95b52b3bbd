"""Enumerate one shard."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from masw_dist.results.findings import Block, Extremes, Findings, Scored, Sink, widen
from masw_dist.search.dominance import extremes_of, points_of, reduce, undominated
from masw_dist.search.estimates import scored
from masw_dist.search.exhaustive.ranking import Stratum, strata
from masw_dist.search.exhaustive.screen import Screening
from masw_dist.search.exhaustive.seeds import seed
from masw_dist.search.exhaustive.sieve import Sieve
from masw_dist.search.exhaustive.tree import allowed_rows, build_tree
from masw_dist.search.exhaustive.walk import Batch, Walk
from masw_dist.search.scoring import score, total_costs
from masw_dist.search.speeds import is_screened
from masw_dist.search.texts import design_texts
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.figures import figure_names
from masw_dist.trial.power.rates import achieved, estimates_from
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study
from masw_dist.trial.table import SequenceTable, sequence_table

_STORED_STRETCH = 4  # a stored batch is a row group, and long ones are read sooner


def enumerate_shard(study: Study, block: Block, part: int, sink: Sink | None) -> Findings:
    """Every identifiable canonical design goes to `sink`, if there is one."""
    # Once glibc has freed one large block it keeps smaller ones, where it would fault in each batch's arrays afresh.
    np.empty(30 * 2**20, np.uint8)
    findings = Findings()
    for size in block.sizes:
        table = sequence_table(study, size.periods, size.m)
        for stratum in strata(study.space, len(table.sequences), size.clusters):
            tally = _Tally(table, stratum, findings, sink)
            if sink is None and is_screened(study, size.periods, stratum) and not _budget_binds(table, size):
                batches: Iterable[Batch] = _screened(table, stratum, tally, part, block.parts)
            else:
                batches = canonical_designs(table, stratum, part, block.parts, _STORED_STRETCH if sink else 1)
            for batch in batches:
                tally.add(batch)
            findings.front += tally.front
    findings.front = reduce(findings.front, study)
    return findings


def _budget_binds(table: SequenceTable, size: Size) -> bool:
    return bool(table.overhead + size.clusters * table.costs(size.clusters).max() > table.study.cost.most)


def compile_kernels(study: Study, sizes: list[Size], keep_all: bool) -> None:
    """Run each kernel that these sizes need on a few designs."""
    if not sizes:
        return
    table = sequence_table(study, sizes[-1].periods, sizes[-1].m)
    pair = Stratum(len(table.sequences), 2)
    tally = _Tally(table, pair, Findings(), None)
    first_row = [([0, 0], [1, 1])]
    for batch in Walk(build_tree(table, pair), first_row):
        tally.add(batch)
    largest = strata(study.space, pair.sequences, max(size.clusters for size in sizes))
    if not keep_all and any(is_screened(study, sizes[-1].periods, stratum) for stratum in largest):
        screening = Screening(table, pair)
        list(Walk(screening.tree, first_row, screening.screen(tally.rivals, tally.extremes)))


def canonical_designs(
    table: SequenceTable, stratum: Stratum, part: int, parts: int, stretch: int = 1
) -> Iterable[Batch]:
    if stratum.depth > 1:
        return Walk(build_tree(table, stratum), stratum.ranges(part, parts), stretch=stretch)
    rows = allowed_rows(table, stratum, np.arange(stratum.sequences)[part::parts, None])
    return [Batch(rows, np.ones(len(rows), np.int8), len(rows))]


@lru_cache(maxsize=2)
def _prepared(table: SequenceTable, stratum: Stratum) -> tuple[Screening, Floats, Extremes]:
    return Screening(table, stratum), *seed(table, stratum)


def _screened(table: SequenceTable, stratum: Stratum, tally: "_Tally", part: int, parts: int) -> Iterator[Batch]:
    screening, seeds, extremes = _prepared(table, stratum)
    tally.rivals = seeds
    widen(tally.extremes, extremes)
    walk = Walk(screening.tree, stratum.ranges(part, parts), screening.screen(seeds, tally.extremes))
    for batch in walk:
        yield batch
        walk.screen = screening.screen(tally.rivals, tally.extremes)


class _Tally:
    """Scores one stratum's batches, and keeps their counts, extremes and front."""

    def __init__(self, table: SequenceTable, stratum: Stratum, findings: Findings, sink: Sink | None) -> None:
        self._table, self._copies, self._findings, self._sink = table, stratum.copies, findings, sink
        self.rivals: Floats = np.empty((0, 4 + table.study.effects + 2 * table.study.test.uses_correlations))
        self.extremes: Extremes = {}
        self.front: list[Scored] = []
        by_layout = table.study.power_needs_layout and table.study.test.delta is not None
        self._sieve = Sieve(table, stratum.copies) if by_layout else None

    def add(self, batch: Batch) -> None:
        table, study, test = self._table, self._table.study, self._table.study.test
        if study.cost.budget is not None:
            dear = total_costs(table, batch.rows, self._copies) > study.cost.most
            visited = batch.visited - int(batch.weights[dear].sum())
            batch = Batch(batch.rows[~dear], batch.weights[~dear], visited, batch.singular)
        covariance, determinant = score(table, batch.rows, self._copies)
        good = np.flatnonzero(determinant)
        rows, mirrored = batch.rows.take(good, axis=0), batch.weights[good] == 2
        covariance, determinant = covariance.take(good, axis=0), determinant[good]
        self._findings.allowed += batch.visited
        unscored = batch.visited - batch.singular - int(batch.weights.sum())  # the screen found these identifiable
        self._findings.identifiable += unscored + len(good) + int(mirrored.sum())

        designs = None
        if self._sink is not None and figure_names(study):  # an image's figures are its own
            parts = list(self._with_images(rows, covariance, mirrored))
            for part in parts:
                self._sink(part)
            self.front = reduce([*self.front, *parts], study)
            widen(self._findings.extremes, extremes_of(points_of(parts[0].cost, covariance, determinant)))
            return
        if self._sink is not None:
            designs = scored(table, rows, self._copies, covariance)
            if mirrored.any():  # DuckDB would take ten times as long to derive this text, and at every query
                designs = designs._replace(mirrored=mirrored, image=design_texts(table, rows, self._copies, True))
            self._sink(designs)
        cost = total_costs(table, rows, self._copies) if designs is None else designs.cost
        if self._sieve is not None:
            points = points_of(cost, covariance, determinant)
            widen(self._findings.extremes, extremes_of(points))
            self._sieve.add(rows, covariance, points, mirrored)
            self.front = self._sieve.front
            return
        if test.uses_correlations and test.df is not None:
            clusters = rows.shape[1] * self._copies
            powers = np.repeat(achieved(test, estimates_from(test, covariance, clusters))[:, None], 2, axis=1)
            powers[mirrored, 1] = achieved(test, estimates_from(test, covariance[mirrored, ::-1, ::-1], clusters))
            points = points_of(cost, covariance, determinant, powers)
        elif test.uses_correlations:
            critical = test.critical_values(covariance) if designs is None else designs.critical_value
            powers = np.repeat(test.achieved(covariance, critical)[:, None], 2, axis=1)
            powers[mirrored, 1] = test.achieved(covariance[mirrored, ::-1, ::-1], critical[mirrored])
            points = points_of(cost, covariance, determinant, powers)
        else:
            points = points_of(cost, covariance, determinant)
        widen(self.extremes, extremes_of(points))
        widen(self._findings.extremes, self.extremes)

        # The image of a dominated design is dominated by its dominator's image, so only survivors need theirs.
        known, points = len(self.rivals), np.concatenate([self.rivals, points])
        groups = undominated(points, known)
        self.rivals = points[groups == np.arange(len(groups))]
        if (kept := groups[known:] >= 0).any():
            self.front = reduce([*self.front, *self._with_images(rows[kept], covariance[kept], mirrored[kept])], study)

    def _with_images(self, rows: Ints, covariance: Floats, mirrored: np.ndarray) -> Iterator[Scored]:
        yield scored(self._table, rows, self._copies, covariance)
        if mirrored.any():
            images = np.sort(self._table.mirrors[rows[mirrored]], axis=1)
            yield scored(self._table, images, self._copies, covariance[mirrored, ::-1, ::-1])
