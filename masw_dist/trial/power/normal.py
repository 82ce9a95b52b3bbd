"""The probability that correlated standard normal statistics all lie within their limits.

Plackett's identity: the derivative of that probability in one correlation is the pair's density at the corners of
their limits, times the probability of the rest given the pair. So one statistic is made independent of the others,
and its correlations are then turned up from 0 by quadrature. That leaves problems with one and two statistics fewer.

A correlation is written as tanh(u). In u the integrand is smooth however near to singular the matrix is, and the
number of Gauss-Legendre nodes follows from the range of u and the error allowed, design by design.

Inside this file designs are on the last axis, and `limits` is by side (upper, then lower), statistic and design.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.tails import normal_cdf

_FAR = 9.0  # a normal tail beyond this is lost in rounding
_SINGULAR = 1e-14  # the least share of a variance that the other statistics leave unexplained
_RIDGE = 1e-12  # keeps the correlations given a pair from being 0/0; it moves a probability by about its square root
_NODE_COUNTS = np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 64, 80, 100, 128, 160])
_BLOCK = 32_768  # values in one working array, so that it stays in the processor's cache


class _Boxes(NamedTuple):
    limits: Floats
    correlation: Floats
    tolerance: Floats

    def take(self, designs: Ints | slice) -> "_Boxes":
        if isinstance(designs, slice):
            return _Boxes(*(part[..., designs] for part in self))
        return _Boxes(*(part.take(designs, axis=-1) for part in self))


def box_probability(lower: Floats | None, upper: Floats, correlation: Floats) -> Floats:
    """By design, from limits by design and statistic. No lower limits: minus infinity.

    Where the probability is near 1, its complement keeps its relative accuracy, as a small alpha needs.
    """
    count, statistics = upper.shape
    probability = np.empty(count)
    for block in _blocks(count, _BLOCK // statistics):
        limits = np.array([side[block].T for side in (upper, lower) if side is not None], float, order="C")
        limits = limits.clip(-_FAR, _FAR)
        nearest = (np.minimum(limits[0], -limits[1]) if lower is not None else limits[0]).min(axis=0)
        tolerance = accuracy(statistics) * np.exp(-0.5 * nearest.clip(0, 7) ** 2)
        correlations = correlation[block].transpose(1, 2, 0)
        if statistics > 3:
            correlations = correlations * np.where(np.eye(statistics, dtype=bool), 1, 1 - _RIDGE)[:, :, None]
        probability[block] = np.where(nearest > -_FAR, _probability(_Boxes(limits, correlations, tolerance)), 0)
    return probability.clip(0, 1)


def accuracy(statistics: int) -> float:
    """The error that the quadrature aims to stay below. Past seven statistics, many levels add their errors."""
    return 1e-10 if statistics <= 2 else 1e-8 if statistics == 3 else 1e-5 if statistics <= 7 else 4e-6


def _blocks(count: int, size: int) -> Iterator[slice]:
    return (slice(first, first + size) for first in range(0, count, size))


def _within(limits: Floats) -> Floats:
    below = normal_cdf(limits)
    return below[0] if len(limits) == 1 else below[0] - below[1]


def _probability(boxes: _Boxes) -> Floats:
    sides, statistics, count = boxes.limits.shape
    if statistics == 1:
        return _within(boxes.limits[:, 0])
    solve, size = (_pair, _BLOCK) if statistics == 2 else (_reduce, 12 * _BLOCK // (sides**2 * statistics**3))
    return np.concatenate([solve(boxes.take(block)) for block in _blocks(count, size)])


@cache
def gauss_legendre(nodes: int) -> tuple[Floats, Floats]:
    """Points and weights on (0, 1), as columns."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points[:, None] + 1) / 2, weights[:, None] / 2


