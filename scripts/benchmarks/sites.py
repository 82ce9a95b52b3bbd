"""36 named sites in four strata, with 60 s to search"""

from pathlib import Path

from benchmarks.answers import answers
from benchmarks.cases import FOLDER, Bench, Case, Figures
from benchmarks.commands import CHECKOUT

SITES = "sites.csv"
_STUDY = (
    f"space.sites={SITES} space.arms=3 space.periods=8 model.icc=0.05 model.cac=0.8 test.delta=[0.2,0.2] "
    "search.time_limit=60"
)
_SMALL = "space.periods=4 space.max_switches_per_period=null test.power=0 search.method=exact search.time_limit=1"
CASES = (
    Case("any roll-out", _STUDY, _SMALL),
    Case("from control, 8 switches a period", f"{_STUDY} space.start=0 space.max_switches_per_period=8", _SMALL),
)


def write_sites() -> None:
    """Sizes run from 8 to 75, and the strata differ in their mean size."""
    rows = ["site,size,stratum,beds,teaching"]
    for number in range(36):
        stratum = number % 4
        size = 8 + 9 * stratum + number * 17 % 41
        rows.append(f"site {number + 1},{size},{'ABCD'[stratum]},{100 + number * 53 % 400},{int(number % 3 == 0)}")
    Path(SITES).write_text("\n".join(rows) + "\n")


def measure(bench: Bench) -> Figures:
    write_sites()
    for case in CASES:
        (timed,) = bench.time(case)
        yield case.name, str(timed)
        for criterion in "DAE":
            row = CHECKOUT.rows(f"best {FOLDER} --w 0 --criterion {criterion}")[0]
            standing = "proved" if row["proved"] else f"bound {row['efficiency_bound'] or 0:.5f} of it"
            yield f"  {criterion}", f"{row[f'crit_{criterion.lower()}']:.10g}, {standing}"
        yield "  frontiers", answers().proofs
