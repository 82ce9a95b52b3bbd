"""Groups of interchangeable clusters."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from masw_dist.errors import InputError, require
from masw_dist.trial import limits
from masw_dist.trial.sequences import allowed_sequences
from masw_dist.trial.sites import OPEN, Site, Sites, scaled
from masw_dist.trial.space import Space
from masw_dist.trial.study import Study


class Group(NamedTuple):
    """A search chooses how many of its clusters follow each of its sequences, and not which do."""

    sequences: tuple[str, ...]  # in text order, as they are observed
    places: tuple[int, ...] = ()  # of its clusters in a design. With none, it is the only group, and has them all
    sizes: tuple[float, ...] = (1,)  # of its clusters, relative to m

    def size_shares(self, m: int) -> list[tuple[float, float]]:
        """Each size at this m, with its share of the clusters."""
        return [(scaled(size, m), count / len(self.sizes)) for size, count in Counter(self.sizes).items()]


def groups_of(study: Study, periods: int) -> tuple[Group, ...]:
    """Sites with the same stratum and the same choices are a group. Groups are in the order of their first sites."""
    if study.space.sites is None:
        return (Group(study.sequences(periods)),)
    return _site_groups(study.space, study.model.coding == "factorial", periods)


def sequences_of(study: Study, periods: int) -> list[str]:
    """Those that some cluster may follow."""
    return sorted({sequence for group in groups_of(study, periods) for sequence in group.sequences})


@lru_cache(maxsize=64)
def _site_groups(space: Space, factorial: bool, periods: int) -> tuple[Group, ...]:
    assert space.sites is not None
    choices: dict[tuple[int, str], tuple[str, ...]] = {}
    places: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for place, site in enumerate(space.sites.each):
        kind = (site.earliest, site.cells)
        if kind not in choices:
            choices[kind] = _choices(space, factorial, periods, site)
        places.setdefault((site.stratum, choices[kind]), []).append(place)
        _check_limits(space.sites, [len(sequences) for _, sequences in places], periods)
    sizes = space.relative_site_sizes
    return tuple(
        Group(sequences, tuple(own), tuple(sizes[place] for place in own)) for (_, sequences), own in places.items()
    )


def _choices(space: Space, factorial: bool, periods: int, site: Site) -> tuple[str, ...]:
    if site.is_settled:
        return (site.cells,)
    allowed = allowed_sequences(space, factorial, periods, site.earliest)
    if not site.cells:
        return allowed
    seen = {_as_observed(sequence, site.cells) for sequence in _matching(allowed, site.cells)}
    return tuple(sorted(sequence for sequence in seen if sequence.strip(".")))


def _matching(sequences: Sequence[str], cells: str) -> list[str]:
    """Those that begin with these settled arms. A dot matches any arm."""
    return list(filter(re.compile(cells.replace(OPEN, ".")).match, sequences))


def _as_observed(sequence: str, cells: str) -> str:
    if "." not in cells:
        return sequence
    return "".join("." if cell == "." else arm for arm, cell in zip(sequence, cells, strict=True))


def _check_limits(sites: Sites, sequences_by_group: Sequence[int], periods: int) -> None:
    require(
        len(sequences_by_group) <= limits.GROUPS,
        f"{sites.source} makes more than {limits.GROUPS} groups of sites with the same stratum and the same choices, "
        "which is the limit: use fewer strata.",
    )
    require(
        math.fsum(sequences_by_group) <= limits.SEQUENCES,
        f"Over {periods} periods, the groups of sites in {sites.source} have more than {limits.SEQUENCES:,} sequences "
        "between them, which is the limit: use fewer strata, or allow fewer sequences, as with space=classic.",
    )


def check_choices(study: Study, periods: int) -> None:
    """Refuse a site that has no sequence, and say which of its cells is the first at fault."""
    sites = study.space.sites
    stranded = [group for group in groups_of(study, periods) if not group.sequences]
    if sites is None or not stranded or not study.sequences(periods):
        return
    number = stranded[0].places[0]
    site = sites.each[number]
    relax = "relax space.transitions, space.start, space.end, space.all_arms, space.min_stay or space.sequences"
    for period in range(len(site.cells)):
        past = site.cells[: period + 1]
        if not _matching(study.sequences(periods), past):
            raise InputError(
                f"{sites.place(number, period)} has {past} so far, and no allowed sequence does: correct it, settle "
                f"all its cells, or {relax}."
            )
    allowed = _matching(study.sequences(periods), site.cells)
    require(
        any(_as_observed(sequence, site.cells).strip(".") for sequence in allowed),
        f"{sites.place(number, 'name')} is observed on no allowed sequence: remove it.",
    )
    raise InputError(
        f"{sites.place(number, 'earliest')} must stay on control before period {site.earliest}, and no allowed "
        f"sequence of {periods} periods{' that matches its cells' if site.cells else ''} does: correct it, or {relax}."
    )
