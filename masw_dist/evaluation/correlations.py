"""A model with other correlations, in whichever form its variances were given."""

from dataclasses import replace
from typing import Any

from masw_dist.trial.model import VARIANCE_FORMS, Model


def icc_of(model: Model, m: int, periods: int) -> float:
    parts = model.components(m, periods)
    return round((parts.cluster + parts.cluster_period) / sum(parts), 12)


def cac_of(model: Model, m: int, periods: int) -> float:
    """The share of the ICC that holds between periods, before any decay."""
    parts = model.components(m, periods)
    between = parts.cluster + parts.cluster_period
    if between:
        return parts.cluster / between
    return 1.0 if model.cac is None else model.cac


def with_correlations(model: Model, icc: float, cac: float, m: int, periods: int) -> Model:
    """The total variance or the means, and the individual autocorrelation, stay as they are."""
    parts = model.components(m, periods)
    within = parts.individual + parts.residual
    if model.outcome != "normal" and model.has_components:  # correlations would make it another model
        between = within * icc / (1 - icc)
        return replace(model, var_cluster=between * cac, var_cluster_period=between * (1 - cac))
    settings: dict[str, Any] = {key: None for form in VARIANCE_FORMS for key in form}
    settings["icc"] = icc
    settings["cac"] = cac
    settings["iac"] = parts.individual / within if within else 0.0
    settings["variance"] = sum(parts) if model.outcome == "normal" else None
    return replace(model, **settings)
