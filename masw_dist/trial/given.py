"""A design that a user brings, which may have what no searched one has: its own sizes, and batches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.errors import require
from masw_dist.trial.covariance import M
from masw_dist.trial.design import UNOBSERVED, allocation
from masw_dist.trial.matrices import exposure_times
from masw_dist.trial.study import Study


class GivenDesign(NamedTuple):
    """Each part is by cluster."""

    rows: Sequence[str]
    sizes: Sequence[M]
    batches: Sequence[int] | None = None  # from 0


def as_observed(study: Study, rows: Sequence[str], sizes: Sequence[M]) -> tuple[tuple[str, ...], list[M]]:
    """A cell of size 0 becomes a dot, a dot gets size 0, and a cluster whose cells are alike gets one whole m."""
    seen: dict[tuple[str, M], tuple[str, M]] = {}
    for number, (row, m) in enumerate(zip(rows, sizes, strict=True), 1):
        if not isinstance(m, tuple) or (row, m) in seen:
            continue
        own = tuple(size * (arm != ".") for arm, size in zip(row, m, strict=True))
        require(any(own), f"Cluster {number} has size 0 in every period, so it is never observed: remove it.")
        thinned = "".join(arm if size else "." for arm, size in zip(row, own, strict=True))
        largest = max(own)
        seen[row, m] = thinned, (largest if isinstance(largest, int) and set(own) <= {0, largest} else own)
        if key := study.model.exposure_key or (study.truth.ramp and "truth.ramp"):
            cells = allocation([row, thinned])
            before, after = exposure_times(study.model, study.space.arms, cells)[:, cells[1] != UNOBSERVED]
            require(
                np.array_equal(before, after),
                f"Cluster {number} has a size of 0 that hides when it switches, which {key} needs: masw would read "
                f"{row} as {thinned}, and time its effect otherwise. Write the dots in the design if that is meant.",
            )
    pairs = [seen.get(pair, pair) for pair in zip(rows, sizes, strict=True)]
    return tuple(row for row, _ in pairs), [m for _, m in pairs]
