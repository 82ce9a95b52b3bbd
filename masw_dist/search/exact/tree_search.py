"""Branch and bound on one problem: a proof if the work allows, or else the best bound that it can buy."""

import math
from typing import NamedTuple

import numpy as np

from masw_dist.problem import Costs
from masw_dist.search.exact.branching import BOUND, explore, tree_of
from masw_dist.search.exact.root import relax_root
from masw_dist.search.incumbents import Incumbents
from masw_dist.search.relaxation.formulation import Root
from masw_dist.search.relaxation.newton import LEAST_RIDGE, Stopping, workspace_for
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial import limits
from masw_dist.trial.criteria import TIE

MARGIN = TIE / 5  # a proof leaves out designs that are better by less than this, relatively
_CALL_SECONDS = 0.02  # nominal, between looks at the clock
_OFFER_SECONDS = 3e-4
_MOST_PROPOSALS = 256
_RUNGS = 6
_WORK_FOR_TIES = 0.5
_MANY_VARIABLES = 100  # with more left, a much better incumbent is worth a fresh start


class Tolerance(NamedTuple):
    """When one value of a goal counts as better than another."""

    lattice: Costs | None  # if the goal is the cost
    scale: float | None  # of the criterion, if a price on cost is added to it

    def cutoff(self, top: float, ties: bool) -> float:
        if self.lattice is not None:
            return self.lattice.below(top)
        return top if top == math.inf else top + (self.scale or top) * (2 * TIE if ties else -MARGIN)

    def proved(self, top: float, ties: bool) -> float:
        """The bound, once nothing is under that cutoff."""
        if self.lattice is not None:
            return self.rounded(self.lattice.below(top))
        return top if top == math.inf else top - (self.scale or top) * (1e-13 if ties else MARGIN)

    def rounded(self, bound: float) -> float:
        return bound if self.lattice is None else self.lattice.at_least(bound)


class TreeSearch:
    """If `targeted`, only designs that reach the power count. `found` takes every design that it meets."""

    def __init__(self, root: Root, targeted: bool, tolerance: Tolerance, found: Incumbents) -> None:
        self._root = root
        self._targeted = targeted
        self._tolerance = tolerance
        self._found = found
        self._pseudocosts = np.zeros((len(root.node.lower), 2, 2))

    def _top(self, to_beat: float) -> float:
        return min(to_beat, self._found.best(self._root.goal, self._targeted))

    def prove(self, to_beat: float, limit: WorkLimit) -> float:
        """A lower bound on the goal, up to `to_beat` or the best design, whichever is less."""
        known = self._tolerance.rounded(self._root.bound)
        ties = self._tolerance.lattice is None
        bound = None
        while bound is None:
            bound = self._descend(to_beat, limit, ties)
        return max(known, bound)

    def climb(self, bound: float, to_beat: float, limit: WorkLimit) -> float:
        """A depth-first search that is cut short bounds little. So these are whole ones, for ever better claims."""
        rung = 0.0
        while not limit.is_spent and bound < self._tolerance.proved(top := self._top(to_beat), False):
            rung = rung or min(top - bound, 0.2 * (bound - self._root.offset)) / _RUNGS
            before = limit.work
            reached = self._descend(min(to_beat, bound + max(rung, 2 * TIE * bound)), limit, False)
            if reached is not None and reached <= bound:
                break
            bound = max(bound, reached or 0)
            share = (before - limit.work) / max(limit.work, 1e-9)
            rung *= 1.5 if share < 0.02 else 0.5 if share > 0.1 else 1
        return bound

    def _descend(self, to_beat: float, limit: WorkLimit, ties: bool) -> float | None:
        """One depth-first search; None if it should start again. It lists ties until they are too many or too dear."""
        tolerance = self._tolerance
        top = self._top(to_beat)
        if (root := after_fixing(self._root, tolerance.cutoff(top, ties), limit)) is None:
            return tolerance.proved(top, ties)
        relaxation = root.relaxation
        problem = root.problem
        goal = root.goal
        requirements = problem.table.requirements.each
        places = np.concatenate([root.kept, np.arange(len(problem.variables), len(self._pseudocosts))])
        pseudocosts = self._pseudocosts[places].reshape(-1, 2)
        tree = tree_of(root, root.cutoff(root.bound), pseudocosts)
        work = workspace_for(relaxation)
        first_top = top
        each = step_seconds(root)
        height = 1
        batch = 1
        tied = 0
        abandoned = math.inf
        work_for_ties = _WORK_FOR_TIES
        while height and not limit.is_spent:
            ties &= tied < 2 * limits.TIES and work_for_ties > 0
            cutoff = tolerance.cutoff(top, ties)
            proposals = np.empty((batch, len(root.kept)))
            steps = 1 + int(min(_CALL_SECONDS, limit.work) / each)
            by_margin = cutoff < math.inf or not goal.caps.bind or root.is_held_by_caps
            stopping = Stopping(root.cutoff(cutoff), 1e-3, LEAST_RIDGE, 10, by_margin)
            height, taken, proposed, lost = explore((relaxation, tree, work, stopping), height, steps, proposals)
            abandoned = min(abandoned, lost)
            spent = taken * each
            if proposed:
                counts = proposals[:proposed].astype(np.int64).ravel()
                rows = np.repeat(np.tile(root.kept, proposed), counts).reshape(proposed, -1)
                tied += self._found.offer(problem, goal, rows, cutoff, self._targeted)
                spent += _OFFER_SECONDS * len(requirements) + proposed * sum(own.seconds for own in requirements)
                improved = (best := self._top(to_beat)) < tolerance.proved(top, False)
                batch, tied, top = (1, 0, best) if improved else (min(2 * batch, _MOST_PROPOSALS), tied, best)
            limit.spend(spent)
            work_for_ties -= spent
            much_better = top - root.bound < 0.5 * (first_top - root.bound)
            if height and much_better and len(root.kept) > _MANY_VARIABLES and not limit.is_spent:
                self._pseudocosts[places] = pseudocosts.reshape(-1, 2, 2)
                return None
        self._pseudocosts[places] = pseudocosts.reshape(-1, 2, 2)
        unexplored = root.value(min(abandoned, tree.origins[:height, BOUND].min(initial=math.inf)))
        return min(tolerance.rounded(unexplored), tolerance.proved(top, ties))


def after_fixing(root: Root, cutoff: float, limit: WorkLimit) -> Root | None:
    """The relaxation of the designs that could be under this cutoff, or None if there is none."""
    if root.bound >= cutoff:
        return None
    if cutoff == math.inf:
        return root
    limit.spend(10 * step_seconds(root) + _OFFER_SECONDS)
    scaled = root.cutoff(cutoff)
    root = relax_root(root, Stopping(scaled, 1e-7, LEAST_RIDGE, 30, True))
    room = root.node.upper[: len(root.kept)].sum()
    return None if root.bound >= root.value(scaled) or room < root.problem.units else root.without_fixed()


def step_seconds(root: Root) -> float:
    """Nominal, for one Newton step."""
    blocks, entries, variables = root.relaxation.precisions.entries.shape
    size = root.relaxation.precisions.even.shape[1]
    precisions = len(root.relaxation.needs)
    rows = len(root.relaxation.constraints)
    return 1e-9 * (2500 + 60 * rows + variables * (20 + blocks * entries / 4) + (blocks + precisions) * size**3)
