"""Who is observed in a simulated trial, and the fixed effects that its analysis fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from masw_dist.simulation.fits import Flags
from masw_dist.trial.covariance import M
from masw_dist.trial.design import UNOBSERVED, Floats, Ints, allocation
from masw_dist.trial.identifiability import independent_columns
from masw_dist.trial.matrices import batches_of, effect_indicators, fixed_effects
from masw_dist.trial.model import Model


class Groups(NamedTuple):
    """Clusters gathered so that each group's can be fitted as one."""

    order: Ints  # the clusters, group after group
    counts: Ints

    @property
    def first(self) -> Ints:
        """A cluster of each group."""
        return self.order[self.counts.cumsum() - self.counts]

    def total(self, values: Floats) -> Floats:
        """From values by trial and cluster, their sums by trial and group."""
        return np.add.reduceat(values[:, self.order], self.counts.cumsum() - self.counts, axis=1)

    def moments(self, values: Floats) -> tuple[Floats, Floats]:
        """From values by trial, cluster and period: each group's mean, and its sums of products about that mean."""
        means = self.total(values) / self.counts[:, None]
        centred = values[:, self.order] - means.repeat(self.counts, axis=1)
        products = centred[..., :, None] * centred[..., None, :]
        return means, np.add.reduceat(products, self.counts.cumsum() - self.counts, axis=1)


def groups_of(keys: np.ndarray) -> Groups:
    """Clusters whose keys are equal make a group."""
    _, group, counts = np.unique(keys.reshape(len(keys), -1), axis=0, return_inverse=True, return_counts=True)
    return Groups(np.argsort(group.ravel(), kind="stable"), counts)


@dataclass(frozen=True, eq=False)
class Sample:
    """Arrays are by cluster and period, and zero where nobody is observed."""

    model: Model
    cells: Ints
    people: Floats  # before any variation in size
    fixed: Floats  # and by parameter: full rank, with the effects last
    indicators: Floats  # and by effect: the share of it that acts

    @property
    def effects(self) -> int:
        return self.indicators.shape[2]

    def under(self, model: Model, arms: int) -> "Sample":
        """The same people and analysis, with data that follow another model."""
        indicators = effect_indicators(model, arms, self.cells) * self.observed[:, :, None]
        return replace(self, model=model, indicators=indicators)

    @cached_property
    def observed(self) -> Flags:
        return self.people > 0

    @cached_property
    def singly(self) -> Groups:
        return groups_of(np.arange(len(self.people)))

    @cached_property
    def alike(self) -> Groups:
        """Clusters that have the same fixed effects and sizes in every trial."""
        if self.model.has_varying_sizes:
            return self.singly
        return groups_of(np.dstack([self.people, self.fixed, self.indicators]))

    @property
    def fewest_people(self) -> int:
        """In any cluster-period of any trial."""
        relative = np.array(self.model.relative_sizes or (1.0,))
        least = 0 if self.model.size_cv else relative.min() / relative.mean()
        return max(1, int(self.people[self.observed].min() * least + 1e-9))

    def draw_people(self, random: np.random.Generator, trials: int) -> Floats:
        """By trial, unless all are alike. Sizes are rounded up or down at random, which keeps their mean."""
        model = self.model
        clusters = len(self.people)
        if not model.has_varying_sizes:
            return self.people[None]
        if model.size_cv:
            relative = random.gamma(model.size_cv**-2, model.size_cv**2, (trials, clusters))
        else:  # whole copies of the list, and then a random part of it, dealt out at random
            listed = np.array(model.relative_sizes) / np.mean(model.relative_sizes or ())
            shuffled = random.permuted(np.tile(listed, (trials, 1)), axis=1)
            relative = random.permuted(shuffled[:, np.arange(clusters) % len(listed)], axis=1)
        rounded = np.floor(self.people * relative[:, :, None] + random.random((trials, clusters, 1)))
        return np.maximum(rounded, 1) * self.observed


def sample_of(
    model: Model, arms: int, rows: Sequence[str], sizes: Sequence[M], batches: Sequence[int] | None = None
) -> Sample:
    """Of a design whose effects are identifiable."""
    cells = allocation(rows)
    numbers = np.array(batches or [0] * len(rows))
    observed = cells != UNOBSERVED
    distinct = sorted(set(batches_of(rows, batches)))
    people = np.array([np.broadcast_to(m, cells.shape[1]) for m in sizes], float) * observed
    by_batch = [fixed_effects(model, arms, cells[numbers == batch.number], batch) for batch in distinct]
    fixed = np.concatenate(by_batch)[np.argsort(np.argsort(numbers, kind="stable"))]
    kept = independent_columns(np.tensordot(fixed, fixed, ((0, 1), (0, 1))))
    return Sample(model, cells, people, fixed[:, :, kept], effect_indicators(model, arms, cells) * observed[:, :, None])
