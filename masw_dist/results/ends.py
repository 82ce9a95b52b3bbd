"""The ends of the paper's scale."""

from typing import NamedTuple

from masw_dist.results.findings import Extremes
from masw_dist.trial.criteria import CRITERIA

CRITERION_COLUMNS = tuple(f"crit_{criterion.lower()}" for criterion in CRITERIA)


class Ends(NamedTuple):
    """Over all identifiable designs that are allowed and within the budget, whatever their power.

    Both costs and each greatest criterion are proved. Without any such design there are no extremes.
    """

    extremes: Extremes
    unproved: tuple[str, ...] = ()  # the criteria's columns whose least is only the least found

    def lowered(self, values: dict[str, float]) -> "Ends":
        """Given designs with these values."""
        extremes = {name: (min(low, values.get(name, low)), high) for name, (low, high) in self.extremes.items()}
        return self._replace(extremes=extremes)
