"""Trials with a binary outcome and one random effect, and their fit by maximum likelihood.

The responses in a cluster-period are binomial with logit A beta + sigma z, where z is the cluster's standard normal
effect. Adaptive Gauss-Hermite quadrature integrates z out. The gradient is then the mean, given the data, of the
gradient at known z, and the Hessian is the mean Hessian less the covariance of that gradient (Louis's identity).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, logsumexp

from masw_dist.simulation.fits import LARGEST_ERROR, LONGEST_STEP, Fits, Surface, minimise, positive_inverse
from masw_dist.simulation.responses import Conditional
from masw_dist.trial.design import Floats, Ints

_NODES = 21
_ZERO_VARIANCE = 1e-6  # of the binomial variance of a cluster's mean logit


@dataclass(frozen=True, eq=False)
class LogisticTrials:
    source: Conditional

    @property
    def method(self) -> str:
        return (
            "Each trial's binomial responses were fitted as a logistic mixed model with a random cluster intercept, "
            f"by maximum likelihood with {_NODES}-point adaptive quadrature"
        )

    @property
    def values_per_trial(self) -> int:
        clusters, periods, parameters = self.source.sample.fixed.shape
        return clusters * max(periods, parameters + 1) * _NODES

    def run(self, random: np.random.Generator, trials: int, delta: Floats) -> Fits:
        return self.fit(*self.source.draw(random, trials, delta))

    def fit(self, responses: Floats, people: Floats) -> Fits:
        """Both are by trial, cluster and period."""
        sample = self.source.sample
        level = np.linalg.lstsq(sample.fixed[sample.observed], np.ones(sample.observed.sum()))[0]
        rates = (responses.sum(axis=(1, 2)) + 0.5) / (people.sum(axis=(1, 2)) + 1)
        sigma = np.full(len(rates), max(0.3, np.sqrt(self.source.truth.cluster)))
        start = np.column_stack([np.outer(logit(rates), level), sigma])

        def surface(parameters: Floats, trials: Ints) -> Surface:
            return self._surface(parameters, responses[trials], people[trials])

        # The likelihood is even in sigma, which therefore needs no floor.
        parameters, converged = minimise(surface, start, np.full(start.shape[1], -np.inf), longest_step=LONGEST_STEP)
        effects = slice(-sample.effects - 1, -1)
        covariance = positive_inverse(self._surface(parameters, responses, people).hessian)[:, effects, effects]
        finite = np.diagonal(covariance, axis1=1, axis2=2).max(axis=1) < LARGEST_ERROR**2
        variance = parameters[:, -1] ** 2
        variance[variance * people.sum(axis=2).max(axis=1) * rates * (1 - rates) < _ZERO_VARIANCE] = 0
        return Fits(parameters[:, effects], covariance, variance[:, None], converged & finite)

    def _modes(self, logits: Floats, sigma: Floats, responses: Floats, people: Floats) -> tuple[Floats, Floats]:
        """By trial and cluster: the likeliest z, and its standard deviation. Newton's method, kept in a bracket."""
        total = responses.sum(axis=2)
        ends = sigma * total, sigma * (total - people.sum(axis=2))
        low, high, z = np.minimum(*ends), np.maximum(*ends), np.zeros_like(total)
        for _ in range(60):
            rates = expit(logits + (sigma * z)[:, :, None])
            slope = sigma * (total - (people * rates).sum(axis=2)) - z
            curvature = 1 + sigma**2 * (people * rates * (1 - rates)).sum(axis=2)
            moving = slope**2 > 1e-8 * curvature
            if not moving.any():
                break
            low, high = np.where(slope > 0, z, low), np.where(slope > 0, high, z)
            step = slope / curvature
            tried = z + step / np.maximum(1, np.abs(sigma * step) / LONGEST_STEP)
            z = np.where(moving, np.where((low <= tried) & (tried <= high), tried, (low + high) / 2), z)
        return z, 1 / np.sqrt(curvature)

    def _surface(self, parameters: Floats, responses: Floats, people: Floats) -> Surface:
        """Parameters are beta, then sigma. Working arrays are by trial, cluster, node and period."""
        fixed = self.source.sample.fixed
        logits, sigma = np.tensordot(parameters[:, :-1], fixed, (1, 2)), parameters[:, -1:]
        mode, spread = self._modes(logits, sigma, responses, people)
        points, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        z = mode[:, :, None] + spread[:, :, None] * points
        logits = logits[:, :, None, :] + (sigma[:, :, None] * z)[..., None]
        responses, people = responses[:, :, None, :], people[:, :, None, :]
        softplus = np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits)))
        joint = (responses * logits - people * softplus).sum(axis=3) + (points**2 - z * z) / 2 + np.log(weights)
        marginal = logsumexp(joint, axis=2)
        posterior = np.exp(joint - marginal[:, :, None])
        posterior /= posterior.sum(axis=2, keepdims=True)

        expected = people * np.exp(logits - softplus)
        surplus, variance = responses - expected, expected * np.exp(-softplus)
        scores = np.concatenate([surplus @ fixed, (surplus.sum(axis=3) * z)[..., None]], axis=3)
        mean_scores = posterior[:, :, None, :] @ scores
        centred = ((scores - mean_scores) * np.sqrt(posterior)[..., None]).reshape(len(z), -1, scores.shape[3])
        moments = np.stack([posterior, posterior * z, posterior * z * z], axis=2) @ variance
        plain, by_z, by_square = moments.transpose(2, 0, 1, 3).reshape(3, len(z), -1)
        flat = fixed.reshape(-1, fixed.shape[2])
        hessian = -centred.mT @ centred
        hessian[:, :-1, :-1] += (flat.T * plain[:, None, :]) @ flat
        hessian[:, :-1, -1] += by_z @ flat
        hessian[:, -1, :-1] = hessian[:, :-1, -1]
        hessian[:, -1, -1] += by_square.sum(axis=1)
        return Surface(-(marginal + np.log(spread)).sum(axis=1), -mean_scores.sum(axis=(1, 2)), hessian)
