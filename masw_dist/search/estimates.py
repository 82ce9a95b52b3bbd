"""What the planned tests know of designs, given as rows of variables."""

import numpy as np

from masw_dist.problem import InformationBlock, Problem
from masw_dist.problem.memo import kept_with_argument
from masw_dist.results.findings import Scored
from masw_dist.search.adjustment import adjusted, flat_terms
from masw_dist.search.scoring import score
from masw_dist.search.texts import design_texts
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.requirements import Dependence

_UNKNOWN = 1e100  # the variance of an effect that one block leaves too nearly singular to estimate
_ENTRIES_AT_ONCE = 100_000  # designs x parameters x parameters
_MOST_COMPILED = 20  # parameters: past it, NumPy's products of matrices are as quick
_LARGEST_TABLE = 400_000  # variables x parameters x parameters x blocks, with Kenward and Roger's terms


def scored(problem: Problem, rows: Ints, covariance: Floats | None = None) -> Scored:
    """These designs, all identifiable, as they are stored."""
    first, *others = problem.table.blocks
    if covariance is None:
        covariance = score(first, rows, problem.copies).covariance
    by_block = [estimates_in(first, rows, problem.copies, covariance)]
    by_block += [estimates_in(block, rows, problem.copies) for block in others]
    figures = problem.table.requirements.figures(by_block)
    return Scored(
        problem.size,
        design_texts(problem.variables, rows, problem.copies),
        problem.observations_of(rows),
        problem.cost_of(rows),
        covariance,
        figures.critical_value,
        np.zeros(len(rows), bool),
        np.zeros(len(rows), "S1"),
        figures.columns,
    )


def covariance_in(block: InformationBlock, rows: Ints, copies: int) -> Floats:
    covariance, determinant = score(block, rows, copies)
    covariance[determinant == 0] = _UNKNOWN * np.eye(block.effects)
    return covariance


def estimates_in(block: InformationBlock, rows: Ints, copies: int, covariance: Floats | None = None) -> Estimates:
    """Of designs that are identifiable in the first block."""
    requirement = block.requirement
    if requirement.dependence != Dependence.LAYOUT:
        covariance = covariance_in(block, rows, copies) if covariance is None else covariance
        return requirement.estimates(covariance, rows.shape[1] * copies)
    size = block.information.actual.shape[1]
    if _is_large(block) or size > _MOST_COMPILED or not requirement.tests_effects:
        return _adjusted_with_care(block, rows, copies, covariance)
    terms, parameters = _flat_terms(block)
    found, sound = adjusted(terms, (size, parameters, block.effects), rows, copies)
    if covariance is not None:
        found.covariance[:] = covariance
    if not sound.all():
        rest = _adjusted_with_care(block, rows[~sound], copies, None if covariance is None else covariance[~sound])
        for whole, part in zip(found, rest, strict=True):
            np.asarray(whole)[~sound] = part
    return found


def _is_large(block: InformationBlock) -> bool:
    return block.information.actual.size * block.siblings > _LARGEST_TABLE


def _adjusted_with_care(block: InformationBlock, rows: Ints, copies: int, covariance: Floats | None) -> Estimates:
    """By the rules of `trial` itself, which allow for redundant parameters and a singular J."""
    covariance = covariance_in(block, rows, copies) if covariance is None else covariance
    wider = covariance.copy()
    df = np.zeros((len(rows), len(block.requirement.contrasts)))
    sound = np.flatnonzero(covariance[:, 0, 0] < _UNKNOWN)
    length = max(1, _ENTRIES_AT_ONCE // block.information.actual[0].size)
    for part in (sound[first : first + length] for first in range(0, len(sound), length)):
        _, wider[part], df[part] = block.estimates(_sums(block, rows[part], copies), rows.shape[1] * copies)
    return Estimates(covariance, wider, df)


def _sums(block: InformationBlock, rows: Ints, copies: int) -> list[Floats]:
    used, places = np.unique(rows, return_inverse=True)
    flat = np.arange(len(rows))[:, None] * len(used) + places.reshape(rows.shape)
    counts = np.bincount(flat.ravel(), minlength=len(rows) * len(used)).reshape(len(rows), -1).astype(float) * copies
    terms = block.terms(used) if _is_large(block) else [term[used] for term in _tabulated(block)]
    return [np.tensordot(counts, term, 1) for term in terms]


@kept_with_argument
def _flat_terms(block: InformationBlock) -> tuple[Floats, int]:
    """And the number of variance parameters."""
    actual, _, p, q, j = _tabulated(block)
    return flat_terms(actual, p, q, j, block.variance_scales), j.shape[1]


@kept_with_argument
def _tabulated(block: InformationBlock) -> list[Floats]:
    return block.terms(np.arange(len(block.variables)))
