import argparse
import os
import platform
import tempfile
from importlib import import_module

SECTIONS = ("sohip", "kernels", "four_arms", "scaling", "scheduling", "analyses", "large", "planning")


def main() -> None:
    parser = argparse.ArgumentParser("scripts/benchmark", description="All sections together take about 20 minutes.")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    sections = parser.parse_args().sections or SECTIONS
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}: choose from {', '.join(SECTIONS)}")
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for section in sections:
        module = import_module(f"benchmarks.{section}")
        print(f"\n{module.__doc__}", flush=True)
        with tempfile.TemporaryDirectory(prefix="masw-") as folder:
            os.chdir(folder)
            for name, figure in module.measure():
                print(f"  {name:58} {figure}", flush=True)


main()
