"""YAML files and override values as lists, dictionaries and text.

No scalar is given a type here. YAML would read the sequence 001122 as the octal 594, and 0.10 as 0.1, so
only the key's own type may decide. Nothing is interpolated either: `${...}` is text like any other.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from masw_dist.errors import InputError, brief, require

DEPTH = 20
VALUES = 200_000  # in one file, with every use of an alias counted

_TOKEN = re.compile(
    r"""\s*(?:
        '(?P<single>[^']*)' | "(?P<double>[^"]*)"
        | (?P<mark>[][{},])
        | (?P<bare>[^][{},'"\s][^][{},]*)
    )""",
    re.VERBOSE,
)
_KEY = re.compile(r"""\s*['"]?([\w.]+)['"]?\s*:""")


class Unquoted(str):
    """A scalar written without quotes, which may therefore stand for a number."""


class Parsed(NamedTuple):
    value: Any
    text: str  # that wrote it


class _Anchored(NamedTuple):
    value: Any
    size: int  # the number of values in it


def _scalar(text: str) -> Unquoted | None:
    return None if text in ("", "~", "null", "Null", "NULL") else Unquoted(text)


def parse_yaml(text: str, name: str) -> Any:
    import yaml

    events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    anchors: dict[str, _Anchored] = {}
    count = 0

    def refuse(event: Any, problem: str) -> InputError:
        return InputError(f"{name}, line {event.start_mark.line + 1}: {problem}")

    def children() -> Iterator[Any]:
        while not isinstance(event := next(events), yaml.CollectionEndEvent):
            yield event

    def mapping(depth: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for event in children():
            if not isinstance(event, yaml.ScalarEvent):
                raise refuse(event, "a key must be a name, as in icc: 0.05.")
            if event.value in found:
                raise refuse(event, f"'{brief(event.value)}' is given twice: keep one, or merge the two.")
            found[event.value] = node(next(events), depth + 1)
        merged = found.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            require(isinstance(other, dict), f"{name} merges (<<) something that has no keys: write the keys out.")
            found |= {key: value for key, value in other.items() if key not in found}
        return found

    def node(event: Any, depth: int) -> Any:
        nonlocal count
        before = count
        is_alias = isinstance(event, yaml.AliasEvent)
        if is_alias and event.anchor not in anchors:
            raise refuse(event, f"*{brief(event.anchor)} refers to no finished anchor: write the value out.")
        count += anchors[event.anchor].size if is_alias else 1
        if count > VALUES or depth > DEPTH:
            raise refuse(event, f"the limit is {VALUES:,} values, nested {DEPTH} deep: write a simpler file.")
        if is_alias:
            return anchors[event.anchor].value
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise refuse(event, f"the tag {brief(event.tag)} is not read: remove it.")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [node(child, depth + 1) for child in children()]
        else:
            value = mapping(depth)
        if event.anchor:
            anchors[event.anchor] = _Anchored(value, count - before)
        return value

    try:
        starts = (event for event in events if isinstance(event, yaml.DocumentStartEvent))
        documents = [document for _ in starts if (document := node(next(events), 0)) is not None]
    except yaml.YAMLError as error:
        raise InputError(_explain(error, text, name)) from error
    require(len(documents) <= 1, f"{name} holds several YAML documents: remove the --- between them.")
    return documents[0] if documents else None


def _explain(error: Exception, text: str, name: str) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"{name} holds a character that YAML does not allow: save it again as UTF-8 text."
    if any(re.match(r" *\t", line) for line in text.split("\n")[mark.line : mark.line + 1]):
        return f"{name}, line {mark.line + 1}: YAML does not allow tabs for indenting: use spaces."
    return (
        f"{name}, line {mark.line + 1}: not valid YAML ({brief(getattr(error, 'problem', ''), 80)}). Check the "
        "indenting, quotes and brackets here and on the line before, and that a space follows each colon."
    )


def parse_values(key: str, text: str) -> list[Parsed]:
    """The comma-separated values of an override, in Hydra's syntax."""
    position = 0
    malformed = f"{brief(key)}={brief(text)} cannot be read: check its brackets, commas and quotes, as in [1.5,0.75]."

    def take(mark: str) -> bool:
        nonlocal position
        token = _TOKEN.match(text, position)
        if token and token["mark"] == mark:
            position = token.end()
            return True
        return False

    def members(closing: str) -> Iterator[None]:
        while not take(closing):
            yield
            if not take(","):
                require(take(closing), malformed)
                return

    def value(depth: int) -> Any:
        nonlocal position
        token = _TOKEN.match(text, position)
        if token is None or token["mark"] in ("]", "}", ",") or depth > DEPTH:
            raise InputError(malformed)
        position = token.end()
        if token["mark"] == "[":
            return [value(depth + 1) for _ in members("]")]
        if token["bare"]:
            return _scalar(token["bare"].strip())
        if token["mark"] is None:
            return token["single"] or token["double"] or ""
        found = {}
        for _ in members("}"):
            name = _KEY.match(text, position)
            if name is None or name[1] in found:
                raise InputError(malformed)
            position = name.end()
            found[name[1]] = value(depth + 1)
        return found

    values: list[Parsed] = []
    while not values or take(","):
        start = position
        values.append(Parsed(value(0), text[start:position].strip()))
    require(not text[position:].strip(), malformed)
    return values
