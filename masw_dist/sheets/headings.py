"""What a column's heading says that it holds."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from masw_dist.sheets.cells import written

_UNIT = "cluster|site|hospital|ward|practice|clinic|cent(?:re|er)|school|village|community|facility|unit"
_UNITS = rf"(?:{_UNIT})s|communities|facilities"
_GROUP = "sequence|seq|step|wave|group|arm sequence|block|stratum|region"
_ID = "id|no|nr|num|number|name|label|code"
_TIME = "period|time|month|week|year|quarter|day|phase"
MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    "|nov(?:ember)?|dec(?:ember)?"
)
_PEOPLE = "obs|observations|patients|participants|subjects|individuals|people"
_PERSON_TIME = "(?:person|patient|child|resident|bed) ?(?:time|(?:year|month|week|day)s?)|pyrs?|pyears"
_PER_CELL = "(?:per|each|in each) (?:cluster ?)?period|per cell"
_ARM = (
    "(?:(?:study|trial|treatment) ?)?arms?"
    rf"|(?:treatment|trt|tx|intervention|condition)s?(?: ?(?:group|status|{_ID}))?"
)
_CROSSOVER = "cross ?over|crosses(?: over)?|switch(?:es)?|starts?|go ?live|roll ?out"


class Heading(Enum):
    CLUSTER = auto()  # labels, one for each cluster
    LABEL = auto()  # labels that may repeat
    SEQUENCE = auto()  # labels of sequences, or the sequences themselves
    COUNT = auto()
    CLUSTERS = auto()  # counts, or labels
    SIZE = auto()
    BATCH = auto()
    ARM = auto()  # the one period of a parallel trial
    CROSSOVER = auto()  # the first period on the intervention
    PERIOD = auto()
    NUMBERED = auto()  # V1, Column 2: a period, unless the values say otherwise
    AMOUNT = auto()  # of clusters, or of observations
    OTHER = auto()


PERIOD_HEADINGS = (Heading.PERIOD, Heading.NUMBERED)

_HEADINGS = {
    Heading.COUNT: rf"(?:cluster )?counts?|(?:n|no|nr|num|number|#) ?(?:of )?(?:cluster|{_UNITS})"
    r"(?: per seq(?:uence)?)?|clusters (?:per seq(?:uence)?|n)|replicates|reps|freq(?:uency)?",
    Heading.CLUSTERS: _UNITS,
    Heading.SIZE: rf"(?:(?:{_UNIT}|(?:cluster ?)?period|cell|sample) ?)?sizes?(?: [nm])?(?: (?:{_PER_CELL}))?|[nm]"
    rf"|(?:[nm]|(?:n |number of )?(?:{_PEOPLE})) (?:{_PER_CELL})|(?:{_PERSON_TIME})(?: (?:{_PER_CELL}))?",
    Heading.BATCH: rf"batch(?:es)?(?: ?(?:{_ID}|#|{_TIME}))?",
    Heading.ARM: rf"{_ARM}|treat(?:ed)?",
    Heading.CROSSOVER: rf"(?:(?:{_TIME}) of )?(?:(?:intervention|treatment) )?(?:{_CROSSOVER})"
    rf"(?: ?(?:{_TIME}|at|in))?|first (?:(?:intervention|treated|exposed) period|period on (?:the )?intervention)",
    Heading.CLUSTER: rf"(?:{_UNIT})(?: ?(?:{_ID}|#|{_TIME}))?|ids?",
    Heading.SEQUENCE: "sequences?|seq|design|allocation|pattern",
    Heading.LABEL: rf"(?:{_GROUP})(?:s| ?(?:{_ID}|#|{_TIME}))?|names?|labels?|row|index|unnamed 0|#|notes?|comments?",
    Heading.PERIOD: rf"(?:{_TIME}|time period|step|p|t) ?[0-9]+|[0-9 ]+|baseline|follow ?up|pre|post"
    rf"|(?:{MONTH}) ?[0-9]*",
    Heading.AMOUNT: r"k|no|number|(?:.* )?(?:size|total|sum|weight|observations|patients|participants)(?: .*)?",
    Heading.NUMBERED: ".*[0-9].*",
}

# In a table with a row for each cluster-period. Each role's surest names come first.
LONG_HEADINGS = {
    "cluster": (
        rf"clust(?:er)?(?: ?(?:{_ID}|#))?|id ?cluster",
        rf"(?:{_UNIT})(?: ?(?:{_ID}|#))?",
        "ids?|cid|i",
        rf"seq(?:uence)?s?(?: ?(?:{_ID}))?",
        _UNITS,  # last, since beside other labels it holds counts
    ),
    "period": (
        rf"(?:(?:time|study) ?)?periods?(?: ?(?:{_ID}|#))?",
        rf"(?:time|month|week|year|quarter|day|time ?point|visit|date)s?(?: ?(?:{_ID}|#))?",
        "(?:step|wave|phase)s?|t|j",
    ),
    "arm": (_HEADINGS[Heading.ARM], "(?:exposure|allocation|assignment|group)s?|exposed|status|rx|x"),
    "size": (
        rf"(?!{_PERSON_TIME})(?:{_HEADINGS[Heading.SIZE]})",
        rf"(?:(?:n|no|num|number) ?(?:of )?)?(?:{_PEOPLE})|[nm] ?i[jt]",
        _HEADINGS[Heading.SIZE],
    ),
    "batch": (_HEADINGS[Heading.BATCH],),
    "count": (r"(?:(?:n|no|nr|num|number|#) ?(?:of )?)?clusters|(?:cluster )?counts?",),
}


_UNNAMED = 9  # the rank of a role that no heading names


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
        ranks = (long_rank(role, title) for title in titles)
        return min((own for own in ranks if own is not None), default=_UNNAMED)

    if len(titles) < 3 or (period := rank("period")) == _UNNAMED:
        return False
    kinds = [heading(title) for title in titles]
    cluster = rank("cluster")
    arm = rank("arm")
    has_cluster = cluster < _UNNAMED
    is_surely_time = period < 2  # where a step or a wave may be a group of clusters
    if is_surely_time and arm == 0 and has_cluster and kinds.count(Heading.PERIOD) < 2:
        return True
    if sum(kind in PERIOD_HEADINGS for kind in kinds) > 1 or (Heading.CROSSOVER in kinds and arm == _UNNAMED):
        return False
    if Heading.SEQUENCE in kinds[1:] and not is_surely_time and arm > 0:
        return False
    has_values = min(arm, rank("size")) < _UNNAMED
    return (has_cluster and has_values) or (is_surely_time and (arm == 0 or cluster < 2))


def names_a_cluster(cell: str) -> bool:
    return bool(re.fullmatch(rf"(?:{_UNIT}|sequence|seq)[ _.]?(?:[0-9]+|[ _.][a-z])", cell, re.IGNORECASE))


def names_a_period(cell: str) -> bool:
    return bool(re.fullmatch(rf"(?:{_TIME})[ _.]?[0-9]+", cell, re.IGNORECASE))
