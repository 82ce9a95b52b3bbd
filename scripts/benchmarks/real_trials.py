"""what harder tests and models cost, each against its plain run"""

from benchmarks.answers import answers
from benchmarks.cases import FOLDER, Bench, Case, Figures
from benchmarks.commands import CHECKOUT
from benchmarks.searches import FOUR_ARMS, PLANNING, SOHIP

_ROBUST = Case("sohip_robust", "experiment=sohip_robust", "space.periods=5 space.m=5..8")
_TESTS = ("test.correction=dunnett", "test.power_type=combined")
_BINARY = Case(
    "a binary outcome, 7,905 sizes, 3 scenarios",
    "space.periods=5..9 space.clusters=10..40 space.m=10..60 model.outcome=binary model.control=0.3 test.treated=0.2 "
    "model.icc=0.03 model.cac=0.8 uncertain.icc=[0.01,0.08] model.size_cv=0.5 test.df=clusters-2 cost.cluster=200",
    "space.periods=9 space.clusters=[10,40] space.m=30 search.method=exact",
)
_SECOND_OUTCOME = (
    "outcomes.readmission.model.outcome=binary outcomes.readmission.model.control=0.3 "
    "outcomes.readmission.model.icc=0.03 outcomes.readmission.model.cac=0.8 "
    "outcomes.readmission.test.treated=[0.19,0.11]"
)
_HARDER_PLANNING = {
    "test.compare=pairwise": "test.compare=pairwise",
    "a second outcome": _SECOND_OUTCOME,
    "search.scale=space": "search.scale=space",
}


def measure(bench: Bench) -> Figures:
    yield from _against(bench, SOHIP, _ROBUST)
    yield _cheapest()
    harder = (FOUR_ARMS._replace(name=f"with {test}", settings=f"{FOUR_ARMS.settings} {test}") for test in _TESTS)
    yield from _against(bench, FOUR_ARMS, *harder)
    for name, settings in _HARDER_PLANNING.items():
        yield from _against(
            bench, PLANNING, PLANNING._replace(name=f"with {name}", settings=f"{PLANNING.settings} {settings}")
        )
        yield "  frontiers", answers().proofs
    planning, binary = bench.time(PLANNING, _BINARY)
    yield PLANNING.name, str(planning)
    yield _BINARY.name, f"{binary}; {binary.megabytes / planning.megabytes:.2f} times planning's memory"
    yield _cheapest()
    yield "  frontiers", answers().proofs


def _against(bench: Bench, plain: Case, *harder: Case) -> Figures:
    first, *others = bench.time(plain, *harder)
    yield plain.name, str(first)
    for case, timed in zip(harder, others, strict=True):
        yield case.name, f"{timed}; {timed.seconds / first.seconds:.2f} times as long"


def _cheapest() -> tuple[str, str]:
    row = CHECKOUT.rows(f"best {FOLDER} --w 1")[0]
    size = f"{row['clusters']} clusters, {row['periods']} periods, m={row['m']}"
    return (
        "  its cheapest adequate trial",
        f"cost {row['cost']:g}: {size}; {'proved' if row['proved'] else 'NOT PROVED'}",
    )
