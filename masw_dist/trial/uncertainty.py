"""Other plausible values of the model's numbers, and the scenarios that they make."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import product

import numpy as np

from masw_dist.errors import require
from masw_dist.trial import limits
from masw_dist.trial.links import linked, mean_range, unlinked
from masw_dist.trial.model import Model

Values = tuple[float, ...] | None
Scenario = dict[str, float | None]  # by key of the model; None where it follows another key

_IMPLIED = {"variance": 1.0, "cac": 1.0, "iac": 0.0, "size_cv": 0.0}
_IMPLIED_COMPONENTS = {"var_cluster": 0.0, "var_cluster_period": 0.0, "var_individual": 0.0, "var_residual": 1.0}


@dataclass(frozen=True)
class Uncertain:
    variance: Values = None
    icc: Values = None
    cac: Values = None
    iac: Values = None
    rho0: Values = None
    rho1: Values = None
    rho2: Values = None
    cluster_mean_correlation: Values = None
    var_cluster: Values = None
    var_cluster_period: Values = None
    var_individual: Values = None
    var_residual: Values = None
    cluster_decay: Values = None
    individual_decay: Values = None
    churn: Values = None
    var_treatment: Values = None
    mean: Values = None
    control: Values = None  # in the first period: a trend moves with it
    dispersion: Values = None
    size_cv: Values = None
    attrition: Values = None  # cost and observations stay the stated model's

    @cached_property
    def keys(self) -> list[str]:
        return [key.name for key in fields(self) if getattr(self, key.name) is not None]

    def scenarios(self, model: Model) -> list[Scenario]:
        """Every combination of the values, with the stated model first."""
        axes = {key: list(dict.fromkeys([_stated(model, key), *getattr(self, key)])) for key in self.keys}
        count = math.prod(map(len, axes.values()))
        require(
            count <= limits.SCENARIOS,
            f"{' and '.join(f'uncertain.{key}' for key in axes)} make {count:,} scenarios with the model's own values, "
            f"and the limit is {limits.SCENARIOS}: give only the ends of each range.",
        )
        return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def model_in(model: Model, scenario: Scenario) -> Model:
    changes: dict = {key: value for key, value in scenario.items() if value != _stated(model, key)}
    if "control" in changes:
        require(model.control, "model.control is not set: set it too.")
        low, high, rule = mean_range(model.outcome)
        require(low <= changes["control"] <= high, f"that is out of range: give means {rule}.")
        trend = linked(model.scale, np.array(model.control))
        first = linked(model.scale, np.array(changes["control"]))
        changes["control"] = tuple(unlinked(model.scale, trend - trend[0] + first).tolist())
    return replace(model, **changes)


def _stated(model: Model, key: str) -> float | None:
    value = getattr(model, key)
    if value is None:
        return (_IMPLIED | (_IMPLIED_COMPONENTS if model.has_components else {})).get(key)
    return value[0] if isinstance(value, tuple) else value
