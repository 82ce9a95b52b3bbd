"""Each criterion's least value, whatever the power.

A search proves it too, unless the most precise design misses the power target. So this starts from the search's
designs and from its bounds that ignore power, and works only on the sizes that those leave open.
"""

import math
import time
from collections import Counter
from collections.abc import Collection

import numpy as np

from masw_dist.problem import Family
from masw_dist.results.bounds import Bound, regions
from masw_dist.results.ends import CRITERION_COLUMNS, Ends
from masw_dist.results.findings import Findings
from masw_dist.results.stages import Attempt, Errand
from masw_dist.search.rounds.compilation import warm_up
from masw_dist.search.rounds.frontier import SETTLED
from masw_dist.search.rounds.packing import FIRST_WORK
from masw_dist.search.rounds.shard import run_errand
from masw_dist.trial.criteria import CRITERIA, Criterion, criterion_values
from masw_dist.trial.design import Floats
from masw_dist.trial.space import Size

_GROWTH = 4
_LAST_LEVEL = 12


def with_least_criteria(family: Family, outer: Ends, known: Findings, sizes: Collection[Size], seconds: float) -> Ends:
    """`known` has the extremes of the space's other sizes, which were enumerated."""
    if not outer.unproved:
        return outer
    seen = [own for own in (outer.extremes, known.extremes) if own]
    least = _lowered(np.min([[own[name][0] for name in CRITERION_COLUMNS] for own in seen], axis=0), known)
    floors = {
        criterion: dict.fromkeys(sizes, 0.0) | _floors(family, known.bounds, criterion, sizes)
        for criterion in CRITERIA[: 1 if family.effects == 1 else None]
    }
    levels: Counter[tuple[Size, Criterion]] = Counter()
    deadline = None
    while open_goals := _open_goals(floors, least):
        if deadline is None:
            warm_up(family)  # compiling could take all the time
            deadline = time.monotonic() + seconds
        size, criterion = min(open_goals, key=levels.__getitem__)
        level = levels[size, criterion]
        if level > _LAST_LEVEL or (left := deadline - time.monotonic()) <= 0:
            break
        levels[size, criterion] += 1
        attempt = Attempt(
            size,
            criterion,
            to_beat=float(least[CRITERIA.index(criterion)]),
            level=level,
            work=FIRST_WORK * _GROWTH**level,
            known=floors[criterion][size],
            targeted=False,
        )
        findings = run_errand(family, Errand((attempt,), left, attempt.work), (), left)
        least = _lowered(least, findings)
        raised = _floors(family, findings.bounds, criterion, [size]).get(size, 0.0)
        floors[criterion][size] = max(floors[criterion][size], raised)
    unproved = {criterion for _, criterion in open_goals}
    if family.effects == 1 and unproved:
        unproved = set(CRITERIA)
    names = tuple(name for name, criterion in zip(CRITERION_COLUMNS, CRITERIA, strict=True) if criterion in unproved)
    return Ends(outer.extremes, names).lowered(dict(zip(CRITERION_COLUMNS, least.tolist(), strict=True)))


def _lowered(least: Floats, findings: Findings) -> Floats:
    values = (criterion_values(designs.covariance) for designs in findings.front)
    return np.vstack([least, *values]).min(axis=0)


def _floors(family: Family, bounds: list[Bound], criterion: Criterion, sizes: Collection[Size]) -> dict[Size, float]:
    """For those of the sizes that have a bound."""
    general = (bound for bound in bounds if not bound.targeted and bound.size in sizes)
    most = np.array([min(family.budget, 1e100)])
    return {size: float(own.floor(most)[0]) for size, own in regions(general, criterion, family.effects).items()}


def _open_goals(floors: dict[Criterion, dict[Size, float]], least: Floats) -> list[tuple[Size, Criterion]]:
    """For each criterion, the most promising first. Of those with no bound, the largest."""
    goals = []
    for (criterion, own), value in zip(floors.items(), least, strict=False):
        ranked = sorted((floor, -math.prod(size), size) for size, floor in own.items() if floor < value * SETTLED)
        goals += [(size, criterion) for *_, size in ranked]
    return goals
