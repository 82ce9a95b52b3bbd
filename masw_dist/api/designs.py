"""Questions about one given design."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from masw_dist.api.inputs import Settings, Sizes, read_given, size_notes, sized_designs, study_for
from masw_dist.api.options import Design
from masw_dist.api.result import Result
from masw_dist.api.targets import checked_target, writing
from masw_dist.config.sweeps import Point, axis_column, points_of
from masw_dist.errors import InputError, brief, require
from masw_dist.evaluation import scores
from masw_dist.evaluation.cells import cell_information
from masw_dist.evaluation.stress import stress as stress_of
from masw_dist.evaluation.stress import stress_rows
from masw_dist.query.question import Answer, Row
from masw_dist.report.document import Block
from masw_dist.report.evaluation import (
    Swept,
    around_stress,
    cell_blocks,
    evaluation_blocks,
    evaluation_notes,
    stress_table,
)
from masw_dist.report.words.approximations import few_events_notes
from masw_dist.report.words.notes import study_caveats
from masw_dist.sheets.reading import Reading
from masw_dist.store.folder import Location
from masw_dist.trial import limits
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.study import Study
from masw_dist.values import to_int

Trial = tuple[Study, list[GivenDesign]]  # at one point of a sweep, with each choice of the sizes


def evaluate(
    design: Design | None,
    *arguments: Location,
    sizes: Sizes = None,
    df: float | str | None = None,
    settings: Settings = None,
    cells: bool = False,
    shuffle: bool = False,
    seed: int | None = None,
    plot: Location | None = None,
    force: bool = False,
    stress: bool = False,
) -> Result:
    """Score one design: text such as "0011|0111", a matrix of arms, or a file. None takes the cells of space.sites.

    There is one row for each space.m, at each point of any sweep; or with `cells`, for each observed cell.
    `sizes` gives each cluster, or each cell, its own m. `df` stands for test.df. `shuffle` adds the power over the
    random assignments of those sizes to the rows. `plot` names a file for the figure of a sweep, or of the cells.
    With `stress`, there is a row for each case in which an assumption is wrong.
    """
    points = points_of(arguments, settings)
    _check_options(points, cells, shuffle, seed, plot, force)
    for other, given in {"--cells": cells, "--shuffle": shuffle, "--plot": plot is not None}.items():
        require(not (stress and given), f"--stress has a row for each case, and cannot go with {other}: ask for one.")
    target = None if plot is None else checked_target(plot, (".png", ".svg", ".pdf"), force)
    reading = read_given(design, sizes, points[0].arguments, points[0].settings)
    try:
        trials = _trials(reading, points, df, sizes is not None, stress)
        notes = [*reading.notes, *size_notes(reading, trials[0][0])]
        if cells:
            return _cells(reading, trials[0], notes, target)
        if target:
            from masw_dist.report.figures.sweeps import plan_plot

            plan = plan_plot([point.values for point in points], [study for study, _ in trials], reading.sizes is None)
        answers = _answers(reading, points, trials, to_int("--seed", seed or 0) if shuffle else None)
    except InputError:
        for note in reading.notes:  # a misread file may be the cause
            logging.getLogger("masw").info("%s", note)
        raise
    swept = [point.values for point in points]
    if stress:
        return _stress(reading, swept, answers, notes)
    if target:
        from masw_dist.report.figures.sweeps import sweep_figure

        notes.append(_saved(sweep_figure(plan, swept, answers), target))
    rows = [
        {axis_column(key): value for key, value in values.items()} | row
        for values, answer in zip(swept, answers, strict=True)
        for row in answer.rows
    ]
    empty = dict.fromkeys(name for row in rows for name in row)
    layout = evaluation_blocks(swept, answers, reading.batches)
    return Result([empty | row for row in rows], layout, [*notes, *evaluation_notes(answers, seed or 0)])


def _check_options(points: list[Point], cells: bool, shuffle: bool, seed: Any, plot: Any, force: bool) -> None:
    for key in points[0].values:
        require(
            key == "space.m" or key.partition(".")[0] in ("model", "test", "cost", "uncertain", "outcomes"),
            f"{brief(key)} cannot be swept for a given design: sweep space.m, or keys of model, test, cost, "
            "uncertain or outcomes. For a list, use brackets, as in space.arm_names=[Usual care,Therapy].",
        )
    for other, given in {"a sweep": points[0].values, "--shuffle": shuffle}.items():
        require(not (cells and given), f"--cells has a row for each cell, and cannot go with {other}: ask for one.")
    require(seed is None or shuffle, "--seed has no meaning without --shuffle: remove it, or add --shuffle.")
    require(seed is None or to_int("--seed", seed) >= 0, f"--seed {seed} is negative: give a whole number from 0.")
    require(not force or plot is not None, "--force has no meaning without --plot: remove it.")


def _trials(
    reading: Reading, points: Sequence[Point], df: float | str | None, overrides: bool, stress: bool
) -> list[Trial]:
    """Every point is checked before any is scored."""
    require(
        reading.sizes is None or "space.m" not in points[0].values,
        "space.m cannot be swept, as the clusters have their own sizes: remove the sweep, or the sizes.",
    )
    trials = []
    rows = 0
    for point in points:
        with point.named_in_errors():
            study = study_for(reading, point.arguments, point.settings, df, ["ramp"] if stress else [])
            require(
                not stress or study.test.delta is not None,
                "--stress is about power and bias: add the effects, as test.delta.",
            )
            trials.append((study, choices := sized_designs(reading, study, overrides)))
        rows += len(choices)
        require(
            rows <= limits.GRID_POINTS,
            f"The sweep and space.m make more than {limits.GRID_POINTS:,} rows, which is the limit: use fewer values.",
        )
    return trials


def _cells(reading: Reading, trial: Trial, notes: list[str], target: Path | None) -> Result:
    study, (design, *more) = trial
    first = next(iter(study.space.m or ()), 1)
    require(not more, f"space.m has {len(more) + 1} values, and --cells needs one: add space.m={first}, say.")
    answer = scores.evaluate(study, [design])
    rows = cell_information(study, *design)
    if names := study.space.site_names:
        rows = [{"cluster": row["cluster"], "site": names[row["cluster"] - 1]} | row for row in rows]
    if target:
        notes.append(_saved(_heat_map(study, design, rows), target))
    notes += ["The cells' information is that of the stated model."] * bool(study.uncertain.keys)
    return Result(rows, cell_blocks(answer, rows, reading.batches), [*notes, *evaluation_notes([answer], 0)])


def _stress(reading: Reading, swept: Swept, answers: Sequence[Answer], notes: list[str]) -> Result:
    """Each case, for each space.m at each point of any sweep."""
    rows: list[Row] = []
    tables: list[Block] = []
    for values, answer in zip(swept, answers, strict=True):
        for row, found in zip(answer.rows, stress_of(answer, answer.rows), strict=True):
            point = {axis_column(key): value for key, value in values.items()} | {"m": row["m"]}
            rows += [point | own for own in stress_rows(found)]
            varying = dict(values) | ({"space.m": row["m"]} if len(answer.rows) > 1 else {})
            tables += stress_table(varying, answer, found)
            notes = [*notes, *few_events_notes(answer, row)]
        notes += study_caveats(answer)
    empty = dict.fromkeys(name for row in rows for name in row)
    layout = around_stress(tables, answers, reading.batches)
    return Result([empty | row for row in rows], layout, list(dict.fromkeys(notes)))


def _heat_map(study: Study, design: GivenDesign, cells: list[Row]) -> Any:
    from masw_dist.evaluation.cell_maps import by_sequence, line_of_each
    from masw_dist.report.figures.information import information_figure

    lines = line_of_each(study, design.rows)
    periods = len(design.rows[0])
    require(
        len(set(zip(lines, design.sizes, design.batches or lines, strict=True))) == len(set(lines)),
        "--plot draws one row of --cells for each sequence, but clusters on one differ in size or batch: remove it.",
    )
    require(
        max(len(set(lines)), periods) <= limits.PERIODS,
        f"--plot draws --cells for at most {limits.PERIODS} sequences and periods: remove it.",
    )
    return information_figure(study, "|".join(design.rows), by_sequence(study, design.rows, cells))


def _saved(figure: Any, target: Path) -> str:
    from masw_dist.report.figures.canvas import one_file

    with writing(target) as temporary:
        temporary.write_bytes(one_file(target.stem, figure, target.suffix))
    return f"The plot is in {target}."


def _answers(reading: Reading, points: Sequence[Point], trials: Sequence[Trial], seed: int | None) -> list[Answer]:
    """With a `seed`, the sizes are shuffled too."""
    if seed is not None:
        from masw_dist.evaluation.shuffles import assignments, shuffled_power

        _check_shuffle(reading, trials)
        drawn = assignments(trials[0][1][0], seed)
    answers = []
    for point, (study, choices) in zip(points, trials, strict=True):
        with point.named_in_errors():
            answers.append(scores.evaluate(study, choices))
            if seed is not None:
                answers[-1].rows[0].update(shuffled_power(study, drawn))
    return answers


def _check_shuffle(reading: Reading, trials: Sequence[Trial]) -> None:
    require(
        not trials[0][0].space.sites,
        "--shuffle would move sites between their groups: remove it, or give the sizes in place of space.sites.",
    )
    require(reading.sizes, "--shuffle assigns clusters of given sizes to the rows: add --sizes, or a size column.")
    require(all(study.test.delta for study, _ in trials), "--shuffle is about power: add the effects, as test.delta.")
    design = trials[0][1][0]
    by_cluster = all(isinstance(m, int) for m in design.sizes)
    require(
        design.rows == reading.rows and (by_cluster or "." not in "".join(design.rows)),
        "--shuffle cannot move sizes by cell between rows where some cells are unobserved: give one size for each "
        "cluster, and write . in the design for unobserved cells.",
    )
