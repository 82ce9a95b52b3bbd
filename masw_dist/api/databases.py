"""An exported DuckDB file. It needs nothing of masw's, and any client from DuckDB 1.0 on reads it."""

import json
from pathlib import Path
from typing import Any

import pyarrow as pa

from masw_dist.api.options import Asked
from masw_dist.api.questions import question_of
from masw_dist.query import macros, weights
from masw_dist.query.qualification import in_plain_sql
from masw_dist.query.targets import Target
from masw_dist.store import views
from masw_dist.store.reader import Stored
from masw_dist.store.resources import Resources
from masw_dist.trial.sites import Sites

_COPYING = Resources(useful_bytes=400 * 10**6)  # DuckDB keeps the blocks that it has written until it reaches its limit


def write_database(
    path: Path, name: str, rows: Any, stored: Stored, asked: Asked, weighing: weights.Weighing | None
) -> None:
    """The table `name`, the tables `settings` and any `sites`, and with a weighing the macros.

    Designs must come with the column `qualifies` where plain SQL cannot decide it.
    """
    with views.connect(_COPYING) as connection:
        connection.execute(
            f"ATTACH {views.text(str(path))} AS exported (TYPE duckdb, STORAGE_VERSION 'v1.0.0'); USE exported"
        )
        views.attach_table(connection, name, rows)
        views.attach_table(connection, "settings", _settings(stored, asked))
        if sites := stored.manifest.study.space.sites:
            views.attach_table(connection, "sites", _sites(sites))
        if weighing:
            views.attach_table(connection, "_admissible", weights.admissible_table(weighing))
            macros.create_admissible(connection)
        if weighing and name != "frontier":
            views.attach_table(connection, "_frontier", weights.frontier_table(weighing))
            macros.create_frontier(connection)
        if weighing and name == "designs":
            reaching = in_plain_sql(Target.of(stored.manifest, weighing.question.test)) or "qualifies"
            weights.create_scaled(connection, weighing, "designs", reaching, "_scaled")
            macros.create_scored(connection)
        connection.execute("USE memory; DETACH exported")


def _sites(sites: Sites) -> Any:
    """`place` counts from 1, as a list does in SQL."""
    columns = {"place": list(range(1, len(sites) + 1)), "site": list(sites.names)}
    sizes = pa.array([site.size for site in sites.each], pa.float64())
    strata = pa.array([site.stratum or None for site in sites.each], pa.string())
    return pa.table(columns | {"size": sizes, "stratum": strata, "earliest": [site.earliest for site in sites.each]})


def _settings(stored: Stored, asked: Asked) -> Any:
    """The run's, then the options of the export that change what the file says."""
    study = stored.manifest.study
    settings = {
        f"{group}.{key}": value for group, own in study.to_dict(whole=True).items() for key, value in own.items()
    }
    question = question_of(study, asked)
    options = {key: getattr(question.test, key) for key in ("power", "power_type", "alpha", "delta")}
    options |= {"scale": question.scale, "where": question.where}
    settings |= {f"export.{key}": value for key, value in options.items() if asked.get(key) is not None}
    return pa.table({"key": list(settings), "value": [json.dumps(value) for value in settings.values()]})
