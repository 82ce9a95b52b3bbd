"""What `evaluate` adds to an answer's blocks: batches and sizes, copies, shuffles, sweeps and cells."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from masw_dist.errors import brief
from masw_dist.evaluation.sample_size import most_copies
from masw_dist.evaluation.stress import Stress
from masw_dist.query.question import Answer, Row
from masw_dist.report.answers import blocks
from masw_dist.report.document import SITE, Block, Grid, Paragraph, Table, figure
from masw_dist.report.hypotheses import shown_powers
from masw_dist.report.stress import stress_blocks
from masw_dist.report.words import assumptions, caveats, effect_names, hypothesis_names
from masw_dist.report.words.names import power_name, target_name, those_that_apply
from masw_dist.report.words.notes import NO_TEST, study_caveats
from masw_dist.report.words.sites import size_text
from masw_dist.trial.covariance import M
from masw_dist.trial.space import Space

Swept = Sequence[Mapping[str, Any]]  # by point: each swept key's value
Labels = Sequence[str] | None  # by cluster: its batch

_SHUFFLED = {"power_mean": "mean", "power_least": "least", "power_most": "most"}


def evaluation_blocks(swept: Swept, answers: Sequence[Answer], batches: Labels) -> list[Block]:
    design, figures, words = _parts(answers[0], batches)
    if not swept[0]:
        return [*design, *figures, *_copies(answers[0]), *_shuffle(answers[0]), *words]
    return [*design, *_sweep(swept, answers), *_as_first(words, answers, "row")]


def _as_first(words: list[Paragraph], answers: Sequence[Answer], place: str) -> list[Paragraph]:
    """The first answer's assumptions, with those that a sweep changes so labelled."""
    first, *rest = (assumptions(answer) for answer in answers)
    varying = {heading for heading, text in first.items() if any(own.get(heading) != text for own in rest)}
    return [
        word._replace(heading=f"{word.heading}, in the first {place}") if word.heading in varying else word
        for word in words
    ]


def stress_table(varying: Mapping[str, Any], answer: Answer, found: Stress) -> list[Block]:
    """Headed by the values that set it apart from any others."""
    heading = ", ".join(f"{key}={figure(value)}" for key, value in varying.items())
    table = stress_blocks(answer.study, found, in_full=True)
    return [Paragraph(f"With {heading}"), *table] if heading else table


def around_stress(tables: Sequence[Block], answers: Sequence[Answer], batches: Labels) -> list[Block]:
    design, _, words = _parts(answers[0], batches)
    meaning = (
        "Bias is the expected estimate less the true effect. A false positive is a rejection when that hypothesis "
        "has no effect beyond its margin, and the others are as stated."
    )
    return [*design, *tables, Paragraph("", meaning), *_as_first(words, answers, "table")]


def cell_blocks(answer: Answer, cells: Sequence[Row], batches: Labels) -> list[Block]:
    found, _, words = _parts(answer, batches)
    periods = range(1, answer.rows[0]["periods"] + 1)
    label = SITE if answer.study.space.sites else "cluster"
    for effect, name in enumerate(effect_names(answer.study), 1):
        lines = []
        for cluster, own in groupby(cells, lambda cell: cell[label]):
            ratios = {cell["period"]: cell[f"information_{effect}"] for cell in own}
            shown = {period: "needed" if ratio is None else f"{ratio:.3f}" for period, ratio in ratios.items()}
            lines.append([str(cluster), *(shown.get(period, ".") for period in periods)])
        found += [
            Paragraph(f"Information of each cell on {name}"),
            Table([label, *(f"period {p}" for p in periods)], lines),
        ]
    needed = any(None in cell.values() for cell in cells)
    meaning = "The effect's variance without the cell, over its variance with it: 1 adds nothing."
    return [*found, Paragraph("", meaning + " Without a needed cell, it cannot be estimated." * needed), *words]


def evaluation_notes(answers: Sequence[Answer], seed: int) -> list[str]:
    """In a sweep, a note on one row's figures is given for the first point alone."""
    first = answers[0].rows[0]
    common = dict.fromkeys(note for answer in answers for note in study_caveats(answer))
    own = [note for note in caveats(answers[0]) if note not in common]
    notes = [*common, *(f"At the sweep's first point: {note}" if len(answers) > 1 else note for note in own)]
    later = [(answer.study.cost.most, row) for answer in answers[1:] for row in answer.rows]
    if any(row["cost"] > most for most, row in later):
        notes.append("The design costs more than cost.budget at a later point.")
    if NO_TEST not in own and any(row["critical_value"] is None for _, row in later):
        notes.append(NO_TEST)
    if first.get("exact") is False:
        notes.append(
            f"The shuffled figures are estimates from {first['assignments']:,} random assignments, with seed {seed}: "
            f"risk has a standard error of at most {0.5 / first['assignments'] ** 0.5:.3f}, and the true least and "
            "most lie further out."
        )
    return notes


def _parts(answer: Answer, batches: Labels) -> tuple[list[Block], list[Block], list[Paragraph]]:
    """The design as read, its figures, and the assumptions."""
    words = [Paragraph(heading, text) for heading, text in assumptions(answer).items()]
    title, _, *rest = blocks(answer)[: -len(words)]
    key = [block for block in rest[:1] if isinstance(block, Paragraph) and block.heading]
    words[1:1] = batch_blocks(answer.batches)
    grid = given_grid(answer.study.space, answer.clusters, batches if answer.batches else None)
    return [title, grid, *key], rest[len(key) :], words


