import argparse
import os
import platform
import sys
import tempfile
from contextlib import chdir
from importlib import import_module
from pathlib import Path

SECTIONS = (
    "searches",
    "real_trials",
    "hard_studies",
    "incomplete",
    "sites",
    "randomisation",
    "peer",
    "methods",
    "scaling",
    "sharing",
    "scheduling",
    "analyses",
    "confirmations",
)
_SIDE_BY_SIDE = ("searches", "analyses")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("scripts/benchmark", description="All sections take about half an hour.")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    both = " and ".join(_SIDE_BY_SIDE)
    parser.add_argument("--beside", metavar="REV", help=f"a git revision to run side by side, in {both}")
    parser.add_argument("--repeats", type=int, default=1, metavar="N", help="give the median of N runs (1)")
    parser.add_argument("--small", action="store_true", help="shrink every case, to check the benchmark itself")
    return parser


def main() -> None:
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # before NumPy loads
    from benchmarks.cases import Bench
    from benchmarks.commands import BenchmarkError, extract

    parser = _parser()
    given = parser.parse_intermixed_args()
    sections = given.sections or (_SIDE_BY_SIDE if given.beside else SECTIONS)
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}: choose from {', '.join(SECTIONS)}")
    if given.beside and (alone := set(sections) - set(_SIDE_BY_SIDE)):
        parser.error(f"{alone.pop()} has its own yardstick: run it without --beside")
    if given.repeats < 1:
        parser.error(f"--repeats {given.repeats} is out of range: give 1 or more")
    with tempfile.TemporaryDirectory(prefix="masw-") as home:
        try:
            bench = Bench(extract(given.beside, Path(home)) if given.beside else None, given.repeats, given.small)
        except BenchmarkError as error:
            parser.error(str(error))
        cases = "; SHRUNKEN CASES" * bench.small
        print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}{cases}")
        for section in sections:
            module = import_module(f"benchmarks.{section}")
            print(f"\n{section}: {module.__doc__}", flush=True)
            with tempfile.TemporaryDirectory(dir=home) as folder, chdir(folder):
                try:
                    for name, figure in module.measure(bench):
                        print(f"  {name:52} {figure}", flush=True)
                except BenchmarkError as error:
                    print(f"  {bench.fault(f'{section}: {error}')}", flush=True)
    if bench.faults:
        sys.exit("\n".join(["\nChecks failed:", *bench.faults]))


if __name__ == "__main__":
    main()
