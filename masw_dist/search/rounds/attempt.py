"""Attempts on one size. Each minimises one goal, and leaves the designs that it found and the bound that it proved."""

import math
from typing import Any

import numpy as np

from masw_dist.problem import Family, Problem
from masw_dist.problem.caps import loosest
from masw_dist.results.bounds import Bound, Corner, regions
from masw_dist.results.stages import Attempt
from masw_dist.search.exact.root import solve_root
from masw_dist.search.exact.tree_search import Tolerance, TreeSearch, after_fixing, step_seconds
from masw_dist.search.incumbents import Incumbents
from masw_dist.search.relaxation.formulation import Root
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.stochastic import restarts
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial.criteria import Criterion
from masw_dist.trial.design import Floats
from masw_dist.trial.space import Size

_HEURISTIC_SHARE, _PROOF_SHARE = 0.2, 0.55  # of exact search, and of what is then left. The rest raises the bound


_MANY_TO_ANNEAL, _HOPED_GAP = 500, 0.05  # with more sequences, annealing takes those that could come this near a bound


class SizeSearch:
    """Attempts on one size share their designs and bounds."""

    def __init__(self, family: Family, size: Size, exact: bool) -> None:
        self._family = family
        self._size = size
        self._exact = exact
        self._problems = [problem for problem in family.problems(size) if problem.may_identify]
        self._lattice = family.table(size.periods, size.m).costs(size.clusters)
        self._starts: dict[Problem, Floats] = {}
        self.found = Incumbents()
        self.bounds: list[Bound] = []

    def make(self, attempt: Attempt, deadline: float) -> None:
        family = self._family
        limit = WorkLimit(attempt.work, deadline)
        targeted = attempt.targeted and family.requirements.has_target
        to_beat = _number(attempt.to_beat)
        budget = self._lattice.at_most(min(_number(attempt.budget), family.budget))
        alternatives = family.necessary_caps(self._size.clusters)
        capped = Goal(attempt.aim, loosest(alternatives), budget, attempt.price)
        goal = capped if targeted else capped.uncapped()
        tolerance = Tolerance(self._lattice if goal.aim == "cost" else None, attempt.scale)
        known = max(attempt.known, self._known(goal))
        if known >= tolerance.cutoff(to_beat, ties=True):
            return
        choices = alternatives if targeted and goal.aim == "cost" else [goal.caps]
        roots = self._roots([goal._replace(caps=caps) for caps in choices], attempt, tolerance, limit)
        if annealed := not self._exact or attempt.level > 0 or goal.aim == "cost":
            self._anneal(roots, attempt, tolerance, limit.share(_HEURISTIC_SHARE if self._exact else 1.0))
        if not self._exact:
            return
        # Where the target seems not to bind, a proof without it also serves later questions with a lower one.
        settled = False
        slack = roots and goal.aim != "cost" and not any(root.is_held_by_caps for root in roots)
        if targeted and slack and self._target_is_idle(goal, to_beat):
            free = self._roots([goal.uncapped()], attempt, tolerance, limit) if goal.caps.bind else roots
            self._prove(free, attempt, False, 0.0, tolerance, limit)
            settled = self._target_is_idle(goal, to_beat)
            limit.work = max(limit.work, attempt.work / 2)
        if roots and not settled:
            if targeted and not annealed and (annealed := not restarts.caps_are_exact(family.requirements)):
                self._anneal(roots, attempt, tolerance, limit.share(_HEURISTIC_SHARE))
            self._prove(roots, attempt, targeted, known, tolerance, limit)
        if not annealed and min(to_beat, self.found.best(goal, targeted)) == math.inf > self._known(goal):
            self._anneal(roots, attempt, tolerance, WorkLimit(attempt.work / 2, deadline))

    def tightest_bounds(self) -> list[Bound]:
        """One for each criterion, with the target and without."""
        groups: dict[tuple[Criterion, bool], list[Bound]] = {}
        for bound in self.bounds:
            groups.setdefault((bound.criterion if bound.is_about_criterion else "D", bound.targeted), []).append(bound)
        merged = []
        for (criterion, targeted), own in groups.items():
            for part in ([b for b in own if b.is_about_criterion == about] for about in (False, True)):
                for region in regions(part, criterion, 1).values():
                    merged.append(Bound(self._size, criterion, targeted, tuple(region.corners), tuple(region.lines)))
        return merged

    def _known(self, goal: Goal) -> float:
        """From the earlier attempts here."""
        criterion: Any = "D" if goal.aim == "cost" else goal.aim
        if (region := regions(self.bounds, criterion, self._family.effects).get(self._size)) is None:
            return 0.0
        return least_value(region.vertices(), goal.aim, goal.price, goal.budget)

    def _target_is_idle(self, goal: Goal, to_beat: float) -> bool:
        """Whether no underpowered design is known to be better than all that matter."""
        return self.found.best(goal, False) >= min(to_beat, self.found.best(goal, True)) * (1 - 1e-12)

    def _roots(self, goals: list[Goal], attempt: Attempt, tolerance: Tolerance, limit: WorkLimit) -> list[Root]:
        """Those that may hold a design, the most promising first."""
        roots = [solve_root(problem, goal, self._starts.get(problem)) for problem in self._problems for goal in goals]
        roots = sorted((root for root in roots if root.bound < math.inf), key=lambda root: root.bound)
        self._starts |= {root.problem: root.counts for root in roots}
        limit.spend(sum(20 * step_seconds(root) for root in roots))
        bound = tolerance.rounded(roots[0].bound) if roots else math.inf
        self._claim(attempt, any(goal.caps.bind for goal in goals), bound)
        return roots

    def _anneal(self, roots: list[Root], attempt: Attempt, tolerance: Tolerance, limit: WorkLimit) -> None:
        targeted = attempt.targeted and self._family.requirements.has_target
        algorithm = "annealing" if self._exact else self._family.search.algorithm
        for left, root in zip(range(len(roots), 0, -1), roots, strict=True):
            top = min(_number(attempt.to_beat), self.found.best(root.goal, targeted))
            cutoff = tolerance.cutoff(top, ties=True)
            within = None
            hoped = root.bound + _HOPED_GAP * (tolerance.scale or root.bound)
            if hoped < cutoff and len(root.kept) > _MANY_TO_ANNEAL:
                within = after_fixing(root, hoped, limit)
            if (within := within or after_fixing(root, cutoff, limit)) is not None:
                goal = [ord(attempt.aim[0]), int(np.float64(attempt.price).view(np.uint64)) >> 32]
                seed = [self._family.search.seed, *self._size, *goal, attempt.level, attempt.restart, left]
                restarts.search(within, targeted, self.found, limit.share(1 / left), seed, algorithm)

    def _prove(
        self,
        roots: list[Root],
        attempt: Attempt,
        targeted: bool,
        known: float,
        tolerance: Tolerance,
        whole: WorkLimit,
    ) -> None:
        bounds = [math.inf]
        to_beat = _number(attempt.to_beat)
        for left, root in zip(range(len(roots), 0, -1), roots, strict=True):
            search = TreeSearch(root, targeted, tolerance, self.found)
            limit = whole.share(1 / left)
            bound = search.prove(to_beat, limit.share(_PROOF_SHARE))
            bounds.append(search.climb(max(bound, tolerance.rounded(known)), to_beat, limit))
        self._claim(attempt, targeted, min(bounds))

    def _claim(self, attempt: Attempt, targeted: bool, bound: float) -> None:
        least = self._lattice.least
        greatest = self._lattice.greatest
        criterion: Criterion = "D" if attempt.aim == "cost" else attempt.aim
        corners = [(least, bound)]
        lines = []
        if attempt.aim == "cost":
            corners = [(bound, 0.0)]
        elif attempt.price and bound < math.inf:
            corners = [(least, max(0.0, bound - attempt.price * greatest))]
            lines = [(attempt.price, bound)] * (least < greatest)
        elif _number(attempt.budget) < self._family.budget:
            corners.append((self._lattice.at_least(_number(attempt.budget) * (1 + 1e-11)), 0.0))
        possible = tuple(c for c in corners if max(c) < math.inf and c[0] <= self._family.budget)
        self.bounds.append(Bound(self._size, criterion, targeted, possible, tuple(lines)))


def least_value(vertices: list[Corner], aim: str, price: float, budget: float) -> float:
    """A goal's bound, from the vertices of a region. Between two vertices the criterion is at least the second's."""
    if aim == "cost" or not vertices or vertices[0][0] > budget:
        return vertices[0][0] if vertices and aim == "cost" else math.inf
    within = sum(cost <= budget for cost, _ in vertices)
    return min(value + price * cost for cost, value in vertices[: within + 1])


def _number(limit: float | None) -> float:
    return math.inf if limit is None else limit
