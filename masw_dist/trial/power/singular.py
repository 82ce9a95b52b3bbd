"""The probability of a box, where there are more statistics than there are effects behind them.

Write the statistics as B x, with x standard normal in as many dimensions as they have rank. The box is then a convex
polyhedron in x. In two dimensions its probability is a sum over its edges of Owen's (1956) T function. In more, it is
averaged over fixed directions, along each of which it is exact (Deak, 1980).
"""

from functools import lru_cache

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.power.normal import box_probability

_FAR = 9.0  # a normal tail beyond this is lost in rounding
_PARALLEL = 1e-9  # the least sine of the angle between two edges
_OFF_CENTRE = 1e-12  # the least distance of an edge from the mean
_VALUES_AT_ONCE = 32_768


def chance_within(lower: Floats | None, upper: Floats, correlation: Floats, basis: tuple[int, ...]) -> Floats:
    """As `box_probability`, for statistics that are all combinations of those in `basis`."""
    count, statistics = upper.shape
    if statistics <= max(len(basis), 2):
        return box_probability(lower, upper, correlation)
    normals = loadings(correlation, basis)
    distances = upper
    if lower is not None:
        normals = np.concatenate([normals, -normals], axis=1)
        distances = np.concatenate([upper, -lower], axis=1)
    distances = distances.clip(-_FAR, _FAR)
    distances = np.where(np.abs(distances) < _OFF_CENTRE, _OFF_CENTRE, distances)
    if is_sampled(statistics, len(basis)):
        return np.array(list(map(_polyhedron, normals, distances)))
    normals = np.pad(normals, ((0, 0), (0, 0), (0, 2 - len(basis))))
    chance = np.empty(count)
    length = _VALUES_AT_ONCE // distances.shape[1] ** 2
    for block in (slice(first, first + length) for first in range(0, count, length)):
        chance[block] = _polygons(normals[block], distances[block])
    return chance.clip(0, 1)


def is_sampled(statistics: int, rank: int) -> bool:
    return statistics > rank > 2


def loadings(correlation: Floats, basis: tuple[int, ...]) -> Floats:
    """B, by design, statistic and dimension: the columns of the Cholesky factor that are not zero."""
    left = correlation
    columns = []
    for pivot in basis:
        column = left[:, pivot] / np.sqrt(np.maximum(left[:, pivot, pivot, None], 1e-16))
        left = left - column[:, :, None] * column[:, None]
        columns.append(column)
    factor = np.stack(columns, axis=2)
    return factor / np.sqrt(np.maximum((factor * factor).sum(axis=2, keepdims=True), 1e-300))


def _polygons(normals: Floats, distances: Floats) -> Floats:
    """By design: the chance that normal . x <= distance for every edge.

    By the divergence theorem it is 1 if the mean is inside, less each edge's shadow as seen from the mean.
    """
    from scipy.special import owens_t

    x, y = np.ascontiguousarray(normals.T)
    distances = np.ascontiguousarray(distances.T)
    order = np.arange(len(distances))
    is_later = np.sign(order - order[:, None])[:, :, None]
    cosine = x[:, None] * x + y[:, None] * y  # by edge, other edge and design
    sine = x[:, None] * y - y[:, None] * x
    is_parallel = np.abs(sine) < _PARALLEL
    sine = np.where(is_parallel, _PARALLEL * is_later, sine)
    cosine = np.where(is_parallel, np.sign(cosine), cosine)
    crossing = (distances - cosine * distances[:, None]) / np.where(is_later, sine, 1)  # the place along the edge
    start = np.where(sine < 0, crossing, -np.inf).max(axis=1)
    end = np.where(sine > 0, crossing, np.inf).min(axis=1)
    is_edge = start < end
    reach = np.abs(distances[is_edge])
    shadows = np.zeros(distances.shape)
    shadows[is_edge] = owens_t(reach, end[is_edge] / reach) - owens_t(reach, start[is_edge] / reach)
    return (distances > 0).all(axis=0) - (np.sign(distances) * shadows).cumsum(axis=0)[-1]


def _polyhedron(normals: Floats, distances: Floats) -> float:
    """Along a ray from the mean, the squared distance is chi-squared."""
    dimensions = normals.shape[1]
    nearness = (normals / distances[:, None]) @ _directions(dimensions)  # 1 over the distance at which a face is met
    is_ahead = distances > 0
    leaving = nearness[is_ahead].max(axis=0, initial=1e-3)
    if is_ahead.all():
        return 1 - float(_beyond(1 / leaving, dimensions).mean())
    entering = nearness[~is_ahead].min(axis=0)
    hits = entering > leaving
    inside = _beyond(1 / entering[hits], dimensions) - _beyond(1 / leaving[hits], dimensions)
    return float(inside.sum() / len(hits))


def _beyond(radius: Floats, dimensions: int) -> Floats:
    """The chi distribution's upper tail, by its recurrence in the dimensions: ten times as quick as `chdtrc`."""
    from scipy.special import gamma, ndtr

    radius = np.minimum(radius, 2 * _FAR)
    half = radius * radius / 2
    is_odd = dimensions % 2
    tail = 2 * ndtr(-radius) if is_odd else np.zeros(len(radius))
    term = np.exp(-half) * (np.sqrt(half) / gamma(1.5) if is_odd else 1)
    for reached in range(2 + is_odd, dimensions + 1, 2):
        tail += term
        term *= half / (reached / 2)
    return tail


@lru_cache(maxsize=4)
def _directions(dimensions: int) -> Floats:
    """By dimension and direction."""
    from scipy.special import ndtri

    normal = ndtri(sobol_points(dimensions, 14 if dimensions == 3 else 16))
    return normal / np.linalg.norm(normal, axis=0)


def sobol_points(dimensions: int, exponent: int) -> Floats:
    """By dimension: 2^exponent points inside the unit cube, the same in every process."""
    from scipy.stats import qmc

    cells = 2**exponent
    corners = (qmc.Sobol(dimensions, scramble=False).random_base2(exponent).T * cells).astype(np.int64)
    digits = np.random.RandomState(0).randint(cells, size=(dimensions, 1))  # this generator's stream is frozen
    return np.ascontiguousarray(((corners ^ digits) + 0.5) / cells)
