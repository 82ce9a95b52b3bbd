"""What one cluster on each sequence observes, and costs. Both count only the people who are still there."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from masw_dist.trial.attrition import retention
from masw_dist.trial.covariance import ScaledM
from masw_dist.trial.design import UNOBSERVED, Floats, allocation
from masw_dist.trial.study import Study


def cluster_observations(study: Study, sequences: Sequence[str], m: ScaledM) -> Floats:
    cells = allocation(sequences)
    return ((cells != UNOBSERVED) * retention(study.model.attrition, cells) * np.array(m)).sum(axis=1)


def cluster_costs(study: Study, sequences: Sequence[str], m: ScaledM, clusters: int) -> Floats:
    return study.cost.per_cluster(sequences, m, clusters, study.model.attrition)


def whole_observations(expected: Floats) -> NDArray[np.int64]:
    """A design's total, to the nearest whole number. A half goes up, in whatever order it was summed."""
    return np.floor(np.round(expected, 6) + 0.5).astype(np.int64)
