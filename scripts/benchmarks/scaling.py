"""time and memory at ten times the size, on two workers"""

from benchmarks.cases import FOLDER, Bench, Case, Figures
from benchmarks.commands import CHECKOUT

_FRONTIER = "experiment=four_arms ray.workers=2"
_EVERY = "experiment=sohip ray.workers=2 limits.disk_gb=9 space.periods=6"
_SMALLER = "space.periods=5 search.keep=frontier", "space.periods=4"
_PAIRS = (
    (Case("frontier", _FRONTIER, _SMALLER[0]), Case("frontier", f"{_FRONTIER} space.m=8..17", _SMALLER[0])),
    (
        Case("every design", f"{_EVERY} space.m=1..8", _SMALLER[1]),
        Case("every design", f"{_EVERY} space.m=1..80 space.max_per_cluster=null", _SMALLER[1]),
    ),
)


def measure(bench: Bench) -> Figures:
    for pair in _PAIRS:
        megabytes = []
        for case in pair:
            (timed,), status = bench.time(case), CHECKOUT.rows(f"status {FOLDER}")[0]
            designs = status["enumerated"]
            megabytes.append(timed.megabytes)
            pace = f"{status['seconds'] / designs * 1e9:.3g} ns a design without start-up"
            yield f"{case.name}: {designs:,} designs", f"{timed}; {pace}"
        yield "  memory at ten times the size", f"{megabytes[1] / megabytes[0]:.2f} times as much"
