"""Restricted maximum likelihood (REML) for any covariance of cluster-period means, on many trials at once.

A group has n independent vectors with mean A beta and covariance V = known + sum_a theta_a pattern_a r_a^lag, where r_a
is 1 unless that variance decays. With D_a = dV/da, U = V^-1 A, Phi = (sum n A'U)^-1, E the sum of products of a
group's residuals, and S = V^-1 E V^-1 + n U Phi U', minus the restricted log-likelihood has

    gradient_a = sum tr(D_a (n V^-1 - S)) / 2
    hessian_ab = sum tr(D_a V^-1 D_b (S - n V^-1 / 2)) - tr(Phi P_a Phi P_b) / 2 - h_a' Phi h_b + terms in d2V/da db

where P_a = sum n U' D_a U, and h_a sums U' D_a V^-1 times each residual.
"""

from typing import NamedTuple

import numpy as np

from masw_dist.simulation.fits import Flags, Surface, minimise
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.identifiability import independent_columns
from masw_dist.trial.kenward_roger import VarianceTerms, adjustment

_LONGEST_DECAY_STEP = 0.5
_RIDGE = 1e-14  # of a diagonal


class Grouped(NamedTuple):
    """By trial and group. Where all trials share a part, its first axis has length 1."""

    counts: Floats
    fixed: Floats
    means: Floats
    scatter: Floats  # sums of products about the means
    known: Floats  # with 1 on the diagonal in an unobserved period, which then adds nothing
    patterns: Floats  # by trial, variance and group

    def take(self, trials: Ints) -> "Grouped":
        return Grouped(*(part if len(part) == 1 else part[trials] for part in self))

    def joined(self, other: "Grouped") -> "Grouped":
        """The groups of both."""

        def join(name: str, *parts: Floats) -> Floats:
            whole = [np.broadcast_to(part, (max(map(len, parts)), *part.shape[1:])) for part in parts]
            return np.concatenate(whole, axis=2 if name == "patterns" else 1)

        return Grouped(*map(join, self._fields, self, other))


class Parameters(NamedTuple):
    """The variances, and then the decays."""

    start: Floats
    floor: Floats
    ceiling: Floats
    decaying: tuple[int, ...]  # by decay: its variance
    periods: Ints | None = None  # of a group's values, unless it has one for each period


class Solution(NamedTuple):
    """Generalised least squares at given parameters, by trial."""

    beta: Floats
    phi: Floats
    covariance: Floats  # V, by group, as are the rest
    inverse: Floats
    u: Floats
    residuals: Floats
    derivatives: Floats  # by trial, parameter and group


def estimate(parameters: Parameters, data: Grouped, start: Floats | None = None) -> tuple[Floats, Flags]:
    """By trial: the parameters, and whether they converged."""
    longest = np.array([np.inf] * data.patterns.shape[1] + [_LONGEST_DECAY_STEP] * len(parameters.decaying))
    return minimise(
        lambda theta, trials: _surface(parameters, data.take(trials), theta),
        np.tile(parameters.start, (len(data.means), 1)) if start is None else start,
        parameters.floor,
        parameters.ceiling,
        longest,
    )


def solve(parameters: Parameters, data: Grouped, theta: Floats) -> Solution:
    trials = len(theta)
    count = data.patterns.shape[1]
    derivatives = np.empty((trials, theta.shape[1], *data.patterns.shape[2:]))
    derivatives[:, :count] = data.patterns
    for decay, variance in enumerate(parameters.decaying, count):
        derivatives[:, decay] = _decayed(parameters, data, theta, decay, 1) * theta[:, variance, None, None, None]
        derivatives[:, variance] = _decayed(parameters, data, theta, decay, 0)
    covariance = data.known + np.einsum("ta,tagij->tgij", theta[:, :count], derivatives[:, :count])
    inverse = _inverse(covariance)
    u = inverse @ data.fixed
    weighted = _stacked(u * data.counts[:, :, None, None]).mT
    phi = _inverse(weighted @ _stacked(data.fixed))
    beta = phi @ (weighted @ data.means.reshape(trials, -1, 1))
    residuals = data.means - (_stacked(data.fixed) @ beta).reshape(data.means.shape)
    return Solution(beta[:, :, 0], phi, covariance, inverse, u, residuals, derivatives)


def distinct_parameters(data: Grouped, at: Solution) -> Flags:
    """By trial: those that change the covariance in a way that the earlier ones cannot."""
    return independent_columns(_information(data, at))


