"""From arguments and Python values to a validated configuration."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from masw_dist.config.layers import (
    CHOICES,
    CUSTOM_KEYS,
    GROUPS,
    KEYS,
    Setting,
    chosen,
    file_settings,
    flatten,
    shipped_settings,
)
from masw_dist.config.plugins import build_custom
from masw_dist.config.sweeps import Argument, single_value, split_override
from masw_dist.distributed.settings import Limits, RaySettings
from masw_dist.errors import InputError, require
from masw_dist.sheets.designs import read_sequences
from masw_dist.sheets.files import label
from masw_dist.trial.custom import Custom
from masw_dist.trial.study import Study
from masw_dist.values import convert, shown


@dataclass(frozen=True)
class Config:
    study: Study
    ray: RaySettings
    limits: Limits
    name: str  # safe as a folder's name


def load(
    arguments: Sequence[Argument], settings: Mapping[str, Any] | None = None, defaults: Mapping[str, Any] | None = None
) -> Config:
    """Later sources win: conf/, `defaults`, the experiment, the YAML file and overrides in `arguments`, `settings`."""
    merged, name = _merged(arguments, settings, defaults)
    values: dict[str, dict[str, Any]] = {group: {} for group in GROUPS}
    for key in KEYS:
        group, _, field = key.partition(".")
        if (value := _typed(key, merged)) is not None:
            values[group][field] = value
    groups = {group: kind(**values[group]) for group, kind in GROUPS.items()}
    ray, limits = groups.pop("ray"), groups.pop("limits")
    return Config(Study(**groups), ray, limits, re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:60].strip("_-") or "run")


def stated_arm_names(arguments: Sequence[Argument], settings: Mapping[str, Any] | None) -> tuple[str, ...] | None:
    """space.arm_names alone, since a design is read by them before it gives `load` its number of arms."""
    return _typed("space.arm_names", _merged(arguments, settings, None)[0])


def _merged(
    arguments: Sequence[Argument], settings: Mapping[str, Any] | None, defaults: Mapping[str, Any] | None
) -> tuple[dict[str, Setting], str]:
    """The setting that wins for each key, and the name of their source."""
    path, overrides = _read_arguments(arguments)
    require(isinstance(settings, Mapping | None), "Settings must be a dictionary, as in {'model.icc': 0.05}.")
    given = [*_choices_first(overrides), *_choices_first(flatten(settings or {}))]
    written = [*(file_settings(path, []) if path else ()), *given]

    base = {setting.key: setting for setting in (*shipped_settings("config"), *flatten(defaults or {}))}
    merged = dict(base)
    _apply(merged, chosen("experiment", _experiment(written)), base)
    _apply(merged, (setting for setting in written if setting.key != "experiment"), base)
    return merged, _experiment(given) or (path.stem if path else "")


def _read_arguments(arguments: Sequence[Argument]) -> tuple[Path | None, list[Setting]]:
    paths, overrides = [], []
    for argument in arguments:
        if override := split_override(argument):
            overrides += flatten({override[0]: single_value(*override)})
        else:
            paths.append(Path(os.fspath(argument)))
    if len(paths) > 1:
        raise InputError(
            f"'{label(paths[0])}' and '{label(paths[1])}' both look like files: give one YAML file, and write "
            "settings as key=value with no spaces."
        )
    return paths[0] if paths else None, overrides


def _choices_first(settings: list[Setting]) -> list[Setting]:
    """So that model.icc=0.1 holds wherever model=cohort stands."""
    return sorted(settings, key=lambda setting: setting.key not in CHOICES)


def _experiment(settings: list[Setting]) -> Any:
    return next((setting.value for setting in reversed(settings) if setting.key == "experiment"), None)


def _apply(merged: dict[str, Setting], settings: Iterable[Setting], base: Mapping[str, Setting]) -> None:
    for setting in settings:
        key, value = setting.key, setting.value
        if key in CHOICES:
            _apply(merged, chosen(key, value), base)
            continue
        if key in CUSTOM_KEYS:  # null, or a whole object: its earlier arguments go
            for argument in [name for name in merged if name.startswith(f"{key}.")]:
                del merged[argument]
        merged.pop(key, None)  # keeps custom arguments in the order given
        merged[key] = base.get(key, setting) if value is None else setting


def _typed(key: str, merged: Mapping[str, Setting]) -> Any:
    if key in CUSTOM_KEYS:
        return _custom(key, merged)
    _, value, folder = merged.get(key) or Setting(key, None)
    if value is None or (key == "ray.workers" and isinstance(value, str) and value.strip().lower() == "auto"):
        return None
    if key == "space.sequences":
        return read_sequences(value, folder, _typed("space.arm_names", merged))
    return convert(key, value, KEYS[key])


def _custom(key: str, merged: Mapping[str, Setting]) -> Custom | None:
    whole = merged[key].value if key in merged else None
    prefix = f"{key}."
    parts = [setting for name, setting in merged.items() if name.startswith(prefix)]
    if not parts and isinstance(whole, Custom | None):
        return whole
    require(whole is None, f"{key}={shown(whole)} cannot be used: give {{_target_: my_file.MyModel}}, with arguments.")
    given: dict[str, Any] = {}
    for setting in parts:
        *parents, name = setting.key.removeprefix(prefix).split(".")
        place = given
        for parent in parents:
            place[parent] = dict(place[parent]) if isinstance(place.get(parent), dict) else {}
            place = place[parent]
        place[name] = setting.value
    return build_custom(key, given, merged.get(f"{key}._target_", parts[0]).folder)
