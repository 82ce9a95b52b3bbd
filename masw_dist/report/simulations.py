"""Simulated rates as rows, as a table, and as notes on where they differ from the formula's."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from masw_dist.query.question import Row
from masw_dist.report.document import Block, Paragraph, Table
from masw_dist.report.words import hypothesis_names
from masw_dist.simulation import Gap, Rate, Simulation
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.stored_columns import REACHED
from masw_dist.trial.study import Study
from masw_dist.trial.uncertainty import Scenario

_MOST_GAPS_LISTED = 4  # in one note


def rows_of(study: Study, by_block: Sequence[Simulation]) -> list[Row]:
    """Under uncertain.*, each row says its scenario, and an outcome's last is its least power."""
    keys = [key for outcome in study.each_outcome.values() for key in outcome.uncertain.keys]
    rows = []
    for name, found in study.by_outcome(by_block).items():
        outcome = study.each_outcome[name]
        pairs = zip(outcome.scenario_values, found, strict=True)
        rates = [(scenario, rate) for scenario, simulation in pairs for rate in simulation.rates]
        for scenario, rate in rates + _worst(outcome, found):
            row = asdict(rate) | {"quantity": column_prefix(name) + rate.quantity, "trials": found[0].trials}
            rows.append(row | {f"model_{key}": scenario.get(key) for key in keys})
    return rows


def _worst(study: Study, found: Sequence[Simulation]) -> list[tuple[Scenario, Rate]]:
    if not study.uncertain.keys:
        return []
    test = study.test
    quantities = [f"power_{test.power_type}"]
    if test.has_several_targets:
        quantities = [f"power_{number}" for number, target in enumerate(test.targets, 1) if target]
    pairs = zip(study.scenario_values, found, strict=True)
    reached = [(scenario, rate) for scenario, own in pairs for rate in own.rates if rate.quantity in quantities]
    scenario, least = min(reached, key=lambda pair: pair[1].empirical)
    return [(scenario, replace(least, quantity=REACHED, formula=min(rate.formula for _, rate in reached)))]


def blocks_of(study: Study, by_block: Sequence[Simulation], seed: int) -> list[Block]:
    blocks: list[Block] = []
    for name, found in study.by_outcome(by_block).items():
        if name:
            blocks.append(Paragraph(f"Outcome {name}", "It is simulated by itself."))
        blocks += _outcome_blocks(study.each_outcome[name], found, seed)
    return blocks


def _outcome_blocks(study: Study, found: Sequence[Simulation], seed: int) -> list[Block]:
    several = bool(study.uncertain.keys)
    marked = any(simulation.gaps for simulation in found)

    def line(scenario: Scenario, rate: Rate, gaps: Sequence[Gap]) -> list[str]:
        interval = f"{rate.low:.4f}{' to ' if rate.quantity.startswith('bias') else '-'}{rate.high:.4f}"
        figures = [f"{rate.formula:.4f}", f"{rate.empirical:.4f}", interval]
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
        *_truth_blocks(study),
        Paragraph(
            "Fits",
            f"Of {fits:,}, {boundary:,} estimated a variance as zero, and {failed:,} failed, "
            "which counts as no rejection.",
        ),
    ]


def _truth_blocks(study: Study) -> list[Block]:
    if not study.truth.keys:
        return []
    values = {key: getattr(study.truth, key) for key in study.truth.keys}
    named = [
        f"truth.{key}=[{','.join(f'{share:g}' for share in value)}]" if key == "ramp" else f"truth.{key}={value:g}"
        for key, value in values.items()
    ]
    words = (
        f"The data followed {' and '.join(named)}, and the analysis followed the model. The formula has the model's "
    )
    words += "variances, and allows for the bias of the true ramp." if study.truth.ramp else "variances."
    if study.test.delta is not None:
        words += (
            " The bias is the mean estimate less the true effect. A false positive is a rejection when that effect is "
            "at its margin and the others are as stated, in as many trials again."
        )
    return [Paragraph("The truth", words)]


def notes_of(study: Study, by_block: Sequence[Simulation]) -> list[str]:
    return [
        f"Outcome {name}: {note}" if name else note
        for name, found in study.by_outcome(by_block).items()
        for note in _outcome_notes(study.each_outcome[name], found)
    ]


def _outcome_notes(study: Study, found: Sequence[Simulation]) -> list[str]:
    """One for each likely cause of a gap. Rates that only repeat another are left out."""
    repeated = {"power_individual"} | ({"power_combined", "power_all"} if study.hypotheses == 1 else set())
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
    number = quantity.rpartition("_")[2]
    is_named = number.isdigit() and (study.space.arm_names or study.test.compare)
    return quantity.replace("_", " ") + (f": {hypothesis_names(study)[int(number) - 1]}" if is_named else "")
