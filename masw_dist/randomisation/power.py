"""Each candidate's power, at the sites' real sizes."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from masw_dist.errors import require
from masw_dist.quantities import duration
from masw_dist.randomisation.candidates import Candidates
from masw_dist.trial import limits
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.precision import estimates_of, sequence_terms
from masw_dist.trial.requirements import Requirements
from masw_dist.trial.study import Study

_ENTRIES_AT_ONCE = 500_000
_LONG_WAIT = 30  # seconds


def attained_powers(study: Study, candidates: Candidates, sizes: Sequence[float]) -> Floats:
    """By candidate: the one figure that reaches `study.target` if every target is met in every scenario."""
    distinct_sizes = sorted(set(sizes))
    kinds, alike = _distinct_trials(candidates, [distinct_sizes.index(size) for size in sizes])
    requirements = Requirements(study)
    targeted = [number for number, requirement in enumerate(requirements.each) if requirement.has_target]
    _announce(len(kinds) * sum(requirements.each[number].seconds for number in targeted))
    attained = np.full(len(kinds), np.inf)
    for number in targeted:
        block = study.blocks[number]
        tables = _tables(block, candidates.sequences, distinct_sizes)
        powers = [requirements.each[number].power(part) for part in _estimates(block, tables, kinds)]
        attained = np.minimum(attained, requirements.on_one_scale(number, np.concatenate(powers)))
    return attained[alike]


def _distinct_trials(candidates: Candidates, size_numbers: Sequence[int]) -> tuple[Ints, Ints]:
    """Sites of one size can swap sequences and leave the power as it is.

    Returns each distinct trial's clusters, as rows of `_tables`, and each candidate's trial.
    """
    count = len(candidates.sequences)
    offsets = np.array(size_numbers) * count
    kinds = candidates.allocations + offsets.astype(np.min_scalar_type(offsets.max() + count))
    kinds.sort(axis=1)
    numbers: dict[bytes, int] = {}
    alike = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in kinds])
    return kinds[np.unique(alike, return_index=True)[1]], alike


def _tables(block: Study, sequences: Sequence[str], sizes: Sequence[float]) -> list[Floats]:
    """Each term that adds over clusters, by size and then sequence."""
    first = sequence_terms(block, sequences, sizes[0])
    require(
        len(sizes) * sum(term.size for term in first) <= 2 * limits.TABLE_ENTRIES,
        f"{len(sizes):,} sizes and {len(sequences):,} sequences are too many to randomise under a model with "
        f"{len(first[0][0])} fixed effects: round the sizes, so that fewer differ.",
    )
    rest = [sequence_terms(block, sequences, size) for size in sizes[1:]]
    return [np.concatenate(terms) for terms in zip(first, *rest, strict=True)]


def _estimates(block: Study, tables: Sequence[Floats], kinds: Ints) -> Iterator[Estimates]:
    actual, pattern, *rest = tables
    clusters = kinds.shape[1]
    shared = pattern[kinds[0]].sum(axis=0, keepdims=True)  # sizes do not change which parameters are redundant
    length = max(1, _ENTRIES_AT_ONCE // (clusters + sum(table[0].size for table in (actual, *rest))))
    for first in range(0, len(kinds), length):
        own = kinds[first : first + length]
        starts = np.arange(0, own.size + 1, clusters)
        counts = csr_array((np.ones(own.size), own.ravel(), starts), shape=(len(own), len(actual)))
        sums = [(counts @ table.reshape(len(table), -1)).reshape(-1, *table.shape[1:]) for table in (actual, *rest)]
        yield estimates_of(block, [sums[0], shared, *sums[1:]], np.full(len(own), clusters))


def _announce(seconds: float) -> None:
    if seconds > _LONG_WAIT:
        message = "Finding each candidate's power may take %s. Fewer --candidates would be quicker."
        logging.getLogger("masw").info(message, duration(seconds))
