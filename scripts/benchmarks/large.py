"""Exact and stochastic search, as whole commands on two cores; one run answers D, A and E"""

import masw_dist
from benchmarks.commands import Figures, masw, rows
from masw_dist.config import load
from masw_dist.quantities import duration, quantity
from masw_dist.search.plan import make_plan

_SPACES = {
    "3 arms, 6 periods, 20 clusters": "space.arms=3 space.periods=6 space.clusters=20 space.m=8",
    "2 arms, 12 periods, 40 clusters, decay": "space.periods=12 space.clusters=40 space.m=20 model.cluster_decay=0.8",
    "4 arms, 8 periods, 16 clusters": "space.arms=4 space.periods=8 space.clusters=16 space.m=8 search.time_limit=50",
}
_FOUR_ARMS = {"D": 1.960589221e-05, "A": 0.02791570337, "E": 0.02852060901}  # the optima, by enumeration
_SEEDS = 20


def against_enumeration(settings: str, seconds: float) -> str:
    plan = make_plan(load([*settings.split(), "search.method=exhaustive", "search.keep=frontier"]).study, 0)
    return f"{duration(plan.seconds / 2)} (estimate), or {quantity(plan.seconds / 2 / seconds)} times as long"


def measure() -> Figures:
    small = "run experiment=three_arms search.method=exact ray.workers=0"
    yield "compiling the kernels, once", f"{masw(small + ' --out cold', NUMBA_CACHE_DIR='kernels').seconds:.0f} s"
    masw(small)
    for number, (name, settings) in enumerate(_SPACES.items()):
        settings += " model.icc=0.05"
        seconds = masw(f"run {settings} search.method=exact --out run{number}").seconds
        yield name, f"{seconds:.1f} s; enumeration: {against_enumeration(settings, seconds)}"
        for criterion in "DAE":
            row = rows(f"best run{number} --criterion {criterion}")[0]
            standing = "proved" if row["proved"] else f"efficiency_bound {row['efficiency_bound']:.5f}"
            yield f"  {criterion}", f"{row[f'crit_{criterion.lower()}']:.10g}, {standing}"
    for algorithm in ("annealing", "cross_entropy"):
        hits, seconds = 0, 0.0
        for seed in range(_SEEDS):
            settings = f"experiment=four_arms search.method=stochastic search.algorithm={algorithm} search.seed={seed}"
            found = masw_dist.run(*settings.split(), "ray.workers=0")
            values = {name: found.best(0, name)[0][f"crit_{name.lower()}"] for name in _FOUR_ARMS}
            hits += all(values[name] <= optimum * (1 + 1e-9) for name, optimum in _FOUR_ARMS.items())
            seconds += found.status()["seconds"]
        yield (
            f"four_arms by {algorithm}, one core",
            f"all three optima in {hits} of {_SEEDS} seeds, {seconds / _SEEDS:.1f} s each",
        )
