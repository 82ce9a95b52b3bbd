"""From arguments and Python values to a validated configuration."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from masw_dist.config import shipped
from masw_dist.config.defaults import default_settings
from masw_dist.config.layers import CHOICES, CUSTOM_KEYS, GROUPS, KEYS, Setting, flatten, kind_of
from masw_dist.config.plugins import build_custom
from masw_dist.config.sweeps import Argument, single_value, split_override
from masw_dist.distributed.settings import Limits, RaySettings
from masw_dist.errors import InputError, require
from masw_dist.sheets.files import label
from masw_dist.trial.custom import Custom
from masw_dist.trial.further_outcomes import Outcomes
from masw_dist.trial.sites import Sites
from masw_dist.trial.study import Study
from masw_dist.values import convert, shown


@dataclass(frozen=True)
class Config:
    study: Study
    ray: RaySettings
    limits: Limits
    name: str  # safe as a folder's name
    has_shipped_scale: bool = False  # search.scale comes from one of masw's own files, and not from the user


@dataclass(frozen=True)
class _Given:
    """A caller's arguments and settings, by kind."""

    path: Path | None
    choices: dict[str, Any]  # the last option given for each group
    settings: list[Setting]

    @property
    def name(self) -> str:
        experiment = self.choices.get("experiment")
        name = self.path.stem if self.path else ""
        if isinstance(experiment, str):
            name = experiment
        return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:60].strip("_-") or "run"


def load(
    arguments: Sequence[Argument],
    settings: Mapping[str, Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
    truth_keys: Collection[str] = (),
) -> Config:
    """Later sources win: conf/, `defaults`, the files composed, the overrides in `arguments`, `settings`.

    `truth_keys` are the keys of truth.* that the caller can use. Any other is refused.
    """
    given = _read(arguments, settings)
    merged = _merged(given, defaults)
    values: dict[str, dict[str, Any]] = {group: {} for group in GROUPS}
    for key in KEYS:
        group, _, field = key.partition(".")
        if (value := _typed(key, merged)) is not None:
            values[group][field] = value
    groups = {group: kind(**values[group]) for group, kind in GROUPS.items()}
    groups["truth"].require_only(truth_keys)
    groups["outcomes"] = _outcomes(merged)
    ray = groups.pop("ray")
    limits = groups.pop("limits")
    has_shipped_scale = merged["search.scale"].folder.is_relative_to(shipped.CONF)
    return Config(Study(**groups), ray, limits, given.name, has_shipped_scale)


def stated_arm_names(arguments: Sequence[Argument], settings: Mapping[str, Any] | None) -> tuple[str, ...] | None:
    """space.arm_names alone, since a design is read by them before it gives `load` its number of arms."""
    return _typed("space.arm_names", _merged(_read(arguments, settings), None))


def stated_sites(arguments: Sequence[Argument], settings: Mapping[str, Any] | None) -> Sites | None:
    """space.sites alone, for the same reason."""
    return _typed("space.sites", _merged(_read(arguments, settings), None))


def _merged(given: _Given, defaults: Mapping[str, Any] | None) -> dict[str, Setting]:
    """The setting that wins for each key."""
    base = {setting.key: setting for setting in (*default_settings(), *flatten(defaults or {}))}
    merged = dict(base)
    for setting in (*_composed(given), *given.settings):
        key = setting.key
        if key in CUSTOM_KEYS or key.startswith("outcomes."):  # null, or a whole object: its earlier parts go
            for argument in [name for name in merged if name.startswith(f"{key}.")]:
                del merged[argument]
        merged.pop(key, None)  # keeps custom arguments in the order given
        merged[key] = base.get(key, setting) if setting.value is None else setting
    return merged


def _composed(given: _Given) -> tuple[Setting, ...]:
    """Hydra is slow to load, and with no file or choice it has nothing to compose."""
    if given.path is None and not given.choices:
        return ()
    from masw_dist.config.composition import composed_settings

    return composed_settings(given.path, given.choices)


def _read(arguments: Sequence[Argument], settings: Mapping[str, Any] | None) -> _Given:
    paths = []
    written = []
    for argument in arguments:
        override = split_override(argument)
        if override is None:
            paths.append(Path(os.fspath(argument)))
            continue
        value = single_value(override.key, override.text)
        if override.key in CHOICES and value is None:  # in a file or a dictionary, that is only an empty heading
            written.append(Setting(override.key, None))
        else:
            written += flatten({override.key: value})
    if len(paths) > 1:
        raise InputError(
            f"'{label(paths[0])}' and '{label(paths[1])}' both look like files: give one YAML file, and write "
            "settings as key=value with no spaces."
        )
    require(isinstance(settings, Mapping | None), "Settings must be a dictionary, as in {'model.icc': 0.05}.")
    written += flatten(settings or {})
    return _Given(
        path=paths[0] if paths else None,
        choices={setting.key: setting.value for setting in written if setting.key in CHOICES},
        settings=[setting for setting in written if setting.key not in CHOICES],
    )


def _typed(key: str, merged: Mapping[str, Setting]) -> Any:
    if key in CUSTOM_KEYS:
        return _custom(key, merged)
    setting = merged.get(key) or Setting(key, None)
    value = setting.value
    if value is None or (key == "ray.workers" and isinstance(value, str) and value.strip().lower() == "auto"):
        return None
    if key == "space.sequences":
        from masw_dist.sheets.designs import read_sequences

        return read_sequences(value, setting.folder, _typed("space.arm_names", merged))
    if key == "space.sites":
        from masw_dist.sheets.sites import read_sites

        return read_sites(value, setting.folder, _typed("space.arm_names", merged))
    return convert(key, value, KEYS[key])


def _outcomes(merged: Mapping[str, Setting]) -> Outcomes:
    given = {key: own.value for key, own in merged.items() if key.startswith("outcomes.") and own.value is not None}
    return Outcomes.of(
        {key.removeprefix("outcomes."): convert(key, value, kind_of(key)) for key, value in given.items()}
    )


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
