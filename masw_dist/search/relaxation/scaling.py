"""A problem's information and costs, in the forms and units that the solvers work in."""

from collections.abc import Sequence

import numpy as np

from masw_dist.problem import InformationBlock, Problem, Table
from masw_dist.problem.memo import kept_with_argument
from masw_dist.trial.design import Floats


def essential_information(block: InformationBlock) -> Floats:
    """Of one cluster, by variable, without the parameters that are redundant in every design."""
    kept = block.estimated
    actual = block.information.actual
    assert kept is not None
    return actual if kept.all() else actual[:, kept][:, :, kept]


def stacked_information(table: Table, blocks: Sequence[int]) -> Floats:
    """By block and variable. A block with fewer parameters than another gets independent dummies first."""
    each = [essential_information(table.blocks[block]) for block in blocks]
    size = max(own.shape[1] for own in each)
    stacked = np.empty((len(each), len(table.variables), size, size))
    for padded, own in zip(stacked, each, strict=True):
        if dummies := size - own.shape[1]:
            padded[:] = np.eye(size)
        padded[:, dummies:, dummies:] = own
    return stacked


@kept_with_argument
def cost_unit(problem: Problem) -> float:
    """A design costs the least possible plus this times its spending."""
    return float(problem.costs.extras.max()) * problem.copies


@kept_with_argument
def spending(problem: Problem) -> Floats:
    """Each variable's cost, rescaled to [0, 1]."""
    return problem.costs.extras * problem.copies / (cost_unit(problem) or 1)


def allowance(problem: Problem, budget: float) -> float:
    """The most that the spending may be. It is negative if no design is within the budget."""
    spare = budget - problem.costs.least
    if cost_unit(problem):
        return min(problem.units, spare / cost_unit(problem))
    return problem.units if spare >= 0 else -1.0


def even_covariances(problem: Problem) -> Floats:
    """By block, with the clusters spread evenly over all variables."""
    return _even_covariances(problem.table) / problem.size.clusters


@kept_with_argument
def _even_covariances(table: Table) -> Floats:
    return np.array([_rough_covariance(block, None) for block in table.blocks])


def covariances_at(problem: Problem, counts: Floats) -> Floats:
    """By block, roughly: they only choose which caps to hold."""
    counts = (counts + 1e-6 * problem.units / len(counts)) * problem.copies
    return np.array([_rough_covariance(block, counts) for block in problem.table.blocks])


def _rough_covariance(block: InformationBlock, counts: Floats | None) -> Floats:
    """0 where no design identifies the effects, so that no cap of that block is held."""
    if block.estimated is None:
        return np.zeros((block.effects, block.effects))
    each = essential_information(block)
    information = each.mean(axis=0) if counts is None else np.einsum("v,vij->ij", counts, each)
    unit = 1 / np.sqrt(information.diagonal())
    scale = unit[:, None] * unit
    inverse = np.linalg.inv(information * scale + 1e-12 * np.eye(len(unit))) * scale
    return inverse[-block.effects :, -block.effects :]
