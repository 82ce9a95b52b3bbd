"""Commands that put a question to a stored run."""

import sys
from typing import Annotated, Any, Literal, cast

import typer

from masw_dist.api.options import Asked
from masw_dist.cli import options as o
from masw_dist.cli.designs import Freedom, Sizes
from masw_dist.cli.output import note, only_notes, print_result
from masw_dist.errors import require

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
    arguments: o.RunOrSettings = None,
    design: o.OwnDesign = None,
    sizes: Sizes = None,
    df: Freedom = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="The page to write (report.html, in DIR or else here).")
    ] = None,
    figures: Annotated[
        str | None, typer.Option(metavar="DIR", help="Also save the figures there, as PNG, SVG and PDF.")
    ] = None,
    w: o.RunWeight = None,
    *,
    force: o.Force = False,
    **asked: Any,
) -> None:
    """Write an offline HTML page for the protocol: of a run, or of your own design."""
    folder, settings = o.run_or_settings(arguments, design)
    if folder is not None:
        from masw_dist.api.runs import open_run

        require(sizes is None and df is None, "--sizes and --df are for --design, and a run has its own: remove them.")
        print(open_run(folder).report(out, figures, 0.5 if w is None else w, force, **asked))
        return
    from masw_dist.api import design_reports
    from masw_dist.api.questions import refuse_options

    require(design or settings, "There is nothing to report on: give a run's folder, or --design with its settings.")
    refuse_options(w, cast(Asked, asked))
    with only_notes():
        page = design_reports.report(design, *settings, sizes=sizes, df=df, out=out, figures=figures, force=force)
    print(page)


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
