"""Kenward and Roger's (1997) adjusted covariance and degrees of freedom, on cluster-period means.

The parameters a, b are the model's nonzero variance components and any decay below 1. With D_a = dV/da, U = V^-1 A,
and sums over clusters:

    Phi = (sum A'U)^-1        P_a = sum U' D_a U        Q_ab = sum U' D_a V^-1 D_b U
    J_ab = sum [tr(V^-1 D_a V^-1 D_b) + (m - 1) tr(R^-1 R_a R^-1 R_b)] / 2 - tr(Phi (Q_ab - P_a Phi P_b / 2))
    W = J^-1        adjusted Phi = Phi + 2 Phi [sum_ab W_ab (Q_ab - P_a Phi P_b)] Phi
    df = 2 (c' Phi c)^2 / g'Wg for a contrast c, where g_a = c' Phi P_a Phi c

R is the covariance of the m - 1 contrasts within cells. The term in second derivatives is left out, as in pbkrtest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.trial.attrition import drop_out_patterns
from masw_dist.trial.covariance import ScaledM, covariance_parts, lags, observed_inverse, observed_part, period_sizes
from masw_dist.trial.design import UNOBSERVED, Floats, Ints, allocation
from masw_dist.trial.matrices import ONE_BATCH, Batch, effect_indicators, fixed_effects
from masw_dist.trial.sizes import size_mix
from masw_dist.trial.study import Study

_SINGULAR = 1e-9  # J's least eigenvalue, with the diagonal of its first sum as the unit
_SMALLEST_SIZE = 1e-8  # relative to m: a smaller cluster adds less than rounding would


class VarianceTerms(NamedTuple):
    """By sequence, or summed by design."""

    p: Floats
    q: Floats
    j: Floats  # its first sum


class _People(NamedTuple):
    """What the variation between a cluster's people adds, by sequence and then by parameter or pair of them."""

    derivatives: Floats  # of V
    contrasts: Floats  # twice their part of J
    links: Floats | None  # a term of D_a V^-1 D_b that passes through those contrasts, where people drop out


def variance_terms(study: Study, sequences: Sequence[str], m: ScaledM, batch: Batch = ONE_BATCH) -> VarianceTerms:
    """Where sizes vary, each is a mean over them."""
    cells = allocation(sequences)
    fixed = fixed_effects(study.model, study.space.arms, cells, batch)
    between, within, _ = covariance_parts(study, cells, m)
    of_between, of_individual, individual = _derivatives(study, cells, float(np.max(m)))
    sizes = period_sizes(m) * np.ones(cells.shape[1])
    if study.model.attrition:
        people = _dwindling_people(of_individual, individual, cells, sizes.max(), study.model.attrition)
    else:
        people = _steady_people(of_individual, individual, cells, sizes)
    sums: list[Floats] = []
    for size, share in zip(*size_mix(study.model), strict=True):
        size = max(size, _SMALLEST_SIZE)
        inverse = np.linalg.inv(observed_part(between + within / size, cells, 1.0))
        inverse = np.broadcast_to(inverse, (len(cells), *inverse.shape[-2:]))[:, None]
        derivatives = of_between + people.derivatives / size
        u = inverse @ fixed[:, None]
        turned = inverse @ derivatives
        moved = derivatives @ u
        q = moved.mT[:, :, None] @ (inverse @ moved)[:, None]
        j = _traces(turned) / 2
        if people.links is not None:
            q = q + u.mT[:, None] @ people.links @ u[:, None] / size
            j = j + np.einsum("sij,sabji->sab", inverse[:, 0], people.links) / size
        terms = (u.mT @ moved, q, j)
        sums = [total + share * term for total, term in zip(sums or (0, 0, 0), terms, strict=True)]
    return VarianceTerms(sums[0], sums[1], sums[2] + people.contrasts / 2)


def _steady_people(derivatives: Floats, individual: Floats, cells: Ints, sizes: Floats) -> _People:
    turned = np.linalg.inv(observed_part(individual, cells, 1.0))[..., None, :, :] @ derivatives
    return _People(derivatives / sizes, np.einsum("i,saij,sbji->sab", sizes - 1, turned, turned), None)


def _dwindling_people(derivatives: Floats, individual: Floats, cells: Ints, m: float, attrition: float) -> _People:
    """Sums are over the cohort's people, each with R for the periods in which they are seen:

        S = (sum R^-1)^-1        E_a = sum R^-1 R_a R^-1        F_ab = sum R^-1 R_a R^-1 R_b R^-1

    S is the pooled means' covariance, and S E_a S its derivative. The links are S (F_ab - E_a S E_b) S, and the
    contrasts give sum tr(R^-1 R_a R^-1 R_b) - 2 tr(S F_ab) + tr(S E_a S E_b).
    """
    sums: list[Floats] = []
    for shares, seen in drop_out_patterns(attrition, cells):
        inverse = observed_inverse(individual, seen)
        inverse = np.broadcast_to(inverse, (len(cells), *inverse.shape[-2:]))
        turned = inverse[:, None] @ derivatives
        slopes = turned @ inverse[:, None]
        terms = (inverse, slopes, turned[:, :, None] @ slopes[:, None], _traces(turned))
        weighted = [np.einsum("s,s...->s...", m * shares, term) for term in terms]
        sums = [total + term for total, term in zip(sums or (0, 0, 0, 0), weighted, strict=True)]
    precision, e, f, traces = sums
    s = observed_inverse(precision, cells)[:, None]
    links = s[:, None] @ (f - e[:, :, None] @ (s @ e)[:, None]) @ s[:, None]
    contrasts = traces - 2 * np.einsum("sij,sabji->sab", s[:, 0], f) + _traces(s @ e)
    return _People(s @ e @ s, contrasts, links)


