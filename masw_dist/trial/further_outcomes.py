"""Outcomes beyond the first, each of which must reach its own power: the keys outcomes.NAME.*."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from masw_dist.errors import InputError, brief, require
from masw_dist.trial import limits
from masw_dist.trial.model import Model
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.uncertainty import Uncertain

OUTCOME_GROUPS: dict[str, type] = {"model": Model, "test": Hypotheses, "uncertain": Uncertain}

# The first outcome's unless given. Giving any key of a row leaves the whole row to the further outcome.
_INHERITED = (
    ("model.coding", "model.interaction"),
    ("model.time", "model.degree"),
    ("model.relative_sizes", "model.size_cv", "uncertain.size_cv"),
    ("model.attrition", "uncertain.attrition"),
    ("test.alpha",),
    ("test.sides",),
    ("test.correction",),
    ("test.df",),
    ("test.compare",),
    ("test.power_type",),
    ("test.power",),
)


class Outcomes(tuple[tuple[str, Any], ...]):
    """The keys that are given, as NAME.GROUP.KEY, each with its value."""

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Outcomes":
        outcomes = cls(sorted(settings.items()))
        names = outcomes.names
        for name in names:
            require(
                re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name),
                f"outcomes.{brief(name)} cannot name columns: use up to 40 letters, digits and _, with a letter first.",
            )
            require(
                f"{name}.model.custom" not in settings and f"{name}.model.effects" not in settings,
                f"outcomes.{name}.model.custom is not allowed: only the first outcome can have a model of your own.",
            )
        require(
            len({name.lower() for name in names}) == len(names),
            "outcomes has one name twice, letter case aside: spell each outcome's name one way.",
        )
        require(
            len(names) < limits.OUTCOMES,
            f"outcomes names {len(names)} further outcomes, and the limit is {limits.OUTCOMES - 1}: remove some.",
        )
        return outcomes

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(key.partition(".")[0] for key, _ in self))

    def groups(self, name: str, first: Mapping[str, Any]) -> dict[str, Any]:
        """One outcome's model, test and uncertain values. `first` has the same groups, of the first outcome."""
        given = {key.partition(".")[2]: value for key, value in self if key.partition(".")[0] == name}
        inherited: dict[str, Any] = {}
        for keys in _INHERITED:
            if not given.keys() & set(keys):
                inherited |= {key: getattr(first[key.partition(".")[0]], key.partition(".")[2]) for key in keys}
        if "test.power" in inherited and given.keys() & {"test.compare", "test.power_type"}:
            inherited["test.power"] = first["test"].target  # a list is by the first outcome's hypotheses
        values: dict[str, dict[str, Any]] = {group: {} for group in OUTCOME_GROUPS}
        for key, value in (inherited | given).items():
            group, _, own = key.partition(".")
            values[group][own] = value
        return {group: kind(**values[group]) for group, kind in OUTCOME_GROUPS.items()}


def column_prefix(name: str) -> str:
    """The first outcome has no name, and its columns no prefix."""
    return f"outcome_{name}_" if name else ""


def with_own_keys(name: str, text: str) -> str:
    """Words about the first outcome's keys, as words about this outcome's."""
    return re.sub(r"(?<![\w.])(?=(?:model|test|uncertain)\.[a-z])", f"outcomes.{name}.", text)


@contextmanager
def naming(name: str) -> Iterator[None]:
    """An error from within names this outcome's keys, and not the first outcome's."""
    try:
        yield
    except InputError as error:
        if not name:
            raise
        message = with_own_keys(name, str(error))
        raise InputError(f"For outcomes.{name}: {message}" if message == str(error) else message) from None