def batch_blocks(batches: Sequence[int] | None) -> list[Paragraph]:
    text = "Each of the {} batches has its own time effects; all share the arms' effects."
    return [Paragraph("Batches", text.format(max(batches) + 1))] if batches else []


def _size_words(m: M) -> str:
    """One value, where all the observed periods have the same."""
    if not isinstance(m, tuple):
        return size_text(m)
    return str(max(m)) if len(set(m) - {0}) == 1 else brief(", ".join(map(str, m)))


def cluster_words(clusters: Sequence[tuple[str, M]], batches: Labels) -> list[str]:
    """To follow each one's label: any batch, and its sizes if those differ."""
    unequal = any(m != clusters[0][1] or not isinstance(m, int) for _, m in clusters)
    found = []
    for (_, m), batch in zip(clusters, batches or [""] * len(clusters), strict=True):
        about = those_that_apply((batches, f"batch {brief(batch, 30)}"), (unequal, f"m = {_size_words(m)}"))
        found.append(f" ({'; '.join(about)})" if about else "")
    return found


def given_grid(space: Space, clusters: Sequence[tuple[str, M]], batches: Labels) -> Grid:
    """Each site, or else each run of alike clusters."""
    blank = [""] * len(clusters)
    described = zip(
        clusters, batches or blank, space.site_names or blank, cluster_words(clusters, batches), strict=True
    )
    lines = [((name or str(len(list(alike)))) + about, row) for ((row, _), _, name, about), alike in groupby(described)]
    return Grid(SITE if space.sites else "clusters", lines)


def _copies(answer: Answer) -> list[Block]:
    clusters = answer.rows[0]["clusters"]
    if not answer.study.has_target:
        return []
    found = []
    for row in answer.rows:
        copies = row["smallest_copies"]
        text = f"{copies:,} ({copies * clusters:,} clusters)" if copies else f"none up to {most_copies(clusters):,}"
        found.append(text + f" at m = {row['m']}" * (len(answer.rows) > 1))
    return [Paragraph(f"Fewest copies of this layout with {target_name(answer.study)}", f"{'; '.join(found)}.")]


def _shuffle(answer: Answer) -> list[Block]:
    row = answer.rows[0]
    if "risk" not in row:
        return []
    powers = ", ".join(f"{name} {row[column]:.4f}" for column, name in _SHUFFLED.items())
    miss = "missing a target" if answer.study.has_several_targets else f"less than {answer.study.target:g}"
    risk = "" if row["risk"] is None else f" The chance of {miss} is {row['risk']:.3f}."
    return [Paragraph("Power after randomisation", f"{powers}.{risk} {_shuffle_words(answer)}")]


def _shuffle_words(answer: Answer) -> str:
    row = answer.rows[0]
    study = answer.study
    basis = f"Exact, over all {row['assignments']:,} distinct"
    basis = basis if row["exact"] else f"Estimated from {row['assignments']:,} random"
    scope = f", for {power_name(study, study.test)}" * (study.hypotheses > 1)
    scope += ", on the weakest outcome" * bool(study.outcomes)
    scope += ", in the worst scenario" * bool(study.uncertain.keys)
    return f"{basis} assignments of the sizes to the rows{' within each batch' * bool(answer.batches)}{scope}."


def _sweep(swept: Swept, answers: Sequence[Answer]) -> list[Block]:
    pairs = [(values, row) for values, answer in zip(swept, answers, strict=True) for row in answer.rows]
    rows = [row for _, row in pairs]
    numbers = range(1, max(answer.study.hypotheses for answer in answers) + 1)
    names = [name for name in ("m", "cost") if len({row[name] for row in rows}) > 1 and f"space.{name}" not in swept[0]]
    powers = list(dict.fromkeys(name for answer in answers for name in shown_powers(answer.study)))
    names += powers or [f"var_{effect}" for effect in range(1, max(answer.study.effects for answer in answers) + 1)]
    names += [f"df_{number}" for number in numbers]
    names += [*_SHUFFLED, "risk", *(f"detectable_{number}" for number in numbers)]
    names = [name for name in names if any(row.get(name) is not None for row in rows)]
    names += ["smallest_m", "smallest_copies"] * any(answer.study.has_target for answer in answers)

    def shown(name: str, value: Any) -> str:
        if value is None:
            return "-"
        return f"{value:.4f}" if "power_" in name or name == "risk" else figure(value)

    lines = [[*map(figure, values.values()), *(shown(name, row.get(name)) for name in names)] for values, row in pairs]
    found: list[Block] = [Table([*swept[0], *(name.replace("_", " ") for name in names)], lines)]
    named = {tuple((hypothesis_names if powers else effect_names)(answer.study)) for answer in answers}
    first = answers[0].study
    if len(named) == 1 and (len(numbers) > 1 or first.space.arm_names or first.test.compare):
        heading = "Hypotheses" if powers and first.test.compare else "Effects"
        found.append(Paragraph(heading, "; ".join(f"{n} = {name}" for n, name in enumerate(named.pop(), 1))))
    return found + ([Paragraph("Randomisation", _shuffle_words(answers[0]))] if "risk" in rows[0] else [])
