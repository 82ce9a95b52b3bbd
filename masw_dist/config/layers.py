"""The sources of settings, each as a list of keys and values in which the last one wins."""

import os
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from masw_dist.config import shipped
from masw_dist.config.syntax import DEPTH, parse_yaml
from masw_dist.distributed.settings import Limits, RaySettings
from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.files import decode, label, read_bytes
from masw_dist.trial.custom import Custom
from masw_dist.trial.study import Study
from masw_dist.values import did_you_mean, field_types, shown

GROUPS: dict[str, Any] = field_types(Study) | {"ray": RaySettings, "limits": Limits}
KEYS = {f"{group}.{name}": hint for group, kind in GROUPS.items() for name, hint in field_types(kind).items()}
CHOICES = ("experiment", *GROUPS)
CUSTOM_KEYS = tuple(key for key, kind in KEYS.items() if kind is Custom)

_MOST_FILES = 20


class Setting(NamedTuple):
    """`key` is one of KEYS, an argument of a custom key, or one of CHOICES with the option's name as its value."""

    key: str
    value: Any
    folder: Path = Path()  # where the files that it names are looked for


def flatten(values: Mapping[Any, Any], folder: Path = Path(), where: str = "") -> list[Setting]:
    """Nested and dotted keys alike, checked against the known ones."""
    settings: dict[str, Setting] = {}
    for key, value in _leaves(values, "", where):
        require(key not in settings, f"{brief(key)} is given twice{where}: keep one.")
        settings[key] = Setting(key, value, folder)
    return list(settings.values())


def _leaves(values: Mapping[Any, Any], prefix: str, where: str) -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        key = prefix + (name if isinstance(name, str) else shown(name))
        in_custom = ".".join(key.split(".")[:2]) in CUSTOM_KEYS
        if not (key in KEYS or key in CHOICES or in_custom):
            raise _unknown_key(key, where)
        require(key.count(".") <= DEPTH, f"{brief(key)} is nested more than {DEPTH} deep: give simpler arguments.")
        if isinstance(value, Mapping) and (key in GROUPS or (in_custom and value)):
            yield from _leaves(value, f"{key}.", where)
        elif key in CUSTOM_KEYS and isinstance(value, str):
            yield f"{key}._target_", value
        elif key not in GROUPS or value is not None:  # a heading with nothing under it sets nothing
            yield key, value


def _unknown_key(key: str, where: str) -> InputError:
    group, _, name = key.rpartition(".")
    namesakes = [known for known in KEYS if known.partition(".")[2] == name.lower()]
    namesakes = [known for known in namesakes if not known.startswith("uncertain.")] or namesakes
    if group == "uncertain" and f"model.{name}" in KEYS:
        hint = f" model.{name} is a choice or a list, and only a model's single numbers can be uncertain."
    elif namesakes:
        hint = f" Did you mean {' or '.join(namesakes)}?"
    elif group in GROUPS:
        names = field_types(GROUPS[group])
        hint = did_you_mean(name, names).replace("mean ", f"mean {group}.") or f" {group} has {', '.join(names)}."
    else:
        hint = did_you_mean(key, (*KEYS, *CHOICES)) or f" Keys begin with {', '.join(GROUPS)}, as in model.icc."
    return InputError(f"Unknown key '{brief(key)}'{where}.{hint}")


@cache
def shipped_settings(name: str) -> tuple[Setting, ...]:
    return tuple(flatten(shipped.composed(name), (shipped.CONF / name).parent, f" in conf/{name}.yaml"))


def chosen(group: str, option: Any) -> tuple[Setting, ...]:
    """What `group=option` sets."""
    if option is None or (group in GROUPS and isinstance(option, str) and option == "default"):
        return ()
    known = shipped.options(group)
    if not isinstance(option, str) or option not in known:
        example = f" To set a key, name it, as in {group}.{next(iter(field_types(GROUPS.get(group, Study))))}."
        hint = did_you_mean(shown(option), known) or (example if group in GROUPS else "")
        raise InputError(f"{group}={shown(option)} is not one of {', '.join(known)}.{hint}")
    return shipped_settings(f"{group}/{option}")


def file_settings(path: Path, opened: list[Path], group: str | None = None) -> list[Setting]:
    """A user's YAML file, with the files of its defaults list. Those beside it win over shipped ones."""
    opened.append(path)
    require(
        len(opened) <= _MOST_FILES,
        f"The defaults lists from {label(opened[0])} name more than {_MOST_FILES} files, or lead back to "
        f"{label(path)}: remove the loop.",
    )
    if not os.path.exists(os.path.expanduser(path)):
        close = did_you_mean(path.stem, shipped.options("experiment")).replace("mean ", "mean experiment=")
        raise InputError(f"There is no file {label(path)}: give a YAML file, or settings as key=value.{close}")
    own, entries = _parsed(read_bytes(path), path, group)
    settings: list[Setting] = []
    for kind, option in entries:
        beside = path.parent / (kind or "") / f"{shown(option).removesuffix('.yaml')}.yaml"
        if (kind, option) == (None, "_self_"):
            settings += own
        elif beside != path and os.path.isfile(os.path.expanduser(beside)):
            settings += file_settings(beside, opened, kind or group)
        elif kind is not None:
            settings.append(Setting(kind, option))
        elif option != "config":
            settings.append(Setting(group or "experiment", option))
    return settings


@lru_cache(maxsize=_MOST_FILES)
def _parsed(data: bytes, path: Path, group: str | None) -> tuple[list[Setting], list[tuple[str | None, Any]]]:
    """The file's own settings, and its defaults list. Cached by content, so an edited file is never stale."""
    name = label(path)
    values = parse_yaml(decode(data, name), name)
    require(values is not None, f"{name} is empty: write settings in it, as in model.icc: 0.05.")
    require(
        isinstance(values, dict),
        f"{name} holds no keys: write one setting a line, with a space after the colon, as in model.icc: 0.05.",
    )
    listed = values.pop("defaults", None) or []
    require(isinstance(listed, list), f"defaults in {name} is not a list: write defaults: [{{experiment: sohip}}].")
    entries = [_default_entry(entry, name) for entry in listed]
    if group in GROUPS and not any(key.partition(".")[0] in CHOICES for key in values):
        values = {group: values}
    own = sorted(flatten(values, path.parent, f" in {name}"), key=lambda setting: setting.key not in CHOICES)
    return own, entries if (None, "_self_") in entries else [*entries, (None, "_self_")]


def _default_entry(entry: Any, name: str) -> tuple[str | None, Any]:
    if isinstance(entry, str):
        group, _, option = entry.lstrip("/").partition("/")
        return (group, option.partition("@")[0]) if group in CHOICES and option else (None, entry.lstrip("/"))
    require(
        isinstance(entry, dict) and len(entry) == 1,
        f"The defaults list in {name} holds {shown(entry)}: write entries such as - experiment: sohip.",
    )
    ((key, option),) = entry.items()
    group = key.removeprefix("override ").strip().lstrip("/").partition("@")[0]
    require(
        group in CHOICES, f"Unknown group '{brief(group)}' in the defaults of {name}.{did_you_mean(group, CHOICES)}"
    )
    return group, option
