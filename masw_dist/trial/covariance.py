"""V, the covariance of a cluster's cluster-period means, as a sum of parts."""

from typing import NamedTuple

import numpy as np

from masw_dist.errors import require
from masw_dist.trial.attrition import pooled_covariance, retention
from masw_dist.trial.design import UNOBSERVED, Floats, Ints
from masw_dist.trial.links import observation_variance
from masw_dist.trial.matrices import effect_indicators
from masw_dist.trial.outcomes import cell_means
from masw_dist.trial.study import Study

_WORST_CONDITION = 1e10  # of V: past it, fewer than six digits of an answer could be trusted

# A cluster's observations in every period, or in each (0 where it is unobserved).
# Person-time that is not a whole number is always by period. A site's size need not be whole.
M = float | tuple[float, ...]
ScaledM = M


class Covariance(NamedTuple):
    """Each part is by sequence, unless all sequences share it. A cluster r times as large has between + within / r."""

    between: Floats
    within: Floats
    spread: float  # the greatest eigenvalue of any V over the least of any


def lags(periods: int) -> Ints:
    return np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))


def period_sizes(m: ScaledM) -> Floats:
    """An unobserved period's size is never used, and 1 stands in for it."""
    return np.asarray(np.maximum(m, 1) if isinstance(m, tuple) else m)


def covariance_parts(study: Study, cells: Ints, m: ScaledM) -> Covariance:
    model = study.model
    between, within = parts_before_attrition(study, cells, m)
    if model.attrition:
        checked_eigenvalues(within, "Under model.attrition the model's variances make", "raise the residual variance")
        within = after_attrition(within, cells, retention(model.attrition, cells))
    causes = [key for key in ("var_treatment", "control", "attrition") if getattr(model, key)]
    remedy = " or ".join(["raise the residual variance", *(f"change model.{key}" for key in causes)])
    eigenvalues = checked_eigenvalues(between + within, f"With m={np.max(m)} the model's variances make", remedy)
    return Covariance(between, within, float(eigenvalues.max() / eigenvalues.min()))


def after_attrition(within: Floats, cells: Ints, retained: Floats) -> Floats:
    """An unobserved period becomes an independent dummy."""
    return pooled_covariance(observed_part(within, cells, float(within.max())), retained)


def parts_before_attrition(study: Study, cells: Ints, m: ScaledM) -> tuple[Floats, Floats]:
    """With model.control a cell has its own variance w: in place of the residual one, or as a scale if marginal."""
    model = study.model
    arms = study.space.arms
    periods = cells.shape[1]
    parts = model.components(_one_size(study, m), periods)
    sizes = period_sizes(m)
    lag = lags(periods)
    unit = np.eye(periods)
    between = parts.cluster * model.cluster_decay**lag + parts.cluster_period * unit
    if model.var_treatment:
        indicators = effect_indicators(model, arms, cells)
        between = between + model.var_treatment * indicators @ indicators.mT
    individual = parts.individual / sizes.max() * model.individual_decay**lag * np.where(lag, 1 - model.churn, 1.0)
    within = individual + parts.residual / sizes * unit
    if model.control is not None:
        means = cell_means(model, study.test, arms, cells)
        w = model.dispersion * observation_variance(model.outcome, model.scale, means)
        if model.has_components:
            within = individual + (w / sizes)[:, None] * unit
        else:
            scale = np.sqrt(w[:, :, None] * w[:, None])
            between = between * scale
            within = within * scale
    return between, within


def _one_size(study: Study, m: ScaledM) -> float:
    sizes = set(m) - {0} if isinstance(m, tuple) else {m}
    if len(sizes) > 1:
        model = study.model
        require(
            model.cluster_mean_correlation is None,
            "model.cluster_mean_correlation needs one size for each cluster, not for each period: give model.icc.",
        )
        require(
            not model.attrition,
            "model.attrition says how a cohort shrinks, and so do sizes by period: give one size for each cluster, "
            "that of its first period.",
        )
        require(
            not model.components(1, 1).individual,
            "A cohort (model.iac, model.rho2 or model.var_individual) has the same size in every period that it is "
            "observed: give one size for each cluster.",
        )
    return max(sizes)


def checked_eigenvalues(covariance: Floats, subject: str, remedy: str) -> Floats:
    eigenvalues = np.linalg.eigvalsh(covariance)
    require(
        (eigenvalues[..., 0] * _WORST_CONDITION > eigenvalues[..., -1]).all(),
        f"{subject} the covariance of a cluster's means singular, or too nearly so: {remedy}.",
    )
    return np.asarray(eigenvalues, float)


def observed_part(matrices: Floats, cells: Ints, diagonal: float = 0.0) -> Floats:
    """With `diagonal` 1, an unobserved period becomes an independent dummy, whose zero row of A adds nothing."""
    observed = cells != UNOBSERVED
    if observed.all():
        return matrices
    return np.where(observed[:, :, None] & observed[:, None, :], matrices, diagonal * np.eye(cells.shape[1]))


def observed_inverse(matrices: Floats, cells: Ints) -> Floats:
    """Of the observed periods' part, with zeros for the rest."""
    return observed_part(np.linalg.inv(observed_part(matrices, cells, 1.0)).astype(float, copy=False), cells)