def _traces(matrices: Floats) -> Floats:
    """By sequence and pair of parameters: the trace of the product of their matrices."""
    return np.einsum("saij,sbji->sab", matrices, matrices)


def scales(study: Study, m: float, periods: int) -> Floats:
    """By parameter: a variance component's value, or 0 for a decay. So weighted, the derivatives sum to V."""
    return np.array([candidate[0] for candidate in _parameters(study, np.zeros((1, periods), np.int8), m)])


def _derivatives(study: Study, cells: Ints, m: float) -> tuple[Floats, Floats, Floats]:
    """By sequence and parameter: of V's part between individuals, and of R. Then R itself."""
    parameters = _parameters(study, cells, m)
    observed = cells != UNOBSERVED
    mask = observed[:, :, None] & observed[:, None]
    of_between, of_individual = (np.stack([own[side] * mask for own in parameters], axis=1) for side in (1, 2))
    return of_between, of_individual, np.asarray(sum(scale * own for scale, _, own in parameters))


def _parameters(study: Study, cells: Ints, m: float) -> list[tuple[float, Floats, Floats]]:
    """Each one's scale, and its derivatives of V's part between individuals and of R. The residual variance is last."""
    model = study.model
    periods = cells.shape[1]
    parts = model.components(m, periods)
    lag = lags(periods)
    unit = np.eye(periods)
    retained = np.where(lag, 1 - model.churn, 1.0)
    zero = np.zeros((periods, periods))
    cluster = model.cluster_decay**lag
    person = model.individual_decay**lag * retained
    indicators = effect_indicators(model, study.space.arms, cells)

    def slope(decay: float) -> Floats:
        return lag * decay ** np.maximum(lag - 1, 0)

    has = {name: value > 1e-14 * sum(parts) for name, value in parts._asdict().items()}
    fading = parts.individual * retained * slope(model.individual_decay)
    candidates = [
        (has["cluster"], parts.cluster, cluster, zero),
        (has["cluster"] and model.cluster_decay < 1, 0.0, parts.cluster * slope(model.cluster_decay), zero),
        (has["cluster_period"], parts.cluster_period, unit, zero),
        (model.var_treatment > 0, model.var_treatment, indicators @ indicators.mT, zero),
        (has["individual"], parts.individual, zero, person),
        (has["individual"] and model.individual_decay < 1, 0.0, zero, fading),
        (True, parts.residual, zero, unit),
    ]
    return [(scale, np.asarray(between, float), own) for present, scale, between, own in candidates if present]


def adjustment(phi: Floats, terms: VarianceTerms, contrasts: Floats) -> tuple[Floats, Floats]:
    """By design: the effects' adjusted covariance, and the degrees of freedom of each row of `contrasts`.

    A design whose J is singular cannot estimate its variances: it keeps Phi, and has 0 degrees of freedom.
    """
    count, parameters = terms.j.shape[:2]
    effects = contrasts.shape[1]
    turned, last = phi[:, None] @ terms.p, phi[:, :, -effects:]  # Phi P_a, and the effects' columns of Phi
    q = terms.q.reshape(count, parameters**2, -1)
    flat, flipped = (part.reshape(count, parameters, -1) for part in (turned, turned.mT))
    j = terms.j - (q @ phi.reshape(count, -1, 1)).reshape(terms.j.shape) + flat @ flipped.mT / 2
    unit = 1 / np.sqrt(np.maximum(np.diagonal(terms.j, axis1=1, axis2=2), 1e-150))
    values, vectors = np.linalg.eigh(j * unit[:, :, None] * unit[:, None])
    sound = values[:, 0] > _SINGULAR
    vectors = vectors * unit[:, :, None] * sound[:, None, None]
    w = vectors / np.maximum(values, _SINGULAR)[:, None] @ vectors.mT
    moved = terms.p @ last[:, None]  # P_a Phi, in those columns
    mixed = (w @ moved.reshape(count, parameters, -1)).reshape(moved.shape)
    first = last.mT @ (w.reshape(count, 1, -1) @ q).reshape(phi.shape) @ last
    covariance = last[:, -effects:]
    extra = first - (moved.mT @ phi[:, None] @ mixed).sum(axis=1)
    slopes, weighted = (
        np.einsum("hi,naij,hj->nah", contrasts, last.mT[:, None] @ part, contrasts) for part in (moved, mixed)
    )
    spread = (slopes * weighted).sum(axis=1)  # g'Wg
    variances = np.einsum("hi,nij,hj->nh", contrasts, covariance, contrasts)
    df = 2 * variances**2 / np.where(sound[:, None], spread, np.inf)
    return covariance + extra + extra.mT, df
