"""What each observed cell adds to the precision of the effects.

Leaving a cell out takes W'W from the information matrix, where W has few rows. By Woodbury's identity, Phi then gains
Phi W' (I - W Phi W')^-1 W Phi. The cluster's other cells keep their rows of A, so no ramp or exposure time moves.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from masw_dist.errors import require
from masw_dist.query.question import Row
from masw_dist.trial import limits
from masw_dist.trial.attrition import retention
from masw_dist.trial.covariance import M, after_attrition, covariance_parts, observed_inverse, parts_before_attrition
from masw_dist.trial.criteria import RANK_TOLERANCE
from masw_dist.trial.design import UNOBSERVED, Floats, Ints, allocation
from masw_dist.trial.identifiability import estimated_columns
from masw_dist.trial.information import information
from masw_dist.trial.matrices import Batch, batches_of, fixed_effects
from masw_dist.trial.precision import generalised_inverse
from masw_dist.trial.sizes import size_mix
from masw_dist.trial.study import Study

Loss = tuple[Floats, Floats]  # W, for the information and for its pattern


def cell_information(
    study: Study, rows: Sequence[str], sizes: Sequence[M], batches: Sequence[int] | None = None
) -> list[Row]:
    """For each observed cell, each effect's variance without it over its variance with it, under the stated model.

    Clusters and periods count from 1, and `batches` from 0. None where the effect is then not estimable.
    """
    observed = sum(len(row) - row.count(".") for row in rows)
    require(
        observed <= limits.CELLS_LISTED,
        f"The design has {observed:,} observed cells, and --cells lists at most {limits.CELLS_LISTED:,}.",
    )
    clusters = list(zip(rows, sizes, batches_of(rows, batches), strict=True))
    kinds = Counter(clusters)
    actual = pattern = np.zeros(1)
    for (row, m, batch), alike in kinds.items():
        own = information(study, [row], m, batch)
        actual = actual + alike * own.actual[0]
        pattern = pattern + alike * own.pattern[0]
    require(
        estimated_columns(actual, pattern, study.effects) is not None,
        "The design is not identifiable, so its cells have no information: change its sequences.",
    )
    phi, psi = generalised_inverse(np.array([actual, pattern]), np.array([pattern, pattern]))
    losses = _custom_losses if study.model.custom else _cohort_losses if study.model.attrition else _losses
    ratios = {kind: [_ratios(phi, psi, loss, study.effects) for loss in losses(study, *kind)] for kind in kinds}
    return [
        {"cluster": number, "period": period + 1, "arm": int(kind[0][period])}
        | {f"information_{effect}": ratio for effect, ratio in enumerate(found, 1)}
        for number, kind in enumerate(clusters, 1)
        for period, found in zip(_observed(kind[0]), ratios[kind], strict=True)
    ]


def _observed(row: str) -> list[int]:
    return [period for period, cell in enumerate(row) if cell != "."]


def _losses(study: Study, row: str, m: M, batch: Batch) -> Iterator[Loss]:
    """With P = V^-1, cell j takes A'P e_j e_j'P A / P_jj with it: one such term for each of the cluster sizes."""
    cells = allocation([row])
    seen = cells[0] != UNOBSERVED
    fixed = fixed_effects(study.model, study.space.arms, cells, batch)[0, seen]
    between, within = (part.reshape(len(row), -1)[np.ix_(seen, seen)] for part in covariance_parts(study, cells, m)[:2])
    relative, shares = size_mix(study.model)
    precision = np.linalg.inv(between * relative[:, None, None] + within)
    for cell in range(len(fixed)):
        terms = precision[:, cell] * np.sqrt(shares * relative / precision[:, cell, cell])[:, None]
        yield (np.linalg.qr(terms, "r") if len(terms) > len(fixed) else terms) @ fixed, fixed[cell : cell + 1]


def _cohort_losses(study: Study, row: str, m: M, batch: Batch) -> Iterator[Loss]:
    """Under attrition the other cells' pooled means lean on this one, so V is worked out again without it."""
    cells = allocation([row])
    fixed = fixed_effects(study.model, study.space.arms, cells, batch)[0]
    between, whole = parts_before_attrition(study, cells, m)
    retained = retention(study.model.attrition, cells)
    relative, shares = size_mix(study.model)

    def weights(seen: Ints) -> Floats:
        covariance = between * relative[:, None, None] + after_attrition(whole, seen, retained)
        return np.tensordot(shares * relative, observed_inverse(covariance, seen), 1)

    in_full = weights(cells)
    for period in _observed(row):
        values, vectors = np.linalg.eigh(in_full - weights(np.where(np.arange(len(row)) == period, UNOBSERVED, cells)))
        yield (vectors * np.sqrt(values.clip(0))).T @ fixed, fixed[period : period + 1]


def _custom_losses(study: Study, row: str, m: M, batch: Batch) -> Iterator[Loss]:
    """Only the model knows which of its rows belong to a cell, so it is asked for the sequence with a dot there."""
    for period in _observed(row):
        thinned = f"{row[:period]}.{row[period + 1 :]}"
        factors = []
        for whole, *rest in information(study, [row, thinned] if thinned.strip(".") else [row], m, batch)[:2]:
            unit = np.sqrt(np.where(np.diag(whole) > 0, np.diag(whole), 1))
            values, vectors = np.linalg.eigh((whole - sum(rest)) / np.outer(unit, unit))
            require(
                values[0] > -1e-7 and values[-1] > 1e-12,
                f"--cells needs model.custom to return for {thinned} what it does for {row}, less the rows of period "
                f"{period + 1}: have it leave out each period that has a dot, and change no other.",
            )
            factors.append((vectors * np.sqrt(values.clip(0))).T[values > 1e-12] * unit)
        yield factors[0], factors[1]


def _ratios(phi: Floats, psi: Floats, loss: Loss, effects: int) -> list[float | None]:
    """A direction of the parameters that only this cell sees goes with it, and so does any effect that it moves."""
    left, moved = _remainders(psi, loss[1], effects)
    gone = left <= RANK_TOLERANCE
    lost = moved[gone].sum(axis=0) > RANK_TOLERANCE
    left, moved = (part[gone.sum() :] for part in _remainders(phi, loss[0], effects))
    lost |= (left <= 0).any()
    ratios = 1 + (moved / np.maximum(left, 1e-300)[:, None]).sum(axis=0)
    return [None if unknown else float(ratio) for ratio, unknown in zip(ratios, lost, strict=True)]


def _remainders(inverse: Floats, taken: Floats, effects: int) -> tuple[Floats, Floats]:
    """The share of the information that is left in each direction, least first; and its part in each variance."""
    turned = taken @ inverse
    left, directions = np.linalg.eigh(np.eye(len(taken)) - turned @ taken.T)
    return left, (directions.T @ turned[:, -effects:]) ** 2 / np.diag(inverse)[-effects:]
