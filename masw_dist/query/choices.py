"""All that is needed to choose as `best` does at any weight, criterion and power target, away from the run."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from masw_dist.errors import InputError
from masw_dist.query.admissible import hull_notes
from masw_dist.query.candidates import Vertex
from masw_dist.query.hull import Hull, Ranges
from masw_dist.query.proof import Unseen, unseen_designs
from masw_dist.query.question import Question, Row
from masw_dist.query.rerun import time_limit_notes
from masw_dist.query.rows import IDENTITY, statistics, stored_estimates
from masw_dist.query.scales import space_ends
from masw_dist.query.source import open_source
from masw_dist.query.targets import Target, every_target
from masw_dist.results.bounds import Corner
from masw_dist.results.ends import CRITERION_COLUMNS, Ends
from masw_dist.results.hull import lower_hull, staircase
from masw_dist.store.reader import Stored
from masw_dist.store.shards import arrow, covariance_columns, numbers
from masw_dist.trial.criteria import CRITERIA, TIE, Criterion
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.space import Size

_BATCH_ROWS = 200_000
_STRIDE = 512


class Stance(NamedTuple):
    """What a search shows for power targets below the one that it aimed at, at it, or above it."""

    question: Question  # with one such target
    corners: dict[Criterion, list[Corner]]  # of unseen designs
    notes: list[str]  # on the designs that the run did not see


class Choices(NamedTuple):
    designs: list[Row]  # each is admissible at some target; `power` is the one that the target refers to
    ends: Ends  # of the space
    worst: dict[str, list[list[float]]]  # for scale=feasible: by falling power, the greatest value so far
    aim: float
    is_fixed: bool  # no one number stands for all the targets, so no others can be asked for
    stances: dict[str, Stance]  # "below", "at" and "above" the aim
    complete: bool
    unproved_notes: list[str]  # for a frontier that is not wholly proved


def find_choices(stored: Stored, question: Question) -> Choices:
    test = question.test
    effects = stored.manifest.study.effects
    measures = ("cost", *CRITERION_COLUMNS)
    target = Target.of(stored.manifest, test)
    is_fixed = _is_fixed(target)
    aim = target.study.target if target.is_the_runs_figure and not is_fixed else target.level
    widest = question if is_fixed else replace(question, test=replace(test, power=test.power or 0.5))
    kept: list[Any] = []
    worst = {name: np.empty((0, 2)) for name in measures if question.scale == "feasible"}
    with open_source(stored, widest) as source:
        columns = ", ".join([*IDENTITY, *covariance_columns(effects), *CRITERION_COLUMNS, *source.target.columns])
        for batch in source.connection.sql(f"SELECT {columns} FROM chosen").to_arrow_reader(_BATCH_ROWS):
            table = pa.Table.from_batches([batch])
            power = source.target.powers(table)
            for name, steps in worst.items():
                worst[name] = _records(np.concatenate([steps, np.c_[power, numbers(table[name], np.float64)]]))
            kept = [_ever_admissible(pa.concat_tables([*kept, table.append_column("power", arrow(power))]), _STRIDE)]
    rows = _ever_admissible(_without_equals(kept[0]), 1).to_pylist()
    study = replace(stored.manifest.study, test=test)
    designs = [
        {name: row[name] for name in (*IDENTITY, "power")} | figures
        for row, figures in zip(rows, statistics(study, stored_estimates(study, rows)), strict=True)
    ]
    return Choices(
        designs,
        space_ends(stored),
        worst={name: steps.tolist() for name, steps in worst.items()},
        aim=aim,
        is_fixed=is_fixed,
        stances=_stances(stored, question, None if is_fixed else aim, source.searched),
        complete=stored.manifest.complete,
        unproved_notes=time_limit_notes(stored),
    )


def _is_fixed(target: Target) -> bool:
    """Unless one number is the target of every hypothesis of every outcome, and the run can answer for any."""
    try:
        other = target.at(0.6 if target.level == 0.5 else 0.5)
        is_one_number = bool(np.all(every_target(other.asked) == other.test.target))
    except InputError:  # a hypothesis has no true difference
        return True
    is_answered = other.is_decided_by_front or not target.study.has_several_targets
    return target.test.has_several_targets or not (is_one_number and is_answered)


def _stances(stored: Stored, question: Question, aim: float | None, searched: set[Size]) -> dict[str, Stance]:
    """With no aim, the question's own targets are the only ones."""

    def at(power: float) -> Question:
        return question if question.test.delta is None else replace(question, test=replace(question.test, power=power))

    def stance(asked: Question, corners: dict[Criterion, list[Corner]]) -> Stance:
        return Stance(asked, corners, _search_notes(stored, asked, corners[asked.criterion]))

    if aim is None:
        return dict.fromkeys(["below", "at", "above"], stance(question, _corners(stored, question, searched)))
    aimed = _corners(stored, at(aim), searched)  # bounds that hold at the aim hold above it too
    return {
        "below": stance(at(0), _corners(stored, at(0), searched)),
        "at": stance(at(aim), aimed),
        "above": stance(at(float(np.nextafter(aim, 1))), aimed),
    }


