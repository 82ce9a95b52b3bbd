"""Trials whose data follow truth.*, and whose analysis follows the model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from masw_dist.simulation.fits import Fits
from masw_dist.simulation.general_linear import GeneralLinearTrials
from masw_dist.simulation.linear import LinearTrials
from masw_dist.simulation.logistic import LogisticTrials
from masw_dist.simulation.pseudo_likelihood import PseudoLikelihoodTrials
from masw_dist.simulation.responses import Responses
from masw_dist.trial.design import Floats

NormalTrials = LinearTrials | GeneralLinearTrials
ResponseTrials = LogisticTrials | PseudoLikelihoodTrials


@dataclass(frozen=True, eq=False)
class MisspecifiedTrials:
    """With a normal outcome, `world` is of the same class as `analysis`."""

    analysis: NormalTrials | ResponseTrials
    world: NormalTrials | Responses

    @property
    def method(self) -> str:
        return self.analysis.method

    @property
    def values_per_trial(self) -> int:
        return self.analysis.values_per_trial

    def run(self, random: np.random.Generator, trials: int, delta: Floats) -> Fits:
        analysis: Any = self.analysis
        if isinstance(self.world, Responses):
            return analysis.fit(*self.world.draw(random, trials, delta))
        # What the analysis expects of the effects only adds to its estimates, so it is added last, losing no digits.
        unexpected = (self.world.sample.indicators - analysis.sample.indicators) @ delta
        data = self.world.draw(random, trials)
        fits = analysis.fit(data._replace(means=data.means + unexpected))
        return fits._replace(estimates=fits.estimates + delta)
