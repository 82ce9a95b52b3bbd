"""The work that a worker is given. A batch's trials depend only on the seed, the design and the batch's number."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from masw_dist.confirmation.candidates import Candidate
from masw_dist.confirmation.promises import Evidence, evidence_of, pooled
from masw_dist.errors import InputError
from masw_dist.simulation import simulate
from masw_dist.trial.deals import deals_of, dealt, whole_sizes
from masw_dist.trial.study import Study


class Batch(NamedTuple):
    number: int  # among all of one design's
    trials: int


SCREEN = (Batch(0, 100), Batch(1, 300), Batch(2, 600))
_FRESH_BATCH = 1_000
TRIALS_PER_ALLOCATION = 50


def fresh_batches(trials: int) -> list[Batch]:
    """They share no trial with the screen."""
    sizes = [min(_FRESH_BATCH, trials - done) for done in range(0, trials, _FRESH_BATCH)]
    return [Batch(number, size) for number, size in enumerate(sizes, len(SCREEN))]


class Task(NamedTuple):
    """Batches of one design, to be run in turn until it has clearly failed."""

    candidate: Candidate
    batches: tuple[Batch, ...]

    def __str__(self) -> str:
        return f"The simulation of {self.candidate.design} with m = {self.candidate.size.m}"


class Refusal(NamedTuple):
    """Why a design cannot be simulated."""

    words: str


@dataclass(frozen=True)
class Simulator:
    study: Study
    seed: int

    def __call__(self, task: Task) -> Evidence | Refusal:
        parts = []
        for batch in task.batches:
            try:
                parts.append(self._run(task.candidate, batch))
            except InputError as error:
                return Refusal(str(error))
            if pooled(parts).is_clear_failure:
                break
        return pooled(parts)

    def _run(self, candidate: Candidate, batch: Batch) -> Evidence:
        """Where it matters which site gets which sequence, they are randomised afresh for every few trials."""
        study = self.study
        m = candidate.size.m
        name = f"{self.seed} {candidate.design} {m} {batch.number}"
        seed = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16])
        sizes = whole_sizes(study.space.cluster_sizes(candidate.size.clusters, m))
        deals = deals_of(study, candidate.design, m)
        if not any(deal.is_chancy for deal in deals):
            return evidence_of(study, simulate(study, candidate.design.split("|"), sizes, batch.trials, seed))
        random = np.random.default_rng(seed)
        parts = []
        for done in range(0, batch.trials, TRIALS_PER_ALLOCATION):
            trials = min(TRIALS_PER_ALLOCATION, batch.trials - done)
            parts.append(evidence_of(study, simulate(study, dealt(deals, random), sizes, trials, seed + done)))
        return pooled(parts)
