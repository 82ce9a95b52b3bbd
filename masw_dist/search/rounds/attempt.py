"""Attempts on one size. Each minimises one goal, and leaves the designs that it found and the bound that it proved."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np

from masw_dist.results.bounds import Bound, Corner, regions
from masw_dist.search.exact.root import solve_root
from masw_dist.search.exact.tree_search import Tolerance, TreeSearch, narrowed, step_seconds
from masw_dist.search.incumbents import Incumbents
from masw_dist.search.relaxation.formulation import Relaxed
from masw_dist.search.relaxation.goal import Goal, cap_choices, target_caps
from masw_dist.search.relaxation.lattice import cost_lattice
from masw_dist.search.relaxation.subspace import Subspace, subspaces
from masw_dist.search.stochastic import restarts
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial.criteria import Criterion
from masw_dist.trial.design import Floats
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study
from masw_dist.trial.table import sequence_table

_HEURISTIC_SHARE, _PROOF_SHARE = 0.2, 0.55  # of exact search, and of what is then left. The rest raises the bound


_MANY_TO_ANNEAL, _HOPED_GAP = 500, 0.05  # with more sequences, annealing takes those that could come this near a bound


class Attempt(NamedTuple):
    """It is stored as JSON, where None stands for no limit."""

    size: Size
    aim: Literal["D", "A", "E", "cost"]
    price: float = 0.0  # of a unit of cost, in the criterion
    budget: float | None = None
    ceiling: float | None = None  # a design at or above it changes no frontier
    scale: float | None = None  # with a price: the criterion's size there
    level: int = 0  # how many attempts on this goal came before
    restart: int = 0  # tells apart the attempts of one level
    work: float = 0.0  # nominal seconds
    known: float = 0.0  # a bound for the designs that reach the power
    targeted: bool = True  # if not, any design will do

    @classmethod
    def stored(cls, fields: list[Any]) -> "Attempt":
        return cls(Size(*fields[0]), *fields[1:])


class SizeSearch:
    """Attempts on one size share their designs and bounds."""

    def __init__(self, study: Study, size: Size, exact: bool) -> None:
        self._study, self._size, self._exact = study, size, exact
        table = sequence_table(study, size.periods, size.m)
        self._subspaces, self._lattice = subspaces(table, size.clusters), cost_lattice(table, size.clusters)
        self._starts: dict[Subspace, Floats] = {}
        self.found = Incumbents()
        self.bounds: list[Bound] = []

    def make(self, attempt: Attempt, deadline: float) -> None:
        study, limit = self._study, WorkLimit(attempt.work, deadline)
        targeted, ceiling = attempt.targeted and study.test.has_target, _number(attempt.ceiling)
        budget = self._lattice.at_most(min(_number(attempt.budget), study.cost.most))
        capped = Goal(attempt.aim, target_caps(study, self._size.clusters), budget, attempt.price)
        goal = capped if targeted else capped.uncapped()
        tolerance = Tolerance(self._lattice if goal.aim == "cost" else None, attempt.scale)
        known = max(attempt.known, self._known(goal))
        if known >= tolerance.cutoff(ceiling, ties=True):
            return
        choices = cap_choices(study, self._size.clusters) if targeted and goal.aim == "cost" else [goal.caps]
        roots = self._roots([goal._replace(caps=caps) for caps in choices], attempt, tolerance, limit)
        if annealed := not self._exact or attempt.level > 0 or goal.aim == "cost":
            self._anneal(roots, attempt, tolerance, limit.share(_HEURISTIC_SHARE if self._exact else 1.0))
        if not self._exact:
            return
        # Where the target seems not to bind, a proof without it also serves later questions with a lower one.
        settled = False
        slack = roots and goal.aim != "cost" and not any(root.is_held_by_caps for root in roots)
        if targeted and slack and self._target_is_idle(goal, ceiling):
            free = self._roots([goal.uncapped()], attempt, tolerance, limit) if goal.is_capped else roots
            self._prove(free, attempt, False, 0.0, tolerance, limit)
            settled = self._target_is_idle(goal, ceiling)
            limit.work = max(limit.work, attempt.work / 2)
        if roots and not settled:
            if targeted and not annealed and (annealed := not restarts.caps_decide(study)):
                self._anneal(roots, attempt, tolerance, limit.share(_HEURISTIC_SHARE))
            self._prove(roots, attempt, targeted, known, tolerance, limit)
        if not annealed and min(ceiling, self.found.best(goal, targeted)) == math.inf > self._known(goal):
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
        if (region := regions(self.bounds, criterion, self._study.effects).get(self._size)) is None:
            return 0.0
        return least_value(region.vertices(), goal.aim, goal.price, goal.budget)

    def _target_is_idle(self, goal: Goal, ceiling: float) -> bool:
        """Whether no underpowered design is known to be better than all that matter."""
        return self.found.best(goal, False) >= min(ceiling, self.found.best(goal, True)) * (1 - 1e-12)

    def _roots(self, goals: list[Goal], attempt: Attempt, tolerance: Tolerance, limit: WorkLimit) -> list[Relaxed]:
        """Those that may hold a design, the most promising first."""
        roots = [
            solve_root(subspace, goal, self._starts.get(subspace)) for subspace in self._subspaces for goal in goals
        ]
        roots = sorted((root for root in roots if root.bound < math.inf), key=lambda root: root.bound)
        self._starts |= {root.subspace: root.counts for root in roots}
        limit.spend(sum(20 * step_seconds(root) for root in roots))
        bound = tolerance.rounded(roots[0].bound) if roots else math.inf
        self._claim(attempt, any(goal.is_capped for goal in goals), bound)
        return roots

    def _anneal(self, roots: list[Relaxed], attempt: Attempt, tolerance: Tolerance, limit: WorkLimit) -> None:
        targeted = attempt.targeted and self._study.test.has_target
        for left, root in zip(range(len(roots), 0, -1), roots, strict=True):
            top = min(_number(attempt.ceiling), self.found.best(root.goal, targeted))
            cutoff, within = tolerance.cutoff(top, ties=True), None
            hoped = root.bound + _HOPED_GAP * (tolerance.scale or root.bound)
            if hoped < cutoff and len(root.sequences) > _MANY_TO_ANNEAL:
                within = narrowed(root, hoped, limit)
            if (within := within or narrowed(root, cutoff, limit)) is not None:
                goal = [ord(attempt.aim[0]), int(np.float64(attempt.price).view(np.uint64)) >> 32]
                seed = [self._study.search.seed, *self._size, *goal, attempt.level, attempt.restart, left]
                restarts.search(within, targeted, self.found, limit.share(1 / left), seed)

    def _prove(
        self,
        roots: list[Relaxed],
        attempt: Attempt,
        targeted: bool,
        known: float,
        tolerance: Tolerance,
        whole: WorkLimit,
    ) -> None:
        bounds, ceiling = [math.inf], _number(attempt.ceiling)
        for left, root in zip(range(len(roots), 0, -1), roots, strict=True):
            search, limit = TreeSearch(root, targeted, tolerance, self.found), whole.share(1 / left)
            bound = search.prove(ceiling, limit.share(_PROOF_SHARE))
            bounds.append(search.climb(max(bound, tolerance.rounded(known)), ceiling, limit))
        self._claim(attempt, targeted, min(bounds))

    def _claim(self, attempt: Attempt, targeted: bool, bound: float) -> None:
        least, greatest, _ = self._lattice
        criterion: Criterion = "D" if attempt.aim == "cost" else attempt.aim
        corners, lines = [(least, bound)], []
        if attempt.aim == "cost":
            corners = [(bound, 0.0)]
        elif attempt.price and bound < math.inf:
            corners = [(least, max(0.0, bound - attempt.price * greatest))]
            lines = [(attempt.price, bound)] * (least < greatest)
        elif _number(attempt.budget) < self._study.cost.most:
            corners.append((self._lattice.at_least(_number(attempt.budget) * (1 + 1e-11)), 0.0))
        possible = tuple(c for c in corners if max(c) < math.inf and c[0] <= self._study.cost.most)
        self.bounds.append(Bound(self._size, criterion, targeted, possible, tuple(lines)))


def least_value(vertices: list[Corner], aim: str, price: float, budget: float) -> float:
    """A goal's bound, from the vertices of a region. Between two vertices the criterion is at least the second's."""
    if aim == "cost" or not vertices or vertices[0][0] > budget:
        return vertices[0][0] if vertices and aim == "cost" else math.inf
    within = sum(cost <= budget for cost, _ in vertices)
    return min(value + price * cost for cost, value in vertices[: within + 1])


def _number(limit: float | None) -> float:
    return math.inf if limit is None else limit
