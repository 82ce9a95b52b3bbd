"""The part of SQL that a user's text may use: the forms that can only read.

DuckDB has no read-only access to files. A sealed connection can still write into the run's folder, which it must
read, and into the folder where it spills. So a text is first parsed by DuckDB itself, and runs only if every query
and every table function in its tree is of a kind known to read. Whatever a later DuckDB adds is refused.
"""

import json
from typing import Any

import duckdb

from masw_dist.errors import InputError, brief, require
from masw_dist.store.views import Connection

_QUERIES = {"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE"}
_TABLE_FUNCTIONS = {
    *("scored", "admissible"),  # our own, from `query.macros`
    *("range", "generate_series", "unnest", "repeat", "repeat_row", "json_each", "json_tree"),
    *("histogram", "histogram_values", "summary", "query_table"),
    *("glob", "read_blob", "read_text", "read_csv", "read_csv_auto", "sniff_csv", "read_parquet", "parquet_scan"),
    *(f"read_{form}{way}" for form in ("json", "ndjson") for way in ("", "_auto", "_objects", "_objects_auto")),
    *(f"parquet_{part}" for part in ("schema", "metadata", "file_metadata", "kv_metadata", "full_metadata")),
    *(f"duckdb_{part}" for part in ("columns", "constraints", "databases", "functions", "indexes", "keywords")),
    *(f"duckdb_{part}" for part in ("extensions", "memory", "schemas", "settings", "tables", "types", "views")),
    *(f"duckdb_{part}" for part in ("dependencies", "optimizers", "sequences", "temporary_files", "variables")),
    *("parquet_bloom_probe", "parquet_page_index", "read_duckdb", "icu_calendar_names", "test_all_types"),
    *("pragma_collations", "pragma_database_size", "pragma_storage_info", "pragma_user_agent"),
    *("pragma_table_info", "pragma_show", "pragma_version", "pragma_platform", "pg_timezone_names"),
}
_ONLY_READ = (
    'A run can only be read: give one SELECT statement, as in "SELECT * FROM designs LIMIT 5". '
    "To write a file, use `masw export` or --format csv."
)


def require_reading(connection: Connection, query: str) -> None:
    """Nothing in the text is bound or run before this returns."""
    for part in _parts(connection, query):
        kind = str(part.get("type"))
        if "cte_map" in part or kind.endswith("_NODE"):
            require(kind in _QUERIES, _ONLY_READ)
        elif kind == "TABLE_FUNCTION":
            name = part["function"].get("function_name", "").lower()
            if name == "query" and (inner := _only_text(part["function"])) is not None:
                require_reading(connection, inner)
                continue
            require(
                name in _TABLE_FUNCTIONS,
                f"A run can only be read, and SQL on it has no table function {brief(name)}(): select from `designs`.",
            )


def condition(connection: Connection, where: str) -> duckdb.Expression:
    """Parsed as one expression, so it cannot end the statement or begin another."""
    _require_plain_text(where)
    expression = duckdb.SQLExpression(where)
    require_reading(connection, f"SELECT {where}")
    return expression


def _require_plain_text(text: str) -> None:
    """Two parsers could disagree on where such a text ends."""
    require(
        not any(character == "\0" or "\ud800" <= character <= "\udfff" for character in text),
        "The SQL holds a character that is not text: type it again, or save it as UTF-8.",
    )


def _parts(connection: Connection, query: str) -> list[dict[str, Any]]:
    """Every object in the syntax tree of one SELECT statement, at any depth."""
    _require_plain_text(query)
    statements = connection.extract_statements(query)
    require(len(statements) == 1 and statements[0].type == duckdb.StatementType.SELECT, _ONLY_READ)
    ((tree,),) = connection.sql(f"SELECT json_serialize_sql(decode(from_hex('{query.encode().hex()}')))").fetchall()
    parts: list[dict[str, Any]] = []

    def note(part: dict[str, Any]) -> dict[str, Any]:
        parts.append(part)
        return part

    try:
        root = json.loads(tree, object_hook=note)
    except RecursionError:
        raise InputError("The SQL is nested too deeply: give a simpler query.") from None
    require([statement["node"]["type"] in _QUERIES for statement in root.get("statements", ())] == [True], _ONLY_READ)
    return parts


def _only_text(call: dict[str, Any]) -> str | None:
    """The call's argument, if that is one string written out. SQL that is computed cannot be checked."""
    match call.get("arguments"):
        case [{"expression": {"class": "CONSTANT", "literal": {"kind": "STRING", "text": str(text)}}}]:
            return text
    return None
