"""Tangents and curvature of a design's precisions, as functions of the number of clusters on each sequence.

A precision is the reciprocal of one variance, of their mean, or of the q-th root of det Lambda. Let R be any lower
triangular matrix, U its last q rows, and I_s a sequence's information. For every identifiable design n,

    precision(n) <= sum over s of n_s trace(Q U I_s U'),

where the form Q depends only on R (`evaluate`). This follows from the Gauss-Markov theorem with the Cauchy-Schwarz
inequality, or for D with that of the arithmetic and geometric means. It is an equality where R inverts the Cholesky
factor of n's information. So an inexact R, or one from a perturbed matrix, loosens a bound and never falsifies it.
"""

from typing import NamedTuple

import numpy as np

from masw_dist.search.jit import inner
from masw_dist.trial.design import Floats, Ints

MEAN, DETERMINANT = -1, -2  # kinds of precision; one from 0 up is that effect's own


class Precisions(NamedTuple):
    """Each sequence's information, with the entries that differ between sequences apart, and the precisions wanted."""

    shared: Floats
    entries: Floats  # by entry and sequence
    places: Ints  # each entry's row and column, in the lower triangle
    even: Floats  # the information of a design spread evenly over all sequences
    extent: Floats  # by parameter: the root of its greatest information in any sequence
    effects: int
    kinds: Ints
    scales: Floats  # each precision is multiplied by its scale


class Point(NamedTuple):
    root: Floats  # R
    values: Floats  # by precision
    forms: Floats  # Q, by precision


@inner
def evaluate(precisions: Precisions, counts: Floats, ridge: float, point: Point) -> float:
    """Fill `point` for these counts plus `ridge` times the even design. Returns the least pivot, relatively."""
    shared, entries, places, even, _, effects, kinds, scales = precisions
    root, values, forms = point
    size, total, weakest = len(root), 0.0, 1.0
    nuisance = size - effects
    sums, factor = np.zeros(len(entries)), np.empty((size, size))
    for sequence in range(len(counts)):
        if counts[sequence] > 0:
            total += counts[sequence]
            for entry in range(len(entries)):
                sums[entry] += counts[sequence] * entries[entry, sequence]
    for row in range(size):
        for column in range(row + 1):
            factor[row, column] = total * shared[row, column] + ridge * even[row, column]
    for entry in range(len(entries)):
        factor[places[entry, 0], places[entry, 1]] += sums[entry]
    for row in range(size):
        for column in range(row + 1):
            rest = factor[row, column]
            for earlier in range(column):
                rest -= factor[row, earlier] * factor[column, earlier]
            if column < row:
                factor[row, column] = rest * root[column, column]
            else:
                weakest = min(weakest, rest / even[row, row])
                root[row, row] = 1 / np.sqrt(max(rest, 1e-15 * even[row, row]))
        for column in range(row):
            root[row, column] = 0.0
        for earlier in range(row):
            weight = factor[row, earlier] * root[row, row]
            for column in range(earlier + 1):
                root[row, column] -= weight * root[earlier, column]
    for index in range(len(kinds)):
        kind, variance = kinds[index], 0.0
        for first in range(effects):
            for second in range(effects):
                form = 1.0 if kind == DETERMINANT and first == second else 0.0
                for effect in range(effects):
                    if kind in (MEAN, effect):
                        form += root[nuisance + first, nuisance + effect] * root[nuisance + second, nuisance + effect]
                forms[index, first, second] = form
            variance += forms[index, first, first]
        if kind == DETERMINANT:
            product = 1.0
            for effect in range(nuisance, size):
                product *= root[effect, effect]
            values[index] = scales[index] / product ** (2 / effects)
        else:
            values[index] = scales[index] * (effects if kind == MEAN else 1) / variance
        for first in range(effects):
            for second in range(effects):
                forms[index, first, second] *= values[index] / variance
    return weakest