def _rules(span: Floats, boxes: _Boxes) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Groups of designs that need equally many nodes for u from 0 to `span`, with the nodes and their weights.

    The integrand is bounded within pi/4 of the real line, which sets the rate at which the error falls.
    """
    squares = (boxes.limits**2).min(axis=0)
    height = -0.5 * np.maximum(squares[0], squares[1:].min(axis=0))  # the logarithm of a bound on the densities
    length = np.abs(span) + 1e-30
    needed = (height + np.log(np.minimum(length, 1) / boxes.tolerance)) / (2 * np.arcsinh(np.pi / 2 / length))
    counts = _NODE_COUNTS[np.searchsorted(_NODE_COUNTS, np.arange(_NODE_COUNTS[-1] + 1))]
    counts = counts[np.ceil(needed).clip(0, len(counts) - 1).astype(np.intp)]
    for nodes in (np.flatnonzero(np.bincount(counts)[1:]) + 1).tolist():
        points, weights = gauss_legendre(nodes)
        group = np.flatnonzero(counts == nodes)
        for block in _blocks(len(group), _BLOCK // nodes):
            spans = span[group[block]]
            yield group[block], points * spans, weights * spans


def _total(terms: Floats) -> Floats:
    """Over all axes but the last, in order: NumPy's own order of summation depends on the number of designs."""
    terms = terms.reshape(-1, terms.shape[-1])
    return terms.sum(axis=0) if terms.shape[1] > 1 else terms.cumsum(axis=0)[-1]


def _pair(boxes: _Boxes) -> Floats:
    """With r = tanh(u), the density at (h, k) times dr is exp(hk sinh(2u)/2 - (h^2+k^2) cosh(u)^2/2) du/2pi cosh(u)."""
    probability = _within(boxes.limits).prod(axis=0)
    span = np.arctanh(boxes.correlation[0, 1].clip(_SINGULAR - 1, 1 - _SINGULAR))
    for designs, u, weights in _rules(span, boxes):
        limits = boxes.limits.take(designs, axis=-1)
        growth = np.exp(u)
        rising = growth * growth
        falling = 1 / rising
        weights *= growth / (1 + rising)
        for first, second in np.ndindex(len(limits), len(limits)):
            h = limits[first, 0]
            k = limits[second, 1]
            apart = (h - k) ** 2 / -8
            together = (h + k) ** 2 / -8
            terms = apart * rising
            terms += together * falling
            np.exp(np.maximum(terms, -100, out=terms), out=terms)  # underflow is slow
            terms *= weights
            probability[designs] += (-1) ** (first + second) / np.pi * np.exp(apart + together) * _total(terms)
    return probability


def _reduce(boxes: _Boxes) -> Floats:
    boxes, explained = _least_explained_first(boxes)
    rest = _Boxes(boxes.limits[:, 1:], boxes.correlation[1:, 1:], boxes.tolerance)
    probability = _within(boxes.limits[:, 0]) * _probability(rest)
    # One call solves the smaller problems of all groups: a call for each would multiply from level to level.
    groups = [
        (designs, *_given_pairs(boxes.take(designs), np.tanh(u), weights, explained[designs]))
        for designs, u, weights in _rules(np.arctanh(explained), boxes)
    ]
    if groups:
        smaller = _Boxes(*(np.concatenate(parts, axis=-1) for parts in zip(*(g[2] for g in groups), strict=True)))
        solved = np.split(_probability_or_product(smaller), np.cumsum([g[1].size for g in groups[:-1]], dtype=int))
        for (designs, weights, _), given in zip(groups, solved, strict=True):
            probability[designs] += _total(weights * given.reshape(weights.shape))
    return probability


def _probability_or_product(boxes: _Boxes) -> Floats:
    """Statistics count as independent where any answer would do."""
    if boxes.limits.shape[1] <= 2:
        return _probability(boxes)
    probability = np.empty(len(boxes.tolerance))
    rough = boxes.tolerance >= 1
    probability[rough] = _within(boxes.limits[..., rough]).prod(axis=0)
    if not rough.all():
        probability[~rough] = _probability(boxes.take(np.flatnonzero(~rough)))
    return probability


