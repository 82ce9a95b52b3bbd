"""Groups of interchangeable clusters."""

from typing import NamedTuple

from masw_dist.trial.study import Study


class Group(NamedTuple):
    """A search chooses how many of its clusters follow each of its sequences, and not which do."""

    sequences: tuple[str, ...]  # in text order, as they are observed
    places: tuple[int, ...] = ()  # of its clusters in a design. With none, it is the only group, and has them all
    sizes: tuple[float, ...] = (1,)  # of its clusters, relative to m


def groups_of(study: Study, periods: int) -> tuple[Group, ...]:
    return (Group(study.sequences(periods)),)
