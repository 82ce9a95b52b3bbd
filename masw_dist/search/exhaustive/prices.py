"""Costs as the screen holds them: in steps above the least possible cost of the stratum.

Many designs cost exactly the same as a rival, an extreme or the budget. Where all costs are whole steps, single
precision sums them exactly, and the screen settles those ties. Elsewhere it leaves a margin.
"""

import math

import numpy as np

from masw_dist.search.exhaustive.ranking import Stratum
from masw_dist.trial.design import Floats
from masw_dist.trial.table import SequenceTable

_MOST_STEPS = 2**22  # half steps below this are exact in single precision
_ROUNDING = 1e-14  # of a cost, relatively: far less than what counts as equal


class Prices:
    def __init__(self, table: SequenceTable, stratum: Stratum) -> None:
        costs = table.costs(stratum.depth * stratum.copies) * stratum.copies
        self._least, above = table.overhead + costs.min() * stratum.depth, costs - costs.min()
        self.vary, widest = bool(above.any()), float(above.max()) * stratum.depth
        self._noise = 4 * _ROUNDING * (self._least + widest)
        step = _common_step(above, widest / _MOST_STEPS) if self.vary else 1.0
        misfit = np.abs(np.rint(above / step) * step - above)
        self._whole = bool((misfit <= _ROUNDING * costs).all() and step > 1000 * self._noise)
        self._step = step if self._whole else widest or 1.0
        self.steps: Floats = np.rint(above / step) if self._whole else above / self._step  # by sequence
        self._top = widest / self._step
        self._margin = self._noise / self._step + (0 if self._whole else (2 * stratum.depth + 5) * 2.0**-23)
        # Above this, a design is surely over the budget.
        self.budget = min(float(self._in_steps(table.study.cost.most)) + self._margin, 2 * self._top + 1)
        if self._whole:
            self.budget = math.floor(self.budget) + 0.5

    def _in_steps(self, cost: Floats | float) -> Floats:
        return (np.asarray(cost) - self._least) / self._step

    def no_cheaper(self, costs: Floats) -> Floats:
        """Above these, a design surely costs as much as designs with these costs."""
        return np.rint(self._in_steps(costs)) - 0.5 if self._whole else self._in_steps(costs) + self._margin

    def within(self, cheapest: float, dearest: float) -> tuple[float, float]:
        """Between these, a design's cost is surely in the range of two designs' costs."""
        low, high = self._in_steps(cheapest), self._in_steps(dearest)
        if self._whole:
            return float(np.rint(low)) - 0.5, float(np.rint(high)) + 0.5
        return (
            float(low) + self._margin if low > 1e-12 else -np.inf,
            float(high) - self._margin if high < 1 - 1e-12 or self.budget < 2 else np.inf,
        )


def _common_step(values: Floats, least: float) -> float:
    """Euclid's algorithm, with remainders below `least` taken for rounding. The caller checks the result."""
    step = largest = float(values.max())
    for value in np.unique(values).tolist():
        while value > least:
            step, value = value, abs(math.remainder(step, value))
        step = largest / round(largest / step)
    return step
