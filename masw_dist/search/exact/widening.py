"""A convex stand-in for Kenward and Roger's wider variance, so that a relaxation can hold it to the caps.

Suppose that all clusters share V, each period has its own effect, and the clusters' variance does not decay. Once the
period effects are eliminated, the information H on the effects has a part B that comes from comparing clusters. In
terms of `trial.kenward_roger`, B is P for that variance, scaled so that Q = P.

1. Cauchy and Schwarz's inequality, for that one parameter, gives
       adjusted Lambda >= Lambda + k Lambda (B - B Lambda B) Lambda,    k = 2 / J.
   J is at most its value with no effects to estimate, which makes k about 4 / (clusters - 1).
2. So in a direction where B is a share s of H, the information falls by the factor 1 / (1 + k s (1 - s)). That is
   convex in s. If no share is above S, it lies below its secant 1 - b s.
3. H - b B is the information of a model whose clusters vary more. The caps hold for that model's variances too.
4. No share is above trace(Lambda B). Within the caps, relaxations bound Lambda's entries, and then that trace.
   A smaller S gives tighter caps, and so on until they settle.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from masw_dist.problem import Caps, Costs, InformationBlock, Problem
from masw_dist.problem.caps import no_caps
from masw_dist.problem.memo import kept_with_argument
from masw_dist.search.exact.root import least_variance, solve_root
from masw_dist.search.relaxation.goal import Goal
from masw_dist.trial.design import Floats
from masw_dist.trial.identifiability import independent_columns
from masw_dist.trial.information import Information

_MOST_PASSES = 12
_SETTLED = 0.01  # a discount that grows by less, relatively
_MOST_DISCOUNT = 0.9
_ROUNDING = 1e-10
_SAFE = 1e-6  # on each bound that a relaxation gives
_MOST_SPREAD = 1e4  # of V's eigenvalues: past it, rounding could pass for the structure
_MOST_ENTRIES = 200_000


class Capped(NamedTuple):
    """Only for relaxing: the problem's table may have further blocks, which nothing but these caps uses."""

    problem: Problem
    caps: Caps


class _Between(NamedTuple):
    effects: Floats  # Z, by variable
    weights: Floats  # B is the sum of Z' weights Z, with Z taken about the design's mean
    information: Floats  # by variable, with the period effects
    each: float  # J is at most this much for each cluster,
    lost: float  # less this much for the period effects


@dataclass(frozen=True, eq=False)
class _Discounted(InformationBlock):
    given: Information

    @cached_property
    def information(self) -> Information:
        return self.given


def with_wider_variance(capped: Capped, number: int) -> Capped | None:
    """For one block whose caps are on the adjusted variances. None if no design is within them."""
    problem, caps = capped
    between = _between(problem.table.blocks[number])
    own = caps.blocks == number
    finite = caps.take(np.flatnonzero(own & np.isfinite(caps.variances) & (caps.variances > 0)))
    spanning = independent_columns(finite.contrasts @ finite.contrasts.T)
    if between is None or spanning.sum() != problem.effects or problem.size.clusters < 2:
        return capped
    basis = (finite.contrasts / np.sqrt(finite.variances)[:, None])[spanning]
    factor = 2 / (problem.size.clusters * between.each - between.lost)
    wider = caps._replace(blocks=np.where(own, len(problem.table.blocks), caps.blocks))
    discount = 0.0
    for _ in range(_MOST_PASSES):
        if (share := _greatest_share(capped, number, between, basis)) is None:
            return None
        slope = factor * max(0.0, 1 - share)
        last, discount = discount, min(slope / (1 + slope * share), _MOST_DISCOUNT)
        if discount <= last * (1 + _SETTLED):
            break
        capped = Capped(_with_discounted_block(problem, number, discount * between.information), wider)
    return capped


def _with_discounted_block(problem: Problem, number: int, discounted: Floats) -> Problem:
    block = problem.table.blocks[number]
    given = block.information._replace(actual=block.information.actual - discounted)
    added = _Discounted(block.structure, block.requirement, block.m, block.siblings, given)
    return replace(problem, table=replace(problem.table, blocks=(*problem.table.blocks, added)))


def _greatest_share(capped: Capped, number: int, between: _Between, basis: Floats) -> float | None:
    """Step 4. The rows of `basis` are contrasts whose variances are at most 1."""
    problem, caps = capped
    among = caps.take(np.flatnonzero(np.isfinite(caps.variances)))
    nearest = solve_root(problem, Goal("ratio", no_caps(problem.effects), among=among), None, 1e-7, to_branch=False)
    if nearest.bound > 1 + _SAFE:
        return None
    goal = Goal("ratio", caps)
    least = np.eye(len(basis))
    most = np.eye(len(basis))
    for one, other in combinations(range(len(basis)), 2):
        of_sum, of_difference = (
            least_variance(problem, goal, number, basis[one] + sign * basis[other], nearest.counts).bound
            for sign in (1, -1)
        )
        least[one, other] = least[other, one] = np.clip(of_sum / 2 - 1, -1, 1)
        most[one, other] = most[other, one] = np.clip(1 - of_difference / 2, -1, 1)
    centre = np.tensordot(nearest.counts, between.effects, 1) / problem.units  # any other only adds to B
    offsets = (between.effects - centre) @ np.linalg.inv(basis)
    products = offsets.mT @ between.weights @ offsets
    traces = np.maximum(least * products, most * products).sum(axis=(1, 2)) + _SAFE * np.abs(products).sum(axis=(1, 2))
    return max(0.0, _greatest_sum(capped, traces, nearest.counts)) + _SAFE


def _greatest_sum(capped: Capped, values: Floats, start: Floats) -> float:
    """Over a design's clusters, of a value for each variable. It is found as the least of a cost."""
    problem, caps = capped
    top = float(values.max())
    table = replace(problem.table, costs=lambda clusters: Costs(top - values, 0.0, problem.variables, clusters))
    priced = replace(problem, table=table, budget=math.inf)
    return top * problem.size.clusters - solve_root(priced, Goal("cost", caps), start, 1e-5, to_branch=False).bound


@kept_with_argument
def _between(block: InformationBlock) -> _Between | None:
    """None unless the model is as supposed, with the clusters' variance as its first parameter."""
    effects = block.structure.after_period_effects()
    if effects is None or effects.shape[2] != block.effects or block.estimated is None:
        return None
    if block.information.spread > _MOST_SPREAD or block.information.actual.size > _MOST_ENTRIES:
        return None
    periods = block.variables.periods
    actual, _, p, q, j = (term[0] for term in block.terms(np.arange(1)))
    inverse, p, q = (matrix[:periods, :periods] for matrix in (actual, p[0], q[0, 0]))
    scale = np.trace(q) / np.trace(p)
    if not np.abs(q - scale * p).max() <= _ROUNDING * np.abs(q).max():
        return None
    weights = p / scale
    shares = np.linalg.solve(inverse, weights)
    fixed = np.concatenate([np.tile(np.eye(periods), (len(effects), 1, 1)), effects], axis=2)
    lost = np.trace(shares) - np.trace(shares @ shares) / 2
    return _Between(effects, weights, fixed.mT @ weights @ fixed, float(j[0, 0] / scale**2), float(lost))
