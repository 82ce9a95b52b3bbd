"""Which stored rows answer a question exactly: the front, every shard, or none."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

from masw_dist.errors import InputError, require
from masw_dist.query.grammar import condition
from masw_dist.query.question import Question
from masw_dist.query.rerun import advice, require_answerable
from masw_dist.query.targets import Target
from masw_dist.store import views
from masw_dist.store.reader import Stored
from masw_dist.store.shards import arrow
from masw_dist.store.verification import require_present
from masw_dist.trial.charges import cluster_costs, cluster_observations, whole_observations
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study


class Source(NamedTuple):
    connection: views.Connection  # its view `chosen` has the designs that meet the question's `where`
    searched: set[Size]  # the sizes in question that were not enumerated
    target: Target


def require_finished(stored: Stored, partial: bool) -> None:
    manifest = stored.manifest
    require(
        manifest.complete or partial,
        f"{stored.folder} is unfinished ({len(manifest.shards):,} of {manifest.planned:,} shards): give the same "
        "`masw run` command again to finish it, or add --partial for an answer from the designs so far.",
    )


def choose(connection: views.Connection, where: str | None) -> duckdb.DuckDBPyRelation:
    designs = connection.view("designs")
    return designs.filter(condition(connection, where)) if where else designs


@contextmanager
def open_source(stored: Stored, question: Question) -> Iterator[Source]:
    require_finished(stored, question.partial)
    manifest = stored.manifest
    test = question.test
    require_answerable(manifest.study, test)
    sizes = _sizes_where(stored, question.where) if question.where else set(manifest.sizes)
    needs = []
    if sizes is None:
        needs.append(f"--where on more than {', '.join(_size_columns(manifest.study, []))}")
    if question.scale == "feasible":
        needs.append("--scale feasible")
    target = Target.of(manifest, test)
    if not target.is_decided_by_front and manifest.keep != "all":
        raise InputError(
            "This run kept only its frontier, which cannot answer exactly for this test, since its power depends on "
            f"more than the variances. A run with {_keeping_all(manifest.study)} could. "
            + advice(manifest.study, target.asked)
        )
    with views.connect() as connection:
        scan = bool(needs or not target.is_decided_by_front) and manifest.keep == "all"
        views.create_designs(connection, stored, test if question.where else None, scan)
        views.seal(connection, stored.folder)
        choose(connection, question.where).create_view("chosen")
        require(  # after the condition is parsed, so that a slip in it is reported as such
            scan or not needs,
            f"This run kept only its frontier, which cannot answer {' or '.join(needs)} exactly. Run again with "
            f"{_keeping_all(manifest.study)}, or with the question as settings (space.* for a restriction, "
            "cost.budget for a limit on cost, test.* for the power).",
        )
        if not scan:
            require_present(stored.folder, stored.shard_files)
        yield Source(connection, manifest.searched_sizes & (sizes or set()), target)


def _keeping_all(study: Study) -> str:
    """Only an enumeration can keep every design."""
    if study.search.method in ("exact", "stochastic"):
        return "search.method=exhaustive search.keep=all"
    return "search.keep=all"


def _size_columns(study: Study, sizes: list[Size]) -> dict[str, np.ndarray]:
    """The columns that all designs of one size share."""
    cost = study.cost
    periods, clusters, m = np.array(sizes, np.int64).reshape(-1, 3).T
    columns = {"clusters": clusters, "periods": periods, "m": m}
    if study.space.has_gaps or study.space.own_m:
        return columns
    per_person = {count: cluster_observations(study, ["0" * count], 1)[0] for count in set(periods.tolist())}
    columns["observations"] = whole_observations(np.array([per_person[s.periods] for s in sizes]) * clusters * m)
    if not (cost.custom or cost.switch or any(len(set(units)) > 1 for units in cost.by_arm.values())):
        each = [
            cost.overhead(s.periods) + cluster_costs(study, ["0" * s.periods], s.m, s.clusters)[0] * s.clusters
            for s in sizes
        ]
        columns["cost"] = np.array(each, float)
    return columns


def _sizes_where(stored: Stored, where: str) -> set[Size] | None:
    """The sizes that meet the condition, or None if it asks about more than a design's size."""
    columns = _size_columns(stored.manifest.study, stored.manifest.sizes)
    with views.connect() as connection:
        views.attach_table(connection, "_sizes", pa.table({name: arrow(values) for name, values in columns.items()}))
        views.seal(connection, stored.folder)
        try:
            chosen = connection.table("_sizes").filter(condition(connection, where))
            return {Size(*size) for size in chosen.select(*Size._fields).fetchall()}
        except (duckdb.BinderException, duckdb.CatalogException):
            return None
