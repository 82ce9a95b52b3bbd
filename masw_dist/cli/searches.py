"""`masw run`."""

import gc
from typing import TYPE_CHECKING, Annotated, Any

import typer

from masw_dist.cli import options as o
from masw_dist.cli.output import note, only_notes, print_result, print_rows, quoted
from masw_dist.errors import InputError, NoDesignError

if TYPE_CHECKING:
    from masw_dist.config import Config
    from masw_dist.report.formats import Format

Rows = list[dict[str, Any]]

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000  # a search keeps several for each size, and leaves few in cycles


def run(
    arguments: o.Overrides = None,
    out: o.Out = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only count the designs, and estimate time and disk.")
    ] = False,
    multirun: Annotated[bool, typer.Option("--multirun", "-m", help="One run for each value of key=a,b,c.")] = False,
    form: o.Format = "table",
) -> None:
    """Search a space of designs, and show the cheapest that is adequate."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from masw_dist.config import expand, load

    if not arguments:
        raise InputError("There is nothing to run: give settings or a YAML file, or try `masw run experiment=sohip`.")
    points = expand(arguments) if multirun else [(arguments, {})]
    configs = [load(point) for point, _ in points]  # every one is checked before any work
    from masw_dist.api.searches import default_folder

    rows: Rows = []
    empty = False
    for number, (config, (_, swept)) in enumerate(zip(configs, points, strict=True)):
        folder = default_folder(config) if out is None else _within(out, number, swept) if multirun else out
        if swept and form == "table":
            print("\n" * bool(number) + "== " + " ".join(f"{key}={value}" for key, value in swept.items()), flush=True)
        try:
            found = _estimate(config, folder, form) if dry_run else _search(config, folder, form)
        except NoDesignError as error:
            note([str(error)])
            found = []
            empty = True
        rows += [swept | {"folder": folder} | row if multirun else row for row in found]
    if form != "table":
        print_rows(rows, form)
    elif multirun and out is not None and rows and not dry_run:
        query = "SELECT run, design, m, cost FROM admissible(0.5, 'D') WHERE rank = 1"
        print(f'\nAll the runs together:\n  masw sql {_shown(out)} "{query}"')
    if empty:
        raise typer.Exit(NoDesignError.exit_code)


def _within(out: str, number: int, swept: dict[str, str]) -> str:
    from masw_dist.store.multirun import run_name

    options = _options(out)
    return f"{out.removesuffix(options).rstrip('/')}/{run_name(number, swept)}{options}"


def _options(out: str) -> str:
    from masw_dist.store.buckets import Address

    return Address.of(out).options if out.startswith("s3://") else ""


def _shown(folder: str) -> str:
    """As a word of a command, without any credentials."""
    from masw_dist.store.folder import Folder

    place = Folder.at(folder)
    return quoted(("./" * folder.startswith("-") + folder) if place.is_local else f"{place}{_options(folder)}")


def _estimate(config: "Config", folder: str, form: "Format") -> Rows:
    from masw_dist.api.searches import keeping, methods, plan, with_scale_in_reach
    from masw_dist.execution.start import require_runnable
    from masw_dist.quantities import amount, duration, quantity
    from masw_dist.store.folder import Folder

    needs = plan(config)
    config = with_scale_in_reach(config, needs)
    searched = needs.plan.is_searched
    if form == "table":
        workers = {None: "a cluster of up to 1,000 cores", 0: "one core, without Ray"}.get(needs.workers)
        print(f"Designs: {quantity(needs.plan.designs)} row-sorted; {methods(needs)}")
        print(f"Shards:  {quantity(needs.plan.shards)}" + ", and more as the search goes on" * searched)
        workers = workers or f"{needs.workers} worker(s)"
        print(f"Time:    {'up to ' * searched}about {duration(needs.seconds)} on {workers}")
        if searched:
            moves = ", and it moves to Ray if it takes longer" * (needs.workers == 0 and config.ray.workers is None)
            print(f"         The search ends once it is proved. That usually takes seconds{moves}.")
        size = f"about {amount(needs.disk)}. " * (needs.plan.keep != "all")
        print(f"Disk:    {size}{keeping(config, needs)}")
    try:
        require_runnable(config.study, needs, config.limits, Folder.at(folder))
    except InputError as error:
        note([f"This run would be refused. {error}"])
    row = {"designs": needs.plan.designs, "shards": needs.plan.shards, "keep": needs.plan.keep}
    return [row | {"seconds": round(needs.seconds, 1), "bytes": round(needs.disk)}]


def _search(config: "Config", folder: str, form: "Format") -> Rows:
    from masw_dist.api.questions import question_of
    from masw_dist.api.result import Result, result_of
    from masw_dist.api.searches import carry_out
    from masw_dist.evaluation.stress import stress
    from masw_dist.query import admissible
    from masw_dist.report.runs import run_blocks
    from masw_dist.report.words import caveats
    from masw_dist.store.folder import Folder
    from masw_dist.store.reader import open_stored

    place = Folder.at(folder)
    name = _shown(folder)
    try:
        with only_notes():
            carry_out(config, folder, progress=True)
    except KeyboardInterrupt:
        note([f"Interrupted. Finished shards are kept in {name}: give the same command again to resume."])
        raise typer.Exit(130) from None
    stored = open_stored(place)
    hull = admissible.find_hull(stored, question_of(stored.manifest.study, {}))
    found = admissible.frontier_of(stored, hull)
    if form != "table":
        note([*result_of(found).notes, f"The run is in {name}."])
        return found.rows
    cheapest = admissible.best_of(stored, hull, 1.0)
    layout = run_blocks(cheapest, stress(cheapest, cheapest.rows[:1])[0], found)
    print_result(Result(found.rows, layout, caveats(cheapest)), form)
    hints = {
        "This design in full": f"masw best {name} --w 1",
        "Every admissible design": f"masw frontier {name}",
        "The stored designs": f'masw sql {name} "SELECT * FROM designs LIMIT 5"',
        "A page for the protocol": f"masw report {name}",
    }
    print(f"\nThe run is in {name}.")
    if config.study.has_target and config.study.model.custom is None:
        print(f"Before you rely on its power, check it by simulation: masw confirm {name}")
    for purpose, command in hints.items():  # on separate lines, since cmd.exe has no comment to end a line with
        print(f"{purpose}:\n  {command}")
    return found.rows
