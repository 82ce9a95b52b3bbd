"""experiment=planning, as a whole command on two cores"""

from benchmarks.commands import Figures, masw, rows
from benchmarks.large import against_enumeration


def measure() -> Figures:
    masw("run experiment=planning space.periods=6 space.clusters=[7,20] space.m=40")  # compiles the kernels
    timed = masw("run experiment=planning --out run")
    yield "the run", f"{timed.seconds:.0f} s, {timed.megabytes:.0f} MB"
    yield "enumeration", against_enumeration("experiment=planning", timed.seconds)
    row = rows("best run --w 1")[0]
    size = f"{row['clusters']} clusters, {row['periods']} periods, m={row['m']}"
    yield "the cheapest adequate trial", f"cost {row['cost']:g}: {size}; proved: {row['proved']}"
    for criterion in "DAE":
        found = rows(f"frontier run --criterion {criterion}")
        proved, least = sum(row["proved"] for row in found), min(row["efficiency_bound"] for row in found)
        yield f"frontier for {criterion}", f"{len(found)} designs, {proved} proved; least efficiency_bound {least:.6f}"
