"""Trials with a binary outcome and one random effect, and their fit by maximum likelihood.

The responses in a cluster-period are binomial with logit A beta + sigma z, where z is the cluster's standard normal
effect. Adaptive Gauss-Hermite quadrature integrates z out. The gradient is then the mean, given the data, of the
gradient at known z, and the Hessian is the mean Hessian less the covariance of that gradient (Louis's identity).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from masw_dist.simulation.fits import LARGEST_ERROR, LONGEST_STEP, Fits, Surface, minimise, positive_inverse
from masw_dist.simulation.responses import Conditional
from masw_dist.trial.design import Floats, Ints

_NODES = 21
_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(_NODES)
_LOG_WEIGHTS = np.log(_WEIGHTS) + _POINTS**2 / 2  # without the normal density that they hold
_LARGEST_LOGIT = 300.0  # so that the product of two odds is finite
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
        low = np.minimum(*ends)
        high = np.maximum(*ends)
        z = np.zeros_like(total)
        for _ in range(60):
            rates = expit(logits + (sigma * z)[:, :, None])
            slope = sigma * (total - (people * rates).sum(axis=2)) - z
            curvature = 1 + sigma**2 * (people * rates * (1 - rates)).sum(axis=2)
            moving = slope**2 > 1e-8 * curvature
            if not moving.any():
                break
            low = np.where(slope > 0, z, low)
            high = np.where(slope > 0, high, z)
            step = slope / curvature
            tried = z + step / np.maximum(1, np.abs(sigma * step) / LONGEST_STEP)
            z = np.where(moving, np.where((low <= tried) & (tried <= high), tried, (low + high) / 2), z)
        return z, 1 / np.sqrt(curvature)

    def _surface(self, parameters: Floats, responses: Floats, people: Floats) -> Surface:
        """Parameters are beta, then sigma. Working arrays are by trial, cluster, period and node.

        The odds at a node are a period's factor times a node's, so the largest arrays need no exponential.
        """
        fixed = self.source.sample.fixed
        logits = np.tensordot(parameters[:, :-1], fixed, (1, 2)).clip(-_LARGEST_LOGIT, _LARGEST_LOGIT)
        sigma = parameters[:, -1:]
        mode, spread = self._modes(logits, sigma, responses, people)
        z = mode[:, :, None] + spread[:, :, None] * _POINTS
        shifts = (sigma[:, :, None] * z).clip(-_LARGEST_LOGIT, _LARGEST_LOGIT)
        odds = np.exp(logits)[..., None] * np.exp(shifts)[:, :, None, :]
        totals = responses.sum(axis=2, keepdims=True)
        joint = totals * shifts - (people[:, :, None, :] @ np.log1p(odds))[:, :, 0] - z * z / 2 + _LOG_WEIGHTS
        peak = joint.max(axis=2, keepdims=True)
        posterior = np.exp(joint - peak)
        mass = posterior.sum(axis=2, keepdims=True)
        posterior /= mass
        marginal = (peak + np.log(mass))[:, :, 0] + (responses * logits).sum(axis=2)

        complement = 1 / (1 + odds)
        expected = people[..., None] * odds * complement
        surplus = responses[..., None] - expected
        scores = np.concatenate([fixed.mT @ surplus, (surplus.sum(axis=2) * z)[:, :, None]], axis=2)
        mean_scores = scores @ posterior[..., None]
        centred = (scores - mean_scores) * np.sqrt(posterior)[:, :, None]
        moments = (expected * complement) @ np.stack([posterior, posterior * z, posterior * z * z], axis=3)
        plain, by_z, by_square = moments.transpose(3, 0, 1, 2).reshape(3, len(z), -1)
        flat = fixed.reshape(-1, fixed.shape[2])
        centred = centred.transpose(0, 2, 1, 3).reshape(len(z), scores.shape[2], -1)
        hessian = -(centred @ centred.mT)
        hessian[:, :-1, :-1] += (flat.T * plain[:, None, :]) @ flat
        hessian[:, :-1, -1] += by_z @ flat
        hessian[:, -1, :-1] = hessian[:, :-1, -1]
        hessian[:, -1, -1] += by_square.sum(axis=1)
        return Surface(-(marginal + np.log(spread)).sum(axis=1), -mean_scores.sum(axis=(1, 3)), hessian)
