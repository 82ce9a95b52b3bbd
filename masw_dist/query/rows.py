"""The columns of an answer that follow from a design and its covariance."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from masw_dist.query.question import Row
from masw_dist.store.shards import covariance_columns
from masw_dist.trial.criteria import criterion_values
from masw_dist.trial.design import Floats, design_text
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.study import Study

IDENTITY = ("design", "clusters", "periods", "m", "observations", "cost")
CRITERION_COLUMNS = ("crit_d", "crit_a", "crit_e")


def power_columns(effects: int) -> list[str]:
    return [f"power_{effect}" for effect in range(1, effects + 1)]


def identity(study: Study, rows: Sequence[str], sizes: Sequence[int]) -> Row:
    """The IDENTITY columns of clusters on these sequences with these m."""
    groups = Counter(zip(rows, sizes, strict=True))
    cost = sum(count * study.cost.per_cluster([row], m, len(rows))[0] for (row, m), count in groups.items())
    return {
        "design": design_text(rows),
        "clusters": len(rows),
        "periods": len(rows[0]),
        "m": sizes[0] if len(set(sizes)) == 1 else None,
        "observations": sum(count * m * (len(row) - row.count(".")) for (row, m), count in groups.items()),
        "cost": float(cost + study.cost.overhead(len(rows[0]))),
    }


def statistics(covariance: Floats, test: Hypotheses, df: float | None = None) -> list[Row]:
    """By design. With `df`, the tests have a t reference."""
    count, effects = covariance.shape[:2]
    if df is not None:
        from masw_dist.trial.power.student import t_reference

        critical, powers, combined, error = map(
            np.array, zip(*(t_reference(test, c, df) for c in covariance), strict=True)
        )
    else:
        critical = test.critical_values(covariance)
        error = test.familywise_error(covariance, critical)
        if test.delta is not None:
            powers, combined = test.powers(covariance, critical), test.combined_power(covariance, critical)
    columns = {name: covariance[:, i, j] for name, (i, j) in covariance_columns(effects).items()}
    columns |= zip(CRITERION_COLUMNS, criterion_values(covariance).T, strict=True)
    names = [*power_columns(effects), "power_individual", "power_combined"]
    if test.delta is None:
        columns |= dict.fromkeys(names, np.full(count, None))
    else:
        columns |= zip(names, [*powers.T, powers.min(axis=1), combined], strict=True)
    columns |= {"critical_value": critical, "familywise_error": error}
    return [dict(zip(columns, row, strict=True)) for row in zip(*(c.tolist() for c in columns.values()), strict=True)]


def covariance_of(rows: list[Row], effects: int) -> Floats:
    covariance = np.empty((len(rows), effects, effects))
    for name, (i, j) in covariance_columns(effects).items():
        covariance[:, i, j] = covariance[:, j, i] = [row[name] for row in rows]
    return covariance


def changes(row: Row, reference: Row, effects: int) -> Row:
    """Relative to the reference, as in the paper's Table 3: -0.5 is half as much."""
    names = ["cost", *power_columns(effects), "power_individual", "power_combined", *CRITERION_COLUMNS]
    return {f"change_{name}": row[name] / reference[name] - 1 if reference[name] else None for name in names}
