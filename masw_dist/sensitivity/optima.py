"""The most precise design of each size at one point of a grid, whatever its cost and power."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from masw_dist.errors import require
from masw_dist.problem import Family
from masw_dist.results.bounds import regions
from masw_dist.results.stages import Stage, Survey
from masw_dist.search.merging import Assignment
from masw_dist.search.solver import solve
from masw_dist.trial.cost import Cost
from masw_dist.trial.criteria import CRITERIA, TIE, criterion_values
from masw_dist.trial.design import allocation
from masw_dist.trial.further_outcomes import Outcomes
from masw_dist.trial.outcomes import cell_means
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study
from masw_dist.trial.uncertainty import Uncertain


class Best(NamedTuple):
    """One criterion's best design in one size, or in a part of it. Less is better."""

    value: float
    floor: float  # no design there has a lower value
    size: Size
    design: str  # empty if none was found


def best_from(stored: Sequence[Any]) -> Best:
    """From JSON."""
    value, floor, size, design = stored
    return Best(value, floor, Size(*size), design)


def for_precision_alone(study: Study) -> Study:
    """With model.control the variances depend on delta, so that stays."""
    require(
        study.cost.budget is None,
        "cost.budget cannot be used in a sensitivity analysis, which compares designs by precision alone: remove it, "
        "and limit the sizes.",
    )
    for block in study.blocks[1:]:  # refused now, not after the search
        for periods in {size.periods for size in study.space.all_sizes} if block.model.control else ():
            cell_means(block.model, block.test, study.space.arms, allocation(study.sequences(periods)))
    test = Hypotheses(tuple(study.test.delta), 0) if study.model.control and study.test.delta else Hypotheses()
    search = replace(study.search, keep="frontier")
    return replace(
        study, test=test, cost=Cost(observation=0), search=search, uncertain=Uncertain(), outcomes=Outcomes()
    )


def preferred(candidates: list[Best]) -> Best:
    """Of those that tie, the smallest trial and then the first by text. Its floor holds for them all."""
    least = min(best.value for best in candidates)
    tied = (best for best in candidates if best.value <= least + TIE * abs(least))
    chosen = min(tied, key=lambda best: (math.prod(best.size), best.design, best.size))
    return chosen._replace(floor=min(best.floor for best in candidates))


def best_of_stage(family: Family, stage: Stage, part: int, seconds: float) -> list[list[Best]]:
    """By criterion. A stage that is not enumerated is searched to its end, or for `seconds`."""
    enumerated = not isinstance(stage, Survey)
    if isinstance(stage, Survey):
        from masw_dist.search.serial import search_to_end

        findings = search_to_end(family, stage, seconds)
    else:
        findings = solve(family, Assignment(stage, part))
    fronts = {designs.size: (designs.design, criterion_values(designs.covariance)) for designs in findings.front}
    found: list[list[Best]] = []
    for column, criterion in enumerate(CRITERIA):
        found.append([])
        corners = {size: own.corners for size, own in regions(findings.bounds, criterion, family.effects).items()}
        for size in stage.sizes:
            value = math.inf
            design = ""
            if size in fronts:
                texts = fronts[size][0]
                values = fronts[size][1][:, column]
                value = float(values.min())
                design = np.sort(texts[values <= value * (1 + TIE)])[0].decode()
            floors = [] if enumerated else [floor for _, floor in corners.get(size, [(0, 0.0)])]
            found[-1].append(Best(value, min([value, *floors]), size, design))
    return found
