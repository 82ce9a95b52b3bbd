"""Power against the intracluster correlation."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from masw_dist.errors import InputError
from masw_dist.evaluation.correlations import cac_of, icc_of, with_correlations
from masw_dist.evaluation.scores import estimates_by_block
from masw_dist.query.question import Row
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.model import Model
from masw_dist.trial.power import rejection
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.precision import Designs
from masw_dist.trial.study import Study

_STEPS = 24


class Curves(NamedTuple):
    iccs: list[float]
    assumed: list[float]  # by design
    powers: list[list[list[float]]]  # by design, curve and ICC: each hypothesis, then any joint power that is the aim


def power_curves(
    study: Study, test: Hypotheses, rows: Sequence[Row], given: GivenDesign | None = None
) -> Curves | None:
    """None if there is no power, or no ICC to vary. The rows are searched designs, or the one that is `given`."""
    if test.delta is None or study.model.custom is not None:
        return None
    groups: dict[tuple[int, int], list[int]] = {}
    for place, row in enumerate(rows):
        groups.setdefault((row["m"] or 1, row["periods"]), []).append(place)
    assumed = {key: icc_of(study.model, *key) for key in groups}
    plausible = max(icc_of(scenario.model, *key) for scenario in study.scenarios for key in groups)
    top = max(plausible, min(0.95, max(0.12, np.ceil(max(3 * max(assumed.values()), plausible) / 0.12) * 0.12)))
    iccs = np.round(top * np.linspace(0, 1, _STEPS + 1) ** 2, 6)  # closer together near 0, where power moves fastest
    if test.df == "kenward_roger":  # at 0 itself the cluster's variance would not be estimated, and power would jump
        iccs[0] = 1e-6
    iccs = np.unique([*iccs, *(set(assumed.values()) if len(set(np.round([*assumed.values()], 9))) == 1 else ())])
    is_joint = test.power_type != "individual" and study.hypotheses > 1
    powers = np.full((len(rows), study.hypotheses + is_joint, len(iccs)), np.nan)
    studies: dict[Model, Study] = {}  # most sizes share each ICC's model, and a study is slow to check
    for (m, periods), places in groups.items():
        designs = [rows[place]["design"] for place in places]
        score = partial(_given_estimates, given) if given else Designs(study, designs, m).estimates
        for step, icc in enumerate(iccs):
            try:
                model = with_correlations(study.model, float(icc), cac_of(study.model, m, periods), m, periods)
                if model not in studies:
                    studies[model] = replace(study.scenarios[0], model=model, test=test)
                estimates = score(studies[model])
            except InputError:  # too nearly singular there
                continue
            critical = rejection.critical_values(test, estimates)
            powers[places, : study.hypotheses, step] = rejection.powers(test, estimates, critical)
            if is_joint:
                powers[places, -1, step] = rejection.achieved(test, estimates, critical)
    known = ~np.isnan(powers).any(axis=(0, 1))
    by_design = [assumed[row["m"] or 1, row["periods"]] for row in rows]
    return Curves(iccs[known].tolist(), by_design, powers[:, :, known].round(5).tolist())


def _given_estimates(design: GivenDesign, study: Study) -> rejection.Estimates:
    return estimates_by_block(study, design)[0]
