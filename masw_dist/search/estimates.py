"""What the planned tests know of designs, given as rows of indices into the table of sequences."""

import numpy as np

from masw_dist.results.findings import Scored
from masw_dist.search.adjustment import adjusted, flat_terms
from masw_dist.search.scoring import row_sums, score, total_costs
from masw_dist.search.texts import design_texts
from masw_dist.trial.design import UNOBSERVED, Floats, Ints
from masw_dist.trial.figures import figures
from masw_dist.trial.kenward_roger import scales
from masw_dist.trial.power.rates import Estimates, estimates_from
from masw_dist.trial.precision import estimates_of, sequence_terms, summed_terms
from masw_dist.trial.space import Size
from masw_dist.trial.table import SequenceTable, per_table

_UNKNOWN = 1e100  # the variance of an effect that one scenario leaves too nearly singular to estimate
_ENTRIES_AT_ONCE = 100_000  # designs x parameters x parameters
_MOST_COMPILED = 20  # parameters: past it, NumPy's products of matrices are as quick
_LARGEST_TABLE = 400_000  # sequences x parameters x parameters x scenarios, with Kenward and Roger's terms


def scored(table: SequenceTable, rows: Ints, copies: int = 1, covariance: Floats | None = None) -> Scored:
    """These designs, all identifiable, as they are stored."""
    if covariance is None:
        covariance = score(table, rows, copies).covariance
    by_scenario = [estimates_in(own, rows, copies, covariance if own is table else None) for own in table.scenarios]
    critical, columns = figures(table.study, by_scenario)
    observed = (table.cells != UNOBSERVED).sum(axis=1)
    return Scored(
        Size(table.cells.shape[1], rows.shape[1] * copies, table.m),
        design_texts(table, rows, copies),
        row_sums(observed, rows) * copies * table.m,
        total_costs(table, rows, copies),
        covariance,
        critical,
        np.zeros(len(rows), bool),
        np.zeros(len(rows), "S1"),
        columns,
    )


def scenario_covariance(table: SequenceTable, rows: Ints, copies: int) -> Floats:
    covariance, determinant = score(table, rows, copies)
    covariance[determinant == 0] = _UNKNOWN * np.eye(table.study.effects)
    return covariance


def estimates_in(table: SequenceTable, rows: Ints, copies: int, covariance: Floats | None = None) -> Estimates:
    """Under this table's model, of designs that are identifiable under the stated one."""
    study = table.study
    if study.test.df != "kenward_roger":
        covariance = scenario_covariance(table, rows, copies) if covariance is None else covariance
        return estimates_from(study.test, covariance, rows.shape[1] * copies)
    size = table.information.actual.shape[1]
    if table.information.actual.size * table.siblings > _LARGEST_TABLE or size > _MOST_COMPILED:
        return _adjusted_with_care(table, rows, copies, covariance)
    terms, parameters = _flat_terms(table)
    found, sound = adjusted(terms, (size, parameters, study.effects), rows, copies)
    if covariance is not None:
        found.covariance[:] = covariance
    if not sound.all():
        rest = _adjusted_with_care(table, rows[~sound], copies, None if covariance is None else covariance[~sound])
        for whole, part in zip(found, rest, strict=True):
            np.asarray(whole)[~sound] = part
    return found


def _adjusted_with_care(table: SequenceTable, rows: Ints, copies: int, covariance: Floats | None) -> Estimates:
    """By the rules of `trial` itself, which allow for redundant parameters and a singular J."""
    study, covariance = table.study, scenario_covariance(table, rows, copies) if covariance is None else covariance
    wider, df = covariance.copy(), np.zeros(covariance.shape[:2])
    sound = np.flatnonzero(covariance[:, 0, 0] < _UNKNOWN)
    length = max(1, _ENTRIES_AT_ONCE // table.information.actual[0].size)
    for part in (sound[first : first + length] for first in range(0, len(sound), length)):
        _, wider[part], df[part] = estimates_of(study, _sums(table, rows[part], copies), 0)
    return Estimates(covariance, wider, df)


def _sums(table: SequenceTable, rows: Ints, copies: int) -> list[Floats]:
    used, places = np.unique(rows, return_inverse=True)
    flat = np.arange(len(rows))[:, None] * len(used) + places.reshape(rows.shape)
    counts = np.bincount(flat.ravel(), minlength=len(rows) * len(used)).reshape(len(rows), -1).astype(float) * copies
    if table.information.actual.size * table.siblings > _LARGEST_TABLE:
        return summed_terms(table.study, [table.sequences[index] for index in used], counts, table.m)
    return [np.tensordot(counts, term[used], 1) for term in _tabulated(table)]


@per_table
def _flat_terms(table: SequenceTable) -> tuple[Floats, int]:
    """And the number of variance parameters."""
    actual, _, p, q, j = _tabulated(table)
    return flat_terms(actual, p, q, j, scales(table.study, table.m, table.cells.shape[1])), j.shape[1]


@per_table
def _tabulated(table: SequenceTable) -> list[Floats]:
    return sequence_terms(table.study, table.sequences, table.m)
