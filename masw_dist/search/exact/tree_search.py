"""Branch and bound on one subspace: a proof if the work allows, or else the best bound that it can buy."""

import math
from typing import NamedTuple

import numpy as np

from masw_dist.search.exact.branching import BOUND, explore, plant
from masw_dist.search.exact.root import relax_root
from masw_dist.search.incumbents import Incumbents, check_seconds
from masw_dist.search.relaxation.formulation import Relaxed
from masw_dist.search.relaxation.lattice import CostLattice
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
_MANY_SEQUENCES = 100  # with more left, a much better incumbent is worth a fresh start


class Tolerance(NamedTuple):
    """When one value of a goal counts as better than another."""

    lattice: CostLattice | None  # if the goal is the cost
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

    def __init__(self, relaxed: Relaxed, targeted: bool, tolerance: Tolerance, found: Incumbents) -> None:
        self._relaxed, self._targeted, self._tolerance, self._found = relaxed, targeted, tolerance, found
        self._gains = np.zeros((len(relaxed.root.lower), 2, 2))

    def _top(self, ceiling: float) -> float:
        return min(ceiling, self._found.best(self._relaxed.goal, self._targeted))

    def prove(self, ceiling: float, limit: WorkLimit) -> float:
        """A lower bound on the goal, up to `ceiling` or the best design, whichever is less."""
        known, ties = self._tolerance.rounded(self._relaxed.bound), self._tolerance.lattice is None
        bound = None
        while bound is None:
            bound = self._descend(ceiling, limit, ties)
        return max(known, bound)

    def climb(self, bound: float, ceiling: float, limit: WorkLimit) -> float:
        """A depth-first search that is cut short bounds little. So these are whole ones, for ever better claims."""
        rung = 0.0
        while not limit.is_spent and bound < self._tolerance.proved(top := self._top(ceiling), False):
            rung, before = rung or min(top - bound, 0.2 * (bound - self._relaxed.offset)) / _RUNGS, limit.work
            reached = self._descend(min(ceiling, bound + max(rung, 2 * TIE * bound)), limit, False)
            if reached is not None and reached <= bound:
                break
            bound = max(bound, reached or 0)
            share = (before - limit.work) / max(limit.work, 1e-9)
            rung *= 1.5 if share < 0.02 else 0.5 if share > 0.1 else 1
        return bound

    def _descend(self, ceiling: float, limit: WorkLimit, ties: bool) -> float | None:
        """One depth-first search; None if it should start again. It lists ties until they are too many or too dear."""
        tolerance, top = self._tolerance, self._top(ceiling)
        if (relaxed := narrowed(self._relaxed, tolerance.cutoff(top, ties), limit)) is None:
            return tolerance.proved(top, ties)
        problem, subspace, goal, study = relaxed.problem, relaxed.subspace, relaxed.goal, relaxed.subspace.table.study
        places = np.concatenate([relaxed.sequences, np.arange(len(subspace.most), len(self._gains))])
        gains = self._gains[places].reshape(-1, 2)
        tree = plant(relaxed, relaxed.cutoff(relaxed.bound), gains)
        work, first_top, each = workspace_for(problem, study.effects), top, step_seconds(relaxed)
        height, batch, tied, abandoned, work_for_ties = 1, 1, 0, math.inf, _WORK_FOR_TIES
        while height and not limit.is_spent:
            ties &= tied < 2 * limits.TIES and work_for_ties > 0
            cutoff, proposals = tolerance.cutoff(top, ties), np.empty((batch, len(relaxed.sequences)))
            steps = 1 + int(min(_CALL_SECONDS, limit.work) / each)
            by_margin = cutoff < math.inf or not goal.is_capped or relaxed.is_held_by_caps
            stopping = Stopping(relaxed.cutoff(cutoff), 1e-3, LEAST_RIDGE, 10, by_margin)
            height, taken, proposed, lost = explore((problem, tree, work, stopping), height, steps, proposals)
            abandoned, spent = min(abandoned, lost), taken * each
            if proposed:
                counts = proposals[:proposed].astype(np.int64).ravel()
                rows = np.repeat(np.tile(relaxed.sequences, proposed), counts).reshape(proposed, -1)
                tied += self._found.offer(subspace, goal, rows, cutoff, self._targeted)
                spent += _OFFER_SECONDS * len(study.scenarios) + proposed * check_seconds(study)
                improved = (best := self._top(ceiling)) < tolerance.proved(top, False)
                batch, tied, top = (1, 0, best) if improved else (min(2 * batch, _MOST_PROPOSALS), tied, best)
            limit.spend(spent)
            work_for_ties -= spent
            much_better = top - relaxed.bound < 0.5 * (first_top - relaxed.bound)
            if height and much_better and len(relaxed.sequences) > _MANY_SEQUENCES and not limit.is_spent:
                self._gains[places] = gains.reshape(-1, 2, 2)
                return None
        self._gains[places] = gains.reshape(-1, 2, 2)
        unexplored = relaxed.value(min(abandoned, tree.origins[:height, BOUND].min(initial=math.inf)))
        return min(tolerance.rounded(unexplored), tolerance.proved(top, ties))


def narrowed(relaxed: Relaxed, cutoff: float, limit: WorkLimit) -> Relaxed | None:
    """The relaxation of the designs that could be under this cutoff, or None if there is none."""
    if relaxed.bound >= cutoff:
        return None
    if cutoff == math.inf:
        return relaxed
    limit.spend(10 * step_seconds(relaxed) + _OFFER_SECONDS)
    scaled = relaxed.cutoff(cutoff)
    relaxed = relax_root(relaxed, Stopping(scaled, 1e-7, LEAST_RIDGE, 30, True))
    room = relaxed.root.upper[: len(relaxed.sequences)].sum()
    return None if relaxed.bound >= relaxed.value(scaled) or room < relaxed.subspace.units else relaxed.narrowed()


def step_seconds(relaxed: Relaxed) -> float:
    """Nominal, for one Newton step."""
    (scenarios, entries, sequences), size = (
        relaxed.problem.precisions.entries.shape,
        relaxed.problem.precisions.even.shape[1],
    )
    curved, tallies = len(relaxed.problem.needs), len(relaxed.problem.tallies)
    return 1e-9 * (2500 + 60 * tallies + sequences * (20 + scenarios * entries / 4) + (scenarios + curved) * size**3)
