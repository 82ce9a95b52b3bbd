"""The known keys, and any source of settings as a list of keys and values in which the last one wins."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from masw_dist.config.syntax import DEPTH
from masw_dist.distributed.settings import Limits, RaySettings
from masw_dist.errors import InputError, brief, require
from masw_dist.trial.custom import Custom
from masw_dist.trial.study import Study
from masw_dist.values import did_you_mean, field_types, shown

GROUPS: dict[str, Any] = field_types(Study) | {"ray": RaySettings, "limits": Limits}
KEYS = {f"{group}.{name}": hint for group, kind in GROUPS.items() for name, hint in field_types(kind).items()}
CHOICES = ("experiment", *GROUPS)
CUSTOM_KEYS = tuple(key for key, kind in KEYS.items() if kind is Custom)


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
    namesakes = [known for known in namesakes if not known.startswith(("uncertain.", "truth."))] or namesakes
    if group == "uncertain" and f"model.{name}" in KEYS:
        hint = f" model.{name} is a choice, a count or a list, and only a model's single numbers can be uncertain."
    elif group == "truth" and f"model.{name}" in KEYS:
        hint = " Only the model's variances, correlations, decays and ramp can differ in truth."
    elif namesakes:
        hint = f" Did you mean {' or '.join(namesakes)}?"
    elif group in GROUPS:
        names = field_types(GROUPS[group])
        hint = did_you_mean(name, names).replace("mean ", f"mean {group}.") or f" {group} has {', '.join(names)}."
    else:
        hint = did_you_mean(key, (*KEYS, *CHOICES)) or f" Keys begin with {', '.join(GROUPS)}, as in model.icc."
    return InputError(f"Unknown key '{brief(key)}'{where}.{hint}")
