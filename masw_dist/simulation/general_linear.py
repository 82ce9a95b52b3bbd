"""Trials with a normal outcome that `linear` cannot split into strata: decay, treatment variance, or changing sizes.

The cluster-period means are sufficient, with the sums of products of the contrasts between each cluster's people.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from masw_dist.simulation import reml
from masw_dist.simulation.fits import Fits
from masw_dist.simulation.responses import decaying_normals, random_effects
from masw_dist.simulation.sample import Groups, Sample, groups_of
from masw_dist.simulation.structure import Structure, estimated_words, structure_of
from masw_dist.trial.design import Floats
from masw_dist.trial.model import Components


class Summaries(NamedTuple):
    """By trial and cluster, and zero where unobserved."""

    people: Floats  # and by period; one trial stands for all if they are alike
    means: Floats
    products: Floats  # by two periods, about the means. Without a cohort only the diagonal matters


@dataclass(frozen=True, eq=False)
class GeneralLinearTrials:
    sample: Sample
    truth: Components
    kenward_roger: Floats | None = None  # the contrasts that it tests, if it is used
    for_cohort: bool = False  # whether what it draws is analysed as a cohort, though it may be none

    @property
    def method(self) -> str:
        estimated = estimated_words(list(self._structure.variances), list(self._structure.decays))
        return f"Each trial was fitted as a linear mixed model, estimating {estimated} by REML"

    @property
    def values_per_trial(self) -> int:
        clusters, periods, columns = self.sample.fixed.shape
        groups = len(self.sample.alike.counts) + len(self._by_periods.counts)
        return max(clusters, 4 * groups) * periods * max(periods, columns)

    @property
    def is_estimable(self) -> bool:
        return self._structure.is_estimable(self._grouped(self._structure, self._example))

    def run(self, random: np.random.Generator, trials: int, delta: Floats) -> Fits:
        """True effects add to the estimates and change nothing else, so they are added last, losing no digits."""
        fits = self.fit(self.draw(random, trials))
        return fits._replace(estimates=fits.estimates + delta)

    def draw(self, random: np.random.Generator, trials: int) -> Summaries:
        """With every fixed effect zero."""
        people = self.sample.draw_people(random, trials)
        observed = self.sample.observed
        shape = (trials, *observed.shape)
        unit = np.eye(observed.shape[1])
        own = np.sqrt(self.truth.residual) * random.standard_normal(shape)
        own += decaying_normals(random, shape, self.truth.individual, self.sample.model.individual_decay)
        means = random_effects(random, trials, self.sample, self.truth) + own / np.sqrt(np.maximum(people, 1))
        if self.truth.individual or self.for_cohort:
            products = self._wishart(random, np.broadcast_to(people.max(axis=2) - 1, shape[:2]))
        else:
            products = self.truth.residual * random.gamma((people - observed) / 2, 2, shape)[..., None] * unit
        return Summaries(people, means * observed, products * (observed[:, :, None] & observed[:, None]))

    def _wishart(self, random: np.random.Generator, df: Floats) -> Floats:
        """By Bartlett's decomposition, which has only df columns where that is fewer than the periods."""
        period = np.arange(self.sample.people.shape[1])
        lasting = self.truth.individual * self.sample.model.individual_decay ** np.abs(period[:, None] - period)
        left = np.maximum(df[..., None] - period, 0)[..., None, :]
        factor = np.tril(random.standard_normal((*df.shape, *lasting.shape)), -1) * (left > 0)
        factor += np.sqrt(random.gamma(left / 2, 2)) * np.eye(len(period))
        factor = np.linalg.cholesky(lasting + self.truth.residual * np.eye(len(period))) @ factor
        return factor @ factor.mT

    def fit(self, summaries: Summaries) -> Fits:
        parameters = self._structure.parameters
        data = self._grouped(self._structure, summaries)
        theta, converged = reml.estimate(parameters, data)
        at = reml.solve(parameters, data, theta)
        effects = self.sample.effects
        covariance = at.phi[:, -effects:, -effects:]
        df = None
        if self.kenward_roger is not None:
            covariance, df = reml.kenward_roger(data, at, self.kenward_roger)
        return Fits(at.beta[:, -effects:], covariance, theta[:, : len(self._structure.variances)], converged, df)

    def _grouped(self, structure: Structure, summaries: Summaries) -> reml.Grouped:
        sample = self.sample
        groups = self._by_periods
        (people, means, products) = summaries
        between = structure.of_means(sample, sample.alike, means, sample.observed / np.maximum(people, 1))
        # Sizes differ between periods only without a cohort, where only the total of the degrees of freedom matters.
        df = groups.total(people.sum(axis=2) / sample.observed.sum(axis=1) - 1)
        observed = sample.observed[groups.first]
        columns = sample.fixed.shape[2]
        return between.joined(structure.of_contrasts(observed, df, groups.total(products), columns))

    @cached_property
    def _by_periods(self) -> Groups:
        return groups_of(self.sample.observed)

    @cached_property
    def _example(self) -> Summaries:
        return self.draw(np.random.default_rng(0), 1)

    @cached_property
    def _structure(self) -> Structure:
        return self._whole_structure.distinct(self._grouped(self._whole_structure, self._example))

    @property
    def _whole_structure(self) -> Structure:
        return structure_of(self.sample.model, self.truth, self.truth.residual)
