"""What one cell of a design's table can be: an arm, a sequence or a remark."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_UNOBSERVED = frozenset(("", ".", "na", "n/a", "#n/a", "<na>", "nan", "null"))
_WHOLE = re.compile(r"\+?(0|[1-9][0-9]{0,17})(?:[.,]0*)?(?:e\+?0+)?", re.IGNORECASE)
_VALUE = re.compile(r"[-+]?[0-9.]*(?:,[0-9]+)?(?:e[-+]?[0-9]+)?", re.IGNORECASE)


class Numeric(str):
    """A workbook's cell that is stored as a number, and so has no leading zeros."""


class Named(str):
    """An arm's number, or a sequence's, in place of the names that were written."""

    written: str


def named(digits: str, text: str) -> Named:
    cell = Named(digits)
    cell.written = text
    return cell


def trimmed(cell: str) -> str:
    """Without the marks that keep 0011 as text in a spreadsheet: ="0011" and '0011."""
    cell = cell.strip()
    if cell.startswith(('="', "'", '"')):
        return cell.removeprefix("=").strip("'\"").strip()
    return cell


def arms_by_name(arm_names: Sequence[str]) -> dict[str, int]:
    """A name that is a number waits until the periods are known, since a label or a count may equal it."""
    return {folded(trimmed(name)): arm for arm, name in enumerate(arm_names) if not is_value(name)}


def spelled_sequence(text: str, arms: dict[str, int]) -> str | None:
    """0011 for CCII, where C and I are arms' names. None for any other text."""
    letters = folded(text)
    if len(letters) < 2 or is_unobserved(text) or not letters.strip("."):
        return None
    if not all(letter == "." or letter in arms for letter in letters):
        return None
    return "".join(str(arms.get(letter, ".")) for letter in letters)


def written(cell: str) -> str:
    return cell.written if isinstance(cell, Named) else cell


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """The same for every way of writing one name or label: whatever its case, its spacing or a number's decimals."""
    number = whole_number(text)
    if number is not None:
        return str(number)
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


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


def is_error(cell: str) -> bool:
    """What a failed formula leaves behind."""
    return bool(re.fullmatch(r"#[A-Z/0]+[!?]|[-+]?inf(?:inity)?", cell, re.IGNORECASE))


def is_total(cell: str) -> bool:
    return bool(re.match(r"(?:grand )?totals?\b|sum\b", cell, re.IGNORECASE))


def is_remark(cells: list[str]) -> bool:
    """Whether a row is words, like a title. A mistyped row of the design must never pass for that."""
    text = " ".join(cell for cell in cells if not is_error(cell))[:500]
    has_word = any(word.lower() not in _UNOBSERVED for word in re.findall(r"[^\W\d_]{3,}", text))
    holds_cells = re.search(r"(?<![\w.])[0-9](?:[\s,;|]+[0-9]){2}(?!\w)|\b0[0-9.]{3,}\b(?![-/])", text)
    return has_word and not holds_cells and (not any(map(is_value, cells)) or cells[0].startswith("# "))
