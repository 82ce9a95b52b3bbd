"""The precision of the effects' estimates in given designs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from masw_dist.trial.covariance import M, ScaledM
from masw_dist.trial.deals import deals_of, expected_counts
from masw_dist.trial.design import Floats
from masw_dist.trial.identifiability import estimated_columns, independent_columns
from masw_dist.trial.information import information
from masw_dist.trial.kenward_roger import VarianceTerms, adjustment, variance_terms
from masw_dist.trial.matrices import ONE_BATCH, Batch, batches_of
from masw_dist.trial.power.rejection import Estimates, estimates_from
from masw_dist.trial.study import Study

_ENTRIES_AT_ONCE = 200_000  # sequences x periods x periods


def design_estimates(
    study: Study, rows: Sequence[str], sizes: Sequence[M], batches: Sequence[int] | None = None
) -> Estimates | None:
    """For clusters on these sequences, with these m and batches numbered from 0. None if not identifiable."""
    sums = design_sums(study, rows, sizes, batches)
    if estimated_columns(sums[0][0], sums[1][0], study.effects) is None:
        return None
    return estimates_of(study, sums, len(rows))


def design_sums(
    study: Study, rows: Sequence[str], sizes: Sequence[M], batches: Sequence[int] | None = None
) -> list[Floats]:
    """One design's `summed_terms`."""
    groups: dict[tuple[M, Batch], Counter[str]] = {}
    for row, m, batch in zip(rows, sizes, batches_of(rows, batches), strict=True):
        groups.setdefault((m, batch), Counter())[row] += 1
    sums: list[Floats] = []
    for (m, batch), counted in groups.items():
        sums = _added(sums, summed_terms(study, list(counted), np.array([[*counted.values()]], float), m, batch))
    return sums


def effect_covariance(
    study: Study, rows: Sequence[str], sizes: Sequence[M], batches: Sequence[int] | None = None
) -> Floats | None:
    """Lambda, or None if an effect is not identifiable."""
    estimates = design_estimates(study, rows, sizes, batches)
    return None if estimates is None else estimates.covariance[0]


class Designs:
    """Identifiable searched designs of one length and m, to be scored under models that differ only in numbers."""

    def __init__(self, study: Study, designs: Sequence[str], m: int) -> None:
        counted = [expected_counts(deals_of(study, design, m)) for design in designs]
        self._clusters = np.array([design.count("|") + 1 for design in designs], float)
        self._by_size: dict[float, tuple[list[str], Floats]] = {}
        for size, kinds in groupby(sorted(set().union(*counted), key=itemgetter(1, 0)), itemgetter(1)):
            sequences = [sequence for sequence, _ in kinds]
            counts = [[own.get((sequence, size), 0) for sequence in sequences] for own in counted]
            self._by_size[size] = sequences, np.array(counts, float)

    def estimates(self, study: Study) -> Estimates:
        sums: list[Floats] = []
        for size, (sequences, counts) in self._by_size.items():
            sums = _added(sums, summed_terms(study, sequences, counts, size))
        return estimates_of(study, sums, self._clusters)


def sequence_terms(study: Study, sequences: Sequence[str], m: ScaledM, batch: Batch = ONE_BATCH) -> list[Floats]:
    """All that adds over clusters, by sequence: the information, its pattern, and any terms of Kenward and Roger."""
    own = list(information(study, sequences, m, batch)[:2])
    return own + list(variance_terms(study, sequences, m, batch)) if study.test.df == "kenward_roger" else own


def summed_terms(
    study: Study, sequences: Sequence[str], counts: Floats, m: ScaledM, batch: Batch = ONE_BATCH
) -> list[Floats]:
    """By design, from its clusters on each sequence."""
    sums: list[Floats] = []
    for part in _parts(len(sequences), len(sequences[0]) * batch.batches):
        terms = sequence_terms(study, sequences[part], m, batch)
        sums = _added(sums, [np.tensordot(counts[:, part], term, 1) for term in terms])
    return sums


def estimates_of(study: Study, sums: Sequence[Floats], clusters: int | Floats) -> Estimates:
    """From the summed terms of identifiable designs."""
    actual, pattern, *rest = sums
    phi = generalised_inverse(actual, pattern)
    covariance = phi[:, -study.effects :, -study.effects :]
    if not rest:
        return estimates_from(study.test, covariance, clusters)
    return Estimates(covariance, *adjustment(phi, VarianceTerms(*rest), study.test.contrasts(study.effects)))


def generalised_inverse(actual: Floats, pattern: Floats) -> Floats:
    """Phi, for a stack of information matrices and their patterns."""
    # Dropping redundant nuisance columns, such as a period that nobody observes, changes no estimable effect.
    kept = independent_columns(pattern)
    kept = kept[:, :, None] & kept[:, None]
    actual = np.where(kept, actual, np.eye(kept.shape[1]))
    unit = 1 / np.sqrt(np.diagonal(actual, axis1=1, axis2=2))  # so that the outcome's units do not matter
    scale = unit[:, :, None] * unit[:, None]
    return np.linalg.inv(actual * scale) * scale * kept


def _parts(count: int, columns: int) -> Iterator[slice]:
    length = max(1, _ENTRIES_AT_ONCE // columns**2)
    return (slice(first, first + length) for first in range(0, count, length))


def _added(sums: list[Floats], more: list[Floats]) -> list[Floats]:
    return [total + term for total, term in zip(sums, more, strict=True)] if sums else more
