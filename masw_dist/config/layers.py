"""The known keys, and any source of settings as a list of keys and values in which the last one wins."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from masw_dist.config.syntax import DEPTH
from masw_dist.distributed.settings import Limits, RaySettings
from masw_dist.errors import InputError, brief, require
from masw_dist.trial.custom import Custom
from masw_dist.trial.further_outcomes import OUTCOME_GROUPS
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


def kind_of(key: str) -> Any:
    """The type of a key's value, be it the first outcome's key or a further outcome's. None if there is no such key."""
    group, _, own = key.partition(".")
    if group != "outcomes":
        return KEYS.get(key)
    own = own.partition(".")[2]
    return KEYS.get(own) if own.partition(".")[0] in OUTCOME_GROUPS else None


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
        if key.startswith("outcomes."):
            yield from _outcome_leaves(key, value, where)
            continue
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


def _outcome_leaves(key: str, value: Any, where: str) -> Iterator[tuple[str, Any]]:
    """A heading that is null takes away all that earlier settings put under it."""
    _, name, *own = key.split(".")
    heading = f"outcomes.{brief(name)}"
    is_heading = not own or (len(own) == 1 and own[0] in OUTCOME_GROUPS)
    if own[:2] == ["model", "custom"]:
        raise InputError(f"{heading}.model.custom is not allowed: only the first outcome can have a model of your own.")
    if is_heading and isinstance(value, Mapping):
        yield from _leaves(value, f"{key}.", where)
    elif kind_of(key) is not None or (is_heading and value is None):
        yield key, value
    elif len(own) > 1 and own[0] in OUTCOME_GROUPS:
        hint = str(_unknown_key(".".join(own), "")).partition("'.")[2].replace("mean ", f"mean {heading}.", 1)
        raise InputError(f"Unknown key '{brief(key)}'{where}.{hint}")
    else:
        raise InputError(
            f"Unknown key '{brief(key)}'{where}. A further outcome has a name, and then keys of model, test or "
            "uncertain, as in outcomes.falls.model.icc."
        )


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
