"""The yardstick for incomplete designs: remove one cell at a time from a complete stepped wedge.

It reads each sequence's information and cost from `trial`, and shares nothing with `search`.
`python -m benchmarks.greedy key=value ...` prints its design as JSON.
"""

import json
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from masw_dist.config import load
from masw_dist.trial.information import information
from masw_dist.trial.power import rejection
from masw_dist.trial.space import Size
from masw_dist.trial.stored_columns import figure_names
from masw_dist.trial.study import Study

_RIDGE = 1e-9  # a period that nobody observes leaves a row of zeros
_NOT_ESTIMABLE = 1e6  # a variance that only the ridge keeps finite

Rule = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the precision and cost that are left, to their merit
_RULES: tuple[Rule, ...] = (lambda precision, cost: precision, lambda precision, cost: precision / cost)


class Found(NamedTuple):
    design: str
    m: int
    cost: float
    crit_a: float


def greedy(study: Study) -> Found | None:
    """Over every size, stepped wedge and rule: the cheapest with the power, or else the most precise in the budget."""
    space, aims = study.space, (study.test.has_target, study.cost.budget is not None)
    if figure_names(study) or study.cost.custom or space.restrictions:
        raise ValueError("Greedy removal takes no test.df, uncertain.*, cost.custom or restriction on the allocation.")
    if sum(aims) != 1:
        raise ValueError("Greedy removal needs a power target or cost.budget, and not both.")
    found: list[Found] = []
    for periods, m in sorted({(size.periods, size.m) for size in space.all_sizes}):
        removal = _Removal(study, periods, m)
        for clusters in removal.clusters:
            for rows in stepped_wedges(space.arms, Size(periods, clusters, m)):
                if all(row in removal.index for row in rows):
                    found += (design for rule in _RULES for design in removal.designs(rows, rule))
    return min(found, key=lambda one: (one.cost, one.crit_a) if aims[0] else (one.crit_a, one.cost), default=None)


def stepped_wedges(arms: int, size: Size) -> Iterator[list[str]]:
    """Clusters spread evenly over the steps, from control to the last arm. One for each stay on the arms between."""
    for stay in range(1, 2 if arms == 2 else size.periods):
        between = "".join(str(arm) * stay for arm in range(1, arms - 1))
        rest = size.periods - len(between)
        if steps := ["0" * first + between + str(arms - 1) * (rest - first) for first in range(1, rest)]:
            yield [steps[int((cluster + 0.5) * len(steps) / size.clusters)] for cluster in range(size.clusters)]


class _Removal:
    """A design is a count of each sequence. One more, with no information or cost, stands for a cluster that left."""

    def __init__(self, study: Study, periods: int, m: int) -> None:
        self._study, self._m, self._sequences = study, m, study.sequences(periods)
        self.clusters = [size.clusters for size in study.space.all_sizes if (size.periods, size.m) == (periods, m)]
        self.index = {sequence: number for number, sequence in enumerate(self._sequences)}
        self._gone, self._overhead = len(self._sequences), study.cost.overhead(periods)
        self._terms = np.pad(information(study, self._sequences, m).actual, ((0, 1), (0, 0), (0, 0)))
        self._costs = np.append(study.cost.per_cluster(self._sequences, m, 0), 0)
        self._thinner = [self._without_a_cell(sequence) for sequence in self._sequences]

    def _without_a_cell(self, sequence: str) -> list[int]:
        """Where the space lets no cell go, the whole cluster does."""
        texts = (sequence[:at] + "." + sequence[at + 1 :] for at, cell in enumerate(sequence) if cell != ".")
        return [self.index[text] for text in texts if text in self.index] or [self._gone]

    def designs(self, rows: list[str], rule: Rule) -> Iterator[Found]:
        """Those on the way that qualify. A removal can raise the cost, by forcing a restart."""
        test, effects, gone = self._study.test, self._study.effects, self._gone
        counts = np.bincount([self.index[row] for row in rows], minlength=gone + 1)
        moves = [(gone, gone)]  # the first changes nothing, and scores the stepped wedge itself
        while moves:
            old, new = np.array(moves).T
            used = np.flatnonzero(counts)
            total = np.tensordot(counts[used], self._terms[used], 1) + _RIDGE * np.eye(self._terms.shape[1])
            covariance = np.linalg.inv(total - self._terms[old] + self._terms[new])[:, -effects:, -effects:]
            variances = np.diagonal(covariance, axis1=1, axis2=2)
            costs = self._overhead + counts @ self._costs - self._costs[old] + self._costs[new]
            allowed = ((variances > 0) & (variances < _NOT_ESTIMABLE)).all(axis=1)
            if test.has_target and allowed.any():
                estimates = rejection.Estimates(covariance[allowed], covariance[allowed], None)
                allowed[allowed] = rejection.achieved(test, estimates) >= test.target
            if not allowed.any():
                return
            precision = (test.distances**2 / variances).min(axis=1) if test.has_target else 1 / variances.mean(axis=1)
            best = np.where(allowed, rule(precision, costs), -np.inf).argmax()
            counts[old[best]] -= 1
            counts[new[best]] += 1
            present = np.repeat(np.arange(gone), counts[:gone])
            if costs[best] <= self._study.cost.most:
                design = "|".join(self._sequences[number] for number in present)
                yield Found(design, self._m, float(costs[best]), float(variances[best].mean()))
                if not test.has_target:
                    return
            may_leave = len(present) - 1 in self.clusters
            moves = [(one, to) for one in np.unique(present) for to in self._thinner[one] if to != gone or may_leave]


if __name__ == "__main__":
    result = greedy(load(sys.argv[1:]).study)
    print(json.dumps(result and result._asdict()))
