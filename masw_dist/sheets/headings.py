"""What a column's heading says that it holds."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from masw_dist.sheets.cells import written

_UNIT = "cluster|site|hospital|ward|practice|clinic|cent(?:re|er)|school|village|community|facility|unit"
_GROUP = "sequence|seq|step|wave|group|arm sequence|block|stratum|region"
_ID = "id|no|nr|num|number|name|label|code"
_TIME = "period|time|month|week|year|quarter|day|phase"
_MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    "|nov(?:ember)?|dec(?:ember)?"
)
_PEOPLE = "obs|observations|patients|participants|subjects|individuals|people"
_PER_CELL = "(?:per|each|in each) (?:cluster ?)?period|per cell"
_ARM = rf"(?:(?:study|trial|treatment) ?)?arm|(?:treatment|trt|tx|intervention|condition)(?: ?(?:group|status|{_ID}))?"


class Heading(Enum):
    CLUSTER = auto()  # labels, one for each cluster
    LABEL = auto()  # labels that may repeat
    SEQUENCE = auto()  # labels of sequences, or the sequences themselves
    COUNT = auto()
    CLUSTERS = auto()  # counts, or labels
    SIZE = auto()
    BATCH = auto()
    ARM = auto()  # the one period of a parallel trial
    PERIOD = auto()
    NUMBERED = auto()  # V1, Column 2: a period, unless the values say otherwise
    AMOUNT = auto()  # of clusters, or of observations
    OTHER = auto()


PERIOD_HEADINGS = (Heading.PERIOD, Heading.NUMBERED)

_HEADINGS = {
    Heading.COUNT: r"(?:cluster )?counts?|(?:n|no|nr|num|number|#) ?(?:of )?(?:clusters?|sites)(?: per seq(?:uence)?)?"
    r"|clusters (?:per seq(?:uence)?|n)|replicates|reps|freq(?:uency)?",
    Heading.CLUSTERS: "clusters|sites",
    Heading.SIZE: rf"(?:(?:{_UNIT}|(?:cluster ?)?period|cell|sample) ?)?sizes?(?: [nm])?(?: (?:{_PER_CELL}))?|[nm]"
    rf"|(?:[nm]|(?:n |number of )?(?:{_PEOPLE})) (?:{_PER_CELL})",
    Heading.BATCH: rf"batch(?:es)?(?: ?(?:{_ID}|#|{_TIME}))?",
    Heading.ARM: rf"{_ARM}|treat(?:ed)?",
    Heading.CLUSTER: rf"(?:{_UNIT})(?: ?(?:{_ID}|#|{_TIME}))?|id",
    Heading.SEQUENCE: "sequences?|seq|design|allocation|pattern",
    Heading.LABEL: rf"(?:{_GROUP})(?: ?(?:{_ID}|#|{_TIME}))?|name|label|row|index|unnamed 0|#|notes?|comments?",
    Heading.PERIOD: rf"(?:{_TIME}|time period|step|p|t) ?[0-9]+|[0-9 ]+|baseline|follow ?up|pre|post"
    rf"|(?:{_MONTH}) ?[0-9]*",
    Heading.AMOUNT: r"k|no|number|(?:.* )?(?:size|total|sum|weight|observations|patients|participants)(?: .*)?",
    Heading.NUMBERED: ".*[0-9].*",
}

# In a table with a row for each cluster-period. Each role's surest names come first.
LONG_HEADINGS = {
    "cluster": (
        rf"clust(?:er)?(?: ?(?:{_ID}|#))?|id ?cluster",
        rf"(?:{_UNIT})(?: ?(?:{_ID}|#))?",
        "id|cid|i",
        rf"seq(?:uence)?(?: ?(?:{_ID}))?",
    ),
    "period": (
        rf"(?:(?:time|study) ?)?period(?: ?(?:{_ID}|#))?",
        rf"(?:time|month|week|year|quarter|day|time ?point|visit|date)(?: ?(?:{_ID}|#))?",
        "step|wave|phase|t|j",
    ),
    "arm": (_HEADINGS[Heading.ARM], "exposure|exposed|status|allocation|assignment|group|rx|x"),
    "size": (_HEADINGS[Heading.SIZE], rf"(?:(?:n|no|num|number) ?(?:of )?)?(?:{_PEOPLE})|[nm] ?i[jt]"),
    "batch": (_HEADINGS[Heading.BATCH],),
    "count": (r"(?:(?:n|no|nr|num|number|#) ?(?:of )?)?clusters|(?:cluster )?counts?",),
}


def words_of(cell: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|#", written(cell)[:200].lower()))


def heading(cell: str) -> Heading:
    words = words_of(cell)
    return next((kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, words)), Heading.OTHER)


def long_rank(role: str, cell: str) -> int | None:
    """How surely a heading names this role, from 0. None if it does not."""
    words = words_of(cell)
    return next((rank for rank, pattern in enumerate(LONG_HEADINGS[role]) if re.fullmatch(pattern, words)), None)


def is_long_header(cells: Sequence[str]) -> bool:
    """Whether the periods are in one column. A wide table may have a column headed step, but it numbers its periods."""
    titles = [cell for cell in cells[:60] if cell]

    def rank(role: str) -> int:
        return min((own for title in titles if (own := long_rank(role, title)) is not None), default=9)

    if len(titles) < 3 or (period := rank("period")) == 9:
        return False
    kinds, cluster, arm = [heading(title) for title in titles], rank("cluster"), rank("arm")
    if period < 2 and arm == 0 and cluster < 9 and kinds.count(Heading.PERIOD) < 2:
        return True
    if sum(kind in PERIOD_HEADINGS for kind in kinds) > 1 or (Heading.SEQUENCE in kinds[1:] and period == 2 and arm):
        return False
    return (cluster < 9 and min(arm, rank("size")) < 9) or (period < 2 and (arm == 0 or cluster < 2))


def names_a_cluster(cell: str) -> bool:
    return bool(re.fullmatch(rf"(?:{_UNIT}|sequence|seq)[ _.]?(?:[0-9]+|[ _.][a-z])", cell, re.IGNORECASE))


def names_a_period(cell: str) -> bool:
    return bool(re.fullmatch(rf"(?:{_TIME})[ _.]?[0-9]+", cell, re.IGNORECASE))
