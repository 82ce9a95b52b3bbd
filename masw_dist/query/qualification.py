"""The column `qualifies`: whether a design reaches the power, exactly as `best` decides it."""

from typing import Any

import numpy as np
import pyarrow as pa

from masw_dist.query.targets import Target
from masw_dist.store.shards import arrow, covariance_columns, numbers
from masw_dist.store.views import Connection, number
from masw_dist.trial.power.hypotheses import POWER_ROUNDING

_DOUBT = 1e-7  # far more than a power from the stored Dunnett boundary can differ from one found afresh


def in_plain_sql(target: Target) -> str | None:
    """None where the power depends on correlations, which takes a multivariate integral."""
    sure, possible = target.conditions()
    return sure if sure == possible else None


def qualifies(connection: Connection, target: Target, suffix: str = "") -> str:
    """An expression on the columns of `designs`. It may call NumPy, and then holds on this connection only."""
    if plain := in_plain_sql(target):
        return plain
    test = target.test
    names = ["clusters", *covariance_columns(target.study.effects)]
    sure, possible = target.conditions()
    is_least_power = test.power_type == "individual" and not test.has_several_targets
    if is_least_power and test.differs_only_in_target(target.study.test):
        sure = f"power_individual >= {number(test.target + _DOUBT)}"
        possible = f"power_individual >= {number(test.target - _DOUBT)}"

    def reaches(figures: Any) -> Any:
        rows = numbers(figures.combine_chunks().flatten(), np.float64).reshape(-1, len(names))
        designs = pa.table({name: arrow(column) for name, column in zip(names, rows.T, strict=True)})
        return arrow(target.powers(designs) >= test.target - POWER_ROUNDING)

    register: Any = connection.create_function  # its stubs do not know that types may be given by name
    register(f"_reaches{suffix}", reaches, ["DOUBLE[]"], "BOOLEAN", type="arrow")
    return f"(CASE WHEN {sure} THEN true WHEN {possible} THEN _reaches{suffix}([{', '.join(names)}]) ELSE false END)"
