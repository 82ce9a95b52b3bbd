"""Several runs' views as one, each labelled with its run and its settings."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from masw_dist.store.views import Connection, number, text

Labels = dict[str, list[str]]  # for each column, its value in each run, in SQL
_TYPES: dict[str, set[type]] = {"VARCHAR": {str}, "BOOLEAN": {bool}, "BIGINT": {int}, "DOUBLE": {int, float}}


def labels_of(names: Sequence[str], settings: Mapping[str, list[Any]]) -> Labels:
    """model.icc becomes model_icc, as in a sensitivity analysis. A choice of file, such as cost=..., gains _file."""
    labels = {"run": [text(name) for name in names]}
    for key, values in settings.items():
        column = re.sub(r"\W", "_", key.lower()) + "_file" * (key == "cost")
        labels[column] = _literals(values)
    return labels


def _literals(values: Sequence[Any]) -> list[str]:
    """Of one type: text, where the values have no other in common."""
    given = [value for value in values if value is not None]
    listed = bool(given) and all(isinstance(value, list) for value in given)
    kinds = {type(item) for value in given for item in (value if listed else [value])}
    kind = next((name for name, allowed in _TYPES.items() if kinds <= allowed), None)
    if kind is None:
        return _literals([value if isinstance(value, str | None) else _written(value) for value in values])
    return [f"{_literal(value)}::{kind}{'[]' * listed}" for value in values]


def _written(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, str):
        return f"decode(from_hex('{value.encode(errors='replace').hex()}'))"
    return "NULL" if value is None else number(value) if isinstance(value, float) else f"({value})"


def stack(connection: Connection, name: str, labels: Labels) -> None:
    """The view `name`, from `name`_0, `name`_1 and so on. A column that a run lacks is NULL in its rows."""
    selects = []
    columns = list[str]()
    for run, values in enumerate(zip(*labels.values(), strict=True)):
        own = ", ".join(f'{value} AS "{label}"' for label, value in zip(labels, values, strict=True))
        selects.append(f"SELECT {own}, * FROM {name}_{run}")
        place = 0
        for column in connection.sql(f"FROM {name}_{run}").columns:  # so that var_2 follows var_1
            if column not in columns:
                columns.insert(place, column)
            place = columns.index(column) + 1
    listing = ", ".join(f'"{column}"' for column in [*labels, *columns])
    connection.execute(f"CREATE VIEW {name} AS SELECT {listing} FROM {_union(selects)}")


def _union(selects: list[str]) -> str:
    """As a balanced tree, since DuckDB limits a query's depth."""
    if len(selects) == 1:
        return f"({selects[0]})"
    half = len(selects) // 2
    return f"({_union(selects[:half])} UNION ALL BY NAME {_union(selects[half:])})"
