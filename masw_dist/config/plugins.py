"""`model.custom` and `cost.custom`: find the user's file and take its text. Nothing here runs it."""

import hashlib
import json
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.util import decode_source
from pathlib import Path
from typing import Any

import numpy as np

from masw_dist.config.syntax import DEPTH, VALUES, Unquoted
from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.files import label, read_bytes
from masw_dist.trial.custom import Custom
from masw_dist.values import items, shown, to_float

_JSON_WORD = re.compile(r"true|false|-?(?:0|[1-9][0-9]{0,30})")
_DECIMAL = re.compile(r"[+-]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def build_custom(key: str, given: Mapping[str, Any], folder: Path) -> Custom:
    target = given.get("_target_")
    parts = target.split(".") if isinstance(target, str) else []
    require(
        len(parts) >= 2 and all(part.isidentifier() for part in parts),
        f"{key}._target_ is {shown(target)}: name a file and its function or class, as in my_file.MyModel "
        "for my_file.py.",
    )
    for name in given:
        require(name == "_target_" or name[:1] != "_", f"{key}.{brief(name)} is not read: remove it.")
    arguments = {name: value for name, value in given.items() if name != "_target_"}
    encoded = json.dumps(_plain(key, arguments, 0), sort_keys=True)
    path = next(_own_files(parts[:-1], Path(os.path.expanduser(folder))), None)
    if path is None:
        return Custom(key, str(target), encoded)
    try:
        source = decode_source(read_bytes(path))
    except (SyntaxError, UnicodeError, LookupError) as error:
        raise InputError(f"{label(path)}, which {key} names, is not UTF-8 text: save it again as UTF-8.") from error
    return Custom(key, str(target), encoded, hashlib.sha256(source.encode()).hexdigest(), source)


def _own_files(module: list[str], folder: Path) -> Iterator[Path]:
    """Files that could be the module. Asking importlib would run the packages above it."""
    name = Path(*module[:-1], f"{module[-1]}.py")
    for place in (folder, Path(), *map(Path, sys.path)):
        try:
            found = (place / name).is_file()
        except OSError:
            continue
        # A module inside a package may import its neighbours, so it has to be imported where it is.
        in_package = found and len(module) > 1 and (place / module[0] / "__init__.py").is_file()
        is_at_hand = place in (folder, Path())
        if found and (is_at_hand or not (in_package or _is_installed(place))):
            yield place / name


@cache
def _is_installed(place: Path) -> bool:
    homes = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    return any(place.resolve().is_relative_to(Path(home).resolve()) for home in homes)


def _plain(key: str, value: Any, depth: int) -> Any:
    """Arguments have no declared type. Unquoted text is a number only if written as one: 0011 and no stay text."""
    require(depth <= DEPTH, f"{brief(key)} is nested more than {DEPTH} deep: give simpler arguments.")
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Unquoted):
        if _JSON_WORD.fullmatch(word := value.lower()):
            return json.loads(word)
        return to_float(key, value) if _DECIMAL.fullmatch(value) else str(value)
    if value is None or isinstance(value, str) or (isinstance(value, int) and abs(value) < 10**100):
        return value
    if isinstance(value, Mapping):
        return {str(name): _plain(f"{key}.{brief(name)}", item, depth + 1) for name, item in value.items()}
    if (members := items(value)) is not None:
        require(len(members[: VALUES + 1]) <= VALUES, f"{brief(key)} has over {VALUES:,} values: give fewer.")
        return [_plain(key, member, depth + 1) for member in members]
    return to_float(key, value)