def _search_notes(stored: Stored, question: Question, corners: list[Corner]) -> list[str]:
    """Those of `best` that hold whatever the frontier is, so any made-up one gives them."""
    hull = Hull(question, [Vertex(1.0, 1.0, [])], Ranges(1, 1), Unseen(corners))
    return [note for note in hull_notes(stored, hull) if note not in time_limit_notes(stored)]


def _records(points: Floats) -> Floats:
    points = points[np.lexsort((-points[:, 1], -points[:, 0]))]
    return points[np.diff(np.maximum.accumulate(points[:, 1]), prepend=-np.inf) > 0]


def _corners(stored: Stored, question: Question, searched: set[Size]) -> dict[Criterion, list[Corner]]:
    found = {}
    for criterion in CRITERIA:
        corners = unseen_designs(stored, replace(question, criterion=criterion), searched).corners
        found[criterion] = [corners[index] for index in staircase(*np.array(corners).reshape(-1, 2).T)]
    return found


def _without_equals(table: Any) -> Any:
    """Of designs alike in cost, criteria and power, `best` prefers the first by text."""
    table = table.sort_by([("design", "ascending"), ("m", "ascending")])
    figures = np.stack([numbers(table[name], np.float64) for name in ("cost", *CRITERION_COLUMNS, "power")], axis=1)
    return table.take(arrow(np.sort(np.unique(figures.view(np.int64) >> 10, axis=0, return_index=True)[1])))


def _ever_admissible(table: Any, stride: int) -> Any:
    cost, power = (numbers(table[name], np.float64) for name in ("cost", "power"))
    order = np.argsort(-power, kind="stable")
    kept = [_under_hull(cost, numbers(table[name], np.float64), order, stride) for name in CRITERION_COLUMNS]
    return table.take(arrow(np.unique(np.concatenate(kept))))


def _under_hull(cost: Floats, value: Floats, order: Ints, stride: int) -> Ints:
    """Lowering the target only lowers the hull, so a design above that of more powerful ones is never on it."""
    kept = [order[:0]]
    hull = order[:0]
    for first in range(0, len(order), stride):
        rows = order[first : first + stride]
        if len(hull):
            ceiling = np.interp(cost[rows] * (1 - TIE), cost[hull], value[hull], left=value[hull[0]])
            rows = rows[(value[rows] <= ceiling * (1 + 2 * TIE)) | (cost[rows] < cost[hull[0]] * (1 - TIE))]
        if len(rows):
            kept.append(rows)
            hull = np.concatenate([hull, rows])
            hull = hull[lower_hull(cost[hull], value[hull])]
    return np.concatenate(kept)
