"""The information at given counts, and the second derivatives of its precisions. They steer Newton's method."""

from typing import NamedTuple

import numpy as np

from masw_dist.search.jit import inner
from masw_dist.search.relaxation.arrays import DETERMINANT, Precisions, Tangents
from masw_dist.search.relaxation.row_sums import add_multiple, combine
from masw_dist.trial.design import Floats, Ints


class Moves(NamedTuple):
    """How one block's precisions change with the chosen variables, which are the last axis of each array."""

    moved: Floats  # R I_v U', by effect and row in turn
    turned: Floats  # and that times a form
    form: Floats  # the weighted sum of the precisions' forms: for the nuisance parameters' rows, and for the effects'
    line: Floats  # room for one row


def blank_moves(precisions: Precisions, chosen: int) -> Moves:
    effects = precisions.contrasts.shape[1]
    moved, turned = np.zeros((2, effects * precisions.shared.shape[1], chosen))
    return Moves(moved, turned, np.zeros((2, effects, effects)), np.zeros(chosen))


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
def take_moves(precisions: Precisions, root: Floats, block: int, chosen: Ints, moves: Moves) -> None:
    size = len(root)
    effects = moves.form.shape[1]
    count = len(chosen)
    own = moves.line
    unrooted = moves.turned  # I_v U'
    nuisance = size - effects
    for effect in range(effects):
        for row in range(size):
            total = 0.0
            for column in range(size):
                total += precisions.shared[block, row, column] * root[nuisance + effect, column]
            for at in range(count):
                unrooted[effect * size + row, at] = total
    for entry in range(len(precisions.places)):
        row = precisions.places[entry, 0]
        column = precisions.places[entry, 1]
        for at in range(count):
            own[at] = precisions.entries[block, entry, chosen[at]]
        for effect in range(effects):
            add_multiple(unrooted[effect * size + row], root[nuisance + effect, column], own, count)
            if row != column:
                add_multiple(unrooted[effect * size + column], root[nuisance + effect, row], own, count)
    for effect in range(effects):
        for row in range(size):
            combine(moves.moved[effect * size + row], root[row, : row + 1], unrooted[effect * size :], 0, count)
    for first in range(effects):
        for second in range(effects):
            moves.form[0, first, second] = moves.form[1, first, second] = 0.0


@inner
def add_precision(
    precisions: Precisions, tangents: Tangents, index: int, weight: float, moves: Moves, slopes: Floats
) -> float:
    """Add its slopes to `slopes`, and `weight` times its form to those that `add_curvature` will use.

    The rest of its curvature is a multiple of the square of its slopes. Returns that multiple.
    """
    effects = moves.form.shape[1]
    size = len(moves.moved) // effects
    share = weight * (1 if precisions.kinds[index] == DETERMINANT else 2)
    for first in range(effects):
        for second in range(effects):
            form = tangents.forms[index, first, second]
            add_multiple(slopes, form, moves.moved[second * size + size - effects + first], len(slopes))
            moves.form[0, first, second] += 2 * weight * form
            moves.form[1, first, second] += share * form
    return -share / tangents.values[index]


@inner
def add_curvature(moves: Moves, count: int, hessian: Floats) -> None:
    """Of the precisions added since `take_moves`, with the sign reversed. It mirrors the lower triangle too."""
    moved = moves.moved
    turned = moves.turned
    line = moves.line
    effects = moves.form.shape[1]
    size = len(moved) // effects
    for row in range(size):
        for first in range(effects):
            form = moves.form[int(row >= size - effects), first]
            combine(turned[first * size + row], form, moved[row::size], 0, count)
    for at in range(count):
        combine(line, turned[:, at], moved, 0, at + 1)
        for other in range(at + 1):
            hessian[other, at] = hessian[at, other] = hessian[at, other] + line[other]
