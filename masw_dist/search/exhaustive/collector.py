"""Score one problem's batches, and keep their counts, extremes and front."""

import numpy as np

from masw_dist.problem import Problem
from masw_dist.results.findings import Extremes, Findings, Scored, Sink, widen
from masw_dist.search.dominance import extremes_of, points_of, reduce
from masw_dist.search.estimates import scored
from masw_dist.search.exhaustive.front import Designs, Front, with_images
from masw_dist.search.exhaustive.listing import Batch
from masw_dist.search.exhaustive.sieve import Sieve
from masw_dist.search.scoring import score
from masw_dist.search.texts import design_texts
from masw_dist.trial.design import Ints
from masw_dist.trial.requirements import Dependence


class Collector:
    """Its extremes and its front's rivals may come from any designs of the problem, so shards can share it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._requirements = problem.table.requirements
        self.front = Front(problem) if self._requirements.dependence == Dependence.VARIANCES else Sieve(problem)
        self.extremes: Extremes = {}

    def designs(self, rows: Ints, weights: Ints) -> tuple[Designs, int]:
        """Those that are identifiable and within any budget; and the weight of those over it."""
        problem = self._problem
        cost = problem.cost_of(rows)
        over_budget = 0
        if problem.budget < np.inf:
            over_budget = int(weights[cost > problem.budget].sum())
            rows, weights, cost = _taken(cost <= problem.budget, rows, weights, cost)
        covariance, determinant = score(problem.table.blocks[0], rows, problem.copies)
        if not determinant.all():
            rows, weights, cost, covariance, determinant = _taken(
                determinant, rows, weights, cost, covariance, determinant
            )
        designs = Designs(rows, covariance, points_of(cost, covariance, determinant), weights == 2)
        widen(self.extremes, extremes_of(designs.points))
        return designs, over_budget

    def add(self, batch: Batch, findings: Findings, sink: Sink | None) -> None:
        designs, over_budget = self.designs(batch.rows, batch.weights)
        unscored = batch.visited - batch.singular - int(batch.weights.sum())  # the screen found these identifiable
        findings.allowed += batch.visited - over_budget
        findings.identifiable += unscored + len(designs.rows) + int(designs.mirrored.sum())
        if sink is not None and self._requirements.columns:  # every power is at hand, and an image's is its own
            parts = list(with_images(self._problem, designs))
            for part in parts:
                sink(part)
            findings.front = reduce([*findings.front, *parts], self._requirements)
            return
        if sink is not None:
            sink(self._stored(designs))
        self.front.add(designs)

    def _stored(self, designs: Designs) -> Scored:
        problem = self._problem
        stored = scored(problem, designs.rows, designs.covariance)
        if not designs.mirrored.any():
            return stored
        # DuckDB would take ten times as long to derive the images' text, and at every query.
        images = design_texts(problem.variables, designs.rows, problem.copies, problem.images)
        return stored._replace(mirrored=designs.mirrored, image=images)


def _taken(chosen: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
    places = np.flatnonzero(chosen)
    return [column.take(places, axis=0) for column in columns]
