"""the studies that a careful statistician runs, with 60 s to search"""

from benchmarks.answers import answers
from benchmarks.cases import FOLDER, Bench, Case, Figures
from benchmarks.commands import CHECKOUT

_THREE = (
    "space.arms=3 space.periods=5..7 space.clusters=12..30 space.m=10..40 space.start=0 model.coding=versus_control "
    "model.icc=0.05 model.cac=0.8 test.delta=[0.3,0.3] test.sides=2 cost.cluster=200"
)
_STUDIES = {
    "two arms against control, Dunnett": f"{_THREE} test.correction=dunnett",
    "the same, Holm": f"{_THREE} test.correction=holm",
    "planning, Kenward-Roger": "experiment=planning test.df=kenward_roger",
    "planning, exposure times": "experiment=planning model.exposure_weights=[0,1]",
    "planning, a build-up": "experiment=planning model.build_up=1",
}
_SMALLER = "space.periods=7 space.clusters=30 space.m=40 search.method=exact search.time_limit=1"


def measure(bench: Bench) -> Figures:
    for name, settings in _STUDIES.items():
        (timed,) = bench.time(Case(name, f"{settings} search.time_limit=60", _SMALLER))
        row = CHECKOUT.rows(f"best {FOLDER} --w 1")[0]
        yield name, f"cheapest {row['cost']:g}, bound {row['cost_bound'] or 0:g}; {timed}"
        yield "  frontiers", answers().proofs
