"""Trials with a binary or count outcome, fitted by restricted pseudo-likelihood (Wolfinger and O'Connell, 1993).

About fitted means mu, with link g, a cluster-period's mean response y gives the working value g(mu) + (y - mu) g'(mu).
Its covariance is the formula's V, with w = v(mu) g'(mu)^2. REML on the working values gives new means, until they
settle. In a conditional model the means include the predicted random effects: that is penalised quasi-likelihood. In
a marginal one they do not, and the estimates solve generalised estimating equations (GEE).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from masw_dist.simulation import reml
from masw_dist.simulation.fits import LARGEST_ERROR, LONGEST_STEP, Fits
from masw_dist.simulation.responses import Marginal, Responses
from masw_dist.simulation.structure import Structure, estimated_words, structure_of
from masw_dist.trial.design import Floats
from masw_dist.trial.links import linked, observation_variance, unlinked
from masw_dist.trial.model import Components

_MOST_ROUNDS = 60
_LEAST_SHARE = 0.05  # of a step, that is taken
_SETTLED = 1e-4  # the largest move of a working mean, in its standard deviations
_NEAREST = 1e-13  # to the end of its range that a mean can come


@dataclass(frozen=True, eq=False)
class PseudoLikelihoodTrials:
    source: Responses

    @property
    def method(self) -> str:
        model = self.source.sample.model
        structure = self._structure
        names = [name for name in structure.variances if name != "residual"]
        estimated = [estimated_words(names, list(structure.decays), "correlation" if self._marginal else "variance")]
        estimated += ["the dispersion"] * ("residual" in structure.variances)
        kind = (
            "by generalised estimating equations with model-based standard errors"
            if self._marginal
            else "as a generalised linear mixed model"
        )
        return (
            f"Each trial's cluster-period totals were fitted {kind}, on the {model.scale} scale, with restricted "
            f"pseudo-likelihood for {', and for '.join(filter(None, estimated))}"
        )

    @property
    def values_per_trial(self) -> int:
        clusters, periods, columns = self.source.sample.fixed.shape
        return (1 if self._marginal else 3) * clusters * periods * max(periods, columns)

    @property
    def is_estimable(self) -> bool:
        return self._structure.is_estimable(self._example(self._structure))

    def run(self, random: np.random.Generator, trials: int, delta: Floats) -> Fits:
        return self.fit(*self.source.draw(random, trials, delta))

    def fit(self, totals: Floats, people: Floats) -> Fits:
        """Both are by trial, cluster and period."""
        sample = self.source.sample
        structure = self._structure
        trials = len(totals)
        scale = sample.model.scale
        effects = sample.effects
        parameters = structure.parameters
        pooled = (1, 2) if self._marginal else ()  # a marginal model's means must be alike in alike clusters
        start = (totals.sum(pooled, keepdims=True) + 0.5) / (people.sum(pooled, keepdims=True) + 1)
        predictors = linked(scale, start) * np.ones(totals.shape)
        theta = np.tile(parameters.start, (trials, 1))
        converged = np.zeros(trials, bool)
        estimates = np.zeros((trials, effects))
        covariance = np.zeros((trials, effects, effects))
        active = np.arange(trials)
        last = np.zeros(totals.shape)
        share = np.ones(trials)
        for _ in range(_MOST_ROUNDS):
            working, w = self._working(predictors[active], totals[active], people[active])
            data = self._grouped(structure, working, w, people[active])
            noise = w / np.maximum(people[active], 1)
            theta[active], found = reml.estimate(parameters, data, theta[active])
            at = reml.solve(parameters, data, theta[active])
            estimates[active] = at.beta[:, -effects:]
            covariance[active] = at.phi[:, -effects:, -effects:]
            dispersion = theta[active, :1, None] if "residual" in structure.variances else 1.0
            if self._marginal:
                fitted = np.tensordot(at.beta, sample.fixed, (1, 2))
            else:  # all but the predicted residual
                fitted = working - dispersion * noise * (at.inverse @ at.residuals[..., None])[..., 0]
            step = (fitted - predictors[active]) * sample.observed
            settled = (step**2 < _SETTLED**2 * noise * np.maximum(dispersion, 1)).all(axis=(1, 2))
            converged[active] = settled & found
            share[active] = _share_of(step, last[active], share[active], noise)
            last[active] = step
            step = step * share[active, None, None]
            if scale != "identity":
                step /= np.maximum(1, np.abs(step).max(axis=(1, 2), keepdims=True) / LONGEST_STEP)
            predictors[active] += step
            if not len(active := active[~settled]):
                break
        errors = np.diagonal(covariance, axis1=1, axis2=2)
        converged &= ((errors > 0) & (errors < (np.inf if scale == "identity" else LARGEST_ERROR**2))).all(axis=1)
        covariance[~converged] = np.eye(effects)
        return Fits(estimates, covariance, theta[:, : len(structure.variances)], converged)

    def _working(self, predictors: Floats, totals: Floats, people: Floats) -> tuple[Floats, Floats]:
        """The working values, and w.

        Where the link lets a mean reach the end of its range, w is taken no nearer than half a response in the cluster.
        """
        model = self.source.sample.model
        highest = self.source.highest
        means = unlinked(model.scale, predictors)
        if model.scale != "identity":
            means = means.clip(_NEAREST, 1 - _NEAREST if model.scale == "logit" else np.inf)
        slope = 1.0 if model.scale == "identity" else means * (1 - means * (model.scale == "logit"))
        working = linked(model.scale, means) + (totals / np.maximum(people, 1) - means) / slope
        margin = 0.5 / (people.sum(axis=2, keepdims=True) + 1)
        inside = means.clip(margin * (model.scale == "identity"), highest - margin * (model.scale != "logit"))
        return working * (people > 0), observation_variance(model.outcome, model.scale, inside)

    def _grouped(self, structure: Structure, working: Floats, w: Floats, people: Floats) -> reml.Grouped:
        sample = self.source.sample
        noise = (people > 0) / np.maximum(people, 1)
        if not self._marginal:
            return structure.of_means(sample, sample.singly, working, w * noise)
        data = structure.of_means(sample, sample.alike, working / np.sqrt(w), noise)
        return data._replace(fixed=data.fixed / np.sqrt(w)[:, sample.alike.first, :, None])

    @property
    def _marginal(self) -> bool:
        return isinstance(self.source, Marginal)

    def _example(self, structure: Structure) -> reml.Grouped:
        """With one trial's sizes. Where those are equal, the dispersion absorbs a cluster-period variance."""
        people = self.source.sample.draw_people(np.random.default_rng(0), 1)
        w = np.full(people.shape, self.source.truth.residual)
        return self._grouped(structure, 0 * w, w, people)

    @cached_property
    def _structure(self) -> Structure:
        """The residual variance is the dispersion, which is estimated unless the model has none."""
        model = self.source.sample.model
        truth = self.source.truth
        residual = model.dispersion
        if self._marginal:
            truth = Components(*(model.dispersion * share for share in truth))
            residual = truth.residual
        whole = structure_of(model, truth, None if model.dispersion == 1 else residual)
        whole = replace(whole, shares=self._marginal and model.dispersion == 1)
        return whole.distinct(self._example(whole))


def _share_of(step: Floats, last: Floats, share: Floats, noise: Floats) -> Floats:
    """How much of this step to take, given the last and its share. Aitken's rule stops a fit swinging to and fro."""
    along = (last * (last - step) / noise).sum(axis=(1, 2))
    length = ((last - step) ** 2 / noise).sum(axis=(1, 2))
    return np.where(along > 0, share * along / np.maximum(length, 1e-100), 1.0).clip(_LEAST_SHARE, 1)
