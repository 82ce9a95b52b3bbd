"""What a trial costs: a charge for each cluster, which may depend on its sequence, and one for each period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real

import numpy as np

from masw_dist.errors import brief, require
from masw_dist.trial.custom import Custom
from masw_dist.trial.design import UNOBSERVED, Floats, allocation, switches

_LARGEST = 1e18


@dataclass(frozen=True)
class Cost:
    observation: float = 1.0
    cluster: float = 0.0
    period: float = 0.0
    cluster_period: float = 0.0
    switch: float = 0.0
    arm: tuple[float, ...] | None = None
    custom: Custom | None = None

    def __post_init__(self) -> None:
        for setting in fields(self)[:-1]:
            value = getattr(self, setting.name)
            require(
                self.custom is None or value == setting.default,
                f"cost.{setting.name} has no meaning with cost.custom, which supplies the whole cost: remove it.",
            )
            for unit in value if isinstance(value, tuple) else (value or 0,):
                require(0 <= unit <= _LARGEST, f"cost.{setting.name}={unit:g} is out of range: give 0 to {_LARGEST:g}.")

    def overhead(self, periods: int) -> float:
        return self.period * periods

    def per_cluster(self, sequences: Sequence[str], m: int, clusters: int) -> Floats:
        """The cost of one cluster on each sequence. Only observed cluster-periods are charged."""
        if self.custom is not None:
            return np.array([_checked(self.custom(sequence, m, clusters), sequence) for sequence in sequences])
        cells = allocation(sequences)
        observed = cells != UNOBSERVED
        cost = self.cluster + (self.observation * m + self.cluster_period) * observed.sum(axis=1)
        if self.switch:
            cost = cost + self.switch * switches(cells).sum(axis=1)
        for arm, unit in enumerate(self.arm or ()):
            cost = cost + unit * (cells == arm).sum(axis=1)
        return cost.astype(float)


def _checked(value: object, sequence: str) -> float:
    number = float(value) if isinstance(value, Real) else math.nan
    require(
        0 <= number <= _LARGEST,
        f"cost.custom returned {brief(value)} for sequence {sequence}: return one cluster's cost, 0 or more.",
    )
    return number
