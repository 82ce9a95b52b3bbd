"""An answer as a list of headings, paragraphs, tables and allocation grids, for the terminal or a notebook."""

from collections.abc import Sequence
from itertools import groupby

from masw_dist.evaluation.robustness import powers_by_scenario
from masw_dist.evaluation.sample_size import largest_m_tried
from masw_dist.evaluation.stress import Stress, stress
from masw_dist.query.question import Answer, Row
from masw_dist.report.document import Block, Grid, Paragraph, Table, figure, layout_key, searched_grid, weight
from masw_dist.report.hypotheses import change_text, df_text, hypothesis_table, power_text, shown_powers
from masw_dist.report.stress import stress_blocks
from masw_dist.report.words import CRITERION_NAMES, assumptions, scenario_table, standing
from masw_dist.report.words.answer import criterion_label, headline
from masw_dist.report.words.names import JOINT_NAMES, power_name, target_name
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.stored_columns import REACHED
from masw_dist.trial.study import Study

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
    return [_grid(answer, row), *key, *stress_blocks(answer.study, found)]


def _grid(answer: Answer, row: Row) -> Grid:
    return searched_grid(answer.study, row["design"], row["m"])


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
    powers = shown_powers(answer.asked)
    labels = {"cost": "cost", question.column: "variance" if study.effects == 1 else question.criterion}
    labels |= {name: name.replace("_", " ") for name in powers}
    if study.hypotheses == 1 and question.test.delta:
        labels["power_1"] = "power"
    all_proved = all(row["proved"] for row in rows)

    def line(row: Row) -> dict[str, str | Grid]:
        cells: dict[str, str | Grid] = {"w": f"{weight(row['w_min'])}-{weight(row['w_max'])}"}
        cells |= {name: str(row[name]) for name in ("clusters", "periods", "m")}
        for name, label in labels.items():
            text = power_text(row[name]) if name in powers else figure(row[name])
            cells[label] = text if answer.reference is None else f"{text}\n{change_text(row, name)}"
        if question.test.df is not None:
            cells["df"] = "\n".join(dict.fromkeys(_dfs(answer, row)))
        if with_allocation:
            cells["allocation"] = _grid(answer, row)
        if not all_proved:
            cells["standing"] = standing(row, answer)
        return cells

    lines = [line(row) for row in rows]
    return Table(list(lines[0]), [list(cells.values()) for cells in lines])


def _evaluation(answer: Answer) -> list[Block]:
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
            *shown_powers(answer.study),
            *(name for name in first if name.startswith("df_")),
            *_criteria(answer),
        ]
        cells = [[(power_text if "power" in name else figure)(row[name]) for name in names] for row in answer.rows]
        found.append(Table([_heading(answer, name) for name in names], cells))
    if answer.study.has_target:
        smallest = (
            first["smallest_m"]
            or f"none up to {largest_m_tried(answer.study):,}; add clusters or periods, or raise delta"
        )
        found.append(Paragraph(f"Smallest {'common ' * unequal}m with {target_name(answer.study)}", f"{smallest}."))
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
    tables = hypothesis_blocks(answer, row)
    tables.insert(len(answer.study.each_outcome), _summary(answer, row))
    return tables


def hypothesis_blocks(answer: Answer, row: Row) -> list[Block]:
    """Each one's effect and power, outcome by outcome, and then any scenarios."""
    outcomes = answer.asked.each_outcome.items()
    tables: list[Block] = [hypothesis_table(outcome, name, row, answer.reference) for name, outcome in outcomes]
    return [*tables, _scenarios(answer, row)] if answer.study.uncertain.keys else tables


def _dfs(answer: Answer, row: Row) -> list[str]:
    return [df_text(row[f"df_{hypothesis}"]) for hypothesis in range(1, answer.study.hypotheses + 1)]


def _scenarios(answer: Answer, row: Row) -> Table:
    header, values = scenario_table(answer.study)
    powers = powers_by_scenario(answer, [row, *filter(None, [answer.reference])]).T
    worst = int(powers[:, 0].argmin())
    lines = [
        [*own, *map(power_text, power), ", ".join(["stated"] * (place == 0) + ["worst"] * (place == worst))]
        for place, (own, power) in enumerate(zip(values, powers, strict=True))
    ]
    name = power_name(answer.study, answer.question.test)
    return Table([*header, name, *["reference"] * (answer.reference is not None), "scenario"], lines)


def _summary(answer: Answer, row: Row) -> Table:
    labels = {"cost": "cost"} | _criteria(answer)
    for name, outcome in answer.asked.each_outcome.items():
        own = _test_labels(outcome).items()
        labels |= {column_prefix(name) + column: f"{name}: {label}" if name else label for column, label in own}
    reference = answer.reference

    def line(name: str) -> list[str]:
        show = power_text if "power_" in name else figure
        return [labels[name], show(row[name]), *([show(reference[name]), change_text(row, name)] if reference else [])]

    header = ["", "this design", *(["reference", "change"] if reference else [])]
    return Table(header, [line(name) for name in labels if row[name] is not None])


def _test_labels(outcome: Study) -> dict[str, str]:
    test = outcome.test
    labels = {"critical_value": "critical value"}
    if outcome.hypotheses > 1:
        if test.df == "kenward_roger" or test.later_quantiles(outcome.effects):
            labels["critical_value"] = "largest critical value"
        labels["familywise_error"] = "familywise error"
        labels |= {column: f"power to reject {name}" for column, name in JOINT_NAMES.items()}
    if outcome.uncertain.keys:
        labels[REACHED] = "power in the worst scenario"
    return labels


def _reference(answer: Answer) -> list[Block]:
    if (row := answer.reference) is None:
        return []
    power = "" if row["power_individual"] is None else f" Individual power {power_text(row['power_individual'])}."
    power += f" Power in the worst scenario {power_text(row[REACHED])}." if REACHED in row else ""
    about = Paragraph("Reference design", f"{size_words(row)} Cost {figure(row['cost'])}.{power}")
    return [about, _grid(answer, row), *layout_key(answer.study.space, [row["design"]])]
