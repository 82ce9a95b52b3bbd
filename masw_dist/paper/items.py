"""How each of the paper's tables and figures is recomputed."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from masw_dist.api.designs import evaluate
from masw_dist.api.result import Result
from masw_dist.api.runs import Run
from masw_dist.api.searches import run
from masw_dist.api.sensitivity import sensitivity
from masw_dist.errors import InputError
from masw_dist.query.question import Row
from masw_dist.trial.criteria import TIE
from masw_dist.trial.design import design_text, mirror

_CORRELATION = "model.cluster_mean_correlation"


class Check(NamedTuple):
    quantity: str
    printed: str
    computed: str
    agrees: bool


@dataclass
class Bench:
    """The runs that the items share. Each has its own folder under `out`."""

    out: str
    printed: Row
    _grids: dict[str, Result] = field(default_factory=dict)

    def search(self, experiment: str, settings: str = "") -> Run:
        name = re.sub(r"\w+\.(?=[a-z])", "", f"{experiment} {settings}".strip()).replace(" ", ",")
        arguments = [f"experiment={experiment}", "search.keep=frontier", *settings.split()]
        return run(*arguments, out=f"{self.out}/{name}", progress=True)

    def variance_grid(self) -> Result:
        if "variances" not in self._grids:
            axes = ["model.var_cluster=linspace(0.001,0.25,30)", "model.var_residual=linspace(0.25,4,30)"]
            named = [self.printed["figure2"][name] for name in ("X1", "X2")]
            out = f"{self.out}/figures_1_and_2"
            found = sensitivity("experiment=two_arms_sensitivity", *axes, designs=named, out=out, progress=True)
            self._grids["variances"] = found
        return self._grids["variances"]


def _number(quantity: str, printed: str, value: float) -> Check:
    """Equal to as many digits as were printed."""
    digits, _, exponent = printed.partition("e")
    decimals = len(digits.partition(".")[2]) if printed != "0" else 1  # a change of "0" stands among tenths
    scaled = round(value / 10.0 ** int(exponent or 0), decimals) + 0
    computed = f"{scaled:{'+' * (digits[0] in '+-')}.{decimals}f}" + f"e{exponent}" * bool(exponent)
    return Check(quantity, printed, computed, float(computed) == float(printed))


def _optimal(quantity: str, printed: Row, best: Row, criterion: str) -> Check:
    """Designs that tie are compared through their cost and criterion."""
    same = all(abs(printed[key] - best[key]) <= TIE * best[key] for key in ("cost", f"crit_{criterion.lower()}"))
    found = best["design"] + f" (m={best['m']})" * (best["m"] != printed["m"])
    return Check(quantity, printed["design"], found + " (ties)" * (same and found != printed["design"]), same)


def _layouts(bench: Bench, item: Row) -> Iterator[Check]:
    experiment = item["experiment"]
    for settings, design in item["cases"].items():
        printed = evaluate(design, f"experiment={experiment}", *settings.split())[0]
        yield _optimal(_short(settings), printed, bench.search(experiment, settings).best(0)[0], "D")
    for settings, count in item.get("sequences_used", {}).items():
        used = len(set(bench.search(experiment, settings).best(0)[0]["design"].split("|")))
        yield _number(f"{_short(settings)}, sequences", str(count), used)


def _short(settings: str) -> str:
    return re.sub(r"space\.\S+ |model\.", "", settings).replace("cluster_mean_correlation", "E(rho)")


def _comparison(bench: Bench, item: Row) -> Iterator[Check]:
    found = bench.search(item["experiment"])
    proposed = None
    for name, column in item["columns"].items():
        design = column.get("meant", column["design"])
        row = evaluate(design, f"experiment={item['experiment']}", f"space.m={column['m']}")[0]
        proposed = proposed or row
        if "meant" in column:
            literal = evaluate(column["design"], f"experiment={item['experiment']}", f"space.m={column['m']}")[0]
            yield _number(f"{name}: crit_d of the printed matrix", column["figures"]["crit_d"][0], literal["crit_d"])
        for criterion in column.get("criteria", ""):
            for power in (None, *filter(None, [column.get("optimal_at_power")])):
                best = found.best(column["w"], criterion, power=power)[0]
                yield _optimal(
                    f"{name}: {criterion}-optimal" + f" at power {power}" * bool(power), row, best, criterion
                )
        for key, (value, *changes) in column["figures"].items():
            yield _number(f"{name}: {key}", value, row[key])
            yield from (_number(f"{name}: {key}, % change", c, 100 * (row[key] / proposed[key] - 1)) for c in changes)


def _by_correlation(bench: Bench, item: Row) -> Iterator[Check]:
    criterion = item["criterion"]
    grid = f"{_CORRELATION}=range(0,1,0.01)"
    found = sensitivity(
        "experiment=three_arms", grid, criterion=criterion, out=f"{bench.out}/three_arms", progress=True
    )
    optima = [row for row in found if row["role"] == "optimal"]
    for first, last, design in item["ranges"]:
        quantity = "E(rho)=" + " to ".join(f"{end / 100:.2f}" for end in dict.fromkeys([first, last]))
        try:
            rows = [
                evaluate(design, "experiment=three_arms", f"{_CORRELATION}={at / 100}")[0]
                for at in range(first, last + 1)
            ]
        except InputError:
            yield Check(quantity, design, "refused", False)
            continue
        checks = [_optimal(quantity, row, optima[at], criterion) for at, row in enumerate(rows, first)]
        yield min(checks, key=lambda check: check.agrees)


def _up_to_mirror(design: str) -> str:
    return min(design, design_text(mirror(row, 2) for row in design.split("|")))


def _optimal_somewhere(bench: Bench) -> dict[str, str]:
    return {_up_to_mirror(row["design"]): row["design"] for row in bench.variance_grid() if row["role"] == "optimal"}


def _figure_1(bench: Bench, item: Row) -> Iterator[Check]:
    yield _number("designs optimal somewhere", str(item["designs"]), len(_optimal_somewhere(bench)))


def _table_7(bench: Bench, item: Row) -> Iterator[Check]:
    optima = _optimal_somewhere(bench)
    for number, design in enumerate(item["designs"], 1):
        found = optima.get(_up_to_mirror(design), "optimal nowhere")
        agrees = _up_to_mirror(design) in optima
        yield Check(f"design {number}", design, found + " (mirror)" * (agrees and found != design), agrees)


def _figure_2(bench: Bench, item: Row) -> Iterator[Check]:
    rows = [row for row in bench.variance_grid() if row["role"] == "named"]
    first, second = ([row["ratio"] for row in rows if row["design"] == item[name]] for name in ("X1", "X2"))
    limit = item["X2_worst_ratio_above"]
    yield _number("least ratio", "1.000", min(first + second))
    yield Check("X1, worst ratio", "larger than X2's", f"{max(first):.3f}", max(first) > max(second))
    yield Check("X2, worst ratio", f"over {limit}", f"{max(second):.3f}", max(second) > limit)


ITEMS: dict[str, Callable[[Bench, Any], Iterator[Check]]] = {
    "table1": _layouts,
    "equal_allocation": _layouts,
    "figure1": _figure_1,
    "figure2": _figure_2,
    "table2": _layouts,
    "table3": _comparison,
    "table4": _comparison,
    "table5": _by_correlation,
    "table6": _comparison,
    "table7": _table_7,
    "table8": _by_correlation,
    "table9": _by_correlation,
}
