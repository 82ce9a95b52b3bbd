"""Simulated rates as rows, as a table, and as notes on where they differ from the formula's."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from masw_dist.query.question import Row
from masw_dist.report.document import Block, Paragraph, Table
from masw_dist.report.words import effect_names
from masw_dist.simulation import Gap, Rate, Simulation
from masw_dist.trial.figures import REACHED
from masw_dist.trial.study import Study
from masw_dist.trial.uncertainty import Scenario

_MOST_GAPS_LISTED = 4  # in one note


def rows_of(study: Study, found: Sequence[Simulation]) -> list[Row]:
    """Under uncertain.*, each row says its scenario, and the last is the least power."""
    pairs = zip(study.scenario_values, found, strict=True)
    rates = [(scenario, rate) for scenario, simulation in pairs for rate in simulation.rates] + _worst(study, found)
    return [
        asdict(rate) | {"trials": found[0].trials} | {f"model_{key}": value for key, value in scenario.items()}
        for scenario, rate in rates
    ]


def _worst(study: Study, found: Sequence[Simulation]) -> list[tuple[Scenario, Rate]]:
    if not study.uncertain.keys:
        return []
    reached = [rate for own in found for rate in own.rates if rate.quantity == f"power_{study.test.power_type}"]
    scenario, least = min(zip(study.scenario_values, reached, strict=True), key=lambda pair: pair[1].empirical)
    return [(scenario, replace(least, quantity=REACHED, formula=min(rate.formula for rate in reached)))]


def blocks_of(study: Study, found: Sequence[Simulation], seed: int) -> list[Block]:
    several = bool(study.uncertain.keys)
    marked = any(simulation.gaps for simulation in found)

    def line(scenario: Scenario, rate: Rate, gaps: Sequence[Gap]) -> list[str]:
        figures = [f"{rate.formula:.4f}", f"{rate.empirical:.4f}", f"{rate.low:.4f}-{rate.high:.4f}"]
        mark = "".join(_mark(gap) for gap in gaps if gap.rate == rate)
        return [*[_named(scenario, "")] * several, _label(study, rate.quantity), *figures, *[mark] * marked]

    pairs = list(zip(study.scenario_values, found, strict=True))
    lines = [
        line({} if number else scenario, rate, simulation.gaps)
        for scenario, simulation in pairs
        for number, rate in enumerate(simulation.rates)
    ]
    lines += [line(scenario, rate, ()) for scenario, rate in _worst(study, found)]
    header = [*["scenario"] * several, "", "formula", "simulated", "95% interval", *["differs"] * marked]
    first = found[0]
    run = f"{first.trials:,} trials under the null" + " and under delta" * (first.fits > first.trials)
    run += f", in each of {len(found)} scenarios" * (len(found) > 1)
    methods: dict[str, Scenario] = {}
    for scenario, simulation in pairs:
        methods.setdefault(simulation.method, scenario)
    others = [f" With {_named(scenario)}: {method}" for method, scenario in methods.items() if method != first.method]
    fits, boundary, failed = (sum(getattr(own, name) for own in found) for name in ("fits", "boundary", "failed"))
    return [
        Table(header, lines),
        Paragraph("Simulation", f"{run}, with seed {seed}. {first.method}{''.join(others)}"),
        Paragraph(
            "Fits",
            f"Of {fits:,}, {boundary:,} estimated a variance as zero, and {failed:,} failed, "
            "which counts as no rejection.",
        ),
    ]


def notes_of(study: Study, found: Sequence[Simulation]) -> list[str]:
    """One for each likely cause of a gap. Rates that only repeat another are left out."""
    repeated = {"power_individual"} | ({"power_combined"} if study.effects == 1 else set())
    by_cause: dict[str, list[tuple[Scenario, Gap]]] = {}
    for scenario, simulation in zip(study.scenario_values, found, strict=True):
        for gap in (gap for gap in simulation.gaps if gap.rate.quantity not in repeated):
            by_cause.setdefault(". Also: ".join(cause.words for cause in gap.causes), []).append((scenario, gap))
    return [_note(cause, gaps) for cause, gaps in by_cause.items()]


def _note(cause: str, gaps: Sequence[tuple[Scenario, Gap]]) -> str:
    listed = [
        f"{gap.rate.quantity} is {gap.rate.empirical:.4f}, not {gap.rate.formula:.4f}"
        + f", with {_named(scenario)}" * bool(scenario)
        for scenario, gap in sorted(gaps, key=lambda pair: not pair[1].sure)[:_MOST_GAPS_LISTED]
    ]
    listed += [f"and {len(gaps) - len(listed)} more"] * (len(gaps) > len(listed))
    if any(gap.sure for _, gap in gaps):
        opening = "The simulation differs from the formula beyond Monte Carlo error"
        return f"{opening}: {'; '.join(listed)}. Likely cause: {cause}."
    return (
        f"The simulation differs a little from the formula: {'; '.join(listed)}. Chance puts one rate in 20 outside "
        f"its interval, and more --trials would tell. Otherwise the likely cause: {cause}."
    )


def _mark(gap: Gap) -> str:
    direction = "higher" if gap.rate.empirical > gap.rate.formula else "lower"
    return f"{direction}: {'' if gap.sure else 'chance, or '}{gap.causes[0].name}"


def _named(scenario: Scenario, prefix: str = "model.") -> str:
    return " ".join(f"{prefix}{key}={'null' if value is None else f'{value:g}'}" for key, value in scenario.items())


def _label(study: Study, quantity: str) -> str:
    effect = quantity.removeprefix("power_")
    named = f": {effect_names(study)[int(effect) - 1]}" if effect.isdigit() and study.space.arm_names else ""
    return quantity.replace("_", " ") + named
