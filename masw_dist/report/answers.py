"""An answer as a list of headings, paragraphs, tables and allocation grids, for the terminal or a notebook."""

from itertools import groupby

from masw_dist.evaluation.robustness import powers_by_scenario
from masw_dist.evaluation.sample_size import largest_m_tried
from masw_dist.query.question import Answer, Row
from masw_dist.query.rows import power_columns
from masw_dist.report.document import Block, Grid, Paragraph, Table, figure, grid_of, layout_key, weight
from masw_dist.report.words import CRITERION_NAMES, assumptions, effect_names, scenario_table, standing
from masw_dist.report.words.answer import headline
from masw_dist.report.words.hypotheses import margins, ratio_name
from masw_dist.report.words.names import power_name
from masw_dist.trial.figures import REACHED

_MOST_TIES_DRAWN = 6


def blocks(answer: Answer) -> list[Block]:
    body = {"best": _best, "frontier": _frontier, "evaluate": _evaluation}[answer.kind](answer)
    return [*body, *(Paragraph(heading, text) for heading, text in assumptions(answer).items())]


def _best(answer: Answer) -> list[Block]:
    rows = answer.rows
    found: list[Block] = []
    for place, row in enumerate(rows[:_MOST_TIES_DRAWN], 1):
        name = headline(answer) if place == 1 else f"Tied design {place}"
        found += [Paragraph(name, f"{standing(row, answer)}."), Paragraph("", _size(row)), grid_of(row["design"])]
        found += [*layout_key(answer.study.space, [row["design"]]), *_figures(answer, row)]
    if len(rows) > _MOST_TIES_DRAWN:
        found.append(Paragraph("", f"{len(rows) - _MOST_TIES_DRAWN} more tied designs are listed by --format csv."))
    return found + _reference(answer)


def _frontier(answer: Answer) -> list[Block]:
    question = answer.question
    compared = answer.reference is not None
    powers = power_columns(answer.study.effects) if question.test.delta else []
    powers += ["power_combined"] * (len(powers) > 1 and question.test.power_type == "combined")
    powers += [REACHED] * bool(answer.study.uncertain.keys)
    varied = not all(row["proved"] for row in answer.rows)

    def line(row: Row) -> list[str | Grid]:
        shown = {"cost": figure(row["cost"]), question.column: figure(row[question.column])}
        shown |= {name: _power(row[name]) for name in powers}
        return [
            f"{weight(row['w_min'])}-{weight(row['w_max'])}",
            *(str(row[name]) for name in ("clusters", "periods", "m")),
            *(f"{text}\n{_change(row, name)}" if compared else text for name, text in shown.items()),
            *([] if question.test.df is None else ["\n".join(dict.fromkeys(_dfs(answer, row)))]),
            grid_of(row["design"]),
            *[standing(row, answer)] * varied,
        ]

    header = ["w", "clusters", "periods", "m", "cost", question.criterion]
    header += [*(name.replace("_", " ") for name in powers), *["df"] * (question.test.df is not None)]
    header += ["allocation", *["standing"] * varied]
    verdict = (
        "each is the best found for its weights w on cost."
        if varied
        else "each is proved optimal for its weights w on cost."
    )
    key = layout_key(answer.study.space, (row["design"] for row in answer.rows))
    return [
        Paragraph(headline(answer), verdict),
        Table(header, [line(row) for row in answer.rows]),
        *key,
        *_reference(answer),
    ]


def _evaluation(answer: Answer) -> list[Block]:
    test = answer.question.test
    first = answer.rows[0]
    unequal = first["m"] is None
    runs = [(len(list(alike)), *cluster) for cluster, alike in groupby(answer.clusters)]
    lines = [(f"{count} (m = {m})" if unequal else str(count), sequence) for count, sequence, m in runs]
    found: list[Block] = [Paragraph("The design as read"), Grid("clusters", lines)]
    found += layout_key(answer.study.space, [first["design"]])
    if len(answer.rows) == 1:
        found += [Paragraph("", _size(first)), *_figures(answer, first)]
    else:
        names = [
            "m",
            "cost",
            *(power_columns(answer.study.effects) if test.delta else []),
            *(name for name in first if name.startswith((REACHED, "df_"))),
            "crit_d",
            "crit_a",
            "crit_e",
        ]
        cells = [[(_power if "power" in name else figure)(row[name]) for name in names] for row in answer.rows]
        found.append(Table([name.replace("_", " ") for name in names], cells))
    if test.has_target:
        smallest = (
            first["smallest_m"]
            or f"none up to {largest_m_tried(answer.study):,}; add clusters or periods, or raise delta"
        )
        found.append(Paragraph(f"Smallest {'common ' * unequal}m with power {test.power:g}", f"{smallest}."))
    return found


def _size(row: Row) -> str:
    m = "unequal m" if row["m"] is None else f"m = {row['m']}"
    return f"{row['clusters']} clusters, {row['periods']} periods, {m}: {row['observations']:,} observations."


def _figures(answer: Answer, row: Row) -> list[Block]:
    scenarios = [_scenarios(answer, row)] if answer.study.uncertain.keys else []
    return [_hypotheses(answer, row), _summary(answer, row), *scenarios]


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
    columns["standard error"] = [figure(row[f"var_{effect}"] ** 0.5) for effect in effects]
    if test.df == "kenward_roger":
        adjusted = (row[f"adjusted_var_{effect}"] for effect in effects)
        columns["adjusted s.e."] = [figure(variance and variance**0.5) for variance in adjusted]
    if test.df is not None:
        columns["df"] = _dfs(answer, row)
    if test.delta is not None:
        stated = {ratio_name(answer.study): test.ratio, "treated mean": test.treated, "delta": test.delta}
        stated["margin"] = margins(answer.study, test)
        columns |= {name: list(map(figure, values)) for name, values in stated.items() if values}
        columns["power"] = [_power(row[f"power_{effect}"]) for effect in effects]
        if answer.reference is not None:
            columns["reference"] = [_power(answer.reference[f"power_{effect}"]) for effect in effects]
            columns["change"] = [_change(row, f"power_{effect}") for effect in effects]
    if row.get("detectable_1") is not None:
        name = f"detectable {'from the margin ' * bool(test.margin)}at power {test.power:g}"
        columns[name] = [figure(row[f"detectable_{effect}"]) for effect in effects]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _summary(answer: Answer, row: Row) -> Table:
    labels = {"cost": "cost"} | {f"crit_{key.lower()}": f"{key} ({name})" for key, name in CRITERION_NAMES.items()}
    several = answer.question.test.df == "kenward_roger" and answer.study.effects > 1
    labels["critical_value"] = "largest " * several + "critical value"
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
    about = Paragraph("Reference design", f"{_size(row)} Cost {figure(row['cost'])}.{power}")
    return [about, grid_of(row["design"]), *layout_key(answer.study.space, [row["design"]])]


def _power(value: float) -> str:
    return f"{value:.4f}"


def _change(row: Row, name: str) -> str:
    change = row.get(f"change_{name}")
    return "" if change is None else f"{round(change, 3) + 0:+.1%}"
