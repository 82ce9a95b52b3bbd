"""One attempt on one size and one criterion.

Where the cost depends on the allocation, the attempt lowers a budget step by step, and seeks the best design
within each. Otherwise there is one step.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.results.bounds import Bound, Corner
from masw_dist.results.findings import Findings
from masw_dist.search.exact.tree_search import prove
from masw_dist.search.incumbents import Incumbents
from masw_dist.search.relaxation.formulation import Goal, Relaxed, relaxed, subspaces
from masw_dist.search.relaxation.lattice import cost_lattice
from masw_dist.search.rounds.frontier import SETTLED, UNTIED, Frontier
from masw_dist.search.stochastic import restarts
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial.criteria import CRITERIA, Criterion
from masw_dist.trial.power.caps import necessary_caps
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study
from masw_dist.trial.table import sequence_table

_BUDGETS = 12  # at the first level, and as many more at each later one, unless they are settled cheaply
_ROOT_SECONDS = 1e-3
_ANNEALING_SHARE = 0.15  # of exact search


class Job(NamedTuple):
    size: Size
    criterion: Criterion
    level: int  # how many attempts came before
    restart: int  # tells apart the attempts of one level
    work: float  # nominal seconds
    corners: Sequence[Corner]  # known for the designs that reach the power
    targeted: bool = True  # if not, any design will do


def attempt(study: Study, job: Job, frontier: Frontier, exact: bool, deadline: float) -> Findings:
    return _Attempt(study, job, frontier, exact).run(deadline)


class _DualBounds:
    """Claims that designs cheaper than some limit have at least some value."""

    def __init__(self, corners: Sequence[Corner] = ()) -> None:
        limits = [cost for cost, _ in corners] + [math.inf]
        self.claims = list(zip(limits, [math.inf] + [value for _, value in corners], strict=True)) if corners else []

    def at(self, cost: float) -> float:
        return max((value for limit, value in self.claims if cost * (1 + 1e-12) < limit), default=0.0)

    def corners(self, least: float) -> tuple[Corner, ...]:
        steps, floor = [], 0.0
        for limit, value in sorted(self.claims, reverse=True):
            if value > floor:
                steps.append((limit, floor))
                floor = value
        return tuple(corner for corner in [(least, floor), *reversed(steps)] if max(corner) < math.inf)


class _Attempt:
    """Floors and the frontier hold the criterion itself; the searches work on the scale of a variance."""

    def __init__(self, study: Study, job: Job, frontier: Frontier, exact: bool) -> None:
        self._study, self._job, self._frontier, self._exact = study, job, frontier, exact
        table = sequence_table(study, job.size.periods, job.size.m)
        self._subspaces, self._lattice = subspaces(table, job.size.clusters), cost_lattice(table, job.size.clusters)
        self._degree = study.effects if job.criterion == "D" else 1
        self._found, self._known = Incumbents(), _DualBounds(job.corners)
        self._proved = {False: _DualBounds(), True: _DualBounds()}  # by whether they are targeted
        self._targeted = job.targeted and study.test.has_target
        self._enough = SETTLED if job.level else UNTIED
        self._seed = [study.search.seed, *job.size, CRITERIA.index(job.criterion), job.level, job.restart]

    def run(self, deadline: float) -> Findings:
        job, costs = self._job, self._lattice
        effort, random = WorkLimit(job.work, deadline), np.random.default_rng(self._seed)
        budgets = steps = 1 if costs.least == costs.greatest else _BUDGETS * (job.level + 1)
        cost = self._highest_open(costs.greatest)
        while cost >= costs.least:
            # The first step finds the best design at any cost, and the last one the cheapest.
            step = WorkLimit(job.work / min(budgets, 4 if steps == budgets else budgets), math.inf, effort)
            step.deadline = effort.share(1 / min(steps, 4)).deadline
            stride = (cost - costs.least) / steps * random.uniform(0.5, 1.0)
            following = self._step(cost, stride, step)
            if effort.is_late:
                break
            if following is None or effort.is_spent:
                cheapest = self._found.best(costs.budget(cost), self._targeted)[1]
                following, steps = costs.below(min(cheapest, cost - stride)), max(1, steps - 1)
                if steps == 1 and cost > costs.least:
                    following = costs.least
            cost = self._highest_open(following)
        return Findings(self._found.designs, bounds=self._bounds())

    def _floor(self, cost: float) -> float:
        return max(floors.at(cost) for floors in (self._known, *self._proved.values()))

    def _highest_open(self, cost: float) -> float:
        """The greatest cost, up to this one, at which a design could still change the frontier."""
        while cost >= self._lattice.least and (floor := self._floor(cost)) >= self._frontier.at(cost) * self._enough:
            if floor == math.inf:
                return -math.inf
            cost = self._lattice.below(min(cost, self._frontier.cost_at(floor / self._enough)))
        return cost

    def _step(self, cost: float, stride: float, effort: WorkLimit) -> float | None:
        """Search within one budget. Returns the next cost to look at, or None if this one is not settled."""
        study, found, budget = self._study, self._found, self._lattice.budget(cost)
        free = Goal(self._job.criterion, np.full(study.effects, np.inf), budget)
        capped = (
            free._replace(caps=necessary_caps(study.test, study.effects, self._job.size.clusters))
            if self._targeted
            else free
        )
        roots = self._roots(capped, cost, bool(np.isfinite(capped.caps).any()), effort)
        if (following := self._highest_open(cost)) < cost - stride:
            return following
        ceiling = self._frontier.at(self._lattice.least) ** (1 / self._degree)
        annealing = effort.share(_ANNEALING_SHARE if self._exact else 1.0)
        for left, root in zip(range(len(roots), 0, -1), roots, strict=True):
            if root.bound < min(ceiling, found.best(budget, self._targeted)[0]) * UNTIED:
                seed = [*self._seed, len(found.designs), left]
                restarts.search(root, capped, self._targeted, found, annealing.share(1 / left), seed)
        if self._exact:
            # Where the target seems not to bind, a proof without it also serves later questions with a lower one.
            slack = not any(root.root.weights[root.problem.aims : len(root.problem.needs)].any() for root in roots)
            if slack and self._target_is_idle(budget, ceiling):
                free_roots = self._roots(free, cost, False, effort) if np.isfinite(capped.caps).any() else roots
                self._prove(free_roots, free, cost, False, ceiling, effort)
                if not self._target_is_idle(budget, ceiling):
                    effort.work = max(effort.work, self._job.work / _BUDGETS)
                    self._prove(roots, capped, cost, True, ceiling, effort)
            else:
                self._prove(roots, capped, cost, True, ceiling, effort)
        value, cheapest = found.best(budget, self._targeted)
        powered = found.powered
        self._frontier = Frontier.of(
            np.append(self._frontier.costs, found.costs[powered]),
            np.append(self._frontier.values, found.values[powered] ** self._degree),
        )
        if self._floor(cost) < min(ceiling, value) ** self._degree * SETTLED:
            return None
        return self._lattice.below(cheapest) if value < ceiling * UNTIED else -math.inf

    def _target_is_idle(self, budget: float, ceiling: float) -> bool:
        """Whether no underpowered design is known to be better than all that matter."""
        matters = min(ceiling, self._found.best(budget, self._targeted)[0])
        return self._found.best(budget, False)[0] >= matters * (1 - 1e-12)

    def _roots(self, goal: Goal, cost: float, targeted: bool, effort: WorkLimit) -> list[Relaxed]:
        roots = sorted((relaxed(subspace, goal) for subspace in self._subspaces), key=lambda root: root.bound)
        effort.spend(_ROOT_SECONDS * len(roots))
        self._claim(cost, targeted, roots[0].bound if roots else math.inf)
        return [root for root in roots if root.bound < math.inf]

    def _prove(
        self, roots: list[Relaxed], goal: Goal, cost: float, targeted: bool, ceiling: float, effort: WorkLimit
    ) -> None:
        known = (self._floor(cost) if targeted else self._proved[False].at(cost)) ** (1 / self._degree)
        bounds = [math.inf]
        for left, root in zip(range(len(roots), 0, -1), roots, strict=True):
            floor = max(known, root.bound)
            bounds.append(prove(root, goal, targeted, floor, ceiling, self._found, effort.share(1 / left)))
        self._claim(cost, targeted, min(bounds))

    def _claim(self, cost: float, targeted: bool, bound: float) -> None:
        self._proved[targeted].claims.append((self._lattice.above(cost), bound**self._degree))

    def _bounds(self) -> list[Bound]:
        bounds = []
        for targeted, floors in self._proved.items():
            if floors.claims:
                corners = floors.corners(self._lattice.least)
                # With one effect the criteria are the same, and where there is no design there is none for any.
                criteria = CRITERIA if self._study.effects == 1 or not corners else (self._job.criterion,)
                bounds += [Bound(self._job.size, criterion, targeted, corners) for criterion in criteria]
        return bounds
