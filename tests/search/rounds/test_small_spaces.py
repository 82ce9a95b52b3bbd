"""Both searches against brute force, on seeded spaces that mix every option."""

from functools import lru_cache

import numpy as np
import pytest

from masw_dist.search.exact.branching import explore
from masw_dist.trial.criteria import CRITERIA
from tests import plain
from tests.real_spaces import SPACES, real_space
from tests.search.rounds.running import Outcome, column, frontier, powered
from tests.studies import normal_power, random_settings, study_of


@lru_cache(maxsize=1)
def small_space(seed, most_designs=500):
    """Two seeds in three get a target that some designs reach and others miss; one in four a joint one."""
    settings, random = random_settings(seed, most_designs, chance=0.25), np.random.default_rng([seed, 1])
    if seed % 4 == 3 and len(settings["test.delta"]) <= 3:
        settings |= [{"test.power_type": "combined"}, {"test.correction": "dunnett"}][seed // 4 % 2]
    rows = plain.brute_force(settings)
    if rows and seed % 3:
        covariances = np.array([row["covariance"] for row in rows])
        typical = np.sqrt(np.quantile(np.diagonal(covariances, axis1=1, axis2=2), 0.2, axis=0))
        settings["test.delta"] = (typical * random.uniform(2, 4, len(typical))).tolist()
        powers = normal_power(study_of(settings).test, covariances)
        settings["test.power"] = float(np.quantile(powers, random.choice([0.5, 0.9, 0.99, 1])) - 1e-6)
    return settings, rows


def check_designs_are_real(outcome, rows):
    by_name = {(row["design"], row["m"]): row for row in rows}
    for found in outcome.designs():
        row = by_name[found["design"], found["m"]]
        assert found["cost"] == pytest.approx(row["cost"], rel=1e-12)
        assert np.abs(found["covariance"] - row["covariance"]).max() <= 1e-9 * row["crit_e"]


def check_bounds_hold(outcome, rows):
    sizes, effects = outcome.study.space.all_sizes, outcome.study.effects
    claims = [
        (bound, criterion) for bound in outcome.bounds for criterion in CRITERIA if bound.serves(criterion, effects)
    ]
    assert {(bound.size, c) for bound, c in claims if not bound.targeted} == {(s, c) for s in sizes for c in CRITERIA}
    covered = {False: rows, True: powered(outcome.study, rows)}
    for bound, criterion in claims:
        own = [row for row in covered[bound.targeted] if (row["periods"], row["clusters"], row["m"]) == bound.size]
        points = np.array([(row["cost"], row[column(criterion)]) for row in own]).reshape(-1, 1, 2)
        assert (np.reshape(bound.corners, (-1, 2)) <= points * (1 + 1e-9)).all(axis=2).any(axis=1).all(), bound
        for price, level in bound.lines:
            assert (points @ [price * (1 + 1e-13), 1 + 1e-9] >= level).all(), bound


def points(rows, criterion):
    return [row[name] for row in rows for name in ("cost", column(criterion))]


@pytest.mark.parametrize("seed", range(240))
def test_exact_search_equals_brute_force(seed):
    check_exact_search(*small_space(seed))


@pytest.mark.parametrize(("kind", "seed"), SPACES)
def test_exact_search_equals_brute_force_in_real_trials(kind, seed):
    check_exact_search(*real_space(kind, seed)[:2])


def check_exact_search(settings, rows, late=False, all_ties=True):
    outcome = Outcome(settings, late=late)
    assert len(explore.signatures) == 1  # another would take as long again to compile
    check_designs_are_real(outcome, rows)
    check_bounds_hold(outcome, rows)
    adequate, found = powered(outcome.study, rows), {(row["design"], row["m"]) for row in outcome.designs()}
    for criterion in CRITERIA:
        truth = frontier(adequate, criterion)
        assert points(outcome.frontier(criterion), criterion) == pytest.approx(
            points(truth, criterion), rel=1e-9, abs=0
        )
        assert outcome.is_proved(criterion)
        for cost, value in np.reshape(points(truth, criterion), (-1, 2)):
            equals = {
                (row["design"], row["m"])
                for row in adequate
                if abs(row["cost"] - cost) <= 1e-12 * cost and row[column(criterion)] <= value * (1 + 1e-10)
            }
            assert equals <= found or len(equals) > 20 or (equals & found and not all_ties)


@pytest.mark.parametrize("seed", range(300, 360))
def test_stochastic_search_finds_the_best_of_a_small_space_under_true_bounds(seed):
    settings, rows = small_space(seed) if seed < 330 else real_space(("robust", "both")[seed % 2], seed)[:2]
    outcome = Outcome(settings | {"search.algorithm": "cross_entropy" if seed % 5 == 0 else "annealing"}, "stochastic")
    check_designs_are_real(outcome, rows)
    check_bounds_hold(outcome, rows)
    for criterion in CRITERIA:
        truth = points(frontier(powered(outcome.study, rows), criterion)[-1:], criterion)
        assert points(outcome.frontier(criterion)[-1:], criterion) == pytest.approx(truth, rel=1e-9, abs=0)
