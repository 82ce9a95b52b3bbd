"""Commands about a run's folder."""

from masw_dist.cli import options as o
from masw_dist.cli.output import note, print_rows
from masw_dist.errors import MaswError


def status(folder: o.Directory, form: o.Format = "table") -> None:
    """Show how far a run has got."""
    from masw_dist.api.runs import open_run
    from masw_dist.quantities import amount, duration, quantity

    row = open_run(folder).status()
    if form != "table":
        print_rows([row], form)
        return
    state = "damaged" if row["damaged_files"] else "complete" if row["complete"] else "unfinished"
    print(f"The {row['kind']} is {state}: {row['files']:,} files, {amount(row['bytes'])}.")
    if row["kind"] == "search":
        print(f"Shards:  {row['shards_done']:,} of {row['shards_planned']:,} done, in {duration(row['seconds'])}")
        print(f"Method:  {row['method']}, keeping {'every design' if row['keep'] == 'all' else 'the frontier'}")
        counts = f"{row['enumerated']:,} enumerated, {row['identifiable']:,} of them identifiable"
        print(f"Designs: {quantity(row['designs'])} in the space; {counts}")
    elif "shards_done" in row:
        print(f"Shards:  {row['shards_done']:,} of {row['shards_planned']:,} done")
    if state != "complete":
        note(["Unless it is still going, give the same command again to finish it."])


def verify(folder: o.Directory, form: o.Format = "table") -> None:
    """Check every file of a run against its checksum."""
    from masw_dist.api.runs import open_run

    run = open_run(folder)
    damage = run.verify()
    row = run.status()
    if damage or form != "table":
        print_rows([{"file": name, "fault": fault} for name, fault in damage.items()], form)
    if damage:
        raise MaswError(
            f"{len(damage):,} of {row['files']:,} files are damaged: give the run's command again to repair them."
        )
    if form == "table":
        print(f"All {row['files']:,} files are intact." + " The run is unfinished." * (not row["complete"]))