@inner
def tangent(precisions: Precisions, point: Point, weights: Floats, slopes: Floats) -> float:
    """Each sequence's slope in the weighted sum of the precisions. Returns an allowance for rounding in any one."""
    shared, entries, places, _, extent, effects, kinds, _ = precisions
    root, _, forms = point
    size = len(root)
    nuisance = size - effects
    turned, outer = np.zeros((effects, size)), np.empty((size, size))
    magnitude = common = 0.0
    for first in range(effects):
        for second in range(effects):
            form = 0.0
            for index in range(len(kinds)):
                form += weights[index] * forms[index, first, second]
            for column in range(size):
                turned[first, column] += form * root[nuisance + second, column]
            if first == second:
                for column in range(size):
                    magnitude += np.sqrt(form) * abs(root[nuisance + first, column]) * extent[column]
    for row in range(size):
        for column in range(row + 1):
            total = 0.0
            for effect in range(effects):
                total += root[nuisance + effect, row] * turned[effect, column]
            outer[row, column] = total if row == column else 2 * total
            common += outer[row, column] * shared[row, column]
    for sequence in range(len(slopes)):
        slopes[sequence] = common
    for entry in range(len(entries)):
        weight = outer[places[entry, 0], places[entry, 1]]
        for sequence in range(len(slopes)):
            slopes[sequence] += weight * entries[entry, sequence]
    return 2e-16 * size * magnitude**2


@inner
def curvature(
    precisions: Precisions, point: Point, weights: Floats, chosen: Ints, rows: Floats, hessian: Floats
) -> None:
    """For the chosen sequences, add each precision's slopes to `rows`, and minus the weighted Hessian to `hessian`.

    The sequence is the last index throughout, so that every inner loop vectorises.
    """
    shared, entries, places, _, _, effects, kinds, _ = precisions
    root, values, forms = point
    size, count = len(root), len(chosen)
    nuisance = size - effects
    moved, own, turned = np.empty((size, effects, count)), np.empty(count), np.empty(count)  # R I_s U'
    for row in range(size):
        for effect in range(effects):
            total = 0.0
            for column in range(size):
                total += shared[row, column] * root[nuisance + effect, column]
            for at in range(count):
                moved[row, effect, at] = total
    for entry in range(len(entries)):
        row, column = places[entry, 0], places[entry, 1]
        for at in range(count):
            own[at] = entries[entry, chosen[at]]
        for effect in range(effects):
            for _ in range(1 if row == column else 2):
                weight = root[nuisance + effect, column]
                for at in range(count):
                    moved[row, effect, at] += weight * own[at]
                row, column = column, row
    for row in range(size - 1, -1, -1):
        for effect in range(effects):
            for at in range(count):
                own[at] = 0.0
            for column in range(row + 1):
                weight = root[row, column]
                for at in range(count):
                    own[at] += weight * moved[column, effect, at]
            for at in range(count):
                moved[row, effect, at] = own[at]
    for row in range(size):
        for first in range(effects):
            for at in range(count):
                turned[at] = 0.0
            for second in range(effects):
                form = 0.0
                for index in range(len(kinds)):
                    halved = row >= nuisance and kinds[index] == DETERMINANT
                    form += (1 if halved else 2) * weights[index] * forms[index, first, second]
                for at in range(count):
                    turned[at] += form * moved[row, second, at]
            for at in range(count):
                weight = turned[at]
                for other in range(count):
                    hessian[at, other] += weight * moved[row, first, other]
    for index in range(len(kinds)):
        for first in range(effects):
            for second in range(effects):
                for at in range(count):
                    rows[index, at] += forms[index, first, second] * moved[nuisance + first, second, at]
        for at in range(count):
            weight = (1 if kinds[index] == DETERMINANT else 2) * weights[index] * rows[index, at] / values[index]
            for other in range(count):
                hessian[at, other] -= weight * rows[index, other]