def _least_explained_first(boxes: _Boxes) -> tuple[_Boxes, Floats]:
    """Put first the statistic with the least multiple correlation with the others, and give that correlation."""
    statistics, count = boxes.limits.shape[1:]
    swept = np.array(boxes.correlation, order="C")
    for k in range(statistics):  # the sweep operator leaves minus the inverse, and survives a singular matrix
        pivot = np.maximum(swept[k, k], _SINGULAR)
        scaled = swept[k] / pivot
        swept -= swept[k][:, None] * scaled
        swept[k] = swept[:, k] = scaled
        swept[k, k] = -1 / pivot
    inflation = np.abs(np.diagonal(swept).T)
    order = (inflation.argmin(axis=0) + np.arange(statistics)[:, None]) % statistics
    designs = np.arange(count)
    correlation = boxes.correlation[order[:, None], order, designs]
    explained = np.maximum(np.sqrt((1 - 1 / inflation.min(axis=0)).clip(0)), np.abs(correlation[0, 1:]).max(axis=0))
    ordered = _Boxes(np.ascontiguousarray(boxes.limits[:, order, designs]), correlation, boxes.tolerance)
    return ordered, explained.clip(1e-30, 1 - _SINGULAR)


def _given_pairs(boxes: _Boxes, path: Floats, weights: Floats, explained: Floats) -> tuple[Floats, _Boxes]:
    """The terms of Plackett's integral: their weights, and the problem that each leaves.

    At a node the first statistic's correlations are t = path / explained times their full size. It is held at its
    limit a and a partner at its limit b. Terms are by a's side, b's side, partner, node and design.
    """
    sides, statistics, _ = boxes.limits.shape
    partners = np.arange(1, statistics)
    others = np.array([np.delete(partners, index) for index in range(statistics - 1)]).T
    correlation = boxes.correlation[..., None, :]
    limits = boxes.limits[..., None, :]
    a = limits[:, None, :1]
    b = limits[:, 1:]
    full = correlation[0, 1:]
    t = path / explained
    r = t * full
    spread = 1 / np.sqrt(np.maximum(1 - r * r, _SINGULAR))
    innovation = (a - r * b) * spread  # a, standardised given b
    signs = np.array([[1, -1], [-1, 1]])[:sides, :sides, None, None, None]
    density = np.exp(np.maximum(-0.5 * (innovation * innovation + b * b), -100))
    weights = signs * (weights * (1 - path * path) / (2 * np.pi * explained) * full * spread) * density

    on_partner = correlation[others, partners]
    on_first = (correlation[0, others] - full * on_partner) * (t * spread)
    covariance = correlation[others[:, None], others] - on_partner[:, None] * on_partner - on_first[:, None] * on_first
    scale = 1 / np.sqrt(np.maximum(np.moveaxis(np.diagonal(covariance), -1, 0), _SINGULAR))
    mean = on_partner[:, None, None] * b + on_first[:, None, None] * innovation
    given = ((limits[:, others][:, :, None, None] - mean) * scale[:, None, None]).reshape(sides, statistics - 2, -1)
    if statistics == 3:  # one statistic is left, whose probability is exact
        return weights, _Boxes(given, np.empty((1, 1, 0)), np.empty(0))
    inner = (covariance * scale[:, None] * scale).clip(-1, 1)[:, :, None, None]
    inner = np.broadcast_to(inner, (*inner.shape[:2], *weights.shape)).reshape(*inner.shape[:2], -1)
    share = boxes.tolerance / np.sqrt(weights[..., 0].size)  # the terms' errors have mixed signs
    return weights, _Boxes(given.clip(-_FAR, _FAR), inner, (share / (np.abs(weights) + 1e-100)).ravel())
