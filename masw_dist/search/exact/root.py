"""Solve a problem's root node, with the caps that matter."""

import math

import numpy as np

from masw_dist.problem import Caps, Problem
from masw_dist.search.exact.branching import BOUND, explore, tree_of
from masw_dist.search.relaxation.arrays import Node
from masw_dist.search.relaxation.formulation import Root, formulate
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.newton import LEAST_RIDGE, NO_CUTOFF, Stopping, workspace_for
from masw_dist.search.relaxation.scaling import allowance, covariances_at, even_covariances
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial.design import Floats

_NEAR = 0.97  # of a contrast's greatest ratio of variance to cap: a block below it is left out
_BLOCKS_PER_CONTRAST = 3
_FIXING_SECONDS = 3e-4
_NOTHING = np.empty((0, 0))


def solve_root(
    problem: Problem, goal: Goal, start: Floats | None = None, accuracy: float = 1e-11, to_branch: bool = True
) -> Root:
    held = harshest(goal.caps, even_covariances(problem))
    for _ in range(3):
        root = formulate(problem, goal, held, start, to_branch)
        if allowance(problem, goal.budget) < 0:
            return root._replace(bound=math.inf)
        ridge = 0.1 if start is None else 1e-4
        root = relax_root(root, Stopping(NO_CUTOFF, accuracy, ridge, 60 + problem.units // 4, False))
        if len(held) == np.isfinite(goal.caps.variances).sum() or root.bound == math.inf:
            break
        start = root.counts
        more = sorted({*held, *harshest(goal.caps, covariances_at(problem, start))})
        if more == held:
            break
        held = more
    return root


def least_variance(problem: Problem, goal: Goal, block: int, contrast: Floats, start: Floats | None) -> Root:
    """Of one contrast in one block, within the goal's caps and budget."""
    among = Caps(np.array([block]), contrast[None], np.ones(1))
    return solve_root(problem, goal._replace(aim="ratio", among=among), start, 1e-7, to_branch=False)


def relax_root(root: Root, stopping: Stopping) -> Root:
    """With reduced-cost fixing against the cutoff."""
    tree = tree_of(root, 0.0, _NOTHING, depth=1)
    explore((root.relaxation, tree, workspace_for(root.relaxation), stopping), 1, 1, _NOTHING)
    node = Node(tree.lower[0], tree.upper[0], tree.counts[0], tree.weights[0])
    return root._replace(node=node, bound=max(root.bound, root.value(tree.origins[0, BOUND])))


def harshest(caps: Caps, covariances: Floats) -> list[int]:
    """For each contrast, the caps that are hardest to meet at these covariances."""
    if not len(caps.blocks):
        return []
    ratios = caps.ratios(covariances).tolist()
    by_contrast: dict[bytes, list[int]] = {}
    for cap in sorted(range(len(ratios)), key=lambda cap: -ratios[cap]):
        by_contrast.setdefault(caps.contrasts[cap].tobytes(), []).append(cap)
    return sorted(
        cap
        for own in by_contrast.values()
        for cap in own[:_BLOCKS_PER_CONTRAST]
        if ratios[cap] > _NEAR * ratios[own[0]]
    )


def after_fixing(root: Root, cutoff: float, limit: WorkLimit) -> Root | None:
    """The relaxation of the designs that could be under this cutoff, or None if there is none."""
    if root.bound >= cutoff:
        return None
    if cutoff == math.inf:
        return root
    limit.spend(10 * step_seconds(root) + _FIXING_SECONDS)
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
    relaxing = 2500 + 60 * rows + variables * (20 + blocks * entries / 4) + (blocks + precisions) * size**3
    return 1e-9 * (relaxing + 20 * len(root.relaxation.lattice.means) ** 2)
