"""The tables of a sensitivity analysis: how chosen designs fare at each point of a grid."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from masw_dist.query.question import Row
from masw_dist.query.rows import block_powers, identity
from masw_dist.results.ends import CRITERION_COLUMNS
from masw_dist.trial.criteria import CRITERIA, TIE, criterion_values, efficiency
from masw_dist.trial.precision import design_estimates
from masw_dist.trial.study import Study


class Entry(NamedTuple):
    role: Literal["optimal", "maximin", "named"]
    design: str
    m: int
    proved: bool | None = None


class GridPoint(NamedTuple):
    study: Study
    swept: Mapping[str, Any]  # by column
    entries: Sequence[Sequence[Entry]]  # by criterion, the optimal design first


def grid_rows(points: Sequence[GridPoint]) -> list[Row]:
    """One row for each criterion, point and entry. A design that is not identifiable there has efficiency 0."""
    rows: list[list[Row]] = [[], [], []]
    for number, (study, swept, entries) in enumerate(points, 1):
        figures = {key: _figures(study, *key) for key in {entry[1:3] for listed in entries for entry in listed}}
        for criterion, column, listed, own in zip(CRITERIA, CRITERION_COLUMNS, entries, rows, strict=True):
            optimum = figures[listed[0][1:3]][column]
            for role, design, m, proved in listed:
                value = figures[design, m][column]
                share = 0.0 if value is None else float(efficiency(optimum, value, criterion, study.effects))
                own.append(
                    {"point": number, **swept, "criterion": criterion, "role": role, **figures[design, m]}
                    | {"efficiency": share, "ratio": value and value / optimum, "proved": proved}
                )
    return [row for own in rows for row in own]


def _figures(study: Study, design: str, m: int) -> Row:
    sequences = design.split("|")
    row = identity(study, sequences, [m] * len(sequences)) | dict.fromkeys([*CRITERION_COLUMNS, "power"])
    by_block = [design_estimates(block, sequences, [m] * len(sequences)) for block in study.blocks]
    if (stated := by_block[0]) is not None:
        row |= zip(CRITERION_COLUMNS, criterion_values(stated.covariance)[0].tolist(), strict=True)
        if study.test.delta and len(known := [own for own in by_block if own is not None]) == len(by_block):
            row["power"] = float(block_powers(study, known).min())
    return row


def summary_rows(grid: Sequence[Row]) -> list[Row]:
    """For each criterion: the maximin design and each named one, over the whole grid."""
    groups: dict[tuple[str, str, str, int], list[Row]] = {}
    for row in grid:
        if row["role"] != "optimal":
            groups.setdefault((row["criterion"], row["role"], row["design"], row["m"]), []).append(row)
    found = []
    for rows in groups.values():
        shares = np.array([row["efficiency"] for row in rows])
        powers = [row["power"] for row in rows]
        worst = rows[int(shares.argmin())]
        found.append(
            {name: worst[name] for name in ("criterion", "role", "design", "clusters", "periods", "m", "cost")}
            | {"worst_efficiency": worst["efficiency"], "worst_ratio": worst["ratio"], "worst_point": worst["point"]}
            | {"mean_efficiency": float(shares.mean()), "points_optimal": int((shares >= 1 - TIE).sum())}
            | {"lowest_power": None if None in powers else min(powers), "proved": worst["proved"]}
        )
    return found
