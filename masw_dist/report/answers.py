"""An answer as a list of headings, paragraphs, tables and allocation grids, for the terminal or a notebook."""

from collections.abc import Sequence
from itertools import groupby

from masw_dist.evaluation.robustness import powers_by_scenario
from masw_dist.evaluation.sample_size import largest_m_tried
from masw_dist.evaluation.stress import Stress, stress
from masw_dist.query.question import Answer, Row
from masw_dist.query.rows import power_columns
from masw_dist.report.document import Block, Grid, Paragraph, Table, figure, grid_of, layout_key, weight
from masw_dist.report.stress import stress_blocks
from masw_dist.report.words import CRITERION_NAMES, assumptions, effect_names, scenario_table, standing
from masw_dist.report.words.answer import criterion_label, headline
from masw_dist.report.words.effects import effect_forms
from masw_dist.report.words.hypotheses import margins
from masw_dist.report.words.names import power_name
from masw_dist.trial.figures import REACHED

_MOST_TIES_DRAWN = 6


def blocks(answer: Answer, first: Stress | None = None) -> list[Block]:
    """`first` is the stress of the first row of `best`, where the caller has it already."""
    if answer.kind == "best":
        body = _best(answer, stress(answer, answer.rows[:1])[0] if first is None else first)
    else:
        body = _frontier(answer) if answer.kind == "frontier" else _evaluation(answer)
    return [*body, *(Paragraph(heading, text) for heading, text in assumptions(answer).items())]


def design_blocks(answer: Answer, row: Row, found: Stress) -> list[Block]:
    """Its allocation, and right under that what it delivers if an assumption is wrong."""
    key = layout_key(answer.study.space, [row["design"]])
    return [grid_of(row["design"]), *key, *stress_blocks(answer.study, found)]


def _best(answer: Answer, first: Stress) -> list[Block]:
    rows = answer.rows
    drawn = rows[:_MOST_TIES_DRAWN]
    found: list[Block] = []
    for place, (row, own) in enumerate(zip(drawn, [first, *stress(answer, drawn[1:])], strict=True), 1):
        name = headline(answer) if place == 1 else f"Tied design {place}"
        found += [Paragraph(name, f"{standing(row, answer)}."), Paragraph("", size_words(row))]
        found += [*design_blocks(answer, row, own), *_figures(answer, row)]
    if len(rows) > _MOST_TIES_DRAWN:
        found.append(Paragraph("", f"{len(rows) - _MOST_TIES_DRAWN} more tied designs are listed by --format csv."))
    return found + _reference(answer)


def _frontier(answer: Answer) -> list[Block]:
    verdict = "proved optimal" if all(row["proved"] for row in answer.rows) else "the best found"
    return [
        Paragraph(headline(answer), f"each is {verdict} for its weights w on cost."),
        frontier_table(answer, answer.rows, with_allocation=True),
        *layout_key(answer.study.space, (row["design"] for row in answer.rows)),
        *_reference(answer),
    ]


def frontier_table(answer: Answer, rows: Sequence[Row], with_allocation: bool) -> Table:
    question = answer.question
    study = answer.study
    powers = power_columns(study.effects) if question.test.delta else []
    if len(powers) > 1 and question.test.power_type == "combined":
        powers.append("power_combined")
    if study.uncertain.keys:
        powers.append(REACHED)
    labels = {"cost": "cost", question.column: "variance" if study.effects == 1 else question.criterion}
    labels |= {name: name.replace("_", " ") for name in powers}
    if study.hypotheses == 1 and question.test.delta:
        labels["power_1"] = "power"
    all_proved = all(row["proved"] for row in rows)

    def line(row: Row) -> dict[str, str | Grid]:
        cells: dict[str, str | Grid] = {"w": f"{weight(row['w_min'])}-{weight(row['w_max'])}"}
        cells |= {name: str(row[name]) for name in ("clusters", "periods", "m")}
        for name, label in labels.items():
            text = _power(row[name]) if name in powers else figure(row[name])
            cells[label] = text if answer.reference is None else f"{text}\n{_change(row, name)}"
        if question.test.df is not None:
            cells["df"] = "\n".join(dict.fromkeys(_dfs(answer, row)))
        if with_allocation:
            cells["allocation"] = grid_of(row["design"])
        if not all_proved:
            cells["standing"] = standing(row, answer)
        return cells

    lines = [line(row) for row in rows]
    return Table(list(lines[0]), [list(cells.values()) for cells in lines])


def _evaluation(answer: Answer) -> list[Block]:
    test = answer.question.test
    first = answer.rows[0]
    unequal = first["m"] is None
    runs = [(len(list(alike)), *cluster) for cluster, alike in groupby(answer.clusters)]
    lines = [(f"{count} (m = {m})" if unequal else str(count), sequence) for count, sequence, m in runs]
    found: list[Block] = [Paragraph("The design as read"), Grid("clusters", lines)]
    found += layout_key(answer.study.space, [first["design"]])
    if len(answer.rows) == 1:
        found += [Paragraph("", size_words(first)), *_figures(answer, first)]
    else:
        names = [
            "m",
            "cost",
            *(power_columns(answer.study.effects) if test.delta else []),
            *(name for name in first if name.startswith((REACHED, "df_"))),
            *_criteria(answer),
        ]
        cells = [[(_power if "power" in name else figure)(row[name]) for name in names] for row in answer.rows]
        found.append(Table([_heading(answer, name) for name in names], cells))
    if test.has_target:
        smallest = (
            first["smallest_m"]
            or f"none up to {largest_m_tried(answer.study):,}; add clusters or periods, or raise delta"
        )
        found.append(Paragraph(f"Smallest {'common ' * unequal}m with power {test.power:g}", f"{smallest}."))
    return found


