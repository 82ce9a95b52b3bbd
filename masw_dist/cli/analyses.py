"""Commands that make many searches or simulations."""

from typing import Annotated

from typer import Argument, Exit, Option

from masw_dist.cli import options as o
from masw_dist.cli.output import note, only_notes, print_result
from masw_dist.errors import MaswError


def confirm(
    folder: o.Directory,
    arguments: Annotated[
        list[str] | None, Argument(metavar="[ray.KEY=VALUE]...", help="Where to work, such as ray.workers=4.")
    ] = None,
    trials: Annotated[int, Option(metavar="N", help="The fresh trials that a design must pass.")] = 10_000,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same answer.")] = 0,
    limit: Annotated[int, Option(metavar="N", help="The most designs to simulate.")] = 1_000,
    partial: Annotated[bool, Option("--partial", help="Try the designs of an unfinished run.")] = False,
    form: o.Format = "table",
) -> None:
    """Simulate a run's designs by rising cost, until one keeps its promise."""
    from masw_dist.api.runs import open_run

    with only_notes():
        run = open_run(folder)
        result = run.confirm(*arguments or (), trials=trials, seed=seed, limit=limit, partial=partial, progress=True)
    print_result(result, form)


def sensitivity(
    arguments: Annotated[
        list[str],
        Argument(metavar="[FILE.yaml] KEY=VALUE...", help="Settings, and a sweep such as model.icc=0.01,0.05,0.1."),
    ],
    design: Annotated[
        list[str] | None,
        Option("--design", metavar="DESIGN", help="A design to follow, as text or a file. Repeatable."),
    ] = None,
    design_m: Annotated[int | None, Option(metavar="M", help="Those designs' m, if the space has several.")] = None,
    criterion: o.Criterion = "D",
    out: o.Out = None,
    form: o.Format = "table",
) -> None:
    """Find optimal and robust designs over a grid of models."""
    from masw_dist.api import sensitivity as api

    try:
        with only_notes():
            result = api.sensitivity(
                *arguments, designs=design or (), design_m=design_m, criterion=criterion, out=out, progress=True
            )
    except KeyboardInterrupt:
        note(["Interrupted. Finished shards are kept: give the same command again to resume."])
        raise Exit(130) from None
    print_result(result, form)


def reproduce(
    names: Annotated[
        list[str] | None, Argument(metavar="[NAME]...", help="Such as table3 or figure1 (all of them).")
    ] = None,
    out: Annotated[str, Option(metavar="DIR", help="A folder for the runs and figures.")] = "runs/paper",
    form: o.Format = "table",
) -> None:
    """Recompute the paper's results, beside the printed ones."""
    from masw_dist.paper import reproduce as paper

    with only_notes():
        result = paper(names or (), out)
    print_result(result, form)
    if mismatches := sum(row["status"] == "MISMATCH" for row in result):
        raise MaswError(f"{mismatches} result(s) do not match the paper: this installation cannot be trusted.")
