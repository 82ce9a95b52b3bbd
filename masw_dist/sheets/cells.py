"""What one cell of a design's table can be: an arm, a sequence, a heading or a remark."""

import re
from enum import Enum, auto
from functools import lru_cache

_UNOBSERVED = frozenset(("", ".", "na", "n/a", "#n/a", "<na>", "nan", "null"))
_WHOLE = re.compile(r"\+?(0|[1-9][0-9]{0,17})(?:[.,]0*)?(?:e\+?0+)?", re.IGNORECASE)
_VALUE = re.compile(r"[-+]?[0-9.]*(?:,[0-9]+)?(?:e[-+]?[0-9]+)?", re.IGNORECASE)

_UNIT = "cluster|site|hospital|ward|practice|clinic|cent(?:re|er)|school|village|community|facility|unit"
_GROUP = "sequence|seq|step|wave|group|arm sequence|block|batch|stratum|region"
_ID = "id|no|nr|number|name|label|code"
_TIME = "period|time|month|week|year|quarter|day|phase"
_MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    "|nov(?:ember)?|dec(?:ember)?"
)


class Heading(Enum):
    CLUSTER = auto()  # labels, one for each cluster
    LABEL = auto()  # labels that may repeat
    SEQUENCE = auto()  # labels of sequences, or the sequences themselves
    COUNT = auto()
    CLUSTERS = auto()  # counts, or labels
    PERIOD = auto()
    NUMBERED = auto()  # V1, Column 2: a period, unless the values say otherwise
    AMOUNT = auto()  # of clusters, or of observations
    OTHER = auto()


_HEADINGS = {
    Heading.COUNT: r"(?:cluster )?counts?|(?:n|no|nr|num|number|#) ?(?:of )?(?:clusters?|sites)(?: per seq(?:uence)?)?"
    r"|clusters (?:per seq(?:uence)?|n)|replicates|reps|freq(?:uency)?",
    Heading.CLUSTERS: "clusters|sites",
    Heading.CLUSTER: rf"(?:{_UNIT})(?: ?(?:{_ID}|#|{_TIME}))?|id",
    Heading.SEQUENCE: "sequences?|seq|design|allocation|pattern",
    Heading.LABEL: rf"(?:{_GROUP})(?: ?(?:{_ID}|#|{_TIME}))?|name|label|row|index|unnamed 0|#|notes?|comments?",
    Heading.PERIOD: rf"(?:{_TIME}|time period|step|p|t) ?[0-9]+|[0-9 ]+|baseline|follow ?up|pre|post"
    rf"|(?:{_MONTH}) ?[0-9]*",
    Heading.AMOUNT: r"[nmk]|no|number|(?:.* )?(?:size|total|sum|weight|observations|patients|participants)(?: .*)?",
    Heading.NUMBERED: ".*[0-9].*",
}


def is_unobserved(cell: str) -> bool:
    return cell.lower() in _UNOBSERVED


@lru_cache(maxsize=4096)
def whole_number(cell: str) -> int | None:
    """1, 1.0 and 1,0 are all 1. 01 is not: it may be a sequence."""
    found = _WHOLE.fullmatch(cell)
    return int(found[1]) if found else None


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """A number or a sequence."""
    return bool(_VALUE.fullmatch(cell)) and cell[:1] not in "eE" and any(map(str.isdigit, cell))


def is_text(cell: str) -> bool:
    return not is_value(cell) and not is_unobserved(cell)


def is_remark(cells: list[str]) -> bool:
    """Whether a row is words, like a title. A mistyped row of the design must never pass for that."""
    text = " ".join(cells)[:500]
    has_word = any(word.lower() not in _UNOBSERVED for word in re.findall(r"[^\W\d_]{3,}", text))
    holds_cells = re.search(r"(?<![\w.])[0-9](?:[\s,;|]+[0-9]){2}(?!\w)|\b0[0-9.]{3,}\b(?![-/])", text)
    return has_word and not holds_cells and (not any(map(is_value, cells)) or cells[0].startswith("# "))


def heading(cell: str) -> Heading:
    words = " ".join(re.findall(r"[^\W_]+|#", cell[:200].lower()))
    return next((kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, words)), Heading.OTHER)


def names_a_cluster(cell: str) -> bool:
    return bool(re.fullmatch(rf"(?:{_UNIT}|sequence|seq)[ _.]?(?:[0-9]+|[ _.][a-z])", cell, re.IGNORECASE))


def names_a_period(cell: str) -> bool:
    return bool(re.fullmatch(rf"(?:{_TIME})[ _.]?[0-9]+", cell, re.IGNORECASE))