def size_words(row: Row) -> str:
    m = "unequal m" if row["m"] is None else f"m = {row['m']}"
    return f"{row['clusters']} clusters, {row['periods']} periods, {m}: {row['observations']:,} observations."


def _criteria(answer: Answer) -> dict[str, str]:
    """Their labels, by column."""
    shown = ["D"] if answer.study.effects == 1 else CRITERION_NAMES
    return {f"crit_{key.lower()}": criterion_label(answer.study, key) for key in shown}


def _heading(answer: Answer, column: str) -> str:
    return "variance" if column == "crit_d" and answer.study.effects == 1 else column.replace("_", " ")


def _figures(answer: Answer, row: Row) -> list[Block]:
    hypotheses, *scenarios = hypothesis_blocks(answer, row)
    return [hypotheses, _summary(answer, row), *scenarios]


def hypothesis_blocks(answer: Answer, row: Row) -> list[Block]:
    """Each one's effect and power, and then any scenarios."""
    scenarios = [_scenarios(answer, row)] if answer.study.uncertain.keys else []
    return [_hypotheses(answer, row), *scenarios]


def _dfs(answer: Answer, row: Row) -> list[str]:
    values = (row[f"df_{effect}"] for effect in range(1, answer.study.effects + 1))
    return ["none" if df is None else f"{round(df, 1):,.10g}" for df in values]


def _scenarios(answer: Answer, row: Row) -> Table:
    header, values = scenario_table(answer.study)
    powers = powers_by_scenario(answer, [row, *filter(None, [answer.reference])]).T
    worst = int(powers[:, 0].argmin())
    lines = [
        [*own, *map(_power, power), ", ".join(["stated"] * (place == 0) + ["worst"] * (place == worst))]
        for place, (own, power) in enumerate(zip(values, powers, strict=True))
    ]
    name = power_name(answer.study, answer.question.test)
    return Table([*header, name, *["reference"] * (answer.reference is not None), "scenario"], lines)


def _hypotheses(answer: Answer, row: Row) -> Table:
    test = answer.question.test
    effects = range(1, answer.study.effects + 1)
    columns = {"hypothesis": effect_names(answer.study)}
    if test.delta is not None:
        columns |= effect_forms(answer.study, test)
    if test.margin:
        columns["margin"] = list(map(figure, margins(answer.study, test)))
    columns["standard error"] = [figure(row[f"var_{effect}"] ** 0.5) for effect in effects]
    if test.df == "kenward_roger":
        adjusted = (row[f"adjusted_var_{effect}"] for effect in effects)
        columns["adjusted s.e."] = [figure(variance and variance**0.5) for variance in adjusted]
    if test.df is not None:
        columns["df"] = _dfs(answer, row)
    if test.delta is not None:
        columns["power"] = [_power(row[f"power_{effect}"]) for effect in effects]
        if answer.reference is not None:
            columns["reference"] = [_power(answer.reference[f"power_{effect}"]) for effect in effects]
            columns["change"] = [_change(row, f"power_{effect}") for effect in effects]
    if row.get("detectable_1") is not None:
        name = f"detectable {'from the margin ' * bool(test.margin)}at power {test.power:g}"
        columns[name] = [figure(row[f"detectable_{effect}"]) for effect in effects]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _summary(answer: Answer, row: Row) -> Table:
    labels = {"cost": "cost"} | _criteria(answer)
    several = answer.question.test.df == "kenward_roger" and answer.study.effects > 1
    labels["critical_value"] = "largest critical value" if several else "critical value"
    if answer.study.effects > 1:
        labels |= {"familywise_error": "familywise error", "power_combined": "power to reject at least one"}
    if answer.study.uncertain.keys:
        labels[REACHED] = "power in the worst scenario"
    reference = answer.reference

    def line(name: str) -> list[str]:
        show = _power if name.startswith("power") else figure
        return [labels[name], show(row[name]), *([show(reference[name]), _change(row, name)] if reference else [])]

    header = ["", "this design", *(["reference", "change"] if reference else [])]
    return Table(header, [line(name) for name in labels if row[name] is not None])


def _reference(answer: Answer) -> list[Block]:
    if (row := answer.reference) is None:
        return []
    power = "" if row["power_individual"] is None else f" Individual power {_power(row['power_individual'])}."
    power += f" Power in the worst scenario {_power(row[REACHED])}." if REACHED in row else ""
    about = Paragraph("Reference design", f"{size_words(row)} Cost {figure(row['cost'])}.{power}")
    return [about, grid_of(row["design"]), *layout_key(answer.study.space, [row["design"]])]


def _power(value: float) -> str:
    return f"{value:.4f}"


def _change(row: Row, name: str) -> str:
    change = row.get(f"change_{name}")
    return "" if change is None else f"{round(change, 3) + 0:+.1%}"
