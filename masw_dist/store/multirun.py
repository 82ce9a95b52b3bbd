"""The folder of `masw run --multirun`: runs in numbered folders, and the settings that tell them apart.

It has no manifest of its own. The runs' manifests hold the values, and the folders' names say what was swept.
"""

import re
from collections.abc import Mapping
from typing import Any

from masw_dist.store.folder import Folder
from masw_dist.store.record import MANIFEST
from masw_dist.trial.study import Study

_NUMBERED = re.compile(r"([0-9]+)(-.*)?", re.DOTALL)
_SETTING = re.compile(r"(?:^[0-9]+-|,)([\w.]+)=(.*?)(?=,[\w.]+=|$)")
# These can be swept, but no manifest has them: a choice of file, under conf/ or of sites, and how the work was done.
_UNRECORDED = re.compile(r"experiment|space|model|test|cost|search|uncertain|space\.sites|(ray|limits)(\.\w+)?")
_RANGES = ("space.periods", "space.clusters", "space.m", "space.observed", "model.control", "test.margin")


def run_name(number: int, swept: Mapping[str, str]) -> str:
    """The number keeps two points apart where their values make the same name."""
    name = re.sub(r"[^\w.=,+-]+", "_", ",".join(f"{key}={value}" for key, value in swept.items()), flags=re.ASCII)
    return f"{number}-{name[:100]}".rstrip("-")


def runs_in(folder: Folder) -> dict[str, Folder]:
    """By name, in the order of the sweep. Empty if the folder is itself a run, or holds none."""
    if folder.read(MANIFEST) is not None or not folder.may_be_listed:
        return {}
    numbered = sorted((int(match[1]), name) for name in folder.list() if (match := _NUMBERED.fullmatch(name)))
    return {name: folder.child(name) for _, name in numbered if MANIFEST in _names(folder.child(name))}


def _names(folder: Folder) -> list[str]:
    return list(folder.list()) if folder.may_be_listed else []


def absent_numbers(names: list[str]) -> int:
    """How many runs before the last one have no folder, or an empty one."""
    numbers = {int(name.partition("-")[0]) for name in names if _SETTING.match(name)}
    return max(numbers, default=-1) + 1 - len(numbers)


def swept_settings(studies: Mapping[str, Study]) -> dict[str, list[Any]]:
    """For each key that was swept, or that differs between the runs for another reason, its value in each."""
    named = [dict(_SETTING.findall(name)) for name in studies]
    stored = [_flat(study) for study in studies.values()]
    known = list(dict.fromkeys(key for own in stored for key in own))
    differing = [key for key in known if any(own.get(key) != stored[0].get(key) for own in stored)]
    swept = {}
    for key in dict.fromkeys([*(key for own in named for key in own), *differing]):
        if key in known:
            values = [own.get(key) for own in stored]
            single = key in _RANGES and all(value is None or len(value) == 1 for value in values)
            swept[key] = [value and value[0] for value in values] if single else values
        elif _UNRECORDED.fullmatch(key):
            swept[key] = [own.get(key) for own in named]
    return swept


def _flat(study: Study) -> dict[str, Any]:
    flat = {f"{group}.{key}": value for group, own in study.to_dict(whole=True).items() for key, value in own.items()}
    del flat["space.sites"]
    for key in ("model.custom", "cost.custom"):
        if custom := flat.pop(key):
            flat[f"{key}._target_"] = custom["_target_"]
            flat |= {f"{key}.{name}": value for name, value in custom["arguments"].items()}
    return flat
