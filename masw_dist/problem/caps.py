"""The requirements as caps on the variances of contrasts, which are convex constraints on the counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.requirements import Requirements


class Caps(NamedTuple):
    """Each field is by cap. An infinite variance is no cap."""

    blocks: Ints
    contrasts: Floats  # and by effect
    variances: Floats

    @property
    def bind(self) -> bool:
        return bool(np.isfinite(self.variances).any())

    def take(self, chosen: Ints | list[int] | slice) -> "Caps":
        return Caps(self.blocks[chosen], self.contrasts[chosen], self.variances[chosen])

    def values(self, covariances: Floats) -> Floats:
        """The variances that they cap, from Lambda by block."""
        return np.einsum("ci,cij,cj->c", self.contrasts, covariances[self.blocks], self.contrasts)

    def ratios(self, covariances: Floats) -> Floats:
        return self.values(covariances) / np.maximum(self.variances, 1e-100)


def no_caps(effects: int) -> Caps:
    return Caps(np.zeros(0, np.int64), np.zeros((0, effects)), np.zeros(0))


def necessary_caps(requirements: Requirements, clusters: int) -> list[Caps]:
    """A design with this many clusters that meets the requirements is within one of these, at least.

    Only one requirement's alternatives are kept apart, since their numbers would multiply.
    """
    by_block = [requirement.necessary_caps(clusters) for requirement in requirements.each]
    loosest = [np.max(alternatives, axis=0) for alternatives in by_block]
    split = int(np.argmax([len(alternatives) > 1 for alternatives in by_block]))
    return [_joined(requirements, [*loosest[:split], own, *loosest[split + 1 :]]) for own in by_block[split]]


def loosest(alternatives: Sequence[Caps]) -> Caps:
    """What they all imply."""
    return alternatives[0]._replace(variances=np.max([caps.variances for caps in alternatives], axis=0))


def sufficient_caps(requirements: Requirements, clusters: int) -> Caps:
    return _joined(requirements, [requirement.sufficient_caps(clusters) for requirement in requirements.each])


def _joined(requirements: Requirements, by_block: Sequence[Floats]) -> Caps:
    return Caps(
        np.repeat(np.arange(len(by_block)), [len(variances) for variances in by_block]),
        np.concatenate([requirement.contrasts for requirement in requirements.each]),
        np.concatenate(by_block),
    )
