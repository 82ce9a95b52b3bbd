"""Labels that stand for several clusters, as 1-3 and "A, B" do."""

import re
from collections.abc import Sequence

from masw_dist.errors import InputError, brief
from masw_dist.sheets.body import Body, Column
from masw_dist.sheets.cells import folded, written
from masw_dist.sheets.headings import Heading, heading
from masw_dist.trial import limits

_WORD = r"(?:[^\W\d_]{2,}\.? ?|[^\W\d_](?=[0-9]))?"
_MEMBER = r"([0-9]{1,6}|[a-z])"
_RANGE = re.compile(rf"{_WORD}{_MEMBER} ?(?:[-\u2010-\u2015:]|to|\.\.) ?{_WORD}{_MEMBER}")
_ONE = re.compile(r"(?:[^\W\d_]{2,}\.? |[^\W\d_]+(?=[0-9]))?" + _MEMBER)
_SEPARATOR = re.compile(r" ?(?:[,;&+/]|\band\b) ?")
_ONE_NAME = re.compile(r"[^\W\d_](?:[^\W\d_]|[ .'\u2019_]|(?<=\w\w)-)*-?[0-9]*|[0-9]+")


def clusters_in_labels(body: Body, column: Column) -> list[int] | None:
    """How many clusters each row's label names. None if each names one."""
    cells = [folded(written(cell)) for cell in column.cells]
    distinct = list(dict.fromkeys(cells))
    is_plural = heading(column.title) is Heading.CLUSTERS
    members = _members(distinct)
    if members is None:
        several = [cell for cell in distinct if _SEPARATOR.search(cell) or not _ONE_NAME.fullmatch(cell)]
        several = several if is_plural else []
    else:
        several = [cell for cell in distinct if len(members[cell]) > 1]
        if several and (is_plural or all(heading(cell.split()[0]) is Heading.CLUSTERS for cell in several)):
            return [len(members[cell]) for cell in cells]
    if not several:
        return None
    cell = column.cells[cells.index(several[0])]
    raise InputError(
        f"{body.place_of(column, cell)} holds '{brief(written(cell), 30)}', which could be one cluster or several: "
        "add a column headed count, with the number of clusters on each row."
    )


def _members(labels: Sequence[str]) -> dict[str, list[int]] | None:
    """None unless the labels share out one run of numbers or letters, as codes such as 1-1 and 1-2 do not."""
    found: dict[str, list[int]] = {}
    total = 0
    for label in labels:
        found[label] = []
        for part in _SEPARATOR.split(label):
            span = _span(part)
            total += len(span)
            if not span or total > limits.CLUSTERS_EVALUATED:
                return None
            found[label] += span
    everyone = sorted(member for own in found.values() for member in own)
    return found if everyone == list(range(everyone[0], everyone[0] + total)) else None


def _span(text: str) -> range:
    """Empty unless the text is one number or letter, or a range of them."""
    found = _RANGE.fullmatch(text) or _ONE.fullmatch(text)
    if found is None or len({end.isdigit() for end in found.groups()}) > 1:
        return range(0)
    ends = [int(end) if end.isdigit() else ord(end) for end in found.groups()]
    return range(ends[0], ends[-1] + 1)
