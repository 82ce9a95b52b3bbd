"""The command that randomises sites."""

from typing import Annotated, Any

from typer import Option

from masw_dist.cli import options as o
from masw_dist.cli.output import only_notes, print_result
from masw_dist.errors import require
from masw_dist.trial.limits import CANDIDATES


@o.asks_but("reference", "reference_m")
def randomise(
    arguments: o.RunOrSettings = None,
    design: o.OwnDesign = None,
    seed: Annotated[int | None, Option(metavar="N", help="Needed. The same seed gives the same list.")] = None,
    balance: Annotated[str | None, Option(metavar="A,B", help="Columns of the sites file to balance.")] = None,
    keep: Annotated[float | None, Option(metavar="SHARE", help="The best balanced share to draw from (0.1).")] = None,
    chances: Annotated[bool, Option("--chances", help="Each site's chance of each sequence, and no draw.")] = False,
    candidates: Annotated[int, Option(metavar="N", help="Past this many allocations, sample them.")] = CANDIDATES,
    out: Annotated[str | None, Option(metavar="FILE", help="Write the list as .csv or .xlsx, and a record.")] = None,
    w: o.RunWeight = None,
    *,
    force: o.Force = False,
    form: o.Format = "table",
    **asked: Any,
) -> None:
    """Draw one allocation of a design's sequences to the sites."""
    from masw_dist.api import randomisations
    from masw_dist.api.runs import open_run

    folder, settings = o.run_or_settings(arguments, design)
    require(folder or design, "There is nothing to randomise: give a run's folder, or --design with space.sites.")
    with only_notes():
        result = randomisations.randomise(
            open_run(folder) if folder else design or "",
            *settings,
            seed=seed,
            balance=balance,
            keep=keep,
            chances=chances,
            candidates=candidates,
            out=out,
            force=force,
            w=w,
            **asked,
        )
    print_result(result, form)
