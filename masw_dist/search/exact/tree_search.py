"""Branch and bound on one subspace: a proof if the effort allows, or else the best bound that it can buy."""

import math

import numpy as np

from masw_dist.search.exact.branching import BOUND, Tree, explore, plant, restart
from masw_dist.search.incumbents import Incumbents
from masw_dist.search.relaxation.formulation import Goal, Relaxed
from masw_dist.search.stochastic.restarts import check_seconds
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial import limits
from masw_dist.trial.criteria import TIE

MARGIN = TIE / 5  # a proof leaves out designs that are better by less than this, relatively
_CALL_SECONDS = 0.02  # nominal, between looks at the clock
_OFFER_SECONDS = 2e-4
_MOST_PROPOSALS = 128
_RUNGS = 6


def prove(
    relaxed: Relaxed, goal: Goal, targeted: bool, known: float, ceiling: float, found: Incumbents, effort: WorkLimit
) -> float:
    """A lower bound on the goal, from the `known` one up to `ceiling` or the best design, whichever is less.

    A depth-first search that is cut short bounds little. So when the proof fails, the rest of the effort goes
    to whole searches for ever better claims.
    """
    tree = plant(relaxed.root, relaxed.whole, relaxed.subspace.patterns)
    bound = max(known, _descend(relaxed, tree, goal, targeted, ceiling, found, effort.share(0.6), ties=True))
    rung = 0.0
    while not effort.is_spent:
        top = min(ceiling, found.best(goal.budget, targeted)[0])
        if bound >= top * (1 - 2 * MARGIN):
            break
        rung = rung or min(top - bound, 0.2 * bound) / _RUNGS
        reached = _descend(relaxed, tree, goal, targeted, min(ceiling, bound + rung), found, effort, ties=False)
        if reached <= bound:
            break
        bound = reached
    return bound


def _descend(
    relaxed: Relaxed,
    tree: Tree,
    goal: Goal,
    targeted: bool,
    ceiling: float,
    found: Incumbents,
    effort: WorkLimit,
    ties: bool,
) -> float:
    """One depth-first search. It lists designs that tie with the best, until they prove too many or too costly."""
    subspace, unit, test = relaxed.subspace, relaxed.unit, relaxed.subspace.table.study.test
    sequences, parameters = subspace.information.shape[:2]
    step_seconds = 1e-9 * (2000 + 9 * sequences * parameters + len(goal.caps) * parameters**3)
    margin = MARGIN / (len(goal.caps) if goal.aim == "D" else 1)
    restart(tree, relaxed.root, relaxed.bound / unit)
    height, batch, tied, abandoned, work_for_ties = 1, 1, 0, math.inf, min(effort.work / 2, 1.0)
    top = min(ceiling, found.best(goal.budget, targeted)[0])
    while height and not effort.is_spent:
        ties &= tied < 2 * limits.TIES and work_for_ties > 0
        cutoff = top * (1 + 2 * TIE if ties else 1 - margin)
        steps = 1 + int(min(_CALL_SECONDS, work_for_ties if ties else effort.work) / step_seconds)
        proposals = np.empty((batch, sequences))
        height, taken, proposed, lost = explore(relaxed.problem, tree, height, cutoff / unit, steps, proposals)
        abandoned, spent = min(abandoned, lost), taken * step_seconds
        if proposed:
            counts = proposals[:proposed].astype(np.int64).ravel()
            rows = np.repeat(np.tile(np.arange(sequences), proposed), counts).reshape(proposed, -1)
            tied += found.offer(subspace, goal, rows, cutoff, targeted)
            spent += _OFFER_SECONDS + proposed * check_seconds(test)
            best = found.best(goal.budget, targeted)[0]
            batch, tied = (1, 0) if best < top * (1 - TIE) else (min(2 * batch, _MOST_PROPOSALS), tied)
            top = min(top, best)
        effort.spend(spent)
        work_for_ties -= spent
    unexplored = min(abandoned, tree.origins[:height, BOUND].min(initial=math.inf))
    return min(float(unexplored) * unit, top * (1 - (1e-13 if ties else margin)))
