"""Effects as people state them: risks or rates, and their ratios."""

import math

import numpy as np

from masw_dist.trial.comparisons import arm_predictors, compared_arms
from masw_dist.trial.links import unlinked
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.study import Study


def ratio_name(study: Study) -> str:
    return study.model.effect_measure.removeprefix("log ")


def mean_name(study: Study) -> str:
    return {"normal": "mean", "binary": "risk", "count": "rate"}[study.model.outcome]


def effect_forms(study: Study, test: Hypotheses) -> dict[str, list[str]]:
    """By the name of each form that the model allows, every hypothesis's expected effect. The link's scale is last."""
    model = study.model
    differences = np.where(test.distances == 0, test.margin or 0.0, test.differences(np.array(test.delta))).tolist()
    forms = {}
    if model.control is not None:
        forms[mean_name(study)] = _compared_means(study, test)
    if model.scale != "identity":
        forms[ratio_name(study)] = [f"{math.exp(min(own, 700)):.4g}" for own in differences]
    forms["delta" if model.outcome == "normal" else model.effect_measure] = [f"{own:.5g}" for own in differences]
    return forms


def _compared_means(study: Study, test: Hypotheses) -> list[str]:
    """In the first period. A contrast that is not of two arms, such as an interaction, has none."""
    means = unlinked(study.model.scale, arm_predictors(test, study.model, study.space.arms))
    pairs = compared_arms(test, study.model, study.space.arms)
    return ["" if pair is None else " vs ".join(f"{means[arm]:.4g}" for arm in pair) for pair in pairs]
