"""questions, sensitivity, simulation and the report, as whole commands"""

from functools import partial
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.cases import Bench, Figures, without_compiling
from benchmarks.commands import CHECKOUT, Timed, Version
from benchmarks.searches import SOHIP

_PAPER = "--design 000112|000112|001122|001122|011222|011222 experiment=sohip space.m=8"
_ROBUST = "--design 00000|00001|00112|01122|11222|12222 experiment=sohip space.m=6 test.df=kenward_roger"
_STREAM = "SELECT design, m, objective FROM scored(0.5, 'D')"
_MOST_FOR_TABLE = 0.3  # seconds
# The rows come first, so what follows is all that the table adds, with any library that it loads.
_TIMING_THE_TABLE = """
import sys, time, masw_dist
best = masw_dist.open_run(sys.argv[1]).best()
started = time.perf_counter()
best.notes
print(time.perf_counter() - started)
"""


def _commands(small: bool) -> dict[str, str]:
    """RUN stands for a run of SO-HIP that kept every design."""
    side, step = (3, 0.5) if small else (30, 0.01)
    return {
        "--help": "--help",
        "best": "best RUN",
        "admissible, in SQL": "sql RUN \"SELECT * FROM admissible(0.5, 'D')\"",
        "frontier": "frontier RUN",
        "best, with a --where that reads the shards": "best RUN --where 'var_1 < 0.1'",
        "best --power-type combined": "best RUN --power-type combined",
        "scored: the ten best": f'sql RUN "{_STREAM} WHERE qualifies ORDER BY objective LIMIT 10"',
        "scored: 100,000 rows streamed as CSV": f'sql RUN "{_STREAM} LIMIT 100000" --format csv',
        "scored: 1,000,000 rows streamed as CSV": f'sql RUN "{_STREAM} LIMIT 1000000" --format csv',
        "report": "report RUN --out OUT.html",
        "simulate 2,000 trials under the null and under delta": f"simulate {_PAPER}",
        "simulate as many, under Kenward and Roger's test": f"simulate {_ROBUST}",
        f"sensitivity: {side * side} points, two arms": "sensitivity experiment=two_arms_sensitivity --out OUT "
        f"model.var_cluster=linspace(0.001,0.25,{side}) model.var_residual=linspace(0.25,4,{side})",
        f"sensitivity: {1 / step:.0f} points, three arms": "sensitivity experiment=three_arms --out OUT "
        f"model.cluster_mean_correlation=range(0,1,{step})",
    }


def measure(bench: Bench) -> Figures:
    versions = [version for version in (CHECKOUT, bench.beside) if version]
    for version in versions:
        bench.once(SOHIP, version, version.name)
    status = CHECKOUT.rows(f"status {CHECKOUT.name}")[0]
    yield f"SO-HIP's {status['identifiable']:,} designs", f"{status['bytes'] / status['identifiable']:.1f} bytes each"
    yield "the table of cases, within best", _table_of_cases(bench)
    for name, command in _commands(bench.small).items():
        runs, refusal = bench.take_turns(partial(_warm, command))
        ours = runs[CHECKOUT]
        yield name, str(ours)
        if revision := bench.beside:
            theirs = runs.get(revision)
            figure = f"{theirs}; share {ours.seconds / theirs.seconds:.3f}" if theirs else f"cannot run it ({refusal})"
            yield f"  {revision.name}", figure


def _table_of_cases(bench: Bench) -> str:
    timings = [float(CHECKOUT.python("-c", _TIMING_THE_TABLE, CHECKOUT.name).output) for _ in range(bench.repeats)]
    seconds = median(timings)
    if seconds > _MOST_FOR_TABLE and not bench.small:
        return bench.fault(f"the table of cases takes {seconds:.2f} s, and may take {_MOST_FOR_TABLE} s")
    return f"{seconds:.3f} s"


def _warm(command: str, version: Version) -> Timed:
    return without_compiling(version, partial(_once, version, command))


def _once(version: Version, command: str) -> Timed:
    """OUT is new each time, since a finished analysis would only be read again."""
    with TemporaryDirectory(dir=".") as folder:
        return version.masw(command.replace("RUN", version.name).replace("OUT", f"{folder}/out"), keep_output=False)
