"""Command-line arguments: overrides, and the sweeps among them."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice, product
from typing import Any, NamedTuple, get_args, get_origin

import numpy as np

from masw_dist.config.layers import CHOICES, flatten, kind_of
from masw_dist.config.syntax import parse_values
from masw_dist.errors import InputError, brief, require
from masw_dist.trial import limits
from masw_dist.values import convert, items, to_float, to_int

Argument = str | os.PathLike

_CALL = re.compile(r"(?P<name>range|choice|linspace)\s*\((?P<values>.*)\)", re.DOTALL)
_TOO_MANY = f"more than {limits.GRID_POINTS:,} points, which is the limit: use fewer values."


class Override(NamedTuple):
    key: str
    text: str  # the value, or the sweep, as it was written


class Point(NamedTuple):
    """One point of a sweep, as `load` takes it."""

    arguments: list[str]
    settings: dict[str, Any]
    values: dict[str, Any]  # of each swept key: a number, where all of its values are

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if not self.values:
                raise
            place = " ".join(f"{brief(key)}={brief(value)}" for key, value in self.values.items())
            lists = [key for key in self.values if _takes_list(kind_of(key)) and key in str(error)]
            hint = f" Commas make a sweep: for a list, use brackets, as in {lists[0]}=[1,2]." if lists else ""
            raise InputError(f"At {place}: {error}{hint}") from None


def axis_column(key: str) -> str:
    return key.replace(".", "_")


def points_of(arguments: Sequence[Argument], settings: Mapping[str, Any] | None) -> list[Point]:
    """Over the sweeps of both. With none, there is one point."""
    sweeps, rest = split_sweeps({} if settings is None else settings)
    variants = expand([*arguments, *sweeps])
    _, first_swept = variants[0]
    axes = {key: _typed(key, [swept[key] for _, swept in variants]) for key in first_swept}
    for key in axes:
        require(key not in rest, f"{brief(key)} is swept and also given again: give it once.")
    return [
        Point(own, rest, {key: values[place] for key, values in axes.items()})
        for place, (own, _) in enumerate(variants)
    ]


def _typed(key: str, texts: list[str]) -> list[Any]:
    kind = int if kind_of(key) in (int, tuple[int, ...]) else float
    try:
        return [convert(key, text.removeprefix("[").removesuffix("]"), kind) for text in texts]
    except InputError:
        return texts


def _takes_list(kind: Any) -> bool:
    return any(get_origin(member) is tuple for member in (kind, *get_args(kind)))


def split_override(argument: Argument) -> Override | None:
    """None if the argument names a file."""
    if isinstance(argument, os.PathLike):
        return None
    require(isinstance(argument, str), f"The argument {brief(argument)} is neither key=value nor a file's name.")
    key, equals, text = (part.strip() for part in argument.partition("="))
    if re.fullmatch(r"~[A-Za-z][\w.]*", key):
        return Override(key.removeprefix("~"), "null")
    if not equals or (argument.lower().endswith((".yaml", ".yml")) and os.path.isfile(argument)):
        return None
    require(text, f"{brief(key)}= has no value: give one, with no space after =, or null for its default.")
    return Override(key.lstrip("+"), text)


def single_value(key: str, text: str) -> Any:
    values = [] if _CALL.fullmatch(text) else parse_values(key, text)
    require(
        len(values) == 1,
        f"{brief(key)}={brief(text)} has several values. For a list, use brackets, as in test.delta=[1.5,0.75]. "
        "For one run a value, use `masw run --multirun`. Decimals take a point.",
    )
    return values[0].value


def expand(arguments: Sequence[Argument]) -> list[tuple[list[str], dict[str, str]]]:
    """For each point of the grid, its arguments for `load` and its swept values. The last key varies fastest."""
    overrides = [split_override(argument) for argument in arguments]
    keys = [override.key for override in overrides if override]
    axes: dict[str, list[str]] = {}
    places: dict[str, int] = {}
    for place, override in enumerate(overrides):
        if override and (values := _swept(override.key, override.text)):
            require(
                keys.count(override.key) == 1, f"{brief(override.key)} is swept and also given again: give it once."
            )
            axes[override.key] = values
            places[override.key] = place
            require(math.prod(map(len, axes.values())) <= limits.GRID_POINTS, f"The grid has {_TOO_MANY}")
    variants = []
    for chosen in product(*axes.values()):
        swept = dict(zip(axes, chosen, strict=True))
        own = [os.fspath(argument) for argument in arguments]
        for key, value in swept.items():
            own[places[key]] = f"{key}={value}"
        variants.append((own, swept))
    return variants


def split_sweeps(settings: Mapping[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """The sweeps among Python values, as arguments, and the other settings."""
    require(isinstance(settings, Mapping), "Settings must be a dictionary, as in {'model.icc': [0.01, 0.05]}.")
    sweeps = []
    rest = {}
    given = {setting.key: setting.value for setting in flatten(settings)}
    for key, value in given.items():
        values = _axis(key, value, by_hypothesis=given.get("test.compare") is not None)
        if values is None:
            rest[key] = value
            continue
        require(len(values), f"{key} is an empty list: give at least one value, or null for its default.")
        sweeps.append(f"{key}=choice({','.join(map(_written, values[: limits.GRID_POINTS + 1]))})")
    return sweeps, rest


def _axis(key: str, value: Any, by_hypothesis: bool) -> Sequence[Any] | None:
    """A list sweeps a group, or a key that takes one value. A list of lists sweeps a key that takes a list.

    test.power takes either, and counts as taking a list only where test.compare is among the same settings.
    """
    if key == "space.sites" and hasattr(value, "columns"):  # a data frame is one value
        return None
    values = items(value) if kind_of(key) or key in CHOICES else None
    if values is None or not _takes_list(kind_of(key)):
        return values
    if key.endswith("test.compare"):  # a list of lists is its rows of weights
        return None
    if key == "test.power" and not by_hypothesis:
        return values
    is_nested = len(values) > 0 and all(items(own) is not None for own in values)
    return values if is_nested and not key.startswith("space.") else None


def _written(value: Any) -> str:
    if (members := items(value)) is not None:
        return f"[{','.join(map(str, members[: limits.RANGE_LENGTH + 1]))}]"
    return "null" if value is None else str(value)


def _swept(key: str, text: str) -> list[str]:
    """Each value as text, so that 0011 and 0.10 reach `load` as they were written. Empty if this is no sweep."""
    call = _CALL.fullmatch(text)
    if call and call["name"] == "range":
        return _range(key, text)
    values = [parsed.text for parsed in parse_values(key, call["values"] if call else text)]
    if call and call["name"] == "linspace":
        return _linspace(f"{brief(key)}={brief(text)}", values)
    return values if call or len(values) > 1 else []


def _range(key: str, text: str) -> list[str]:
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    name = f"{brief(key)}={brief(text)}"
    malformed = f"{name} cannot be read: write range(start,stop) or range(start,stop,step), with a step other than 0."
    require(re.fullmatch(r"range\s*\([\w\s.,=+-]{1,200}\)", text, re.ASCII), malformed)
    try:
        sweep = OverridesParser.create().parse_override(f"key={text}")
        numbers = [sweep.value().stop, *islice(sweep.sweep_iterator(), limits.GRID_POINTS + 1)]  # type: ignore[union-attr]
        # Hydra steps in binary fractions: it gives 0.30000000000000004, and can end a hair short of stop.
        stop, *steps = (f"{number:.15g}" if isinstance(number, float) else str(number) for number in numbers)
        values = [value for value in steps if value != stop]
    except (HydraException, ValueError, TypeError, ArithmeticError) as error:
        raise InputError(malformed) from error
    require(values, f"{name} is empty: it runs from start up to, but not including, stop.")
    require(len(values) <= limits.GRID_POINTS, f"{name} has {_TOO_MANY}")
    return values


def _linspace(name: str, values: list[str]) -> list[str]:
    require(len(values) == 3, f"{name} needs three numbers: write linspace(first,last,count).")
    first = to_float("linspace's first", values[0])
    last = to_float("linspace's last", values[1])
    count = to_int("linspace's count", values[2])
    require(count >= 2 and math.isfinite(last - first), f"{name} makes no grid: give a count of 2 or more.")
    require(count <= limits.GRID_POINTS, f"{name} has {_TOO_MANY}")
    return [f"{value:.15g}" for value in np.linspace(first, last, count)]
