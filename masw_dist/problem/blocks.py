"""An information block: what a cluster on each variable tells of one outcome, in one scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from masw_dist.problem.structure import Structure
from masw_dist.problem.variables import Variables
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.identifiability import independent_columns, may_identify
from masw_dist.trial.information import Information, information, whitening
from masw_dist.trial.kenward_roger import scales
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.precision import estimates_of, sequence_terms
from masw_dist.trial.requirements import Requirement

_LARGEST_PAIR_TABLE = 6_000_000  # entries, over all blocks


@dataclass(frozen=True, eq=False)
class InformationBlock:
    """Lambda is the effects' block of the inverse of the sum of a design's `information.actual`."""

    structure: Structure
    requirement: Requirement
    m: int
    siblings: int  # the blocks that share the memory, this one included

    @property
    def variables(self) -> Variables:
        return self.structure.variables

    @property
    def effects(self) -> int:
        return self.requirement.effects

    @cached_property
    def information(self) -> Information:
        """By variable: the mean over its group's sizes."""
        study = self.structure.study
        by_group = [
            [(share, information(study, group.sequences, m)) for m, share in group.size_shares(self.m)]
            for group in self.variables.groups
        ]
        if len(by_group) == len(by_group[0]) == 1:
            return by_group[0][0][1]
        actual = np.concatenate([sum(share * own.actual for share, own in parts) for parts in by_group])
        pattern = np.concatenate([parts[0][1].pattern for parts in by_group])
        sizes = [size for group in self.variables.groups for size in group.sizes]
        spread = max(own.spread for parts in by_group for _, own in parts) * max(sizes) / min(sizes)
        return Information(actual, pattern, spread)

    @cached_property
    def estimated(self) -> np.ndarray | None:
        """The parameters that are not redundant in every design; None if an effect is."""
        pattern = self.information.pattern.sum(axis=0)
        return _estimated(pattern.tobytes(), len(pattern), self.effects)

    @cached_property
    def _whitening(self) -> tuple[Floats, float]:
        """Where all variables share V."""
        ((m, _),) = self.variables.groups[0].size_shares(self.m)
        return whitening(self.structure.study, self.variables.cells, m)

    @property
    def spread(self) -> float:
        """That of `information`, which pair terms do not otherwise need."""
        return self._whitening[1] if self.has_pairs else self.information.spread

    @cached_property
    def has_pairs(self) -> bool:
        is_small = (len(self.variables) * self.effects) ** 2 * self.siblings <= _LARGEST_PAIR_TABLE
        return is_small and self.structure.indicators is not None

    def pair_terms(self) -> Floats:
        """(Z_i - Z_j)' W (Z_i - Z_j) by i and j, if it `has_pairs`.

        The inverse of Lambda is the sum of these over all pairs of clusters, divided by the number of clusters.
        """
        indicators = self.structure.indicators
        assert indicators is not None
        root = self._whitening[0]
        count, periods, effects = indicators.shape
        columns = np.ascontiguousarray(indicators.T)  # the variables last, so that every loop is long
        pairs = np.empty((count, count, effects, effects))
        length = max(1, 1_000_000 // indicators.size)
        for first in range(0, count, length):
            differences = columns[:, :, first : first + length, None] - columns[:, :, None]
            whitened = root @ differences.reshape(effects, periods, -1)
            products = np.einsum("etn,ftn->efn", whitened, whitened)
            pairs[first : first + length] = products.T.reshape(-1, count, effects, effects)
        return pairs

    def terms(self, chosen: Ints) -> list[Floats]:
        """For some variables, in order: all that adds over clusters, where the test depends on the layout."""
        by_group = []
        for number, group in enumerate(self.variables.groups):
            own = chosen[self.variables.group_of[chosen] == number]
            if sequences := [self.variables.sequences[variable] for variable in own]:
                sizes = group.size_shares(self.m)
                by_size = [sequence_terms(self.structure.study, sequences, m) for m, _ in sizes]
                shares = [share for _, share in sizes]
                by_group.append([np.tensordot(shares, term, 1) for term in zip(*by_size, strict=True)])
        return [np.concatenate(term) for term in zip(*by_group, strict=True)]

    def estimates(self, sums: Sequence[Floats], clusters: int) -> Estimates:
        """From identifiable designs' sums of `terms`."""
        return estimates_of(self.structure.study, sums, clusters)

    @property
    def variance_scales(self) -> Floats:
        """The weights with which the derivatives of V in `terms` add up to V."""
        return scales(self.structure.study, self.m, self.variables.periods)


@lru_cache(maxsize=16)
def _estimated(entries: bytes, parameters: int, effects: int) -> np.ndarray | None:
    """From the sum of A'A, which is usually the same at every m. Nothing may change the result."""
    pattern = np.frombuffer(entries).reshape(parameters, parameters)
    kept = independent_columns(pattern)
    if not kept[-effects:].all() and not may_identify(pattern, effects):
        return None
    kept[-effects:] = True
    return kept
