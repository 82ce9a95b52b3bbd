"""A study's assumptions, and an answer's standing, in a statistician's words."""

from masw_dist.report.words.answer import assumptions, criterion_basis, root_words, standing
from masw_dist.report.words.hypotheses import hypothesis_words, power_scope, testing_words
from masw_dist.report.words.model import curve_words, model_words
from masw_dist.report.words.names import (
    CRITERION_NAMES,
    SCALE_NAMES,
    arm_name,
    cell_names,
    curve_names,
    effect_names,
    hypothesis_names,
    listing,
    scenario_table,
)
from masw_dist.report.words.notes import caveats
from masw_dist.report.words.space import cost_words, space_words

__all__ = [
    "CRITERION_NAMES",
    "SCALE_NAMES",
    "arm_name",
    "assumptions",
    "caveats",
    "cell_names",
    "cost_words",
    "criterion_basis",
    "curve_names",
    "curve_words",
    "effect_names",
    "hypothesis_names",
    "hypothesis_words",
    "listing",
    "model_words",
    "power_scope",
    "root_words",
    "scenario_table",
    "space_words",
    "standing",
    "testing_words",
]
