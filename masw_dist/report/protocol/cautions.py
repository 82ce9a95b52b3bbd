"""masw's notes as a protocol can carry them: what they warn of, without what they tell masw's user to type."""

import re
from collections.abc import Iterable

_PLAIN = {  # for a key or symbol that is the subject of a warning
    r"(?:outcomes\.\w+\.)?model\.(?:time|degree)=\w+ does": "the model for time does",
    r"(?:outcomes\.\w+\.)?model\.control,": "the control arm,",
    r"(?:outcomes\.\w+\.)?model\.var_individual is": "the variance between individuals is",
    r"cost\.budget=": "the budget of ",
    r"escapes (.*)space\.max_switches_per_period": r"escapes \1the limit on switches",
    r"escapes (.*)cost\.switch": r"escapes \1the charge for a switch",
    r"cost\.period is": "the period is",
    r" at search\.time_limit=[\d.e+]*\d": "",
    r"\bits (power|false positive)": r"the \1",
    r"Check delta: a": "a",
    r"\bm = ": "",
    r"\b(?:mean m|m)(?= like| is the|\.$)": "the stated size",
    r"\bm x periods at most (\d+)": r"at most \1 observations in all",
    r"Clusters x periods x m is": "the number of observations is",
}
_FOR_THE_USER = re.compile(
    r"\b(?:model|test|space|cost|search|uncertain|truth|outcomes|ray)\.[a-z_]|`|(?<![\w-])--[a-z]|\b[Rr]un again\b"
    r"|\bmasw run\b"
)


def without_keys(text: str) -> str:
    for pattern, plain in _PLAIN.items():
        text = re.sub(pattern, plain, text)
    return re.sub(r"(^|\. )(the|a)\b", lambda start: start[1] + start[2].capitalize(), text)


def cautions(notes: Iterable[str]) -> list[str]:
    """A note that is only about a setting gives none."""
    return list(dict.fromkeys(filter(None, map(_caution, notes))))


def _caution(note: str) -> str:
    return " ".join(filter(None, map(_before_any_remedy, re.split(r"(?<=\S\.) +", without_keys(note)))))


def _before_any_remedy(sentence: str) -> str:
    remedy = _FOR_THE_USER.search(sentence)
    if remedy is None:
        return sentence
    warning, colon, _ = sentence[: remedy.start()].rpartition(": ")
    is_only_a_lead_in = warning.startswith(("To ", "Outcome ")) and ": " not in warning
    return f"{warning}." if colon and not is_only_a_lead_in else ""
