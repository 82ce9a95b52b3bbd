"""confirming a design by simulation, after the search"""

import json

from benchmarks.cases import FOLDER, Bench, Case, Figures, typical
from benchmarks.commands import CHECKOUT

_UNEQUAL = (
    "space.periods=3..5 space.clusters=3..10 space.m=[5,10,15,20,30] cost.cluster=200 model.icc=0.05 "
    "model.size_cv=0.9 test.delta=0.6 test.sides=2 test.df=kenward_roger"
)
_RARE = (
    "space.periods=3..4 space.clusters=4..16 space.m=[25,50,100,200] cost.cluster=200 model.outcome=binary "
    "model.mean=0.03 model.icc=0.02 test.delta=-0.9 test.sides=2"
)
_THREE_ARMS = (
    "space.arms=3 space.periods=3..4 space.clusters=3..7 space.m=[5,10,20] cost.cluster=50 model.icc=0.05 "
    "model.cac=0.8 test.delta=[0.7,0.7] test.correction=holm test.df=kenward_roger"
)
_FEWER = "space.periods=4 space.clusters=4..5"

# Each with the most that its answer may cost, where that is known.
_CASES = {
    Case("sizes that vary, Kenward-Roger", _UNEQUAL, _FEWER): 1400,
    Case("the same, after exact search", f"{_UNEQUAL} search.method=exact", _FEWER): 1400,
    Case("rare events", _RARE, "space.periods=3 space.clusters=16 space.m=200"): None,
    Case("three arms, Holm, Kenward-Roger", _THREE_ARMS, _FEWER): None,
}


def measure(bench: Bench) -> Figures:
    command = f"confirm {FOLDER} --trials {2000 if bench.small else 10_000} --format json"
    for case, most in _CASES.items():
        bench.once(case)
        timed = typical([CHECKOUT.masw(command) for _ in range(bench.repeats)])
        rows = json.loads(timed.output)
        for name, row in ((case.name, rows[0]), (f"  confirmed, as design {len(rows)}", rows[-1])):
            rates = f"power {row['simulated_power']:.3f} for {row['formula_power']:.3f}"
            yield name, f"cost {row['cost']:,.0f}, {rates}, error {row['simulated_error']:.3f}"
        yield "  time", str(timed)
        if most is not None and rows[-1]["cost"] > most:
            yield "", bench.fault(f"{case.name}: the confirmed design costs more than {most:,}")