def kenward_roger(data: Grouped, at: Solution, contrasts: Floats) -> tuple[Floats, Floats]:
    """By trial: the adjusted covariance and the degrees of freedom.

    As in pbkrtest, a variance estimated as zero still counts, and a parameter that then has no effect of its own, such
    as that variance's decay, does not: leaving it out is the same as pbkrtest's generalised inverse.
    """
    information = _information(data, at)
    kept = independent_columns(information)
    moved = at.derivatives @ at.u[:, None] * kept[:, :, None, None, None]
    weighted = _stacked(moved * data.counts[:, None, :, None, None]).mT
    p = weighted @ _stacked(at.u)[:, None]
    q = weighted[:, :, None] @ _stacked(at.inverse[:, None] @ moved)[:, None]
    information = np.where(kept[:, :, None] & kept[:, None], information, np.eye(kept.shape[1]))
    with np.errstate(divide="ignore"):  # where no parameter matters, the degrees of freedom are infinite
        return adjustment(at.phi, VarianceTerms(p, q, information), contrasts)


def _surface(parameters: Parameters, data: Grouped, theta: Floats) -> Surface:
    at = solve(parameters, data, theta)
    n = data.counts[:, :, None, None]
    products = data.scatter + n * at.residuals[..., :, None] * at.residuals[..., None, :]
    value = (data.counts * np.linalg.slogdet(at.covariance)[1]).sum(axis=1) - np.linalg.slogdet(at.phi)[1]
    value += (at.inverse * products).sum(axis=(1, 2, 3))
    whole = n * at.inverse
    s = at.inverse @ products @ at.inverse + n * (_stacked(at.u) @ at.phi).reshape(at.u.shape) @ at.u.mT
    gradient = _traces(at.derivatives, (whole - s)[:, None])[:, :, 0] / 2
    hessian = _traces(at.derivatives, at.inverse[:, None] @ at.derivatives @ (s - whole / 2)[:, None])
    moved = _stacked(at.derivatives @ at.u[:, None]).mT
    turned = at.phi[:, None] @ (moved @ _stacked(n * at.u)[:, None])
    h = (moved @ _stacked(whole @ at.residuals[..., None])[:, None])[..., 0]
    hessian -= _traces(turned, turned.mT) / 2 + h @ at.phi @ h.mT
    # The mixed second derivative of a variance and its decay is left out: it vanishes with the gradient.
    for decay, variance in enumerate(parameters.decaying, data.patterns.shape[1]):
        bend = (_decayed(parameters, data, theta, decay, 2) * (whole - s)).sum(axis=(1, 2, 3))
        hessian[:, decay, decay] += theta[:, variance] * bend / 2
    return Surface(np.where(np.isfinite(value), value / 2, np.inf), gradient, hessian)


def _decayed(parameters: Parameters, data: Grouped, theta: Floats, decay: int, order: int) -> Floats:
    """A variance's pattern times r^lag, or its first or second derivative in r."""
    variance = parameters.decaying[decay - data.patterns.shape[1]]
    periods = np.arange(data.known.shape[-1]) if parameters.periods is None else parameters.periods
    lag = np.abs(periods[:, None] - periods)
    factor = (1, lag, lag * (lag - 1))[order]
    return data.patterns[:, variance] * (factor * theta[:, decay, None, None, None] ** np.maximum(lag - order, 0))


def _information(data: Grouped, at: Solution) -> Floats:
    """On the parameters, if the fixed effects were known."""
    turned = at.inverse[:, None] @ at.derivatives
    return _traces(turned * data.counts[:, None, :, None, None], turned.mT) / 2


def _inverse(matrices: Floats) -> Floats:
    """A fit that runs off to infinity can make one singular, which must not stop the other trials."""
    return np.linalg.inv(matrices * (1 + _RIDGE * np.eye(matrices.shape[-1]))).astype(float, copy=False)


def _stacked(by_group: Floats) -> Floats:
    """The groups' matrices, one below another."""
    return by_group.reshape(*by_group.shape[:-3], -1, by_group.shape[-1])


def _traces(first: Floats, second: Floats) -> Floats:
    """By trial and pair of parameters: the sum of the products of corresponding entries."""
    return first.reshape(*first.shape[:2], -1) @ second.reshape(*second.shape[:2], -1).mT
