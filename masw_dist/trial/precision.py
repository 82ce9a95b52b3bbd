"""The covariance of the effects' estimates in given designs."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.identifiability import estimated_columns, independent_columns
from masw_dist.trial.matrices import information
from masw_dist.trial.model import Model


def effect_covariance(model: Model, arms: int, rows: Sequence[str], sizes: Sequence[int]) -> Floats | None:
    """Lambda for clusters on these sequences with these m, or None if an effect is not identifiable."""
    by_size: dict[int, Counter[str]] = {}
    for row, m in zip(rows, sizes, strict=True):
        by_size.setdefault(m, Counter())[row] += 1
    actual, pattern = sum(
        np.einsum("s,ksij->kij", list(counts.values()), np.array(information(model, arms, list(counts), m)[:2]))
        for m, counts in by_size.items()
    )  # type: ignore[misc]
    effects = model.count_effects(arms)
    if (kept := estimated_columns(actual, pattern, effects)) is None:
        return None
    # Dropping redundant nuisance columns, such as a period that nobody observes, changes no estimable effect.
    return _effects_block(actual[np.ix_(kept, kept)], effects)


class Designs:
    """Identifiable designs of one length, to be scored together under models that differ only in their variances."""

    def __init__(self, model: Model, arms: int, designs: Sequence[str]) -> None:
        counted = [Counter(design.split("|")) for design in designs]
        self._arms, self._sequences = arms, sorted(set().union(*counted))
        self._counts = np.array([[counts[sequence] for sequence in self._sequences] for counts in counted], float)
        patterns = np.tensordot(self._counts, information(model, arms, self._sequences, 1).pattern, 1)
        kept = np.array([independent_columns(pattern) for pattern in patterns])
        self._kept = kept[:, :, None] & kept[:, None, :]

    def covariances(self, model: Model, m: int) -> Floats:
        actual = np.tensordot(self._counts, information(model, self._arms, self._sequences, m).actual, 1)
        return _effects_block(np.where(self._kept, actual, np.eye(actual.shape[1])), model.count_effects(self._arms))


def _effects_block(actual: Floats, effects: int) -> Floats:
    """Of the inverse, taken at a unit diagonal so that the outcome's units do not matter."""
    unit = 1 / np.sqrt(np.diagonal(actual, axis1=-2, axis2=-1))
    scale = unit[..., :, None] * unit[..., None, :]
    return (np.linalg.inv(actual * scale) * scale)[..., -effects:, -effects:]
