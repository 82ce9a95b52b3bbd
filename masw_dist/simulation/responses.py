"""Binary and count responses, as totals for each cluster-period: from a conditional model, or a marginal one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from masw_dist.simulation.sample import Sample
from masw_dist.trial.design import Floats
from masw_dist.trial.links import linked, unlinked
from masw_dist.trial.model import Components
from masw_dist.trial.outcomes import control_predictors


def decaying_normals(random: np.random.Generator, shape: tuple[int, ...], variance: float, decay: float) -> Floats:
    """Along the last axis, their correlation is decay^lag."""
    values = np.sqrt(variance) * random.standard_normal((*shape[:-1], 1)) * np.ones(shape)
    for period in range(1, shape[-1] if decay < 1 else 0):
        fresh = np.sqrt(variance * (1 - decay**2)) * random.standard_normal(shape[:-1])
        values[..., period] = decay * values[..., period - 1] + fresh
    return values


def random_effects(random: np.random.Generator, trials: int, sample: Sample, truth: Components) -> Floats:
    """By trial, cluster and period: the sum of those that the people of a cluster-period share."""
    model = sample.model
    shape = (trials, *sample.people.shape)
    effects = decaying_normals(random, shape, truth.cluster, model.cluster_decay)
    if truth.cluster_period:
        effects += np.sqrt(truth.cluster_period) * random.standard_normal(shape)
    if model.var_treatment:
        own = np.sqrt(model.var_treatment) * random.standard_normal((*shape[:2], 1, sample.effects))
        effects += (own * sample.indicators).sum(axis=3)
    return effects


@dataclass(frozen=True, eq=False)
class Responses(ABC):
    sample: Sample
    truth: Components

    @abstractmethod
    def draw_means(self, random: np.random.Generator, trials: int, delta: Floats) -> Floats:
        """By trial, cluster and period: one person's expected response, given the cluster."""

    @property
    @abstractmethod
    def inflation(self) -> float:
        """A total's variance about those means, over the binomial or Poisson variance."""

    @property
    def highest(self) -> float:
        return 1.0 if self.sample.model.outcome == "binary" else np.inf

    def predictors(self, delta: Floats) -> Floats:
        """By cluster and period, on the link's scale and without random effects."""
        return control_predictors(self.sample.model, self.sample.people.shape[1]) + self.sample.indicators @ delta

    def draw(self, random: np.random.Generator, trials: int, delta: Floats) -> tuple[Floats, Floats]:
        """The totals and the people, by trial, cluster and period."""
        means = self.draw_means(random, trials, delta)
        inflation = self.inflation
        people = np.broadcast_to(self.sample.draw_people(random, trials), means.shape)
        if self.sample.model.outcome == "binary":
            means = self._around(random, means, (inflation - 1) / np.maximum(people - 1, inflation - 1 + 1e-9))
            return random.binomial(people.astype(np.int64), means).astype(float), people
        if inflation > 1 - 1e-6:
            return random.poisson(self._around(random, means * people, inflation - 1)).astype(float), people
        tries = np.floor(means * people / (1 - inflation) + random.random(means.shape))
        return random.binomial(tries.astype(np.int64), 1 - inflation).astype(float), people

    def _around(self, random: np.random.Generator, means: Floats, share: Floats | float) -> Floats:
        """Beta or gamma variates with these means, and this share of the binomial or Poisson variance."""
        if np.max(share) < 1e-12:
            return means
        share = np.maximum(share, 1e-12)
        if self.sample.model.outcome == "count":
            return random.gamma(means / share, share)
        return random.beta(*(np.maximum(side * (1 / share - 1), 1e-30) for side in (means, 1 - means)))


