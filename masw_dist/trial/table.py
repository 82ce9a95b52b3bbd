"""The table of sequences: all that any search needs to know about one number of periods and one m."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, wraps
from typing import Any, TypeVar

import numpy as np

from masw_dist.trial.design import UNOBSERVED, Floats, Ints, allocation, mirror, switches
from masw_dist.trial.information import Information, information, whitening
from masw_dist.trial.matrices import effect_indicators
from masw_dist.trial.study import Study

_LARGEST_PAIR_TABLE = 6_000_000  # entries, over all scenarios
Derivation = TypeVar("Derivation")


@dataclass(frozen=True, eq=False)
class SequenceTable:
    """A design is a multiset of indices into `sequences`.

    Lambda is the effects' block of the inverse of the sum of its clusters' `information.actual`.
    """

    study: Study
    m: int
    sequences: tuple[str, ...]
    siblings: int = 1  # the scenarios' tables that share the memory, this one included

    @cached_property
    def cells(self) -> Ints:
        return allocation(self.sequences)

    @cached_property
    def switches(self) -> Ints:
        """By sequence and period."""
        return switches(self.cells)

    @cached_property
    def information(self) -> Information:
        return information(self.study, self.sequences, self.m)

    @cached_property
    def _whitening(self) -> tuple[Floats, float]:
        return whitening(self.study, self.cells, self.m)

    @property
    def spread(self) -> float:
        """That of `information`, which pair terms do not otherwise need."""
        return self.information.spread if self.pairs is None else self._whitening[1]

    @property
    def scenarios(self) -> tuple["SequenceTable", ...]:
        """The same sequences under each of the study's scenarios. The first is this table."""
        return (self, *self._other_scenarios)

    @cached_property
    def _other_scenarios(self) -> list["SequenceTable"]:
        return [SequenceTable(scenario, self.m, self.sequences, self.siblings) for scenario in self.study.scenarios[1:]]

    @cached_property
    def _derived(self) -> dict[Any, Any]:
        return {}

    @cached_property
    def mirrors(self) -> Ints:
        """The index of each sequence's mirror image. Raises KeyError unless the table is closed under it."""
        index = {sequence: position for position, sequence in enumerate(self.sequences)}
        return np.array([index[mirror(sequence, self.study.space.arms)] for sequence in self.sequences])

    def costs(self, clusters: int) -> Floats:
        """Of one cluster on each sequence. A design also pays `overhead`."""
        key = ("costs", clusters if self.study.cost.custom else 0)
        if key not in self._derived:
            self._derived[key] = self.study.cost.per_cluster(self.sequences, self.m, clusters)
        return self._derived[key]

    @property
    def overhead(self) -> float:
        return self.study.cost.overhead(self.cells.shape[1])

    @cached_property
    def pairs(self) -> Floats | None:
        """(Z_i - Z_j)' W (Z_i - Z_j) by i and j; None where the period effects stay.

        When all sequences share W = V^-1 and periods are categorical, the inverse of Lambda is the sum of these
        terms over all pairs of clusters, divided by the number of clusters.
        """
        if not has_pair_terms(self.study, self.sequences, self.siblings):
            return None
        indicators = effect_indicators(self.study.model, self.study.space.arms, self.cells)
        root = self._whitening[0]
        pairs = np.empty((len(indicators), len(indicators), self.study.effects, self.study.effects))
        block = max(1, 1_000_000 // indicators.size)
        for first in range(0, len(indicators), block):
            whitened = root @ (indicators[first : first + block, None] - indicators)
            pairs[first : first + block] = whitened.mT @ whitened
        return pairs


def per_table(derive: Callable[[SequenceTable], Derivation]) -> Callable[[SequenceTable], Derivation]:
    """Cache a function's result on its table, so that it lives as long as the table does."""

    @wraps(derive)
    def cached(table: SequenceTable) -> Derivation:
        if derive not in table._derived:
            table._derived[derive] = derive(table)
        return table._derived[derive]

    return cached


def has_pair_terms(study: Study, sequences: tuple[str, ...], siblings: int = 1) -> bool:
    model = study.model
    return (
        model.custom is None
        and model.time == "categorical"
        and model.exposure_weights is None
        and model.control is None
        and not model.var_treatment
        and (len(sequences) * study.effects) ** 2 * max(siblings, len(study.scenario_values)) <= _LARGEST_PAIR_TABLE
        and not any("." in sequence for sequence in sequences)
    )


@lru_cache(maxsize=64)
def is_mirror_invariant(study: Study, periods: int) -> bool:
    """Whether a design's mirror image is allowed too, at the same cost, with the same effects in reverse order."""
    space, model, cost, test = study.space, study.model, study.cost, study.test
    sequences = study.sequences(periods)
    one_direction = test.sides == 2 or len(set(test.distances < 0)) < 2
    # A switch is timed at the start of its gap, so reversing time keeps the counts only if all gaps are alike.
    irregular_gaps = space.sequences is not None and bool((allocation(sequences) == UNOBSERVED).any())
    return (
        (model.coding == "nested" or space.arms == 2)
        and not (model.custom or model.ramp or model.exposure_weights or model.var_treatment or cost.custom)
        and not (model.control or any(study.uncertain.var_treatment or ()))
        and all(units == units[::-1] for units in cost.by_arm.values())
        and (test.correction != "dunnett" or one_direction)
        and not (irregular_gaps and space.max_switches_per_period is not None)
        and {mirror(sequence, space.arms) for sequence in sequences} == set(sequences)
    )


def is_reduced(table: SequenceTable) -> bool:
    """Whether enumeration visits only one of each design and its mirror image."""
    return table.study.search.mirror and is_mirror_invariant(table.study, table.cells.shape[1])


@lru_cache(maxsize=1)
def sequence_table(study: Study, periods: int, m: int) -> SequenceTable:
    """Where the mirror holds, each sequence is followed by its image, and those that are their own come last."""
    sequences = study.sequences(periods)
    if is_mirror_invariant(study, periods):
        images = {sequence: mirror(sequence, study.space.arms) for sequence in sequences}
        sequences = tuple(sorted(sequences, key=lambda s: (images[s] == s, min(s, images[s]), s)))
    return SequenceTable(study, m, sequences, len(study.scenario_values))
