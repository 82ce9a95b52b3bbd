"""A first bound for every size, from one relaxation for each number of periods and m.

Without restrictions on the allocation, the relaxation's variances are inversely proportional to the number of
clusters. Dropping restrictions only lowers a bound, so these hold under any.
"""

import math
from collections.abc import Sequence

import numpy as np

from masw_dist.results.bounds import Bound
from masw_dist.search.relaxation.formulation import Aim, Goal, Subspace, essential_information, relaxed
from masw_dist.trial.criteria import CRITERIA
from masw_dist.trial.design import Floats
from masw_dist.trial.power.caps import necessary_caps, variance_caps
from masw_dist.trial.space import Size
from masw_dist.trial.table import SequenceTable

_UNITS = 16  # the clusters at which the relaxation is solved


def survey(table: SequenceTable, sizes: Sequence[Size]) -> list[Bound]:
    study, effects = table.study, table.study.effects
    if essential_information(table) is None:
        return [Bound(size, criterion, False, ()) for size in sizes for criterion in CRITERIA]
    subspace, uncapped = Subspace(table, _UNITS, 1, restricted=False), np.full(effects, np.inf)

    def for_one_cluster(aim: Aim, caps: Floats) -> float:
        return relaxed(subspace, Goal(aim, caps)).bound * _UNITS * (1 - 1e-13)

    floors = {criterion: for_one_cluster(criterion, uncapped) for criterion in CRITERIA}
    # Combined power is at most the sum of the tests' own powers, so one of those must reach its share.
    if study.test.has_target and study.test.power_type == "combined" and effects > 1:
        caps = variance_caps(study.test, study.test.critical_range(effects)[0], study.test.power / effects)
        choices = [np.where(np.arange(effects) == effect, caps, np.inf) for effect in range(effects)]
    else:
        choices = [necessary_caps(study.test, effects, sizes[-1].clusters)]
    fewest = min(for_one_cluster("power", caps) if np.isfinite(caps).any() else 0.0 for caps in choices)
    bounds = []
    for size in sizes:
        cost = float(table.overhead + size.clusters * table.costs(size.clusters).min())
        for criterion, floor in floors.items():
            value = (floor / size.clusters) ** (effects if criterion == "D" else 1)
            bounds.append(Bound(size, criterion, False, ((cost, value if math.isfinite(value) else 0.0),)))
            if size.clusters < fewest:
                bounds.append(Bound(size, criterion, True, ()))
    return bounds
