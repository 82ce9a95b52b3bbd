"""Which studies can be simulated. The rest are refused by the name of the setting."""

from collections.abc import Sequence

from masw_dist.errors import require
from masw_dist.simulation.fits import layout_of
from masw_dist.simulation.linear import LinearTrials
from masw_dist.simulation.logistic import LogisticTrials
from masw_dist.trial.model import VARIANCE_FORMS, Model
from masw_dist.trial.study import Study

_NOT_SIMULATED = ("custom", "cluster_decay", "individual_decay", "churn", "var_treatment", "exposure_weights")
_LARGEST_LOGIT = 20.0
_LARGEST_LOGIT_VARIANCE = 9.0  # past it, the quadrature fails on clusters in which nobody or everybody responds
_NEGLIGIBLE = 1e-12  # a share of the total variance that is only rounding


def check_model(model: Model) -> None:
    for key in _NOT_SIMULATED:
        require(
            getattr(model, key) == getattr(Model, key),
            f"model.{key} cannot be simulated: remove it, or use evaluate for the formula's answer.",
        )
    require(model.outcome != "count", "model.outcome=count cannot be simulated: only normal and binary outcomes can.")
    require(
        model.outcome == "normal" or model.scale == "logit",
        f"model.link={model.link} cannot be simulated with a binary outcome: use model.link=logit.",
    )


def trials_of(study: Study, rows: Sequence[str], sizes: Sequence[int]) -> LinearTrials | LogisticTrials:
    """What generates and fits trials of this design, whose effects must be identifiable."""
    model = study.model
    require(
        model.cluster_mean_correlation is None or len(set(sizes)) == 1,
        "model.cluster_mean_correlation cannot be simulated with unequal sizes, since it gives each size its own "
        "variances: set model.icc instead.",
    )
    layout = layout_of(model, study.space.arms, rows, sizes)
    truth = model.components(sizes[0], len(rows[0]))
    if model.mean is None:
        require(
            truth.residual > _NEGLIGIBLE * sum(truth),
            f"model.{_given(model, 'iac', 'rho2', 'var_residual')} leaves no residual variance, "
            "so no mixed model can be fitted: change it.",
        )
        linear = LinearTrials(layout, truth)
        require(
            linear.is_estimable,
            "The design leaves no degrees of freedom for estimating one of the variances, "
            "so no mixed model can be fitted: add clusters.",
        )
        return linear
    for variance, effect, keys in (
        (truth.cluster_period, "a cluster-period effect", ("cac", "rho1", "var_cluster_period")),
        (truth.individual, "a cohort", ("iac", "rho2", "var_individual")),
    ):
        require(
            variance == 0,
            f"model.{_given(model, *keys)} cannot be simulated with a binary outcome, since it adds {effect}: "
            "remove it.",
        )
    require(
        truth.cluster <= _LARGEST_LOGIT_VARIANCE,
        f"model.{_given(model)} gives a cluster variance of {truth.cluster:.3g} on the logit scale, and at most "
        f"{_LARGEST_LOGIT_VARIANCE:g} can be simulated: lower it.",
    )
    require(
        all(abs(effect) <= _LARGEST_LOGIT for effect in study.test.delta or ()),
        f"test.delta is too large to simulate: give log odds ratios within {_LARGEST_LOGIT:g} of 0.",
    )
    return LogisticTrials(layout, model.mean, truth.cluster)


def _given(model: Model, *keys: str) -> str:
    """The first of these settings that is given, or else the first that gives a variance."""
    candidates = (*keys, *(key for form in VARIANCE_FORMS for key in form))
    return next(key for key in candidates if getattr(model, key) is not None)
