"""DuckDB views of a run's Parquet files, built in memory on opening."""

import math
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import duckdb
import numpy as np

from masw_dist.errors import InputError, MaswError, brief
from masw_dist.store.contrasts import contrast_variances
from masw_dist.store.folder import Folder
from masw_dist.store.reader import Stored
from masw_dist.store.record import File
from masw_dist.store.resources import Limits, Resources, allot
from masw_dist.store.shards import covariance_columns
from masw_dist.store.verification import require_intact
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.stored_columns import REACHED, figure_names, stores_powers
from masw_dist.trial.study import Study

Connection = duckdb.DuckDBPyConnection
_DUCKDB_MESSAGE = re.compile(r"[A-Z][A-Za-z ]{1,30} Error: ")


def number(value: float) -> str:
    """A literal that DuckDB reads as exactly this double."""
    return f"'{float(value)!r}'::DOUBLE"


def text(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"


@contextmanager
def connect(resources: Resources | None = None) -> Iterator[Connection]:
    """Downloads nothing, and turns DuckDB's errors into ours."""
    with tempfile.TemporaryDirectory(prefix="masw-", ignore_cleanup_errors=True) as spill:
        settings: dict[str, Any] = {
            "temp_directory": spill,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "enable_external_file_cache": False,  # it would keep what a stream has passed
        }
        with duckdb.connect(config=settings) as connection:
            with suppress(duckdb.InvalidInputException):  # in a notebook without ipywidgets, where it is off already
                connection.execute("SET enable_progress_bar = false")
            limits = allot(connection, resources or Resources())
            try:
                yield connection
            except duckdb.InterruptException:
                raise KeyboardInterrupt from None
            except duckdb.Error as error:
                raise _explained(error, limits) from error
            except OSError as error:
                if _DUCKDB_MESSAGE.match(str(error)):  # pyarrow passes on an error in mid-stream as an OSError
                    raise _explained(error, limits) from error
                raise


def _explained(error: Exception, limits: Limits) -> MaswError:
    message = str(error).partition("LINE 1")[0].strip()
    if message.startswith("Out of Memory Error"):
        return MaswError(limits.exceeded())
    kind = MaswError if message.startswith("IO Error") else InputError
    return kind(f"The SQL failed. {brief(message, 400)}")


def seal(connection: Connection, *folders: Folder) -> None:
    """Before a user's SQL runs: no file but the runs' own, and no way to change that.

    DuckDB could still write there, so the text must also pass `query.grammar`.
    """
    if local := [text(folder.location + "/") for folder in folders if folder.is_local]:
        connection.execute(f"SET allowed_directories = [{', '.join(local)}]")
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")


def attach_files(connection: Connection, name: str, folder: Folder, files: list[File]) -> None:
    require_intact(folder, files)
    paths = [folder.path(file.name) for file in files]
    # DuckDB would take these characters for a pattern. On Windows, a backslash only separates folders.
    if folder.is_local and not re.search(r"[\[*?\\]", folder.location.replace(os.sep, "/")):
        listing = ", ".join(map(text, paths))
        connection.execute(f"CREATE VIEW {name} AS FROM read_parquet([{listing}], hive_partitioning = false)")
    else:
        import pyarrow.dataset

        connection.register(name, pyarrow.dataset.dataset(paths, filesystem=folder.filesystem(), format="parquet"))


def attach_table(connection: Connection, name: str, table: Any) -> None:
    """Copied in as a stream: registering the table itself would import pyarrow.dataset and pandas."""
    connection.from_arrow(table.__arrow_c_stream__()).create(name)


def create_designs(
    connection: Connection, stored: Stored, test: Hypotheses | None, scan: bool, suffix: str = ""
) -> None:
    """The view `designs`, with powers under `test`: of every shard if `scan`, or else of the front.

    Without a test it has only the powers that are stored, and is much quicker to query. A `suffix` to its name
    lets one connection hold several runs.
    """
    study = stored.manifest.study
    if scan and stored.manifest.shards:
        attach_files(connection, f"_stored{suffix}", stored.folder, stored.shard_files)
    else:
        attach_table(connection, f"_stored{suffix}", stored.front)
    effects = study.effects
    places = covariance_columns(effects)
    names = {place: name for name, place in places.items()}
    reversed_effects = [f"{names[effects - 1 - j, effects - 1 - i]} AS {name}" for name, (i, j) in places.items()]
    determinant = {1: "var_1", 2: "var_1 * var_2 - cov_1_2 * cov_1_2"}.get(effects, "crit_d")
    shared = f"clusters, periods, m, observations, cost, {determinant} AS crit_d, critical_value"
    shared = ", ".join([shared, *figure_names(study)])
    variances = list(places)[:effects]
    rows = f"""(
        SELECT design, {", ".join(places)}, {shared} FROM _stored{suffix}
        UNION ALL SELECT image, {", ".join(reversed_effects)}, {shared} FROM _stored{suffix} WHERE mirrored
    )"""
    columns = [
        *("design", "clusters", "periods", "m", "observations", "cost", *places, "crit_d"),
        f"({' + '.join(variances)}) / {effects} AS crit_a",
        f"greatest({', '.join(variances)}) AS crit_e",
    ]
    if test is not None:
        create_normal_cdf(connection)
    rows, tested = _with_test(rows, test, study)
    connection.execute(f"CREATE VIEW designs{suffix} AS SELECT {', '.join(columns + tested)} FROM {rows}")


def _with_test(rows: str, test: Hypotheses | None, study: Study) -> tuple[str, list[str]]:
    """These rows with any powers that SQL must compute, and the columns to select for the test."""
    powers = [f"power_{place}" for place in range(1, study.hypotheses + 1)]
    shown = [*powers, f"least({', '.join(powers)}) AS power_individual"]
    names = figure_names(study)
    others = [f"CASE WHEN df_1 > 0 THEN {name} END AS {name}" for name in names if "power_" not in name]
    if study.test.compare is not None:
        variances = contrast_variances(study.test, study.effects)
        others += [f"sqrt({variance}) AS se_{place}" for place, variance in enumerate(variances, 1)]
    if stores_powers(study) and (test is None or test.differs_only_in_target(study.test)):
        if study.test.power_type == "all" and not study.uncertain.keys:
            shown.append(f"{REACHED} AS power_all")
        return rows, [*shown, *(name for name in names if "power_" in name and name not in powers), *others]
    if test is None:
        return rows, others
    if test.delta is None:
        return rows, [f"NULL::DOUBLE AS {name}" for name in (*powers, "power_individual")] + others
    low, high = test.first_range(study.effects)
    is_boundary_stale = low != high and (test.alpha, test.delta) != (study.test.alpha, study.test.delta)
    if test.df is not None or test.is_stepwise or is_boundary_stale:
        return rows, others  # these were stored for the run's own test only
    return _with_powers(rows, test, number(low) if low == high else "critical_value"), shown + others


def _with_powers(rows: str, test: Hypotheses, critical: str) -> str:
    """`normal_cdf`, one step to a subquery. Calling the macro takes DuckDB several times as long to plan."""
    variances = contrast_variances(test, len(test.delta or ()))
    tails = {
        f"{place}_{side}": f"{sign}{number(abs(distance))} / sqrt({variance}) - {critical}"
        for place, (distance, variance) in enumerate(zip(test.distances, variances, strict=True), 1)
        for side, sign in enumerate(["", "-"][: test.sides])
    }
    powers = {
        place: " + ".join(f"_cdf(_z{place}_{side}, _x{place}_{side})" for side in range(test.sides))
        for place in range(1, len(variances) + 1)
    }
    for step in (
        [f"{z} AS _z{tail}" for tail, z in tails.items()],
        [f"_abscissa(_z{tail}) AS _x{tail}" for tail in tails],
        [f"{power} AS power_{place}" for place, power in powers.items()],
    ):
        rows = f"(SELECT *, {', '.join(step)} FROM {rows})"
    return rows


def create_normal_cdf(connection: Connection) -> None:
    connection.execute(_normal_macro())


@cache
def _normal_macro() -> str:
    """DuckDB has no normal distribution function. This one is good to 1e-14.

    With t = 1 / (1 + |z| / 4), the tail times exp(z^2 / 2) / t is smooth in t, so a short polynomial fits it.
    """
    reach = 12.0
    degree = 16

    def scaled_tail(t: np.ndarray) -> np.ndarray:
        return np.array([math.erfc(z / math.sqrt(2)) / 2 * math.exp(z * z / 2) for z in 4 / t - 4]) / t

    fit = np.polynomial.Chebyshev.interpolate(scaled_tail, degree, [1 / (1 + reach / 4), 1])
    offset, scale = fit.mapparms()
    *lower, highest = np.polynomial.chebyshev.cheb2poly(fit.coef)
    polynomial = number(highest)
    for coefficient in reversed(lower):
        polynomial = f"({polynomial} * x + {number(coefficient)})"
    size = f"least(abs(z), {reach})"
    return f"""CREATE MACRO IF NOT EXISTS _abscissa(z) AS {number(offset)} + {number(scale)} / (1 + {size} / 4);
        CREATE MACRO IF NOT EXISTS _cdf(z, x) AS
            (1 + sign(z)) / 2 - sign(z) * ({polynomial} * exp(-{size} * {size} / 2) / (1 + {size} / 4));
        CREATE MACRO IF NOT EXISTS normal_cdf(z) AS _cdf(z, _abscissa(z))"""
