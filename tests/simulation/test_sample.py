import numpy as np
import pytest

from masw_dist.simulation.sample import sample_of
from masw_dist.trial.model import Model
from masw_dist.trial.precision import effect_covariance
from tests.studies import study_of

ROWS = ["001", "011", "0.1", "011", "001"]


def sizes_drawn(m, **model):
    people = sample_of(Model(icc=0.1, **model), 2, ROWS, [m] * 5).draw_people(np.random.default_rng(0), 4000)
    assert (people[:, 2, 1] == 0).all()
    assert (people[:, :, 0] == people[:, :, 2]).all()
    return people[:, :, 0]


def test_sizes_from_a_gamma_distribution_are_whole_and_have_its_mean_and_spread():
    sizes = sizes_drawn(20, size_cv=0.5)
    assert (sizes == sizes.round()).all()
    assert (sizes.mean(), sizes.std()) == pytest.approx((20, 10), abs=0.2)
    assert sizes_drawn(2, size_cv=2).min() == 1


def test_relative_sizes_are_dealt_out_evenly_and_at_random():
    sizes = sizes_drawn(20, relative_sizes=(1, 3))
    assert set((sizes == 10).sum(axis=1)) == set((sizes == 30).sum(axis=1)) == {2, 3}
    assert sizes.mean(axis=0) == pytest.approx(20, abs=0.5)
    assert sizes_drawn(3, relative_sizes=(2, 3)).mean() == pytest.approx(3, abs=0.02)


def test_batches_and_sizes_by_cell_give_the_formulas_covariance():
    sizes, batches = [(3, 4, 5), 6, (2, 0, 9), 4, 7], [1, 0, 1, 1, 0]
    study = study_of({"space.arms": 2, "space.periods": 3, "space.clusters": 5, "space.m": 4, "model.icc": 0.0})

    def variance(batches):
        sample = sample_of(study.model, 2, ROWS, sizes, batches)
        return np.linalg.inv(np.einsum("cp,cpa,cpb->ab", sample.people, sample.fixed, sample.fixed))[-1, -1]

    assert variance(batches) == pytest.approx(effect_covariance(study, ROWS, sizes, batches)[0, 0])
    assert variance(batches) != pytest.approx(variance(None))
