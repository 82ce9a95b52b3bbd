"""One YAML file: its own settings, and its defaults list."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from masw_dist.config.layers import CHOICES, GROUPS, Setting, flatten
from masw_dist.config.syntax import parse_yaml
from masw_dist.errors import brief, require
from masw_dist.sheets.files import decode, label, read_bytes
from masw_dist.values import did_you_mean, shown

_KEYWORDS = {"override", "optional"}
_OWN_PACKAGES = ("", "_global_", "_here_", "_group_")


@dataclass(frozen=True)
class Choice:
    """`model: low`. A later choice for the group replaces it."""

    group: str
    option: Any  # a name, a list of names, or None
    optional: bool = False
    overrides: bool = False  # it replaces even the later choices of the files that its own file names


@dataclass(frozen=True)
class Inclusion:
    """`base`, or `model/low`: a file that nothing replaces."""

    name: str
    group: str | None = None


@dataclass(frozen=True)
class Own:
    """`_self_`: the place of the file's own settings."""


Entry = Choice | Inclusion | Own


@dataclass(frozen=True)
class Document:
    settings: tuple[Setting, ...] = ()
    entries: tuple[Entry, ...] = (Own(),)


def read_document(path: Path, group: str | None) -> Document:
    """`group` is that of which the file is an option. Its keys then need no heading."""
    return _parsed(read_bytes(path), path, group)


@lru_cache(maxsize=100)
def _parsed(data: bytes, path: Path, group: str | None) -> Document:
    """Cached by content, so an edited file is never stale."""
    name = label(path)
    values = parse_yaml(decode(data, name), name)
    require(values is not None, f"{name} is empty: write settings in it, as in model.icc: 0.05.")
    require(
        isinstance(values, dict),
        f"{name} holds no keys: write one setting a line, with a space after the colon, as in model.icc: 0.05.",
    )
    listed = values.pop("defaults", None) or []
    require(isinstance(listed, list), f"defaults in {name} is not a list: write defaults: [{{experiment: sohip}}].")
    entries = [_entry(item, name) for item in listed]
    require(entries.count(Own()) <= 1, f"The defaults list in {name} holds _self_ twice: keep one.")
    if Own() not in entries:
        entries.append(Own())
    if group in GROUPS and not any(key.partition(".")[0] in CHOICES for key in values):
        values = {group: values}
    settings = []
    for setting in flatten(values, path.parent, f" in {name}"):
        if setting.key in CHOICES:  # outside the list, as `space: classic`
            choice = Choice(setting.key, setting.value)
            entries = [entry for entry in entries if not (isinstance(entry, Choice) and entry.group == choice.group)]
            entries.insert(0 if choice.group == "experiment" else entries.index(Own()), choice)
        else:
            settings.append(setting)
    return Document(tuple(settings), tuple(entries))


def _entry(item: Any, name: str) -> Entry:
    if item == "_self_":
        return Own()
    if isinstance(item, str):
        group, _, option = item.lstrip("/").partition("/")
        if group in CHOICES and option:
            return Inclusion(_without_package(option, group, name), group)
        return Inclusion(item.lstrip("/"))
    require(
        isinstance(item, dict) and len(item) == 1,
        f"The defaults list in {name} holds {shown(item)}: write entries such as - experiment: sohip.",
    )
    ((key, option),) = item.items()
    words = key.split()
    placed = " ".join(word for word in words if word not in _KEYWORDS).lstrip("/")
    group = placed.partition("@")[0]
    require(
        group in CHOICES, f"Unknown group '{brief(group)}' in the defaults of {name}.{did_you_mean(group, CHOICES)}"
    )
    return Choice(
        _without_package(placed, group, name), option, optional="optional" in words, overrides="override" in words
    )


def _without_package(text: str, group: str, name: str) -> str:
    bare, _, package = text.partition("@")
    require(
        package.removeprefix("_global_.") in (*_OWN_PACKAGES, group),
        f"{brief(text)} in the defaults of {name} would move {group} elsewhere: remove @{brief(package)}.",
    )
    return bare
