"""Text and Python values as the types that the dataclasses declare."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from functools import cache, reduce
from numbers import Integral, Real
from operator import or_
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from masw_dist.errors import InputError, brief, require
from masw_dist.trial import limits
from masw_dist.trial.power.contrasts import Contrast

_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,99}(?:\.[0-9]{0,99})?|\.[0-9]{1,99})(?:[eE][+-]?[0-9]{1,3})?")
_RANGE = re.compile(r"([0-9]{1,18})\s*\.\.\s*([0-9]{1,18})")
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@cache
def field_types(kind: type) -> dict[str, Any]:
    """Each field's type. None is left out of it, since null always means the default."""
    return {name: _without_none(hint) for name, hint in get_type_hints(kind).items()}


def _without_none(hint: Any) -> Any:
    if get_origin(hint) not in (Union, UnionType):
        return hint
    return reduce(or_, (member for member in get_args(hint) if member is not NoneType))


def shown(value: Any) -> str:
    """A value for a message, however large or deeply nested."""
    if isinstance(value, Mapping):
        return "{...}"
    if isinstance(value, list | tuple):
        return "[...]"
    if isinstance(value, int) and abs(value) > 10**60:
        return "a huge number"
    return "null" if value is None else brief(value)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    close = get_close_matches(word[:100].lower(), list(choices), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def items(value: Any) -> Sequence[Any] | None:
    """The members of a list, tuple, range, set or array. None for anything else."""
    if isinstance(value, np.matrix):  # its rows are matrices again
        value = value.A
    if isinstance(value, list | tuple | range):
        return value
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return np.asanyarray(value) if hasattr(value, "__array__") and np.ndim(value) else None


def convert(key: str, value: Any, kind: Any) -> Any:
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = float(str(value)) if value.dtype.kind == "f" else value.item()  # a float32 0.05 stays 0.05
    if get_origin(kind) in (Union, UnionType):
        return _to_number_or_other(key, value, *get_args(kind))
    if get_origin(kind) is Literal:
        return _to_choice(key, value, get_args(kind))
    if kind == tuple[Contrast, ...]:
        return _to_contrasts(key, value)
    if get_origin(kind) is tuple:
        return _to_tuple(key, value, get_args(kind)[0])
    if issubclass(kind, tuple):
        return _to_record(key, value, kind)
    scalars: dict[type, Callable[[str, Any], Any]] = {bool: _to_bool, int: to_int, float: to_float, str: _to_text}
    return scalars[kind](key, value)


def _to_number_or_other(key: str, value: Any, number: type, other: Any) -> Any:
    """`other` is a list of numbers, or a choice of words."""
    if get_origin(other) is tuple:
        return convert(key, value, number if items(value) is None else other)
    if not isinstance(value, str) or _NUMBER.fullmatch(value.strip()):
        return to_float(key, value)
    for choice in get_args(other):
        if re.sub(r"[\s_-]", "", value.lower()) == re.sub(r"[_-]", "", choice):
            return choice
    raise InputError(f"{key}={shown(value)} is not a number, {' or '.join(get_args(other))}: write one of those.")


def _number(key: str, value: Any, wanted: str) -> Decimal:
    """Exact, so that a seed keeps every digit."""
    if isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        if _NUMBER.fullmatch(text):
            return Decimal(text)
        if re.fullmatch(r"[0-9]+,[0-9, ]+", text):
            wanted = "a number: write decimals with a point, and a list in brackets"
    elif isinstance(value, Integral) and not isinstance(value, bool):
        return Decimal(int(value))
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool) and math.isfinite(value):
        return Decimal(float(value))
    raise InputError(f"{key}={shown(value)} is not {wanted}.")


def to_float(key: str, value: Any) -> float:
    number = float(_number(key, value, "a finite number: write one, as in 0.05"))
    require(math.isfinite(number), f"{key}={shown(value)} is too large: give a finite number.")
    return number + 0.0  # never -0.0, which would be stored as a different setting


