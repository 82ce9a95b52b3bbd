"""Binary and count outcomes, cell by cell: each cluster-period's mean, and effects as people state them."""

import numpy as np

from masw_dist.errors import InputError, require
from masw_dist.trial.design import UNOBSERVED, Floats, Ints
from masw_dist.trial.links import linked, mean_range, unlinked
from masw_dist.trial.matrices import arm_coding, effect_indicators, factorial_terms
from masw_dist.trial.model import Model
from masw_dist.trial.power.hypotheses import Hypotheses


def control_predictors(model: Model, periods: int) -> Floats:
    """The control arm's mean in each period, on the link's scale."""
    given = linked(model.scale, np.array(model.control))
    require(
        len(given) in (1, 2, periods),
        f"model.control has {len(given)} values, and there are {periods} periods: give one, two for the first and "
        "last periods, or one for each period.",
    )
    return given if len(given) == periods else np.linspace(given[0], given[-1], periods)


def cell_means(model: Model, test: Hypotheses, arms: int, cells: Ints) -> Floats:
    """By sequence and period. An unobserved cell, or any without a delta, has the control arm's mean."""
    indicators = effect_indicators(model, arms, cells) * (cells != UNOBSERVED)[:, :, None]
    delta = np.array(test.delta or [0.0] * indicators.shape[2])
    means = unlinked(model.scale, control_predictors(model, cells.shape[1]) + indicators @ delta)
    low, high, rule = mean_range(model.outcome)
    if (outside := np.argwhere((means < low) | (means > high))).size:
        sequence, period = outside[0]
        raise InputError(
            f"model.control and test.{test.stated_as} give arm {cells[sequence, period]} a mean of "
            f"{means[sequence, period]:.4g} in period {period + 1}, and it must be {rule}: change one of them."
        )
    return means


def stated_delta(model: Model, test: Hypotheses, arms: int) -> tuple[float, ...]:
    """The effects on the link's scale, from test.ratio or test.treated."""
    if test.ratio is not None:
        require(
            model.scale != "identity",
            "test.ratio needs a log or logit link, and this model's is the identity: give test.delta, or set "
            "model.outcome and model.link.",
        )
        return tuple(np.log(test.ratio).tolist())
    require(
        model.control,
        "test.treated needs the control arm's mean: set model.control with model.outcome, or give test.delta.",
    )
    low, high, rule = mean_range(model.outcome)
    for mean in test.treated or ():
        require(low <= mean <= high, f"test.treated={mean:g} is out of range: give a mean {rule}.")
    own_arms = factorial_terms(model, arms) if model.coding == "factorial" else list(range(1, arms))
    control, treated = (linked(model.scale, np.array(means)) for means in (model.control, test.treated))
    return tuple(np.linalg.solve(arm_coding(model, arms)[own_arms], treated - control[0]).tolist())