class Conditional(Responses):
    """Normal random effects on the link's scale, with `truth` for their variances."""

    @property
    def inflation(self) -> float:
        return self.sample.model.dispersion

    @property
    def spread(self) -> Floats:
        """By cluster and period: the standard deviation of the random effects together."""
        treatment = self.sample.model.var_treatment * (self.sample.indicators**2).sum(axis=2)
        return np.sqrt(self.truth.cluster + self.truth.cluster_period + treatment)

    def predictors(self, delta: Floats) -> Floats:
        """With model.mean there is no trend, and that is the expected response over the whole trial."""
        model = self.sample.model
        treated = self.sample.indicators @ delta
        if model.mean is None:
            return super().predictors(delta)
        kinds, kind = np.unique(treated + 1j * self.spread, return_inverse=True)
        z = np.linspace(-12, 12, 241)
        weights = np.outer(np.bincount(kind.ravel(), self.sample.people.ravel()), np.exp(-z * z / 2))
        offsets = kinds.real[:, None] + kinds.imag[:, None] * z
        centre = linked(model.scale, np.array(model.mean))
        low = centre - offsets.max()
        high = centre - offsets.min()
        for _ in range(50):
            middle = (low + high) / 2
            too_low = np.average(unlinked(model.scale, middle + offsets), weights=weights) < model.mean
            low, high = (middle, high) if too_low else (low, middle)
        return low + treated

    def share_outside(self, delta: Floats) -> float:
        """Of the cluster-periods: those whose mean the random effects take out of its range, where it is cut off."""
        scale = self.sample.model.scale
        predictors = self.predictors(delta)
        spread = np.maximum(self.spread, 1e-100)
        if scale == "logit":
            return 0.0
        above = ndtr((predictors - linked(scale, np.array(self.highest))) / spread)
        return float((above + ndtr(-predictors / spread) * (scale == "identity"))[self.sample.observed].mean())

    def draw_means(self, random: np.random.Generator, trials: int, delta: Floats) -> Floats:
        predictors = self.predictors(delta) + random_effects(random, trials, self.sample, self.truth)
        return unlinked(self.sample.model.scale, predictors).clip(0, self.highest)


class Marginal(Responses):
    """Responses with given means mu and correlations, of which `truth` holds the parts.

    A cluster-period's mean is mu + e sqrt(v(mu)), where v is the binomial or Poisson variance, and e has mean 0 and the
    correlations for its covariance. e is a beta or gamma variate, shifted and scaled to keep all the cluster's means in
    range. Each period's is drawn around a linear function of the last, so both moments are exact.
    """

    @property
    def correlation(self) -> float:
        return self.truth.cluster + self.truth.cluster_period

    @property
    def inflation(self) -> float:
        dispersion = self.sample.model.dispersion
        binary = self.sample.model.outcome == "binary"
        return dispersion * (1 - self.correlation) / (1 - binary * dispersion * self.correlation)

    def largest_correlation(self, delta: Floats) -> float:
        """That binary responses with these means can have, dispersion included."""
        below, above = self._room(self._means(delta))
        return float((below * above).min())

    def draw_means(self, random: np.random.Generator, trials: int, delta: Floats) -> Floats:
        model = self.sample.model
        means = self._means(delta)
        binary = model.outcome == "binary"
        decay = model.cluster_decay
        (below, above) = self._room(means)
        width = below + above if binary else 1.0
        centre = below / width
        whole = centre * (1 - binary * centre)  # v at the centre; about variates of variance s, it averages whole - s
        lasting, passing = (model.dispersion * part / width**2 for part in self.truth[:2])
        levels = [self._around(random, np.tile(centre, (trials, 1, 1)), lasting / whole)]
        fresh = lasting * (1 - decay**2) / (whole - binary * decay**2 * lasting)
        for _ in range(1, means.shape[1]):
            levels.append(self._around(random, centre + decay * (levels[-1] - centre), fresh))
        e = width * (self._around(random, np.dstack(levels), passing / (whole - binary * lasting)) - centre)
        return (means + e * np.sqrt(means * (1 - binary * means))).clip(0, self.highest)

    def _means(self, delta: Floats) -> Floats:
        return unlinked(self.sample.model.scale, self.predictors(delta))

    def _room(self, means: Floats) -> tuple[Floats, Floats]:
        """By cluster: how far e can fall, and for a binary outcome rise."""
        odds = means / (1 - means) if self.sample.model.outcome == "binary" else means
        odds = np.where(self.sample.observed, odds, np.nan)
        return np.nanmin(odds, axis=1, keepdims=True) ** 0.5, np.nanmax(odds, axis=1, keepdims=True) ** -0.5
