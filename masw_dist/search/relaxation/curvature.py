"""The information at given counts, and the second derivatives of its precisions. They steer Newton's method."""

import numpy as np

from masw_dist.search.jit import inner
from masw_dist.search.relaxation.arrays import DETERMINANT, Precisions, Tangents
from masw_dist.trial.design import Floats, Ints


@inner
def take_roots(precisions: Precisions, counts: Floats, ridge: float, tangents: Tangents) -> float:
    """R for these counts plus `ridge` clusters spread evenly. Returns the least pivot, in such clusters."""
    shared = precisions.shared
    entries = precisions.entries
    places = precisions.places
    even = precisions.even
    factor = tangents.square
    size = len(tangents.square)
    total = 0.0
    weakest = np.inf
    for variable in range(len(counts)):
        total += counts[variable]
    for block in range(len(shared)):
        root = tangents.roots[block]
        for row in range(size):
            for column in range(row + 1):
                factor[row, column] = total * shared[block, row, column] + ridge * even[block, row, column]
        for variable in range(len(counts)):
            if counts[variable] > 0:
                for entry in range(len(places)):
                    factor[places[entry, 0], places[entry, 1]] += counts[variable] * entries[block, entry, variable]
        for row in range(size):
            for column in range(row + 1):
                rest = factor[row, column]
                for earlier in range(column):
                    rest -= factor[row, earlier] * factor[column, earlier]
                factor[row, column] = rest * root[column, column] if column < row else rest
                root[row, column] = 0.0
            weakest = min(weakest, factor[row, row] / even[block, row, row])
            root[row, row] = 1 / np.sqrt(max(factor[row, row], 1e-14 * even[block, row, row]))
            for earlier in range(row):
                weight = factor[row, earlier] * root[row, row]
                for column in range(earlier + 1):
                    root[row, column] -= weight * root[earlier, column]
    return weakest


@inner
def take_moves(precisions: Precisions, root: Floats, block: int, chosen: Ints, moved: Floats) -> None:
    """R I_s U' by row, effect and chosen variable, so that every inner loop vectorises. The last row is for work."""
    size = len(root)
    effects = moved.shape[1]
    count = len(chosen)
    own = moved[-1, 0]
    nuisance = size - effects
    for row in range(size):
        for effect in range(effects):
            total = 0.0
            for column in range(size):
                total += precisions.shared[block, row, column] * root[nuisance + effect, column]
            for at in range(count):
                moved[row, effect, at] = total
    for entry in range(len(precisions.places)):
        row = precisions.places[entry, 0]
        column = precisions.places[entry, 1]
        for at in range(count):
            own[at] = precisions.entries[block, entry, chosen[at]]
        for effect in range(effects):
            add_multiple(moved[row, effect], root[nuisance + effect, column], own, count)
            if row != column:
                add_multiple(moved[column, effect], root[nuisance + effect, row], own, count)
    for row in range(size - 1, -1, -1):
        for effect in range(effects):
            for at in range(count):
                moved[row, effect, at] *= root[row, row]
            for column in range(row):
                add_multiple(moved[row, effect], root[row, column], moved[column, effect], count)


@inner
def add_curvature(
    precisions: Precisions,
    tangents: Tangents,
    index: int,
    weight: float,
    moved: Floats,
    slopes: Floats,
    hessian: Floats,
) -> None:
    """For one precision: add its slopes to `slopes`, and minus `weight` times its Hessian to `hessian`."""
    size = len(moved) - 1
    effects = moved.shape[1]
    count = len(slopes)
    turned = moved[-1, 0]
    forms = tangents.forms[index]
    root_of_determinant = precisions.kinds[index] == DETERMINANT
    for row in range(0 if weight > 0 else size - effects, size):
        for first in range(effects):
            for at in range(count):
                turned[at] = 0.0
            for second in range(effects):
                add_multiple(turned, forms[first, second], moved[row, second], count)
            if row == size - effects + first:
                add_multiple(slopes, 1.0, turned, count)
            share = weight * (1 if root_of_determinant and row >= size - effects else 2)
            for at in range(count if weight > 0 else 0):
                add_multiple(hessian[at], share * turned[at], moved[row, first], count)
    for at in range(count):
        share = weight * (1 if root_of_determinant else 2) / tangents.values[index]
        add_multiple(hessian[at], -share * slopes[at], slopes, count)


@inner
def add_multiple(target: Floats, factor: float, source: Floats, count: int) -> None:
    for at in range(count):
        target[at] += factor * source[at]
