"""Attempts on one size. Each works on one goal, and leaves the designs that it found and the bound that it proved."""

import math
from typing import Any

import numpy as np

from masw_dist.problem import Family, Problem
from masw_dist.problem.caps import loosest, sufficient_caps
from masw_dist.results.bounds import Bound, Corner, regions
from masw_dist.results.stages import Attempt
from masw_dist.results.trees import OpenTree, Purpose, Share, or_infinite
from masw_dist.search.claims import claim
from masw_dist.search.exact.root import after_fixing, solve_root, step_seconds
from masw_dist.search.exact.tightening import tightened_root
from masw_dist.search.exact.tolerance import Tolerance
from masw_dist.search.exact.tree_search import TreeSearch
from masw_dist.search.incumbents import Incumbents
from masw_dist.search.relaxation.formulation import Root
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.scaling import covariances_at
from masw_dist.search.rounds.packing import LAST_EARLY
from masw_dist.search.stochastic import restarts
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial.criteria import Criterion
from masw_dist.trial.design import Floats
from masw_dist.trial.space import Size

_HEURISTIC_SHARE = 0.2  # of an attempt that starts from the root
_MANY_TO_ANNEAL = 500  # with more variables, annealing takes those that could come within `_HOPED_GAP` of the bound
_HOPED_GAP = 0.05
_TIGHTENED = 2  # the first such kind of root


class SizeSearch:
    """Attempts on one size share their designs and bounds."""

    def __init__(self, family: Family, size: Size) -> None:
        self.family = family
        self.size = size
        self.problems = [problem for problem in family.problems(size) if problem.may_identify]
        self.costs = family.table(size.periods, size.m).costs(size.clusters)
        self.starts: dict[Problem, Floats] = {}  # each one's last relaxed counts
        self.found = Incumbents()
        self.bounds: list[Bound] = []
        self.shares: list[Share] = []

    def make(self, attempt: Attempt, share: Share | None, deadline: float) -> None:
        """`share` has the open nodes that were dealt to it, if there are any."""
        work = _Work(self, attempt, WorkLimit(attempt.work, deadline))
        if attempt.task == "climb" and attempt.parts == 1:
            work.climb(None if share is None else share.tree)
        elif share is not None and share.tree.nodes:
            self.shares.append(share._replace(tree=work.go_on(share.tree)))
        elif attempt.task in ("start", "anneal") and not (work.is_settled() or work.follows_from_mean()):
            work.start()

    def tightest_bounds(self) -> list[Bound]:
        """One for each criterion, with the target and without."""
        groups: dict[tuple[Criterion, bool, bool], list[Bound]] = {}
        for bound in self.bounds:
            about = bound.is_about_criterion
            groups.setdefault((bound.criterion if about else "D", bound.targeted, about), []).append(bound)
        return [
            Bound(self.size, criterion, targeted, tuple(region.corners), tuple(region.lines))
            for (criterion, targeted, _), own in groups.items()
            for region in regions(own, criterion, 1).values()
        ]


