"""Trials with a normal outcome and no decay, and their quick fit by restricted maximum likelihood (REML).

A cluster with m people in each of n periods splits into four independent strata, as in an analysis of variance.
With variances c (cluster), p (cluster-period), s (individual) and e (residual):

    stratum                       values              variance of each
    the cluster's mean            1                   e/m + p + n (c + s/m)
    its periods about that mean   n - 1               e/m + p
    people within the cluster     m - 1               e + n s
    what is left                  (m - 1)(n - 1)      e

Only the first two involve fixed effects. So the cluster-period means and two sums of squares are sufficient.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from masw_dist.simulation.fits import Fits, Surface, minimise
from masw_dist.simulation.sample import Sample
from masw_dist.simulation.structure import estimated_words
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.identifiability import independent_columns
from masw_dist.trial.kenward_roger import VarianceTerms, adjustment
from masw_dist.trial.model import Components

_NAMES = ("residual", "cluster", "cluster-period", "individual")
_LEAST_RESIDUAL = 1e-10  # of its true value: it keeps every stratum's variance positive


class Summaries(NamedTuple):
    """By trial and cluster."""

    means: Floats  # and by period; zero where unobserved
    between_people: Floats  # sums of squares
    remainder: Floats


class _Strata(NamedTuple):
    """By stratum: each of the four kinds, for each group of clusters with the same m and n."""

    counts: Floats
    loadings: Floats  # by variance component: a stratum's variance is loadings @ components
    gram: Floats  # A'A of the fixed effects


@dataclass(frozen=True, eq=False)
class LinearTrials:
    sample: Sample  # each cluster has one size
    truth: Components
    kenward_roger: Floats | None = None  # the contrasts that it tests, if it is used

    @property
    def method(self) -> str:
        estimated = estimated_words([_NAMES[index] for index in self._fitted])
        return f"Each trial was fitted as a linear mixed model, estimating {estimated} by REML"

    @property
    def values_per_trial(self) -> int:
        clusters, periods, parameters = self.sample.fixed.shape
        return 4 * (clusters * max(periods, parameters) + parameters**2)

    @property
    def is_estimable(self) -> bool:
        """Whether the fixed effects leave information on every variance that is fitted."""
        counts, loadings, _ = self._fitted_strata
        variances = loadings @ self._start
        in_full = np.sqrt(counts / variances**2 @ loadings**2)
        left = self._expected(variances[None], self._inverse(variances[None]))[1][0]
        return bool(np.linalg.eigvalsh(left / np.outer(in_full, in_full))[0] > 1e-10)

    def run(self, random: np.random.Generator, trials: int, delta: Floats) -> Fits:
        """True effects add to the estimates and change nothing else, so they are added last, losing no digits."""
        fits = self.fit(self.draw(random, trials))
        return fits._replace(estimates=fits.estimates + delta)

    def draw(self, random: np.random.Generator, trials: int) -> Summaries:
        """With every fixed effect zero."""
        truth = self.truth
        observed = self.sample.observed
        m = self.sample.people.max(axis=1)
        n = observed.sum(axis=1)
        lasting = np.sqrt(truth.cluster + truth.individual / m) * random.standard_normal((trials, len(m)))
        passing = np.sqrt(truth.cluster_period + truth.residual / m)[:, None]
        means = (lasting[:, :, None] + passing * random.standard_normal((trials, *observed.shape))) * observed
        people, remainder = (random.gamma(df / 2, 2, (trials, len(m))) for df in (m - 1, (m - 1) * (n - 1)))
        return Summaries(means, (truth.residual + n * truth.individual) * people, truth.residual * remainder)

    def fit(self, data: Summaries) -> Fits:
        """The variances are the residual, cluster, cluster-period and individual ones, without those not fitted."""
        counts, loadings, gram = self._fitted_strata
        cross, squares = self._products(data)

        def least_squares(components: Floats, trials: Ints) -> tuple[Floats, Floats, Floats]:
            variances = components @ loadings.T
            inverse = self._inverse(variances)
            return variances, inverse, (inverse @ (cross[trials].mT @ (1 / variances)[:, :, None]))[:, :, 0]

        def surface(components: Floats, trials: Ints) -> Surface:
            variances, inverse, beta = least_squares(components, trials)
            pull = cross[trials] - np.tensordot(beta, gram, (1, 2))  # A' residuals, by stratum
            residual = squares[trials] - ((cross[trials] + pull) @ beta[:, :, None])[:, :, 0]
            value = np.log(variances) @ counts - np.linalg.slogdet(inverse)[1] + (residual / variances).sum(axis=1)
            leverage, expected = self._expected(variances, inverse)
            gradient = ((counts - leverage - residual / variances) / variances) @ loadings
            pull = loadings.T @ (pull / variances[:, :, None] ** 2)
            average = (loadings.T * (residual / variances**3)[:, None, :]) @ loadings - pull @ inverse @ pull.mT
            return Surface(value / 2, gradient / 2, average - expected / 2)

        floor = np.where(self._fitted == 0, _LEAST_RESIDUAL * self.truth.residual, 0)
        components, converged = minimise(surface, np.tile(self._start, (len(cross), 1)), floor)
        variances, inverse, beta = least_squares(components, np.arange(len(cross)))
        effects = slice(-self.sample.effects, None)
        if self.kenward_roger is None:
            return Fits(beta[:, effects], inverse[:, effects, effects], components, converged)
        covariance, df = adjustment(inverse, self._variance_terms(variances), self.kenward_roger)
        return Fits(beta[:, effects], covariance, components, converged, df)

    def _variance_terms(self, variances: Floats) -> VarianceTerms:
        """Every fitted variance counts, even one estimated as zero, as in pbkrtest."""
        counts, loadings, gram = self._fitted_strata
        relative = loadings.T / variances[:, None]
        weight = 1 / variances[:, None]
        pairs = relative[:, :, None] * relative[:, None]
        p = np.tensordot(relative * weight, gram, 1)
        q = np.tensordot(pairs * weight[:, None], gram, 1)
        return VarianceTerms(p, q, pairs @ counts / 2)

    def _inverse(self, variances: Floats) -> Floats:
        return np.linalg.inv(np.tensordot(1 / variances, self._strata.gram, 1)).astype(float, copy=False)

    def _expected(self, variances: Floats, inverse: Floats) -> tuple[Floats, Floats]:
        """The values that the fixed effects use up in each stratum, and twice REML's expected information."""
        counts, loadings, gram = self._fitted_strata
        leverage = np.tensordot(inverse, gram, ((1, 2), (1, 2))) / variances
        weighted = loadings.T / variances[:, None, :] ** 2
        slopes = inverse[:, None] @ np.tensordot(weighted, gram, 1)
        direct = (weighted * (counts - 2 * leverage)[:, None, :]) @ loadings
        return leverage, direct + np.einsum("tiab,tjba->tij", slopes, slopes)

    @cached_property
    def _groups(self) -> tuple[Floats, Floats, Floats]:
        """By group: m, n, and which clusters belong."""
        pairs = np.stack([self.sample.people.max(axis=1), self.sample.observed.sum(axis=1)], axis=1)
        distinct, group = np.unique(pairs, axis=0, return_inverse=True)
        return distinct[:, 0], distinct[:, 1], (group.ravel() == np.arange(len(distinct))[:, None]).astype(float)

    def _split(self, by_period: Floats) -> tuple[Floats, Floats]:
        """Values by cluster and period, last, as the cluster's mean and what is left."""
        observed = self.sample.observed
        mean = by_period.sum(axis=-1, keepdims=True) / observed.sum(axis=1, keepdims=True) * observed
        return mean, by_period - mean

    @cached_property
    def _fixed_parts(self) -> list[Floats]:
        return [part.transpose(1, 2, 0) for part in self._split(self.sample.fixed.transpose(2, 0, 1))]

    @cached_property
    def _all_counts(self) -> Floats:
        m, n, members = self._groups
        return (np.array([np.ones_like(m), n - 1, m - 1, (m - 1) * (n - 1)]) * members.sum(axis=1)).ravel()

    @cached_property
    def _strata(self) -> _Strata:
        m, n, members = self._groups
        zero = np.zeros_like(m)
        one = np.ones_like(m)
        table = [[1 / m, n, one, n / m], [1 / m, zero, one, zero], [one, zero, zero, n], [one, zero, zero, zero]]
        loadings = np.array(table).transpose(0, 2, 1).reshape(-1, 4)
        gram = np.concatenate([np.tensordot(members, part.mT @ part, 1) for part in self._fixed_parts])
        used = self._all_counts > 0
        return _Strata(self._all_counts[used], loadings[used], np.concatenate([gram, 0 * gram])[used])

    def _products(self, data: Summaries) -> tuple[Floats, Floats]:
        """A'y and y'y, by trial and stratum."""
        members = self._groups[2]
        parts = self._split(data.means)
        by_cluster = [y.transpose(1, 0, 2) @ fixed for y, fixed in zip(parts, self._fixed_parts, strict=True)]
        cross = np.concatenate([np.tensordot(members, products, 1) for products in by_cluster]).transpose(1, 0, 2)
        sums = [*((part**2).sum(axis=2) for part in parts), data.between_people, data.remainder]
        used = self._all_counts > 0
        return np.hstack([cross, 0 * cross])[:, used], np.hstack([total @ members.T for total in sums])[:, used]

    @cached_property
    def _true_components(self) -> Floats:
        return np.array([self.truth.residual, self.truth.cluster, self.truth.cluster_period, self.truth.individual])

    @cached_property
    def _fitted(self) -> Ints:
        """The cluster variance and those that the model has, less any that others absorb, as with one period."""
        wanted = np.flatnonzero((self._true_components > 0) | (np.arange(4) == 1))
        loadings = self._strata.loadings[:, wanted]
        loadings = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
        return wanted[independent_columns(loadings.T @ loadings)]

    @cached_property
    def _fitted_strata(self) -> _Strata:
        return self._strata._replace(loadings=self._strata.loadings[:, self._fitted])

    @cached_property
    def _start(self) -> Floats:
        """The fitted variances that give every stratum its true variance."""
        variances = self._strata.loadings @ self._true_components
        relative = self._fitted_strata.loadings / variances[:, None]
        scale = np.linalg.norm(relative, axis=0)
        return (np.linalg.lstsq(relative / scale, np.ones(len(variances)))[0] / scale).clip(0)
