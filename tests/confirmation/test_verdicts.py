"""The rules that drop and pass a design, on trials whose true rates are known."""

import random

import numpy as np
import pytest

from masw_dist.config import load
from masw_dist.confirmation.candidates import Candidate
from masw_dist.confirmation.promises import Evidence, Promise, evidence_of
from masw_dist.confirmation.search import Search
from masw_dist.confirmation.trials import SCREEN, Simulator
from masw_dist.simulation import simulate
from masw_dist.trial.space import Size


class Coins(Simulator):
    """A design's text is its true power and error."""

    def _run(self, candidate, batch):
        power, error, number = candidate.design.split()
        counts = np.random.default_rng([self.seed, int(number), batch.number]).binomial(
            batch.trials, [float(power), float(error)]
        )
        named = zip(("power_1", "familywise_error"), (0.8, 0.05), counts.tolist(), strict=True)
        return Evidence(tuple(Promise(0, name, aim, aim, count, batch.trials, ()) for name, aim, count in named))


class Shuffled:
    """Workers that finish in any order."""

    def __init__(self, simulator, count):
        self.simulator = simulator
        self.count = count

    def run(self, tasks):
        return [(task, self.simulator(task)) for task in random.Random(0).sample(tasks, len(tasks))]


def verdicts(rates, simulator, workers=1, a_tier=1):
    candidates = [
        Candidate(f"{power} {error} {number}", Size(3, 3, 1), 9, number // a_tier, True)
        for number, (power, error) in enumerate(rates)
    ]
    return list(Search(iter(candidates), Shuffled(simulator, workers), 10_000, lambda *_: None).verdicts())


@pytest.mark.parametrize(
    ("power", "error", "least", "most"),
    [(0.8, 0.05, 0.95, 1), (0.78, 0.05, 0, 0.02), (0.9, 0.067, 0, 0.02), (0.77, 0.05, 0, 0)],
)
def test_a_sound_design_nearly_always_passes_and_an_unsound_one_nearly_never(power, error, least, most):
    passed = [verdicts([(power, error)], Coins(None, seed))[0].is_confirmed for seed in range(400)]
    assert least <= np.mean(passed) <= most


def test_a_lucky_screen_does_not_count_towards_a_pass():
    class Lucky(Coins):
        def _run(self, candidate, batch):
            return super()._run(candidate._replace(design="1 0 0") if batch in SCREEN else candidate, batch)

    (verdict,) = verdicts([(0.78, 0.05)], Lucky(None, 0))
    assert not verdict.is_confirmed and verdict.found.trials == 10_000


@pytest.mark.parametrize("seed", range(10))
def test_the_verdicts_are_the_same_for_any_number_of_workers(seed):
    powers = np.linspace(0.7, 0.82, 40) + np.random.default_rng(seed).normal(0, 0.01, 40)
    rates = [(power, 0.055) for power in powers]
    alone = verdicts(rates, Coins(None, seed), 1, a_tier=4)
    numbers = [int(own.candidate.design.split()[2]) for own in alone]
    assert alone[-1].is_confirmed and len(numbers) <= numbers[-1]  # some were passed over
    assert all(verdicts(rates, Coins(None, seed), workers, a_tier=4) == alone for workers in (2, 7))


@pytest.mark.parametrize(
    ("settings", "targets"),
    [
        ("test.power=0.9", {"power_1": 0.9, "power_2": 0.9, "familywise_error": 0.05}),
        ("test.power=[0,0.7] test.correction=holm", {"power_2": 0.7, "familywise_error": 0.05}),
        ("test.power_type=all test.alpha=0.025", {"power_all": 0.8, "familywise_error": 0.025}),
        ("test.compare=[2-0] test.correction=none", {"power_1": 0.8, "familywise_error": 0.05}),
        ("test.power_type=combined test.correction=none", {"power_combined": 0.8, "familywise_error": 0.0975}),
    ],
)
def test_a_design_is_held_to_the_targets_of_its_study(settings, targets):
    given = "space.arms=3 space.periods=4 space.clusters=4 space.m=9 model.icc=0.05 test.delta=[1,1] " + settings
    study = load(given.split()).study
    evidence = evidence_of(study, simulate(study, ["0012", "0112", "0122", "0001"], [9] * 4, 10, 0))
    assert {own.quantity: own.target for own in evidence.promises} == pytest.approx(targets, abs=0.003)