class _Work:
    """One attempt. Its roots are numbered by problem, and then by caps: none, the loosest, and each
    alternative, tightened."""

    def __init__(self, search: SizeSearch, attempt: Attempt, limit: WorkLimit) -> None:
        family = search.family
        self._search = search
        self._attempt = attempt
        self._limit = limit
        self._found = search.found
        self._targeted = attempt.targeted and family.requirements.has_target
        self._to_beat = or_infinite(attempt.to_beat)
        self._tolerance = Tolerance(search.costs if attempt.aim == "cost" else None, attempt.scale)
        alternatives = family.necessary_caps(search.size.clusters)
        caps = loosest(alternatives)
        budget = search.costs.at_most(min(or_infinite(attempt.budget), family.budget))
        self._goal = Goal(attempt.aim, caps, budget, attempt.price)
        self._caps = [caps.take(slice(0)), caps]
        if not restarts.caps_are_exact(family.requirements):
            self._caps += alternatives
        self._solved_roots: dict[int, Root] = {}

    def _root(self, number: int) -> Root:
        if number not in self._solved_roots:
            self._solved_roots[number] = self._solved(number)
        return self._solved_roots[number]

    def _solved(self, number: int) -> Root:
        problem, kind = divmod(number, len(self._caps))
        own = self._search.problems[problem]
        goal = self._goal._replace(caps=self._caps[kind])
        start = self._search.starts.get(own)
        if kind < _TIGHTENED:
            root = solve_root(own, goal, start)
        elif goal.aim == "cost":  # only the designs that are cheaper than the best need be covered
            cheaper = self._search.costs.at_most(self._tolerance.cutoff(self._to_beat, False))
            root = tightened_root(own, goal, min(goal.budget, cheaper), start)
            root = root._replace(bound=min(root.bound, self._to_beat))
        else:
            root = tightened_root(own, goal, goal.budget, start)
        if root.bound < math.inf:
            self._search.starts[own] = root.counts
        self._limit.spend(20 * step_seconds(root))
        return root

    def _roots(self, targeted: bool, tight: bool = False) -> list[int]:
        """Those that may hold a design, the most promising first. With `tight`, their caps are tightened."""
        kinds = [int(targeted and self._caps[1].bind)]
        if targeted and tight and len(self._caps) > _TIGHTENED:
            kinds = list(range(_TIGHTENED, len(self._caps)))
        numbers = [problem * len(self._caps) + kind for problem in range(len(self._search.problems)) for kind in kinds]
        possible = sorted((self._root(number).bound, number) for number in numbers)
        self._claim(kinds != [0], self._tolerance.rounded(possible[0][0]) if possible else math.inf)
        return [number for bound, number in possible if bound < math.inf]

    def _tree_search(self, targeted: bool) -> TreeSearch:
        return TreeSearch(self._goal, self._root, targeted, self._tolerance, self._found)

    def _claim(self, targeted: bool, bound: float) -> None:
        self._search.bounds.append(claim(self._search.family, self._attempt.goal, targeted, bound))

    def _known(self) -> float:
        """From the earlier attempts here."""
        goal = self._goal
        criterion: Any = "D" if goal.aim == "cost" else goal.aim
        region = regions(self._search.bounds, criterion, self._search.family.effects).get(self._search.size)
        return 0.0 if region is None else least_value(region.vertices(), goal.aim, goal.price, goal.budget)

    def follows_from_mean(self) -> bool:
        """E is never below A. So if A's best design has equal variances, its proof holds for E, and has its ties."""
        if self._goal.aim != "E":
            return False
        search = self._search
        goal = self._goal
        of_mean = [bound for bound in search.bounds if bound.criterion == "A"]
        region = regions(of_mean, "A", 1).get(search.size)
        proved = self._tolerance.proved(self._top(self._targeted), ties=False)
        if region is None or least_value(region.vertices(), goal.aim, goal.price, goal.budget) <= proved:
            return False
        search.bounds += [bound._replace(criterion="E") for bound in of_mean]
        return True

    def is_settled(self) -> bool:
        return max(self._attempt.known, self._known()) >= self._tolerance.cutoff(self._to_beat, ties=True)

    def start(self) -> None:
        """From the root."""
        attempt = self._attempt
        limit = self._limit
        targeted = self._targeted
        if attempt.task == "anneal":
            self._anneal(self._roots(targeted, tight=attempt.is_about_cost), limit)
            return
        is_hard = attempt.level > 0 or attempt.aim == "cost"
        if self._target_seems_idle():  # a proof without it also serves later questions with a lower one
            tree = self._prove(self._roots(False), False, is_hard)
            if self._target_is_idle() and (self._top(True) < math.inf or not tree.nodes):
                self._leave("prove", tree)
                return
            limit.work = max(limit.work, attempt.work / 2)
        roots = self._roots(targeted, tight=True)
        is_hard |= targeted and len(self._caps) > _TIGHTENED
        tree = self._prove(roots, targeted, is_hard)
        self._leave("prove", tree)
        if not is_hard and tree.nodes and self._top(targeted) == math.inf:
            self._anneal(roots, WorkLimit(attempt.work / 2, limit.deadline))

    def _target_seems_idle(self) -> bool:
        """Whether the relaxation's optimum surely reaches the power, with no cap to hold it there."""
        attempt = self._attempt
        if not self._targeted or attempt.aim == "cost" or attempt.level > 0 or not self._target_is_idle():
            return False
        caps = sufficient_caps(self._search.family.requirements, attempt.size.clusters)
        roots = map(self._root, self._roots(False))
        return all((caps.ratios(covariances_at(root.problem, root.counts)) <= 1).all() for root in roots)

    def go_on(self, tree: OpenTree) -> OpenTree:
        """The first attempts after a start anneal too, and still list ties."""
        is_early = self._attempt.task == "prove" and self._attempt.level <= LAST_EARLY
        if is_early:
            self._anneal(sorted({node.root for node in tree.nodes}), self._limit.share(_HEURISTIC_SHARE))
        tree = tree._replace(to_beat=min(tree.to_beat, self._to_beat))
        return self._tree_search(tree.targeted).explore(tree, self._limit, is_early and self._goal.aim != "cost")

    def climb(self, last: OpenTree | None) -> None:
        """Finish any last tree, and go on to higher ones."""
        targeted = self._targeted
        known = self._attempt.known
        if last is not None and last.nodes:
            last = self.go_on(last)
            self._claim(last.targeted, last.bound)
            if last.nodes:
                self._leave("climb", last)
                return
            known = max(known, last.bound)
        roots = self._roots(targeted)
        if any(self._root(number).is_held_by_caps for number in roots) or self._to_beat == math.inf:
            roots = self._roots(targeted, tight=True)
        if roots:
            known = self._tolerance.rounded(known)
            bound, tree = self._tree_search(targeted).climb(roots, known, last, self._to_beat, self._limit)
            self._claim(targeted, bound)
            self._leave("climb", tree)

    def _prove(self, roots: list[int], targeted: bool, after_annealing: bool) -> OpenTree:
        if after_annealing:
            self._anneal(roots, self._limit.share(_HEURISTIC_SHARE))
        search = self._tree_search(targeted)
        tree = search.explore(search.whole_tree(roots, self._to_beat), self._limit, ties=self._attempt.aim != "cost")
        self._claim(targeted, tree.bound)
        return tree

    def _leave(self, purpose: Purpose, tree: OpenTree) -> None:
        if purpose == "climb" or tree.nodes:
            self._search.shares.append(Share(self._attempt.goal, purpose, self._attempt.level, 0, 1, "", tree))

    def _top(self, targeted: bool) -> float:
        return min(self._to_beat, self._found.best(self._goal, targeted))

    def _target_is_idle(self) -> bool:
        """Whether no underpowered design is known to be better than all that matter."""
        return self._found.best(self._goal, False) >= self._top(True) * (1 - 1e-12)

    def _anneal(self, roots: list[int], limit: WorkLimit) -> None:
        attempt = self._attempt
        settings = self._search.family.search
        algorithm = settings.algorithm if settings.method == "stochastic" else "annealing"
        for left, root in zip(range(len(roots), 0, -1), map(self._root, roots), strict=True):
            cutoff = self._tolerance.cutoff(self._top(self._targeted), ties=True)
            hoped = root.bound + _HOPED_GAP * (self._tolerance.scale or root.bound)
            within = None
            if hoped < cutoff and len(root.kept) > _MANY_TO_ANNEAL:
                within = after_fixing(root, hoped, limit)
            if (within := within or after_fixing(root, cutoff, limit)) is not None:
                price = int(np.float64(attempt.price).view(np.uint64)) >> 32
                seed = [settings.seed, *attempt.size, ord(attempt.aim[0]), price, attempt.level, attempt.restart, left]
                restarts.search(within, self._targeted, self._found, limit.share(1 / left), seed, algorithm)


def least_value(vertices: list[Corner], aim: str, price: float, budget: float) -> float:
    """A goal's bound, from the vertices of a region. Between two vertices the criterion is at least the second's."""
    if aim == "cost" or not vertices or vertices[0][0] > budget:
        return vertices[0][0] if vertices and aim == "cost" else math.inf
    within = sum(cost <= budget for cost, _ in vertices)
    return min(value + price * cost for cost, value in vertices[: within + 1])
