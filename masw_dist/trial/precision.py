"""The covariance of the effects' estimates in one given design."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from masw_dist.trial.criteria import RANK_TOLERANCE
from masw_dist.trial.design import Floats
from masw_dist.trial.matrices import information
from masw_dist.trial.model import Model


def effect_covariance(model: Model, arms: int, rows: Sequence[str], sizes: Sequence[int]) -> Floats | None:
    """Lambda for clusters on these sequences with these m, or None if an effect is not identifiable."""
    by_size: dict[int, Counter[str]] = {}
    for row, m in zip(rows, sizes, strict=True):
        by_size.setdefault(m, Counter())[row] += 1
    actual, pattern = sum(
        np.einsum("s,ksij->kij", list(counts.values()), np.array(information(model, arms, list(counts), m)))
        for m, counts in by_size.items()
    )  # type: ignore[misc]
    effects = model.count_effects(arms)
    kept = independent_columns(pattern)
    if not kept[-effects:].all():
        return None
    # Dropping redundant nuisance columns, such as a period that nobody observes, changes no estimable effect.
    actual = actual[np.ix_(kept, kept)]
    scale = np.outer(*[1 / np.sqrt(np.diag(actual))] * 2)
    return (np.linalg.inv(actual * scale) * scale)[-effects:, -effects:]


def independent_columns(pattern: Floats) -> np.ndarray:
    """For A'A: whether each column of A is independent of those before it."""
    rest = pattern.copy()
    kept = np.zeros(len(pattern), bool)
    for column in range(len(pattern)):
        kept[column] = rest[column, column] > RANK_TOLERANCE * pattern[column, column]
        if kept[column]:
            rest -= np.outer(rest[column], rest[column] / rest[column, column])
    return kept
