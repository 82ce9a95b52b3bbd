"""Trials of a closed cohort with a normal outcome, whose people drop out at random.

Those last seen in the same period make a pattern. Each pattern's period means are sufficient, with the sums of
products of the contrasts between its people. A cluster's means are stacked, pattern after pattern.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from masw_dist.simulation import reml
from masw_dist.simulation.fits import Fits, Flags
from masw_dist.simulation.general_linear import GeneralLinearTrials, Summaries
from masw_dist.simulation.responses import decaying_normals, random_effects
from masw_dist.simulation.structure import Structure
from masw_dist.trial.attrition import drop_out_patterns
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.identifiability import independent_columns


@dataclass(frozen=True, eq=False)
class AttritionTrials(GeneralLinearTrials):
    """Its summaries are by trial and pattern. Then people and means are by cluster, and products by `_by_periods`."""

    @property
    def values_per_trial(self) -> int:
        clusters, periods, columns = self.sample.fixed.shape
        stacked = len(self._stack[0])
        return 4 * (clusters + periods * len(self._by_periods.counts)) * stacked * max(stacked, columns)

    def draw(self, random: np.random.Generator, trials: int) -> Summaries:
        """With every fixed effect zero."""
        cohorts = self.sample.draw_people(random, trials).max(axis=2).astype(np.int64)
        people = random.multinomial(cohorts, self._shares, (trials, len(self._shares))).mT.astype(float)
        return self._drawn_for(random, people)

    def _drawn_for(self, random: np.random.Generator, people: Floats) -> Summaries:
        sample = self.sample
        trials, patterns, _ = people.shape
        shape = (*people.shape, patterns)
        own = np.sqrt(self.truth.residual) * random.standard_normal(shape)
        own += decaying_normals(random, shape, self.truth.individual, sample.model.individual_decay)
        shared = random_effects(random, trials, sample, self.truth)[:, None]
        means = shared + own / np.sqrt(np.maximum(people, 1))[..., None]
        return Summaries(people, means, self._wishart(random, self._contrasts(people)))

    def fit(self, summaries: Summaries) -> Fits:
        """A trial in which too few stay for an effect to be estimated has failed."""
        fits = super().fit(summaries)
        is_identifiable = self._estimable(summaries.people)[:, -self.sample.effects :].all(axis=1)
        return fits._replace(converged=fits.converged & is_identifiable)

    def _grouped(self, structure: Structure, summaries: Summaries) -> reml.Grouped:
        between = self._of_means(structure, summaries)
        return between.joined(self._of_contrasts(structure, summaries)).joined(self._pins(between, summaries))

    def _of_means(self, structure: Structure, summaries: Summaries) -> reml.Grouped:
        sample = self.sample
        pattern, period = self._stack
        people = summaries.people.mT[:, :, pattern]
        seen = self._seen(summaries.people)
        noise = 1 / np.maximum(people, 1)[..., None]
        indicators = sample.indicators[:, period]
        parts = {
            "residual": noise * np.eye(len(period)),
            "cluster": np.ones(1),
            "cluster-period": np.equal.outer(period, period),
            "individual": noise * np.equal.outer(pattern, pattern),
            "treatment": indicators @ indicators.mT,
        }
        means = summaries.means.transpose(0, 2, 1, 3)[:, :, pattern, period] * seen
        both = seen[..., :, None] & seen[..., None, :]
        return reml.Grouped(
            counts=np.ones((1, len(sample.people))),
            fixed=sample.fixed[:, period] * seen[..., None],
            means=means,
            scatter=np.zeros((1, *both.shape[1:])),
            known=np.eye(len(period)) * ~both,
            patterns=np.stack([parts[name] * both for name in structure.variances], axis=1),
        )

    def _of_contrasts(self, structure: Structure, summaries: Summaries) -> reml.Grouped:
        """A group for each pattern and set of observed periods, in that pattern's part of the stack."""
        pattern, period = self._stack
        trials, patterns, _ = summaries.people.shape
        observed = self.sample.observed[self._by_periods.first][:, period]
        seen = (observed & (pattern == np.arange(patterns)[:, None, None])).reshape(-1, len(period))
        scatter = summaries.products[..., period[:, None], period].reshape(trials, *seen.shape, -1)
        scatter = scatter * (seen[:, :, None] & seen[:, None])
        counts = self._contrasts(summaries.people).reshape(trials, -1)
        return structure.of_contrasts(seen, counts, scatter, self.sample.fixed.shape[2])

    def _pins(self, like: reml.Grouped, summaries: Summaries) -> reml.Grouped:
        """Made-up observations, one of each parameter that a trial's losses leave redundant. They move no other."""
        trials, _, stacked, columns = like.fixed.shape
        groups = -(-columns // stacked)
        fixed = np.eye(groups * stacked, columns) * ~self._estimable(summaries.people)[:, None]
        square = np.zeros((1, groups, stacked, stacked))
        return reml.Grouped(
            counts=np.ones((1, groups)),
            fixed=fixed.reshape(trials, groups, stacked, columns),
            means=np.zeros((1, groups, stacked)),
            scatter=square,
            known=square + self.truth.residual * np.eye(stacked),
            patterns=np.stack([square] * like.patterns.shape[1], axis=1),
        )

    def _seen(self, people: Floats) -> Flags:
        """By trial, cluster and place in the stack."""
        pattern, period = self._stack
        return (people.mT[:, :, pattern] > 0) & self.sample.observed[:, period]

    def _estimable(self, people: Floats) -> Flags:
        """By trial and parameter."""
        fixed = self.sample.fixed[:, self._stack[1]] * self._seen(people)[..., None]
        return independent_columns((fixed.mT @ fixed).sum(axis=1))

    def _contrasts(self, people: Floats) -> Floats:
        """Their number, by trial, pattern and set of observed periods."""
        by_cluster = np.maximum(people - 1, 0).mT
        return self._by_periods.total(by_cluster).mT

    @cached_property
    def _stack(self) -> tuple[Ints, Ints]:
        """Each place's pattern, and its period."""
        return np.tril_indices(self.sample.people.shape[1])

    @property
    def _whole_structure(self) -> Structure:
        return replace(super()._whole_structure, periods=self._stack[1])

    @cached_property
    def _shares(self) -> Floats:
        """By cluster and pattern."""
        return np.column_stack(
            [share for share, _ in drop_out_patterns(self.sample.model.attrition, self.sample.cells)]
        )

    @cached_property
    def _example(self) -> Summaries:
        """A trial in which somebody in each cluster stays to the end, so that it shows all that can be estimated."""
        cohorts = self.sample.people.max(axis=1)
        people = np.floor(self._shares * cohorts[:, None])
        people[:, -1] = cohorts - people[:, :-1].sum(axis=1)
        return self._drawn_for(np.random.default_rng(0), people.T[None])
