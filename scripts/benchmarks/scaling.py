"""Time and memory at ten times the size, on two workers"""

from benchmarks.commands import Figures, masw, rows

_STUDY = "experiment=four_arms ray.workers=2"


def measure() -> Figures:
    masw(f"run {_STUDY} space.periods=5 search.keep=frontier --out compiled")
    pairs = {
        "frontier": (_STUDY, f"{_STUDY} space.m=8..17"),
        "every design": tuple(
            f"experiment=sohip ray.workers=2 limits.disk_gb=9 space.periods=6 space.m={m}"
            for m in ("1..8", "1..80 space.max_per_cluster=null")
        ),
    }
    for name, studies in pairs.items():
        for number, settings in enumerate(studies):
            folder = f"{name[:5]}{number}"
            timed, status = masw(f"run {settings} --out {folder}"), rows(f"status {folder}")[0]
            designs, seconds = status["enumerated"], status["seconds"]
            figure = f"{seconds:.1f} s, {seconds / designs * 1e9:.2f} ns a design; {timed.megabytes:.0f} MB"
            yield f"{name}: {designs:,} designs", figure
