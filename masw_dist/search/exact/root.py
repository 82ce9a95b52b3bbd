"""Solve a subspace's relaxation, with the caps of the scenarios that matter."""

import math

import numpy as np

from masw_dist.search.exact.branching import BOUND, explore, plant
from masw_dist.search.relaxation.formulation import Capped, Relaxed, formulate
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.newton import NO_CUTOFF, Stopping, workspace_for
from masw_dist.search.relaxation.problem import Node
from masw_dist.search.relaxation.subspace import Subspace
from masw_dist.trial.design import Floats

_NEAR = 0.97  # of an effect's greatest ratio of variance to cap: a scenario below it is left out
_SCENARIOS_PER_EFFECT = 3
_NOTHING = np.empty((0, 0))


def solve_root(subspace: Subspace, goal: Goal, start: Floats | None = None, accuracy: float = 1e-11) -> Relaxed:
    capped = _harshest(goal, subspace.even_covariances)
    for _ in range(3):
        relaxed = formulate(subspace, goal, capped, start)
        if subspace.allowance(goal.budget) < 0:
            return relaxed._replace(bound=math.inf)
        ridge = 0.1 if start is None else 1e-4
        relaxed = relax_root(relaxed, Stopping(NO_CUTOFF, accuracy, ridge, 60 + subspace.units // 4, False))
        if len(goal.caps) == 1 or not capped or relaxed.bound == math.inf:
            break
        start = relaxed.counts
        if (more := tuple(sorted({*capped, *_harshest(goal, subspace.covariances(start))}))) == capped:
            break
        capped = more
    return relaxed


def relax_root(relaxed: Relaxed, stopping: Stopping) -> Relaxed:
    """With its counts narrowed to what can beat the cutoff."""
    tree = plant(relaxed, 0.0, _NOTHING, depth=1)
    work = workspace_for(relaxed.problem, relaxed.goal.caps.shape[1])
    explore((relaxed.problem, tree, work, stopping), 1, 1, _NOTHING)
    root = Node(tree.lower[0], tree.upper[0], tree.counts[0], tree.weights[0])
    return relaxed._replace(root=root, bound=max(relaxed.bound, relaxed.value(tree.origins[0, BOUND])))


def _harshest(goal: Goal, covariances: Floats) -> Capped:
    ratios = np.diagonal(covariances, axis1=1, axis2=2) / np.maximum(goal.caps, 1e-100)
    worst = np.argsort(-ratios, axis=0, kind="stable")[:_SCENARIOS_PER_EFFECT].tolist()
    pairs = ((scenario, effect) for own in worst for effect, scenario in enumerate(own))
    return tuple(sorted(pair for pair in pairs if ratios[pair] > _NEAR * ratios[:, pair[1]].max()))
