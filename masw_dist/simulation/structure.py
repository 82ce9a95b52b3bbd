"""The variances and decays that an analysis estimates, and the pattern of each in a cluster's covariance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from masw_dist.simulation import reml
from masw_dist.simulation.fits import Flags
from masw_dist.simulation.sample import Groups, Sample
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.model import Components, Model

_LEAST_RESIDUAL = 1e-8  # of its true value: it keeps V positive definite


@dataclass(frozen=True, eq=False)
class Structure:
    """True values, by name. Without a "residual", each observation's own variance is taken as known."""

    variances: dict[str, float]
    decays: dict[str, float]
    shares: bool = False  # whether the variances are correlations, and so come out of that known variance
    periods: Ints | None = None  # of a cluster's values, unless it has one for each period

    @property
    def parameters(self) -> reml.Parameters:
        names = list(self.variances)
        decays = len(self.decays)
        return reml.Parameters(
            start=np.array([*self.variances.values(), *self.decays.values()], float),
            floor=np.array([_LEAST_RESIDUAL * self.variances[n] * (n == "residual") for n in names] + [0.0] * decays),
            ceiling=np.array([1 - _LEAST_RESIDUAL if self.shares else np.inf] * len(names) + [1.0] * decays),
            decaying=tuple(map(names.index, self.decays)),
            periods=self.periods,
        )

    def of_means(self, sample: Sample, groups: Groups, values: Floats, noise: Floats) -> reml.Grouped:
        """From cluster-period means, and the variance of each for a residual variance of 1. Both are by trial."""
        first = groups.first
        unit = np.eye(values.shape[2])
        noise = noise[:, first, :, None]
        indicators = sample.indicators[first]
        own = noise * unit
        patterns = {
            "residual": own,
            "cluster": 1 - own * self.shares,
            "cluster-period": unit - own * self.shares,
            "individual": noise.max(axis=2, keepdims=True) * np.ones_like(unit),  # a cohort has one size
            "treatment": indicators @ indicators.mT,
        }
        known = own * ("residual" not in self.variances)
        counts = np.array([groups.counts], float)
        masked = self._masked(sample.observed[first], known, patterns)
        return reml.Grouped(counts, sample.fixed[None, first], *groups.moments(values), *masked)

    def of_contrasts(self, observed: Flags, counts: Floats, scatter: Floats, columns: int) -> reml.Grouped:
        """From contrasts between the people of a cluster-period, which have no fixed effects."""
        unit = np.eye(observed.shape[1])
        masked = self._masked(observed, 0 * unit[None, None], {"residual": unit, "individual": np.ones_like(unit)})
        return reml.Grouped(counts, np.zeros((1, *observed.shape, columns)), 0 * scatter[..., 0], scatter, *masked)

    def _masked(self, observed: Flags, known: Floats, patterns: dict[str, Floats]) -> tuple[Floats, Floats]:
        both = observed[:, :, None] & observed[:, None]
        known = np.where(both, known, np.eye(observed.shape[1]))
        fitted = [np.broadcast_to(patterns.get(name, 0.0) * both, known.shape) for name in self.variances]
        return known, np.stack(fitted, axis=1)

    def distinct(self, data: reml.Grouped) -> "Structure":
        """Without what the others absorb in this one trial, as with a single period."""
        kept = reml.distinct_parameters(data, self._at_truth(data))[0]
        kept[0] = True
        variances = {name: value for (name, value), own in zip(self.variances.items(), kept, strict=False) if own}
        decays = zip(self.decays.items(), kept[len(self.variances) :], strict=True)
        return replace(self, variances=variances, decays={n: r for (n, r), own in decays if own and n in variances})

    def is_estimable(self, data: reml.Grouped) -> bool:
        """Whether, in this one trial, the fixed effects leave information on every parameter."""
        return bool(reml.kenward_roger(data, self._at_truth(data), np.eye(1))[1].all())

    def _at_truth(self, data: reml.Grouped) -> reml.Solution:
        return reml.solve(self.parameters, data, self.parameters.start[None])


def structure_of(model: Model, truth: Components, residual: float | None) -> Structure:
    """The cluster variance, and whatever else the model has. `residual` is None where it is not estimated."""
    variances = {} if residual is None else {"residual": residual}
    others = {"cluster-period": truth.cluster_period, "individual": truth.individual, "treatment": model.var_treatment}
    variances |= {"cluster": truth.cluster} | {name: value for name, value in others.items() if value > 0}
    decays = {"cluster": model.cluster_decay, "individual": model.individual_decay}
    return Structure(variances, {name: r for name, r in decays.items() if r < 1 and variances.get(name)})


def estimated_words(variances: Sequence[str], decays: Sequence[str] = (), noun: str = "variance") -> str:
    def listed(names: Sequence[str], kind: str) -> str:
        *others, last = sorted(names, key="residual".__eq__)
        return f"the {', '.join(others)} and {last} {kind}s" if others else f"the {last} {kind}"

    return " and ".join(listed(names, kind) for names, kind in ((variances, noun), (decays, "decay")) if names)
