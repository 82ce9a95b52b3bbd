"""whole runs, and any revision beside them"""

from functools import partial

from benchmarks import baseline
from benchmarks.answers import Answers, answers, differences
from benchmarks.cases import Bench, Case, Figures
from benchmarks.commands import CHECKOUT, Timed, Version
from masw_dist.config import load

PLANNING = Case("planning", "experiment=planning", "space.periods=6 space.clusters=[7,20] space.m=40")
SOHIP = Case("sohip", "experiment=sohip", "space.periods=3..4")
FOUR_ARMS = Case("four_arms", "experiment=four_arms", "space.periods=5 search.keep=frontier")
TWENTY_CLUSTERS = Case(
    "3 arms, 6 periods, 20 clusters",
    "space.arms=3 space.periods=6 space.clusters=20 space.m=8 model.icc=0.05",
    "space.periods=4 space.clusters=8 search.method=exact",
)
_TWO_ARMS = Case(
    "2 arms, 22,550 sizes, decay",
    "space.periods=4..13 space.clusters=6..60 space.m=10..50 model.icc=0.05 model.cluster_decay=0.9 test.delta=0.2 "
    "test.sides=2 cost.cluster=200",
    "space.periods=[4,13] space.clusters=[6,60] space.m=50",
)
_ONE_CORE = "space.m=8 model.icc=0.05 search.method=exhaustive search.keep=frontier ray.workers=0"
_THREE = "space.arms=3 space.periods=6"
_ENUMERATIONS = {
    "random treatment effects": f"{_THREE} space.clusters=9 model.var_treatment=0.02",
    "a linear trend": f"{_THREE} space.clusters=10 model.time=linear",
    "5 arms": "space.arms=5 space.periods=5 space.clusters=6",
    "5 arms whose costs differ": "space.arms=5 space.periods=4 space.clusters=6 cost.arm=[0,1,2,3,4]",
    "a binary outcome": f"{_THREE} space.clusters=9 model.outcome=binary model.control=0.3 test.treated=[0.2,0.12] "
    "test.power=0",
    "windows": f"{_THREE} space.clusters=5 space.observe=window",
    "sizes that vary": f"{_THREE} space.clusters=10 model.size_cv=0.5",
}
CASES = (
    PLANNING,
    _TWO_ARMS,
    TWENTY_CLUSTERS,
    TWENTY_CLUSTERS._replace(name="the same, with an empty kernel cache", cold=True),
    Case(
        "4 arms, 12 periods, 24 clusters",
        "space.arms=4 space.periods=12 space.clusters=24 space.m=8 model.icc=0.05",
        "space.periods=4 space.clusters=8 search.method=exact",
    ),
    *(Case(f"enumerating {name}", f"{own} {_ONE_CORE}", "space.clusters=4") for name, own in _ENUMERATIONS.items()),
    SOHIP,
    FOUR_ARMS,
)


def measure(bench: Bench) -> Figures:
    for case in CASES:
        runs, refusal = bench.take_turns(partial(_once, bench, case))
        ours, answered = runs[CHECKOUT], answers(CHECKOUT.name)
        yield case.name, f"{ours}; {answered.proofs}"
        if _ONE_CORE in case.settings:
            yield "  against NumPy", _against_numpy(bench.settings(case), answered, ours)
        if revision := bench.beside:
            if refusal:
                yield f"  {revision.name}", f"cannot run it ({refusal})"
                continue
            theirs, before = runs[revision], answers(revision.name, revision)
            yield f"  {revision.name}", f"{theirs}; {before.proofs}"
            if found := differences(answered, before):
                verdict = bench.fault(f"{case.name}: they differ in {', '.join(found)}")
            else:
                counted = answered.is_enumerated and before.is_enumerated
                verdict = "the same frontiers" + ", counts and extremes" * counted
            yield "  share of its time", f"{ours.seconds / theirs.seconds:.3f}; {verdict}"


def _once(bench: Bench, case: Case, version: Version) -> Timed:
    bench.warm(case, version)
    return bench.once(case, version, version.name)


def _against_numpy(settings: str, answered: Answers, timed: Timed) -> str:
    study, designs = load(settings.split()).study, answered.status["enumerated"]
    plain = baseline.quickest(study, study.space.all_sizes[0], 200_000)
    whole, alone = (designs / seconds / plain for seconds in (timed.seconds, max(answered.status["seconds"], 0.01)))
    return f"{designs:,} designs; NumPy scores {plain:,.0f} a second: {whole:,.0f} times, {alone:,.0f} without start-up"