def to_int(key: str, value: Any, wanted: str = "a whole number: write one, as in 4") -> int:
    number = _number(key, value, wanted)
    require(-(2**63) < number < 2**63, f"{key}={shown(value)} is too large: give a smaller number.")
    require(number == int(number), f"{key}={shown(value)} is not {wanted}.")
    return int(number)


def _to_bool(key: str, value: Any) -> bool:
    truth = _TRUTHS.get(value.strip().lower()) if isinstance(value, str) else value
    require(isinstance(truth, bool), f"{key}={shown(value)} is neither true nor false: write one of them.")
    return bool(truth)


def _to_text(key: str, value: Any) -> str:
    require(isinstance(value, str), f"{key}={shown(value)} is not text: put it in quotes.")
    return str(value)


def _to_choice(key: str, value: Any, choices: tuple[str, ...]) -> str:
    word = value.strip().lower() if isinstance(value, str) else shown(value)
    for choice in choices:
        if word == choice.lower():
            return choice
    raise InputError(f"{key}={shown(value)} is not one of {', '.join(choices)}.{did_you_mean(word, choices)}")


def _to_tuple(key: str, value: Any, kind: Any) -> tuple[Any, ...]:
    listed = None if isinstance(value, range) and kind is int else items(value)
    members = [value] if listed is None or hasattr(value, "_fields") else listed
    too_long = f"{key} has more than {limits.RANGE_LENGTH:,} values, which is the limit: shorten the range or list."
    require(len(members[: limits.RANGE_LENGTH + 1]) <= limits.RANGE_LENGTH, too_long)
    values: list[Any] = []
    numbers = 0
    for member in members:
        found = _whole_numbers(key, member) if kind is int else [convert(key, member, kind)]
        require(len(values) + len(found[: limits.RANGE_LENGTH + 1]) <= limits.RANGE_LENGTH, too_long)
        values += found
        numbers += sum(map(len, found[0])) if found and isinstance(found[0], tuple) else 0
        require(numbers <= 3 * limits.SIZES, f"{key} gives more than {limits.SIZES:,} sizes: shorten the ranges.")
    require(values, f"{key} is an empty list: give at least one value, or null for its default.")
    return tuple(values)


def _to_contrasts(key: str, value: Any) -> tuple[str | tuple[float, ...], ...]:
    """Pairs of arms as text, and rows of weights. A list of numbers is one row."""
    listed = items(value)
    members = [value] if listed is None else list(listed[: limits.RANGE_LENGTH])
    require(members, f"{key} is an empty list: give at least one hypothesis, or null for the model's effects.")
    if all(isinstance(own, Real) or (isinstance(own, str) and _NUMBER.fullmatch(own.strip())) for own in members):
        members = [members]
    return tuple(str(own) if isinstance(own, str) else _to_tuple(key, own, float) for own in members)


def _whole_numbers(key: str, value: Any) -> Sequence[int]:
    if isinstance(value, range):
        return value
    if isinstance(value, str) and (ends := _RANGE.fullmatch(value.strip())):
        first = int(ends[1])
        last = int(ends[2])
        require(first <= last, f"{key}={first}..{last} runs backwards: write {last}..{first}.")
        return range(first, last + 1)
    return [to_int(key, value, "a whole number, a list such as [4,6] or a range such as 2..6: write one of those")]


def _to_record(key: str, value: Any, kind: Any) -> Any:
    types = field_types(kind)
    value = value._asdict() if hasattr(value, "_asdict") else value
    rule = f"each entry of {key} has the keys {', '.join(types)}"
    require(isinstance(value, Mapping), f"{key} holds {shown(value)}, but {rule}.")
    for name in value:
        if name not in types:
            raise InputError(f"Unknown key '{shown(name)}': {rule}.{did_you_mean(shown(name), types)}")
    for name in types:
        require(value.get(name) is not None, f"An entry has no {name}: {rule}.")
    return kind(**{name: convert(f"{key}.{name}", value[name], types[name]) for name in types})
