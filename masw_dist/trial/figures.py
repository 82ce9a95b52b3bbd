"""The columns that test.df and uncertain.* add to a design. SQL cannot derive them, so they are stored."""

from collections.abc import Sequence

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.power import rates
from masw_dist.trial.power.hypotheses import variances
from masw_dist.trial.power.rates import Estimates
from masw_dist.trial.study import Study

REACHED = "power_worst"  # the power that the target refers to, in the worst scenario; it comes last


def figure_names(study: Study) -> list[str]:
    test = study.test
    if test.df is None and not study.uncertain.keys:
        return []
    stems = ["df"] * (test.df is not None) + ["adjusted_var"] * (test.df == "kenward_roger")
    stems += ["power"] * (test.delta is not None)
    names = [f"{stem}_{effect}" for stem in stems for effect in range(1, study.effects + 1)]
    return names + [REACHED] * (test.delta is not None)


def figures(study: Study, by_scenario: Sequence[Estimates]) -> tuple[Floats, Floats]:
    """By design: the largest of its critical values, and the columns of `figure_names`."""
    test, stated = study.test, by_scenario[0]
    critical = rates.critical_values(test, stated)
    columns = [np.empty((len(critical), 0))]
    if stated.df is not None:
        columns += [stated.df] + [variances(stated.adjusted)] * (test.df == "kenward_roger")
    if test.delta is not None and figure_names(study):
        powers = rates.powers(test, stated, critical)
        worst = powers.min(axis=1) if test.power_type == "individual" else rates.achieved(test, stated, critical)
        for scenario, estimates in zip(study.scenarios[1:], by_scenario[1:], strict=True):
            worst = np.minimum(worst, rates.achieved(scenario.test, estimates))
        columns += [powers, worst[:, None]]
    return critical.max(axis=1, initial=0), np.hstack(columns)
