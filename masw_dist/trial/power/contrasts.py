"""What each hypothesis is about: a weighted sum of the model's effects."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

Weights = tuple[float, ...]  # by effect


class Contrast(NamedTuple):
    """An entry of test.compare. A `Study` fills in all but what was stated."""

    stated: str | Weights  # two arms, as in 2-1, or the weights themselves
    weights: Weights = ()
    arms: tuple[int, int] | None = None  # where it is the first arm less the second


@lru_cache(maxsize=4096)
def independent(rows: tuple[Weights, ...]) -> tuple[int, ...]:
    """The places of the contrasts that are no combination of those before them."""
    matrix = np.array(rows)
    matrix = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    kept: list[int] = []
    for place in range(len(rows)):
        if np.linalg.matrix_rank(matrix[[*kept, place]], tol=1e-9) > len(kept):
            kept.append(place)
    return tuple(kept)
