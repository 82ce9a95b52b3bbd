"""Costs as the screen holds them: in steps above the least possible cost of the problem.

Many designs cost exactly the same as a rival, an extreme or the budget. Where all costs are whole steps, single
precision sums them exactly, and the screen settles those ties. Elsewhere it leaves a margin.
"""

import math

import numpy as np

from masw_dist.problem import Problem
from masw_dist.trial.design import Floats

_MOST_STEPS = 2**22  # half steps below this are exact in single precision
_ROUNDING = 1e-14  # of a cost, relatively: far less than what counts as equal


class Prices:
    def __init__(self, problem: Problem) -> None:
        above = problem.costs.extras * problem.copies
        step = problem.costs.grain * problem.copies if above.any() else 1.0
        widest = float(above.max()) * problem.units
        self.vary = bool(above.any())
        self._least = problem.costs.least
        self._noise = 4 * _ROUNDING * (self._least + widest)
        self._whole = step > max(1000 * self._noise, widest / _MOST_STEPS)
        self._step = step if self._whole else widest or 1.0
        self.steps: Floats = np.rint(above / step) if self._whole else above / self._step  # by variable
        self._top = widest / self._step
        self._margin = self._noise / self._step + (0 if self._whole else (2 * problem.units + 5) * 2.0**-23)
        # Above this, a design is surely over the budget.
        self.budget = min(float(self._in_steps(problem.budget)) + self._margin, 2 * self._top + 1)
        if self._whole:
            self.budget = math.floor(self.budget) + 0.5

    def _in_steps(self, cost: Floats | float) -> Floats:
        return (np.asarray(cost) - self._least) / self._step

    def no_cheaper(self, costs: Floats) -> Floats:
        """Above these, a design surely costs as much as designs with these costs."""
        return np.rint(self._in_steps(costs)) - 0.5 if self._whole else self._in_steps(costs) + self._margin

    def within(self, cheapest: float, dearest: float) -> tuple[float, float]:
        """Between these, a design's cost is surely in the range of two designs' costs."""
        low = self._in_steps(cheapest)
        high = self._in_steps(dearest)
        if self._whole:
            return float(np.rint(low)) - 0.5, float(np.rint(high)) + 0.5
        return (
            float(low) + self._margin if low > 1e-12 else -np.inf,
            float(high) - self._margin if high < 1 - 1e-12 or self.budget < 2 else np.inf,
        )
