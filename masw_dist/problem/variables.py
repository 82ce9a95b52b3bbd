"""The variables: how many clusters of each group follow each of its sequences.

Solvers hold a design as a row of variables, sorted, with an entry for each cluster or for each few alike.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from masw_dist.trial.design import Ints, allocation, mirror
from masw_dist.trial.groups import Group


@dataclass(frozen=True, eq=False)
class Variables:
    """Of one number of periods. Each group's variables follow those of the group before."""

    groups: tuple[Group, ...]
    arms: int
    allowed: tuple[str, ...]  # the space's sequences in text order, whether or not a cluster may follow them

    def __len__(self) -> int:
        return len(self.sequences)

    @cached_property
    def sequences(self) -> tuple[str, ...]:
        return tuple(sequence for group in self.groups for sequence in group.sequences)

    @cached_property
    def cells(self) -> Ints:
        """By variable and period."""
        return allocation(self.sequences)

    @property
    def periods(self) -> int:
        return len(self.sequences[0])

    @cached_property
    def group_of(self) -> Ints:
        return np.repeat(np.arange(len(self.groups)), [len(group.sequences) for group in self.groups])

    @cached_property
    def starts(self) -> Ints:
        """Each group's first variable."""
        return np.searchsorted(self.group_of, np.arange(len(self.groups)))

    def totals(self, clusters: int) -> Ints:
        """The clusters in each group."""
        return np.array([len(group.places) or clusters for group in self.groups])

    @cached_property
    def images(self) -> Ints | None:
        """Each variable's mirror image, if every one has an image."""
        if len(self.groups) > 1:
            return None
        index = {sequence: variable for variable, sequence in enumerate(self.sequences)}
        found = [index.get(mirror(sequence, self.arms)) for sequence in self.sequences]
        return None if None in found else np.array(found)

    def paired(self) -> "Variables":
        """In another order: each is followed by its image, and those that are their own come last."""
        (group,) = self.groups

        def place(sequence: str) -> tuple[bool, str, str]:
            image = mirror(sequence, self.arms)
            return image == sequence, min(sequence, image), sequence

        return replace(self, groups=(group._replace(sequences=tuple(sorted(group.sequences, key=place))),))

    @cached_property
    def text_order(self) -> Ints:
        """The variables by group, and then by text."""
        return np.lexsort((np.array(self.sequences), self.group_of))

    @cached_property
    def places(self) -> Ints | None:
        """Where the clusters stand in a design's text, when taken group by group. None if in that same order."""
        places = [place for group in self.groups for place in group.places]
        return None if places == sorted(places) else np.array(places)

    def row_of(self, design: str) -> Ints:
        """From a design's text, with an entry for each cluster."""
        sequences = design.split("|")
        row = []
        for group, start in zip(self.groups, self.starts.tolist(), strict=True):
            index = {sequence: variable for variable, sequence in enumerate(group.sequences, start)}
            row += [index[sequences[place]] for place in group.places or range(len(sequences))]
        return np.sort(row)
