"""Which cluster of a design each row of a second table belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

from masw_dist.errors import brief, require
from masw_dist.sheets.cells import folded
from masw_dist.sheets.reading import Reading

Labels = Sequence[str] | None


class Match(NamedTuple):
    places: list[int]  # by cluster of the design: its row in the table
    basis: str | None  # label, index or number. None if they are taken in order


def match_rows(design: Reading, name: str, labels: Labels, index: Labels) -> Match:
    """For a table with a row for each cluster. `index` is that of a pandas frame or series."""
    own_index = _if_chosen(index)
    if places := _places(labels, design.labels):
        return Match(places, "label")
    by_index = _places(index, design.index)
    by_label = _places(own_index, design.labels) or _places(labels, _if_chosen(design.index))
    require(
        not by_index or not by_label or by_index == by_label,
        f"{name} could be matched to the design by its index or by its labels, which differ: "
        "give the sizes as a list, in the design's order.",
    )
    if by_label:
        return Match(by_label, "label")
    _check_unrelated(design, name, labels or own_index, design.labels)
    if by_index:
        return Match(by_index, "index")
    _check_unrelated(design, name, own_index, design.index)
    numbers = [str(number) for number in range(1, len(design.rows) + 1)]
    if design.labels is None and (places := _places(labels, numbers)):
        return Match(places, "number")
    return Match(list(range(len(design.rows))), None)


def _if_chosen(index: Labels) -> Labels:
    """None for the index that pandas gives by default."""
    is_default = index is None or all(label == str(place) for place, label in enumerate(index))
    return None if is_default else index


def _places(own: Labels, wanted: Labels) -> list[int] | None:
    """None unless both have the same labels, once each."""
    if not own or not wanted:
        return None
    places = {folded(label): place for place, label in enumerate(own)}
    if sorted(places) != sorted(map(folded, wanted)):
        return None
    return [places[folded(label)] for label in wanted]


def _check_unrelated(design: Reading, name: str, own: Labels, wanted: Labels) -> None:
    """Labels that partly agree were meant to match."""
    if wanted is design.index and _if_chosen(wanted) is None:
        return
    if wanted is design.labels and own is not None and _places(own, design.index):
        return
    ours = set(map(folded, own or ()))
    theirs = set(map(folded, wanted or ()))
    require(
        not ours & theirs,
        f"{name} and {design.name} label their clusters differently "
        f"({brief(', '.join(sorted(ours ^ theirs)), 40)} in only one): use the same labels in both.",
    )
