"""exact search far past enumeration, and how often stochastic search finds known optima"""

from statistics import median

from benchmarks.answers import answers
from benchmarks.cases import Bench, Case, Figures
from benchmarks.searches import FOUR_ARMS

_SIXTEEN_CLUSTERS = Case(
    "exact: 4 arms, 8 periods, 16 clusters",
    "space.arms=4 space.periods=8 space.clusters=16 space.m=8 model.icc=0.05 search.method=exact search.time_limit=50",
    "space.periods=4 space.clusters=6",
)
_OPTIMA = {"D": 1.960589221e-05, "A": 0.02791570337, "E": 0.02852060901}  # of four_arms, by enumeration
_SEEDS = 3  # for each repeat


def measure(bench: Bench) -> Figures:
    (timed,) = bench.time(_SIXTEEN_CLUSTERS)
    answered = answers()
    yield _SIXTEEN_CLUSTERS.name, f"{timed}; {answered.proofs}"
    yield "  optima", ", ".join(f"{name} {value:.10g}" for name, value in _values(answered.frontiers).items())
    for algorithm in ("annealing", "cross_entropy"):
        hits, seconds = 0, []
        for seed in range(1 if bench.small else _SEEDS * bench.repeats):
            search = f"search.method=stochastic search.algorithm={algorithm} search.seed={seed} ray.workers=0"
            seconds.append(bench.once(Case(algorithm, f"{FOUR_ARMS.settings} {search}", "search.time_limit=1")).seconds)
            hits += all(value <= _OPTIMA[name] * (1 + 1e-9) for name, value in _values(answers().frontiers).items())
        figure = f"all three optima in {hits} of {len(seconds)} seeds, {median(seconds):.1f} s each"
        yield f"four_arms by {algorithm}, on one core", figure


def _values(frontiers: dict[str, list[dict[str, float]]]) -> dict[str, float]:
    return {name: rows[-1][f"crit_{name.lower()}"] for name, rows in frontiers.items()}
