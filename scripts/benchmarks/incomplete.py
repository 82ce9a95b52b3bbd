"""choosing what to measure, with 60 s to search, beside greedy removal"""

import json

from benchmarks.answers import answers
from benchmarks.cases import FOLDER, Bench, Case, Figures, typical
from benchmarks.commands import CHECKOUT, ROOT

_ARMS = "space.arms=3 space.periods=8 space.clusters=12..24 space.m=20 model.icc=0.05 test.delta=[0.3,0.3]"
_PRICED_ARMS = {"name": "cost.arm", "config": f"{_ARMS} cost.arm=[0,50,120]", "w": 1, "best_known": {"cost": 3480}}


def measure(bench: Bench) -> Figures:
    references = json.loads((ROOT / "tests" / "reference" / "searches.json").read_text())["cases"]
    for reference in [*(case for case in references if case["topic"] == "incomplete"), _PRICED_ARMS]:
        ((column, known),) = reference["best_known"].items()
        case = Case(reference["name"], f"{reference['config']} search.time_limit=60", "search.time_limit=1")
        (timed,) = bench.time(case)
        row = CHECKOUT.rows(f"best {FOLDER} --w {reference['w']} --criterion A")[0]
        bound = (row["cost_bound"] or 0) / row["cost"] if column == "cost" else row["efficiency_bound"] or 0
        standing = f"bound {bound:.5f} of it, {'proved' if row['proved'] else 'not proved'}"
        yield f"{case.name} (best known {known:.10g})", f"{column} {row[column]:.10g}, {standing}; {timed}"
        yield "  frontiers", answers().proofs
        removal = typical(
            [CHECKOUT.python("-m", "benchmarks.greedy", *case.settings.split()) for _ in range(bench.repeats)]
        )
        if (found := json.loads(removal.output)) is None:
            yield "  greedy removal", f"no design; {removal}"
            continue
        yield "  greedy removal", f"{column} {found[column]:.10g}, {found[column] / row[column] - 1:+.1%}; {removal}"
        if found[column] < bound * row[column] * (1 - 1e-8):
            yield "", bench.fault(f"{case.name}: greedy removal's {found['design']} is better than the bound allows")
