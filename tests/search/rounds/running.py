"""Carry a study through its rounds in this process, and say what they showed."""

import json
import time
from dataclasses import replace
from functools import cache

import numpy as np

from masw_dist.results.bounds import regions
from masw_dist.results.hull import lower_hull
from masw_dist.search import rounds
from masw_dist.search.dominance import reduce
from masw_dist.trial.criteria import CRITERIA, criterion_values
from masw_dist.trial.space import Size
from tests.studies import study_of


@cache
def _warm_up():
    """So that no attempt runs out of time while it compiles."""
    for algorithm in ("annealing", "cross_entropy"):
        study = study_of(
            {"space.arms": 3, "model.icc": 0.1, "search.method": "stochastic", "search.algorithm": algorithm}
        )
        rounds.warm_up(study, Size(3, 4, 2))


class Outcome:
    def __init__(self, settings, method="exact", workers=1, most_rounds=100, timed=False):
        """Unless `timed`, the clock stands still between rounds, so that a slow machine changes nothing."""
        self.study = study = study_of({"search.time_limit": 600, "search.method": method} | settings)
        self.front, self.bounds, self.blocks = [], [], []
        _warm_up()
        started, more = time.monotonic(), rounds.first_blocks(study, study.space.all_sizes, method)
        while more and len(self.blocks) < most_rounds:
            more = [replace(block, options=json.loads(json.dumps(block.options, allow_nan=False))) for block in more]
            self.blocks += more
            shards = [(block, part) for block in more for part in range(block.parts)]
            for shard in shards[:: 1 if workers == 1 else -1]:
                findings = rounds.solve(study, *shard)
                self.front += findings.front
                self.bounds += findings.bounds
            self.front = reduce(self.front, study)
            left = study.search.time_limit - timed * (time.monotonic() - started)
            more = rounds.next_blocks(study, self.blocks, self.front, self.bounds, left, workers)
        self.finished = not more

    def designs(self):
        """Every design found, in the form of `plain.brute_force`."""
        return [
            {"design": text.decode(), **part.size._asdict(), "cost": cost, "covariance": covariance, "power": power}
            | dict(zip(map(column, CRITERIA), values, strict=True))
            for part in self.front
            for text, cost, covariance, values, power in zip(
                part.design,
                part.cost,
                part.covariance,
                criterion_values(part.covariance),
                part.powers(self.study.test) if self.study.test.delta else part.cost * 0,
                strict=True,
            )
        ]

    def frontier(self, criterion):
        return frontier(powered(self.study, self.designs()), criterion)

    def corners(self, criterion, targeted=True):
        known = regions((b for b in self.bounds if targeted or not b.targeted), criterion, self.study.effects)
        return [corner for region in known.values() for corner in region.vertices()]

    def efficiency(self, criterion, targeted=True):
        """The least ratio of a corner to the frontier, on the scale of a variance: 1 proves the whole frontier."""
        line = np.array([(row["cost"], row[column(criterion)]) for row in self.frontier(criterion)]).reshape(-1, 2)
        ratios = [
            value / np.interp(cost * (1 + 1e-9), *line.T, left=np.inf) if len(line) else 0
            for cost, value in self.corners(criterion, targeted)
        ]
        return min([1, *ratios]) ** (1 / self.study.effects if criterion == "D" else 1)

    def is_proved(self, criterion, targeted=True):
        return self.efficiency(criterion, targeted) >= 1 - 1e-9


def column(criterion):
    return f"crit_{criterion.lower()}"


def powered(study, rows):
    if not study.test.has_target or not rows:
        return rows
    if "power" in rows[0]:
        return [row for row in rows if row["power"] >= study.test.power]
    powers = study.test.achieved(np.array([row["covariance"] for row in rows]))
    return [row for row, power in zip(rows, powers, strict=True) if power >= study.test.power]


def frontier(rows, criterion):
    costs, values = (np.array([row[name] for row in rows], float) for name in ("cost", column(criterion)))
    return [rows[index] for index in lower_hull(costs, values)]
