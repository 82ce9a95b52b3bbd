"""Why a simulated rate differs from the formula's.

A gap in power is split by computing the formula again, with known variances, on trials as they are drawn: first with
their own sizes, and then with their own means too. What is left belongs to failed fits, or to the analysis.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from masw_dist.simulation.responses import Conditional
from masw_dist.simulation.sample import Sample
from masw_dist.simulation.scope import responses_of
from masw_dist.trial.covariance import covariance_parts, observed_part
from masw_dist.trial.design import Floats
from masw_dist.trial.links import mean_range, observation_variance
from masw_dist.trial.outcomes import control_predictors
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.study import Study

_MOST_DRAWS = 500
_MOST_VALUES = 2_000_000  # in all the draws' covariances
_SHARE_NAMED = 0.25  # of a gap, that a cause must explain to be named


class Cause(NamedTuple):
    name: str  # a few words, for a table
    words: str


class Causes:
    """For one design under one model. `rates` gives the formula's rates by name, averaged over a stack of estimates."""

    def __init__(
        self, study: Study, sample: Sample, planned: Estimates, rates: Callable[[Estimates], dict[str, float]]
    ) -> None:
        self._study = study
        self._sample = sample
        self._planned = planned
        self._rates = rates

    def of(self, quantity: str, formula: float, empirical: float, failed: float) -> tuple[Cause, ...]:
        """The likeliest first. `failed` is the share of the fits that did."""
        sized = weighted = formula
        if quantity.startswith("power"):
            sized, weighted = (rates.get(quantity, formula) for rates in self._as_drawn)
        has_effects = quantity != "familywise_error" or bool(np.any(self._study.test.margin))
        lost = -weighted * failed
        steps: dict[Callable[[], Cause], float] = {
            self._sizes: sized - formula,
            self._means: weighted - sized,
            lambda: _FAILURES: lost,
            partial(self._analysis, has_effects): empirical - weighted - lost,
        }
        shares = {cause: step / (empirical - formula) for cause, step in steps.items()}
        return tuple(cause() for cause in sorted(shares, key=lambda c: -shares[c]) if shares[cause] >= _SHARE_NAMED)

    def of_bias(self) -> Cause:
        return self._analysis(has_effects=True)

    @cached_property
    def _as_drawn(self) -> tuple[dict[str, float], dict[str, float]]:
        study = self._study
        sample = self._sample
        model = self._study.model
        random = np.random.default_rng(0)
        source = None if model.outcome == "normal" else responses_of(sample)
        if not (model.has_varying_sizes or isinstance(source, Conditional)):
            return {}, {}
        periods = sample.people.shape[1]
        m = int(sample.people.max())
        draws = int(np.clip(_MOST_VALUES // (sample.people.size * periods), 1, _MOST_DRAWS))
        root = np.sqrt(np.maximum(sample.draw_people(random, draws), 1))
        people = root[..., :, None] * root[..., None, :]
        between, within, _ = covariance_parts(study, sample.cells, m)
        sized = self._rates_under(between + within * m / people) if model.has_varying_sizes else {}
        if not isinstance(source, Conditional):
            return sized, sized
        means = source.draw_means(random, draws, np.array(study.test.delta))
        low, high, _ = mean_range(model.outcome)
        w = model.dispersion * observation_variance(model.outcome, model.scale, means.clip(low, high))
        return sized, self._rates_under(between + w[..., None] * np.eye(periods) / people)

    def _rates_under(self, covariance: Floats) -> dict[str, float]:
        """From V, by trial and cluster."""
        sample = self._sample
        planned = self._planned
        effects = self._sample.effects
        weighted = np.linalg.solve(observed_part(covariance, sample.cells, 1.0), sample.fixed)
        own = np.linalg.inv((sample.fixed.mT @ weighted).sum(axis=1))[:, -effects:, -effects:].astype(float)
        df = None if planned.df is None else planned.df.repeat(len(own), axis=0)
        return self._rates(Estimates(own, own + planned.adjusted - planned.covariance, df))

    def _sizes(self) -> Cause:
        key = "size_cv" if self._study.model.size_cv else "relative_sizes"
        return Cause(
            "sizes vary",
            f"under model.{key} the formula gives every sequence the same mix of sizes, but a trial has only the "
            "sizes that it draws; `evaluate --sizes ... --shuffle` gives the spread for known sizes",
        )

    def _means(self) -> Cause:
        if (mean := self._study.model.mean) is not None:
            return Cause(
                "one pooled variance",
                f"the formula gives every cluster-period the variance at model.mean={mean:g}, but in a trial each has "
                "that of its own mean, which moves with its arm and its cluster; model.control follows each arm's mean",
            )
        return Cause(
            "clusters' means vary",
            "the formula takes each cluster-period's variance at the mean of a typical cluster, but in a trial the "
            "random effects move each cluster's mean, and its variance with it",
        )

    def _analysis(self, has_effects: bool) -> Cause:
        model = self._study.model
        df = self._study.test.df
        clusters = len(self._sample.people)
        if keys := [f"truth.{key}" for key in self._study.truth.keys if key != "ramp"]:
            return Cause(
                "the truth differs",
                f"the formula takes the model's variances, but the data follow {' and '.join(keys)}; "
                "an analysis corrects itself only for the variances that it estimates",
            )
        if self._omits_trend:
            return Cause(
                "trend not fitted",
                f"model.control has a trend that model.time={model.time} cannot follow, which biases the estimates, "
                "and the formula ignores bias; set model.time=categorical",
            )
        if has_effects and self._omits_ramp:
            return Cause(
                "ramp not fitted",
                "the formula takes the variances as known, but an analysis that does not know of truth.ramp takes "
                "some of its misfit for variation, which changes its weights and its standard errors",
            )
        estimated = f"the variances are estimated from {clusters:,} clusters"
        if model.outcome != "normal":
            mean = model.mean or np.mean(model.control or ())
            rarer = min(mean, 1 - mean) if model.outcome == "binary" else mean
            events = rarer * self._sample.people[self._sample.observed].mean()
            return Cause(
                "large-sample approximation",
                f"the formula is a large-sample approximation, but a cluster-period has about {events:,.3g} events, "
                f"each standard error moves with its estimate, and {estimated}"
                + "; test.df=clusters-2 allows for few clusters"
                * (df is None),
            )
        if df == "kenward_roger":
            return Cause(
                "estimated variances",
                "the formula makes Kenward and Roger's adjustment at the true variances, but each trial makes it at "
                "its own estimates; with few clusters it is approximate, and cautious where a variance is near 0",
            )
        if df is None:
            return Cause(
                "few clusters",
                f"the formula takes the variances as known, but {estimated}; test.df=kenward_roger allows for that",
            )
        return Cause(
            "degrees of freedom",
            "the formula takes the statistics to follow t with the degrees of freedom of test.df, which need not be "
            "those that this design leaves; test.df=kenward_roger works them out",
        )

    @property
    def _omits_ramp(self) -> bool:
        sample = self._sample
        acting = sample.under(self._study.in_truth.model, self._study.space.arms).indicators[sample.observed]
        fixed = sample.fixed[sample.observed]
        return bool(np.abs(acting - fixed @ np.linalg.lstsq(fixed, acting)[0]).max() > 1e-6)

    @property
    def _omits_trend(self) -> bool:
        model = self._study.model
        sample = self._sample
        if model.control is None:
            return False
        trend = np.broadcast_to(control_predictors(model, sample.people.shape[1]), sample.people.shape)[sample.observed]
        nuisance = sample.fixed[sample.observed][:, : -sample.effects]
        return bool(np.abs(trend - nuisance @ np.linalg.lstsq(nuisance, trend)[0]).max() > 1e-3 * np.ptp(trend) > 0)


_FAILURES = Cause(
    "failed fits",
    "fits that failed count as no rejection, and they are common where an arm may have no events, or the data say "
    "little of a variance",
)
