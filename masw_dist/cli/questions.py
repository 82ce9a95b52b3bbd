"""Commands that put a question to a stored run."""

import sys
from typing import Annotated, Any, Literal

import typer

from masw_dist.cli import options as o
from masw_dist.cli.output import note, print_result

_QUERY = "One SELECT on `designs`, `frontier`, `scored(w, criterion)` or `admissible(w, criterion)`."


@o.asks
def best(folder: o.Directory, w: o.Weight = 0.5, *, form: o.Format = "table", **asked: Any) -> None:
    """Show the admissible design for one weight on cost."""
    from masw_dist.api.runs import open_run

    print_result(open_run(folder).best(w, **asked), form)


@o.asks
def frontier(folder: o.Directory, *, form: o.Format = "table", **asked: Any) -> None:
    """Show every admissible design, with its interval of weights."""
    from masw_dist.api.runs import open_run

    print_result(open_run(folder).frontier(**asked), form)


@o.asks
def export(
    folder: o.Directory,
    target: Annotated[str, typer.Argument(metavar="TARGET", help="A .csv, .parquet or .duckdb file.")],
    what: Annotated[
        Literal["designs", "frontier", "best"],
        typer.Option(help="All stored designs, the admissible ones, or the best (in CSV, its allocation)."),
    ] = "designs",
    w: o.Weight = 0.5,
    *,
    force: o.Force = False,
    **asked: Any,
) -> None:
    """Write the designs, the frontier or the best design to a file."""
    from masw_dist.api.runs import open_run

    print(open_run(folder).export(target, what, w, force, **asked))


@o.asks
def report(
    folder: o.Directory,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="The page to write (report.html in DIR).")] = None,
    figures: Annotated[
        str | None, typer.Option(metavar="DIR", help="Also save the figures there, as PNG, SVG and PDF.")
    ] = None,
    w: o.Weight = 0.5,
    *,
    force: o.Force = False,
    **asked: Any,
) -> None:
    """Write an offline HTML page for the protocol."""
    from masw_dist.api.runs import open_run

    print(open_run(folder).report(out, figures, w, force, **asked))


def sql(
    folder: o.Directory,
    query: Annotated[str, typer.Argument(metavar="QUERY", help=_QUERY)],
    form: o.Format = "table",
    memory: Annotated[
        str | None, typer.Option(metavar="8GB", help="The most memory to use (half of the machine's).")
    ] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="The most threads to use (one for each core).")
    ] = None,
) -> None:
    """Query the designs of a run, or of a --multirun, in SQL."""
    from masw_dist.query.sql import run_sql
    from masw_dist.report.formats import write_rows
    from masw_dist.report.words.notes import run_caveats
    from masw_dist.store.folder import Folder
    from masw_dist.store.resources import Resources

    with run_sql(Folder.at(folder), query, run_caveats, Resources(memory, threads)) as (stream, notes):
        note(notes)
        rows = (row for batch in stream for row in zip(*(column.to_pylist() for column in batch.columns), strict=True))
        write_rows(stream.schema.names, rows, form, sys.stdout)
