"""SO-HIP, as whole commands, with Ray's start-up and every design stored"""

import os
import shutil
from statistics import median

from benchmarks import baseline
from benchmarks.commands import Figures, Timed, masw, quickest, rows
from masw_dist.config import load


def _run(settings: str = "", **environment: str) -> Timed:
    shutil.rmtree("run", ignore_errors=True)
    return masw(f"run experiment=sohip ray.workers=2 {settings} --out run", **environment)


def measure() -> Figures:
    cache = {"NUMBA_CACHE_DIR": os.path.abspath("kernels")}
    yield "first run, compiling the kernels", f"{_run(**cache).seconds:.1f} s"
    study = load(["experiment=sohip"]).study
    rounds = [(_run(**cache), baseline.seconds_for(study, False), baseline.seconds_for(study, True)) for _ in range(5)]
    runs, *baselines = zip(*rounds, strict=True)
    ours = median(timed.seconds for timed in runs)
    yield "later runs (median of 5)", f"{ours:.1f} s"
    for name, seconds in zip(("plain", "tuned"), map(median, baselines), strict=True):
        yield f"the {name} baseline on the same space", f"{seconds:.1f} s; masw takes {ours / seconds:.2f} of it"
    status = rows("status run")[0]
    yield "disk", f"{status['bytes'] / status['identifiable']:.1f} bytes a design"
    yield "most memory in one process", f"{max(timed.megabytes for timed in runs):.0f} MB"
    for command in ("--help", "best run", "frontier run", "best run --where 'var_1 < 0.05'"):
        yield f"masw {command}", f"{quickest(command):.2f} s"
    yield "masw best run --power-type combined", f"{masw('best run --power-type combined').seconds:.2f} s"
    for settings in ("test.power_type=combined", "test.correction=dunnett"):
        seconds = _run(settings, **cache).seconds
        yield settings, f"{seconds:.1f} s; {seconds / ours:.2f} times the plain run"
