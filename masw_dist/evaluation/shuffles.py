"""The power that randomisation may leave, when clusters of given sizes are assigned to a design's rows.

An assignment matters only through how many clusters of each size follow each sequence, in each batch.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from masw_dist.errors import require
from masw_dist.query.question import Row
from masw_dist.query.rows import block_powers
from masw_dist.trial import limits
from masw_dist.trial.covariance import M
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.matrices import Batch, batches_of
from masw_dist.trial.power import rejection
from masw_dist.trial.power.hypotheses import POWER_ROUNDING
from masw_dist.trial.precision import estimates_of, sequence_terms
from masw_dist.trial.stored_columns import attained
from masw_dist.trial.study import Study

_ENTRIES_AT_ONCE = 1_000_000


class Stratum(NamedTuple):
    """Clusters that are randomised together."""

    batch: Batch
    sizes: Counter[M]
    sequences: Counter[str]


class Assignments(NamedTuple):
    strata: list[Stratum]
    counts: Any  # sparse: by assignment, then by stratum, size and sequence
    chances: Floats
    exact: bool


def assignments(design: GivenDesign, seed: int) -> Assignments:
    """All of them if they are few, or else a random sample."""
    require(
        len(design.rows) <= limits.CLUSTERS_SHUFFLED,
        f"The design has {len(design.rows):,} clusters, and --shuffle takes at most {limits.CLUSTERS_SHUFFLED:,}: "
        "give the sizes as model.relative_sizes, which is accurate for so many.",
    )
    numbers = design.batches or [0] * len(design.rows)
    strata = [Stratum(batch, Counter(), Counter()) for batch in sorted(set(batches_of(design.rows, numbers)))]
    for m, number in sorted(zip(design.sizes, numbers, strict=True), key=str):  # a file's order changes no sample
        strata[number].sizes[m] += 1
    for row, number in sorted(zip(design.rows, numbers, strict=True)):
        strata[number].sequences[row] += 1
    if (counts := _every(strata)) is None:
        return Assignments(strata, _sample(strata, seed), np.full(limits.SHUFFLES, 1 / limits.SHUFFLES), False)
    ways = -gammaln(counts + 1).sum(axis=1)  # the multivariate hypergeometric law, up to a constant
    chances = np.exp(ways - ways.max())
    return Assignments(strata, csr_array(counts.astype(float)), chances / chances.sum(), True)


def _every(strata: list[Stratum]) -> Ints | None:
    """Filled in one count at a time. Every partial table can be completed, so they never outnumber the whole ones."""
    steps = []
    alive = 1
    for _, sizes, sequences in strata:
        room = np.tile(list(sequences.values()), (alive, 1))
        for alike in sizes.values():
            left = np.full(alive, alike)
            later = room.sum(axis=1)
            for place in range(len(sequences)):
                later = later - room[:, place]
                least = np.maximum(left - later, 0)
                choices = np.minimum(left, room[:, place]) - least + 1
                if (alive := int(choices.sum())) > limits.SHUFFLES:
                    return None
                parents = np.repeat(np.arange(len(choices)), choices)
                taken = least[parents] + np.arange(alive) - (np.cumsum(choices) - choices)[parents]
                if alive > len(choices):
                    room = room[parents]
                    left = left[parents]
                    later = later[parents]
                room[:, place] -= taken
                left = left - taken
                steps.append((parents.astype(np.int16), taken.astype(np.int16)))
    counts = np.empty((alive, len(steps)), np.int16)
    line = np.arange(alive)
    for column, (parents, taken) in reversed(list(enumerate(steps))):
        counts[:, column] = taken[line]
        line = parents[line]
    return counts


def _sample(strata: list[Stratum], seed: int) -> Any:
    random = np.random.default_rng(seed)
    columns = []
    first = 0
    for _, sizes, sequences in strata:
        size, sequence = (np.repeat(np.arange(len(own), dtype=np.int32), [*own.values()]) for own in (sizes, sequences))
        columns.append(first + size * len(sequences) + random.permuted(np.tile(sequence, (limits.SHUFFLES, 1)), axis=1))
        first += len(sizes) * len(sequences)
    chosen = np.hstack(columns)
    starts = np.arange(0, chosen.size + 1, chosen.shape[1])
    return csr_array((np.ones(chosen.size), chosen.ravel(), starts), shape=(limits.SHUFFLES, first))


def shuffled_power(study: Study, drawn: Assignments) -> Row:
    """Of the power that the target refers to, in each assignment's worst scenario and outcome."""
    by_block = [rejection.joined([*_estimates(block, drawn)]) for block in study.blocks]
    powers = block_powers(study, by_block).min(axis=1)
    missed = (attained(study, by_block) if study.has_several_targets else powers) < study.target - POWER_ROUNDING
    return {
        "power_mean": float(np.clip(drawn.chances @ powers, powers.min(), powers.max())),
        "power_least": float(powers.min()),
        "power_most": float(powers.max()),
        "risk": min(1.0, math.fsum(drawn.chances[missed])) if study.target else None,
        "assignments": len(powers),
        "exact": drawn.exact,
    }


def _estimates(study: Study, drawn: Assignments) -> Iterator[rejection.Estimates]:
    count, pairs = drawn.counts.shape
    parts = []
    for batch, sizes, sequences in drawn.strata:
        for m in sizes:
            parts.append(sequence_terms(study, list(sequences), m, batch))
            entries = sum(term[0].size for term in parts[-1])
            require(
                pairs * entries <= 2 * limits.TABLE_ENTRIES,
                f"--shuffle has {pairs:,} pairs of a size and a sequence, which is too many for a model with "
                f"{len(parts[-1][0][0])} fixed effects: round the sizes, so that fewer differ.",
            )
    tables = [np.concatenate(terms) for terms in zip(*parts, strict=True)]
    clusters = sum(stratum.sizes.total() for stratum in drawn.strata)
    length = max(1, _ENTRIES_AT_ONCE // entries)
    for first in range(0, count, length):
        counts = drawn.counts[first : first + length]
        sums = [(counts @ table.reshape(pairs, -1)).reshape(-1, *table.shape[1:]) for table in tables]
        sums[1] = sums[1][:1]  # sizes do not change which parameters are redundant
        estimates = estimates_of(study, sums, np.full(len(sums[0]), clusters))
        yield estimates.take(np.arange(len(sums[0])))  # a copy, which frees the inverse of all the information
