"""What a trial costs: a charge for each cluster, which may depend on its sequence, and one for each period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real

import numpy as np

from masw_dist.errors import brief, require
from masw_dist.trial.attrition import retention
from masw_dist.trial.custom import Custom
from masw_dist.trial.design import UNOBSERVED, Floats, Ints, allocation, switches

_LARGEST = 1e18


@dataclass(frozen=True)
class Cost:
    observation: float | tuple[float, ...] = 1.0
    cluster: float = 0.0
    period: float = 0.0
    cluster_period: float = 0.0
    switch: float = 0.0
    arm: tuple[float, ...] | None = None
    custom: Custom | None = None
    restart: float | tuple[float, ...] = 0.0
    budget: float | None = None

    def __post_init__(self) -> None:
        require(self.budget != 0, "cost.budget=0 buys nothing: give the most that the trial may cost, or null.")
        for setting in (setting for setting in fields(self) if setting.name != "custom"):
            value = getattr(self, setting.name)
            require(
                self.custom is None or value == setting.default or setting.name == "budget",
                f"cost.{setting.name} has no meaning with cost.custom, which supplies the whole cost: remove it.",
            )
            for unit in value if isinstance(value, tuple) else (value or 0,):
                require(0 <= unit <= _LARGEST, f"cost.{setting.name}={unit:g} is out of range: give 0 to {_LARGEST:g}.")

    @property
    def by_arm(self) -> dict[str, tuple[float, ...]]:
        """The keys that are given as lists."""
        return {key.name: value for key in fields(self) if isinstance(value := getattr(self, key.name), tuple)}

    @property
    def most(self) -> float:
        """The budget, with room for the rounding of a sum."""
        return math.inf if self.budget is None else self.budget * (1 + 1e-12)

    def overhead(self, periods: int) -> float:
        return self.period * periods

    def per_cluster(
        self, sequences: Sequence[str], m: float | tuple[float, ...], clusters: int, attrition: float = 0.0
    ) -> Floats:
        """The cost of one cluster on each sequence. Only observed cluster-periods are charged. m may be by period."""
        if self.custom is not None:
            require(
                not isinstance(m, tuple), "cost.custom is given one size for each cluster: remove the sizes by period."
            )
            return np.array([_checked(self.custom(sequence, m, clusters), sequence) for sequence in sequences])
        cells = allocation(sequences)
        observed = cells != UNOBSERVED
        if isinstance(m, tuple) or isinstance(self.observation, tuple) or attrition:
            people = np.array(m) * retention(attrition, cells)
            by_cell = _of_arms(self.observation, cells) * people + self.cluster_period
            cost = self.cluster + (by_cell * observed).sum(axis=1)
        else:  # a product is rounded less than a sum
            cost = self.cluster + (self.observation * m + self.cluster_period) * observed.sum(axis=1)
        if self.restart:
            cost = cost + (_of_arms(self.restart, cells) * _restarts(cells)).sum(axis=1)
        if self.switch:
            cost = cost + self.switch * switches(cells).sum(axis=1)
        for arm, unit in enumerate(self.arm or ()):
            cost = cost + unit * (cells == arm).sum(axis=1)
        return cost.astype(float)


def _of_arms(unit: float | tuple[float, ...], cells: Ints) -> Floats:
    return np.array(unit)[cells] if isinstance(unit, tuple) else np.full(cells.shape, unit)


def _restarts(cells: Ints) -> np.ndarray:
    """Where measuring resumes after a gap, on the arm on which it stopped."""
    resumed = np.zeros(cells.shape, bool)
    last_seen = cells[:, 0]
    for period in range(1, cells.shape[1]):
        observed = cells[:, period] != UNOBSERVED
        resumed[:, period] = observed & (cells[:, period - 1] == UNOBSERVED) & (cells[:, period] == last_seen)
        last_seen = np.where(observed, cells[:, period], last_seen)
    return resumed


def _checked(value: object, sequence: str) -> float:
    number = float(value) if isinstance(value, Real) else math.nan
    require(
        0 <= number <= _LARGEST,
        f"cost.custom returned {brief(value)} for sequence {sequence}: return one cluster's cost, 0 or more.",
    )
    return number
