"""Tighten a problem's caps where power depends on more than the variances, so that one cap a test is loose.

With two tests, power depends on their variances and correlation. Within the caps, the relaxation bounds each variance
from below, and those of the tests' sum and difference, which confines the correlation. The procedure then gives
tighter caps, and so on until they settle: this is optimisation-based bound tightening.

Under Kenward and Roger's test, the degrees of freedom have a ceiling, and so the caps are those of a t test.
`widening` then allows for its wider variance.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from masw_dist.problem import Caps, InformationBlock, Problem
from masw_dist.problem.memo import kept_with_argument
from masw_dist.search.exact.root import harshest, least_variance, solve_root
from masw_dist.search.exact.widening import Capped, with_wider_variance
from masw_dist.search.relaxation.formulation import Root
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.scaling import even_covariances
from masw_dist.trial.design import Floats
from masw_dist.trial.requirements import Dependence

_MOST_PASSES = 30
_SETTLED = 1e-4  # a cap that falls by less, relatively
_ENTRIES_AT_ONCE = 200_000
_MANY_DF = 2000  # more are as good as known variances
_NULL = 1e-20  # of the greatest eigenvalue of a Gram matrix


def tightened_root(problem: Problem, goal: Goal, budget: float, start: Floats | None) -> Root:
    """For the designs within the goal's caps and this budget that reach the power."""
    if (capped := tightened(problem, goal.caps, budget)) is None:
        return solve_root(problem, goal, start)._replace(bound=math.inf)
    root = solve_root(capped.problem, goal._replace(caps=capped.caps), start)
    return root._replace(problem=problem, goal=goal._replace(caps=capped.caps._replace(blocks=goal.caps.blocks)))


def tightened(problem: Problem, caps: Caps, budget: float) -> Capped | None:
    """A design within these caps and this budget that reaches the power is within the result. None: there is none."""
    known = _known(problem)
    key = caps.variances.tobytes(), budget
    if key not in known:
        known[key] = _tightened(problem, caps, budget)
    return known[key]


@kept_with_argument
def _known(problem: Problem) -> dict[tuple[bytes, float], Capped | None]:
    return {}


def _tightened(problem: Problem, caps: Caps, budget: float) -> Capped | None:
    held = sorted(set(caps.blocks[harshest(caps, even_covariances(problem))].tolist()))
    caps = caps._replace(variances=caps.variances.copy())
    for number in held:
        block = problem.table.blocks[number]
        own = np.flatnonzero(caps.blocks == number)
        if block.requirement.dependence == Dependence.LAYOUT:
            within = block.requirement.caps_with_df(_most_df(block, problem.size.clusters))
            caps.variances[own] = np.minimum(caps.variances[own], within)
        elif block.requirement.has_joint_caps and not _tighten_pair(problem, caps, own, budget):
            return None
    capped: Capped | None = Capped(replace(problem), caps)  # a copy, or the problem would keep itself alive
    for number in held:
        if capped is not None and problem.table.blocks[number].requirement.dependence == Dependence.LAYOUT:
            capped = with_wider_variance(capped, number)
    return capped


def _tighten_pair(problem: Problem, caps: Caps, own: np.ndarray, budget: float) -> bool:
    """It lowers those two caps in place. False if no design is within them."""
    number = int(caps.blocks[own[0]])
    requirement = problem.table.blocks[number].requirement
    contrasts = caps.contrasts[own] * requirement.directions[:, None]
    starts: dict[int, Floats] = {}

    def least_of(contrast: Floats, which: int) -> float:
        root = least_variance(problem, Goal("ratio", caps, budget), number, contrast, starts.get(which))
        starts[which] = root.counts
        return root.bound

    for _ in range(_MOST_PASSES):
        most = caps.variances[own]
        if not (most > 0).all():
            return False
        least = np.array([least_of(contrast, which) for which, contrast in enumerate(contrasts)])
        if (least > most * (1 + 1e-8)).any():
            return False
        least = np.minimum(least, most)
        correlations = np.array([-1.0, 1.0])
        if np.isfinite(most).all() and least.all():
            first, second = contrasts / np.sqrt(most)[:, None]
            correlations[0] = -_most_correlation(least / most, least_of(first + second, 2))
            correlations[1] = _most_correlation(least / most, least_of(first - second, 3))
        if correlations[0] > correlations[1] + 1e-8:
            return False
        caps.variances[own] = requirement.caps_within(problem.size.clusters, least, most, np.sort(correlations))
        if not (caps.variances[own] < most * (1 - _SETTLED)).any():
            break
    return True


def _most_correlation(least: Floats, difference: float) -> float:
    """Of two variables whose variances are from `least` to 1, and whose difference has at least this variance.

    In either standard deviation the bound is convex or rising, so it is greatest at a corner.
    """
    corners = product(*((own, 1 + 1e-8) for own in least.tolist()))
    return float(np.clip(max((x + y - difference) / (2 * math.sqrt(x * y)) for x, y in corners) + 1e-9, -1, 1))


def _most_df(block: InformationBlock, clusters: int) -> float | None:
    """Cauchy and Schwarz give df <= 2 u'Ju for any change u of the variance parameters that scales the information."""
    most = clusters * _most_df_of_a_cluster(block) * (1 + 1e-6) - _fewest_parameters(block)
    return None if most > _MANY_DF else float(math.ceil(max(most, 1)))


@kept_with_argument
def _fewest_parameters(block: InformationBlock) -> int:
    """That an identifiable design has: the effects, and as many others as the least that one cluster needs."""
    nuisance = slice(0, -block.effects)
    ranks = np.linalg.matrix_rank(block.information.pattern[:, nuisance, nuisance], tol=1e-6, hermitian=True)
    return block.effects + int(ranks.min())


@kept_with_argument
def _most_df_of_a_cluster(block: InformationBlock) -> float:
    """Scaling V is one such u, which counts every observation. Where a cluster-period variance is estimated, another
    leaves the variance within cells alone, and counts the cells."""
    count = len(block.variables)
    if count * block.information.actual[0].size > _ENTRIES_AT_ONCE:
        return math.inf
    _, _, p, _, j = block.terms(np.arange(count))
    slopes = np.moveaxis(p, 1, 0).reshape(p.shape[1], -1)
    unit = 1 / np.maximum(np.linalg.norm(slopes, axis=1), 1e-100)
    vectors, values, _ = np.linalg.svd(slopes * unit[:, None], full_matrices=False)
    idle = vectors[:, values**2 <= _NULL * values[0] ** 2] * unit[:, None]  # changes that leave the information alone
    scaling = block.variance_scales
    mean = j.mean(axis=0)
    u = scaling - idle @ np.linalg.lstsq(idle.T @ mean @ idle, idle.T @ mean @ scaling)[0]
    if np.abs(np.tensordot(u, p, (0, 1)) - block.information.actual).max() > 1e-9 * block.information.actual.max():
        return math.inf
    return float(2 * np.einsum("a,vab,b->v", u, j, u).max())
