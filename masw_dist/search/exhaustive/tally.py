"""Score one stratum's batches, and keep their counts, extremes and front."""

import numpy as np

from masw_dist.results.findings import Extremes, Findings, Scored, Sink, widen
from masw_dist.search.dominance import extremes_of, points_of, reduce
from masw_dist.search.estimates import scored
from masw_dist.search.exhaustive.front import Designs, Front, with_images
from masw_dist.search.exhaustive.ranking import Stratum
from masw_dist.search.exhaustive.sieve import Sieve
from masw_dist.search.exhaustive.walk import Batch
from masw_dist.search.scoring import score, total_costs
from masw_dist.search.texts import design_texts
from masw_dist.trial.design import Ints
from masw_dist.trial.figures import figure_names
from masw_dist.trial.table import SequenceTable


class Tally:
    """Its extremes and its front's rivals may come from any designs of the stratum, so shards can share it."""

    def __init__(self, table: SequenceTable, stratum: Stratum) -> None:
        self._table, self._copies = table, stratum.copies
        self.front = Sieve(table, stratum) if table.study.power_needs_more else Front(table, stratum.copies)
        self.extremes: Extremes = {}

    def designs(self, rows: Ints, weights: Ints) -> tuple[Designs, int]:
        """Those that are identifiable and within any budget; and the weight of those over it."""
        table, most = self._table, self._table.study.cost.most
        cost, dear = total_costs(table, rows, self._copies), 0
        if table.study.cost.budget is not None:
            within, dear = np.flatnonzero(cost <= most), int(weights[cost > most].sum())
            rows, weights, cost = rows.take(within, axis=0), weights[within], cost[within]
        covariance, determinant = score(table, rows, self._copies)
        if not determinant.all():
            good, columns = (
                np.flatnonzero(determinant),
                list[np.ndarray]([rows, weights, cost, covariance, determinant]),
            )
            rows, weights, cost, covariance, determinant = (np.take(own, good, axis=0) for own in columns)
        designs = Designs(rows, covariance, points_of(cost, covariance, determinant), weights == 2)
        widen(self.extremes, extremes_of(designs.points))
        return designs, dear

    def add(self, batch: Batch, findings: Findings, sink: Sink | None) -> None:
        designs, dear = self.designs(batch.rows, batch.weights)
        unscored = batch.visited - batch.singular - int(batch.weights.sum())  # the screen found these identifiable
        findings.allowed += batch.visited - dear
        findings.identifiable += unscored + len(designs.rows) + int(designs.mirrored.sum())
        if sink is not None and figure_names(self._table.study):  # every power is at hand, and an image's is its own
            parts = list(with_images(self._table, designs, self._copies))
            for part in parts:
                sink(part)
            findings.front = reduce([*findings.front, *parts], self._table.study)
            return
        if sink is not None:
            sink(self._stored(designs))
        self.front.add(designs)

    def _stored(self, designs: Designs) -> Scored:
        stored = scored(self._table, designs.rows, self._copies, designs.covariance)
        if not designs.mirrored.any():
            return stored
        # DuckDB would take ten times as long to derive the images' text, and at every query.
        images = design_texts(self._table, designs.rows, self._copies, True)
        return stored._replace(mirrored=designs.mirrored, image=images)
