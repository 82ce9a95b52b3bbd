"""Carry a study through its rounds in this process, and say what they showed."""

import json
import time
from functools import cache

import numpy as np

from masw_dist.problem import Family
from masw_dist.results.bounds import regions
from masw_dist.results.hull import lower_hull
from masw_dist.results.stages import stage_from_json, stage_to_json
from masw_dist.results.trees import shares_from_json, shares_to_json
from masw_dist.search.merging import Merged
from masw_dist.search.rounds.compilation import warm_up
from masw_dist.search.rounds.schedule import first_survey, next_stages
from masw_dist.search.solver import solve
from masw_dist.trial.criteria import CRITERIA, criterion_values
from tests.studies import normal_power, study_of


@cache
def _warm_up():
    """So that no attempt runs out of time while it compiles."""
    for algorithm in ("annealing", "cross_entropy"):
        settings = {"space.arms": 3, "space.periods": 3, "space.clusters": 4, "space.m": 2, "model.icc": 0.1}
        warm_up(Family(study_of(settings | {"search.method": "stochastic", "search.algorithm": algorithm})))


class Outcome:
    def __init__(self, settings, method="exact", workers=1, most_rounds=100, timed=False, late=False):
        """Unless `timed`, the clock stands still between rounds, so that a slow machine changes nothing. If `late`, it
        stands where most of the work goes to raising bounds."""
        self.study = study = study_of({"search.time_limit": 600, "search.method": method} | settings)
        self.family = family = Family(study)
        self.stages, self.known = [], Merged(family)
        _warm_up()
        started, more = time.monotonic(), [first_survey(family, family.sizes)] * bool(family.sizes)
        while more and len(self.stages) < most_rounds:
            more = [stage_from_json(json.loads(json.dumps(stage_to_json(stage), allow_nan=False))) for stage in more]
            self.stages += more
            shards = [(stage, part) for stage in more for part in range(stage.parts)]
            for shard in shards[:: 1 if workers == 1 else -1]:
                findings = solve(family, self.known.assignment(*shard))
                findings.shares = shares_from_json(shares_to_json(findings.shares))
                self.known.take(findings)
            left = study.search.time_limit / (1 + 2 * late) - timed * (time.monotonic() - started)
            more = next_stages(family, self.stages, self.known, left, workers)
        self.front, self.bounds = self.known.front, self.known.findings().bounds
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
                part.attained(self.family.requirements) if self.study.test.delta else part.cost * 0,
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
    powers = normal_power(study.test, np.array([row["covariance"] for row in rows]))
    return [row for row, power in zip(rows, powers, strict=True) if power >= study.test.power]


def frontier(rows, criterion):
    costs, values = (np.array([row[name] for row in rows], float) for name in ("cost", column(criterion)))
    return [rows[index] for index in lower_hull(costs, values)]
