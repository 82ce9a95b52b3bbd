from itertools import product

import numpy as np
import pytest

from masw_dist.search.jit import outer
from masw_dist.search.references import borrow
from masw_dist.search.relaxation.closest_point import blank_ellipsoid, is_empty


@outer
def found_empty(ellipsoid, lower, upper, weights, radius):
    return is_empty(borrow(ellipsoid), lower, upper, weights, radius)


def drawn(seed):
    """A search for any radius, every point within the limits, and what each loses."""
    random = np.random.default_rng(seed)
    size = random.integers(1, 6)
    root, ellipsoid = random.normal(size=(size, max(1, size + 2 - 3 * (seed % 3 == 0)))), blank_ellipsoid(size)
    ellipsoid.centre[:] = random.uniform(-1, 4, size)
    lower = random.integers(0, 3, size).astype(float)
    upper, weights = lower + random.integers(0, 4, size), random.normal(size=size) * random.integers(2, size=size)
    points = np.array(list(product(*map(np.arange, lower, upper + 1))))
    offsets, held = points - ellipsoid.centre, np.where(weights > 0, upper, lower)

    def search(radius):
        ellipsoid.form[:] = root @ root.T
        return None if found_empty(ellipsoid, lower, upper, weights, radius) else ellipsoid

    return search, points, ((offsets @ root) ** 2).sum(axis=1) + (held - points) @ weights


def test_an_ellipsoid_is_empty_just_when_no_listed_point_is_within_it():
    for search, points, losses in map(drawn, range(300)):
        assert search(losses.min() * 0.999 - 1e-6) is None
        nearby = search(losses.min()).nearby
        assert losses[(points == nearby).all(axis=1)] == pytest.approx(losses.min(), abs=1e-5)


@pytest.mark.parametrize("count", [1, 3, 20, 100])
def test_the_limits_are_those_of_the_points_within_it_unless_they_are_many(count):
    for search, points, losses in map(drawn, range(300)):
        radius = np.sort(losses)[:count][-1]
        found, within, nearly = search(radius), points[losses <= radius], points[losses <= radius * 1.001 + 1e-5]
        assert ((found.least <= within) & (within <= found.most)).all()
        if len(nearly) <= 32:
            assert (found.least >= nearly.min(axis=0)).all() and (found.most <= nearly.max(axis=0)).all()


@pytest.mark.parametrize(
    ("form", "radius"), [(np.array([[1, 2], [2, 1]]), 1e-3), (np.eye(2), np.nan), (np.eye(2) * np.nan, 0.1)]
)
def test_what_cannot_be_trusted_is_never_called_empty(form, radius):
    ellipsoid = blank_ellipsoid(2)
    ellipsoid.form[:], ellipsoid.centre[:] = form, [0.25, 0.25]
    assert not found_empty(ellipsoid, np.zeros(2), np.ones(2), np.zeros(2), radius)
