"""The table of one outcome's hypotheses, for one design."""

from masw_dist.query.question import Row
from masw_dist.query.rows import power_columns
from masw_dist.report.document import Table, figure
from masw_dist.report.words.effects import effect_forms
from masw_dist.report.words.hypotheses import difference_name, margins, other_margins
from masw_dist.report.words.names import hypothesis_names, joint_column
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.stored_columns import REACHED
from masw_dist.trial.study import Study


def hypothesis_table(outcome: Study, name: str, row: Row, reference: Row | None) -> Table:
    """`name` is the outcome's, and is empty for the first."""
    test = outcome.test

    def named(stem: str) -> list[str]:
        return [f"{column_prefix(name)}{stem}_{number}" for number in range(1, outcome.hypotheses + 1)]

    columns = {f"outcome {name}" if name else "hypothesis": hypothesis_names(outcome)}
    if test.delta is not None:
        columns |= effect_forms(outcome, test)
    if test.margin:
        columns["margin"] = list(map(figure, margins(outcome, test)))
    if differences := other_margins(outcome, test):
        columns[f"margin as {difference_name(outcome)}"] = list(map(figure, differences))
    columns["standard error"] = [figure(row[column]) for column in named("se")]
    if test.df == "kenward_roger":
        columns["adjusted s.e."] = [figure(row[column] and row[column] ** 0.5) for column in named("adjusted_var")]
    if test.df is not None:
        columns["df"] = [df_text(row[column]) for column in named("df")]
    if test.delta is not None:
        columns["power"] = [power_text(row[column]) for column in named("power")]
        if test.has_several_targets:
            columns["target"] = [f"{target:g}" if target else "none" for target in test.targets]
        if reference is not None:
            columns["reference"] = [power_text(reference[column]) for column in named("power")]
            columns["change"] = [change_text(row, column) for column in named("power")]
    distances = [row.get(column) for column in named("detectable")]
    if any(distance is not None for distance in distances):
        origin = "from the margin " if test.margin else ""
        power = "its target" if test.has_several_targets else f"power {test.target:g}"
        columns[f"detectable {origin}at {power}"] = list(map(figure, distances))
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def shown_powers(study: Study) -> list[str]:
    """The columns of power in a table of several designs."""
    names = []
    for name, outcome in study.each_outcome.items():
        own = power_columns(outcome.hypotheses) if outcome.test.delta else []
        if own and (joint := joint_column(outcome)):
            own.append(joint)
        if outcome.uncertain.keys:
            own.append(REACHED)
        names += [column_prefix(name) + column for column in own]
    return names


def df_text(df: float | None) -> str:
    return "none" if df is None else f"{round(df, 1):,.10g}"


def power_text(value: float) -> str:
    return f"{value:.4f}"


def change_text(row: Row, name: str) -> str:
    change = row.get(f"change_{name}")
    return "" if change is None else f"{round(change, 3) + 0:+.1%}"
