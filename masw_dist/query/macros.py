"""`scored`, `admissible` and `frontier`, on the tables of `query.weights`, in SQL that DuckDB 1.0 runs too."""

from masw_dist.store.views import Connection, number
from masw_dist.trial import limits
from masw_dist.trial.criteria import TIE

# A table function's constant arguments are computed as the query is bound. So a bad one is an error even if no row is
# read, while an argument that comes from another table is checked row by row.
_ASKED = """(
    SELECT _given._w AS _w, _given._letter AS _letter FROM unnest([{
        '_w': CASE WHEN TRY_CAST(w AS DOUBLE) BETWEEN 0 AND 1 THEN TRY_CAST(w AS DOUBLE)
            ELSE error('w=' || coalesce(w::VARCHAR, 'NULL')
                || ' is out of range: give 0 (precision alone) to 1 (cost alone).') END,
        '_letter': CASE WHEN upper(criterion::VARCHAR) IN ('D', 'A', 'E') THEN upper(criterion::VARCHAR)
            ELSE error('criterion=' || coalesce(criterion::VARCHAR, 'NULL')
                || ' is not known: give ''D'', ''A'' or ''E''.') END
    }]) _arguments(_given)
) _asked"""


def create_scored(connection: Connection) -> None:
    """On the view `_scaled`."""
    cost, value = (
        f"CASE _letter WHEN 'D' THEN _{stem}_d WHEN 'A' THEN _{stem}_a ELSE _{stem}_e END" for stem in ("cost", "value")
    )
    connection.execute(
        f"""CREATE MACRO scored(w, criterion) AS TABLE
        SELECT {_shown(connection, "_scaled")}, {_weighted(cost, value)}, _qualifies AS qualifies
        FROM _scaled, {_ASKED}"""
    )


def create_admissible(connection: Connection) -> None:
    """On the table `_admissible`. The arithmetic is that of `query.admissible.best`, step for step."""
    connection.execute(
        f"""CREATE MACRO admissible(w, criterion) AS TABLE
        SELECT {_shown(connection, "_admissible")}, {_weighted("_scaled_cost", "_scaled_value")}, true AS qualifies,
            _rank AS rank
        FROM (
            SELECT *, row_number() OVER (PARTITION BY _run ORDER BY _place) AS _rank FROM (
                SELECT *, min(_own) OVER (PARTITION BY _run) AS _least FROM (
                    SELECT *, _w * _cost / _cost_range + (1 - _w) * _value / _value_range AS _own
                    FROM _admissible, {_ASKED} WHERE _criterion = _letter AND _w BETWEEN _from AND _to
                )
            ) WHERE _own <= _least * {number(1 + TIE)}
        ) WHERE _rank <= {limits.TIES} ORDER BY _run, _rank"""
    )


def create_frontier(connection: Connection) -> None:
    """On the table `_frontier`."""
    connection.execute(
        f"CREATE VIEW frontier AS SELECT {_shown(connection, '_frontier')} FROM _frontier ORDER BY _run, _place"
    )


def _weighted(cost: str, value: str) -> str:
    objective = f"_w * ({cost}) + (1 - _w) * ({value})"
    return f"{cost} AS scaled_cost, {value} AS scaled_criterion, {objective} AS objective"


def _shown(connection: Connection, table: str) -> str:
    return ", ".join(f'"{name}"' for name in connection.sql(f"FROM {table}").columns if not name.startswith("_"))
