"""Which path enumerates a size, and roughly how long one core takes over it.

The figures are rounded from scripts/benchmark. They size shards and estimates, and never change a design's values.
"""

from masw_dist.search.exhaustive.ranking import Stratum, tail_length
from masw_dist.trial.figures import figure_names
from masw_dist.trial.study import Study
from masw_dist.trial.table import has_pair_terms, is_mirror_invariant

_WORTH_SCREENING = 200_000  # designs: fewer are scored sooner than the screen is built
_SECONDS_PER_STRATUM = 0.002
# Nanoseconds for each design visited, by the number of effects.
_SCREENED = {1: 1.0, 2: 1.0, 3: 1.0, 4: 10.0, 5: 100.0}
_PER_PREFIX = 40.0
_JOINT_POWER = {2: 300.0, 3: 5e3, 4: 1e5, 5: 1e6}
_JOINT_POWER_ABOVE = 5e6
_T_NODES = 50  # joint powers in one against t
_FIGURES = {None: 200.0, "clusters-2": 5e3, "kenward_roger": 20e3}  # in one scenario


def is_screened(study: Study, periods: int, stratum: Stratum) -> bool:
    return (
        stratum.designs >= _WORTH_SCREENING
        and stratum.depth > 1
        and study.effects in _SCREENED
        and not study.test.uses_correlations
        and not (study.power_needs_layout and study.test.delta is not None)
        and has_pair_terms(study, study.sequences(periods))
    )


def designs_visited(study: Study, periods: int, stratum: Stratum) -> float:
    """At most: a roll-out capacity cuts off part of the tree."""
    mirrored = study.search.mirror and is_mirror_invariant(study, periods)
    return float(min(stratum.designs, 10**200)) / (2 if mirrored else 1)


def scoring_seconds(study: Study, periods: int, stratum: Stratum) -> float:
    """For one design, in strict arithmetic."""
    if has_pair_terms(study, study.sequences(periods)):
        return (100 + study.effects**2 * (10 + stratum.depth)) * 1e-9
    return (150 + (study.effects * (periods if study.model.exposure_weights else 1) + periods) ** 3 / 6) * 1e-9


def seconds(study: Study, periods: int, stratum: Stratum, keep_all: bool) -> float:
    effects, test = study.effects, study.test
    if not keep_all and is_screened(study, periods, stratum):
        tail = tail_length(study.space, stratum, effects * (effects + 1) // 2)
        prefixes = min(stratum._replace(depth=stratum.depth - tail).designs, stratum.designs)
        each = _SCREENED[effects] + _PER_PREFIX * (prefixes / stratum.designs)
    else:
        each = scoring_seconds(study, periods, stratum) * 1e9
    joint = _JOINT_POWER.get(effects, _JOINT_POWER_ABOVE)
    if test.df is not None:
        joint *= _T_NODES
    if keep_all:
        each += 200 + 7 * stratum.depth * stratum.copies * periods
    if figure_names(study):
        true_power = _FIGURES[test.df if isinstance(test.df, str) or test.df is None else "clusters-2"]
        each += 2 * true_power * len(study.scenario_values) * (1 if keep_all else 0.01 * study.power_needs_layout)
    if effects > 1 and test.correction == "dunnett" and (keep_all or test.uses_correlations):
        each += joint * (1 if effects == 2 else 4)
    if test.uses_correlations and test.power_type == "combined":
        each += 2 * joint * test.sides ** (effects - 1)
    return _SECONDS_PER_STRATUM + each * 1e-9 * designs_visited(study, periods, stratum)


def stored_bytes(study: Study, periods: int, stratum: Stratum) -> float:
    """With search.keep=all."""
    numbers = study.effects * (study.effects + 1) // 2 + (study.effects > 2) + (study.test.correction == "dunnett")
    if figures := len(figure_names(study)):  # mirror images are then written out
        return (8 * (numbers + figures) + 4 + stratum.depth) * float(min(stratum.designs, 10**200))
    return (8 * numbers + 8 + stratum.depth) * designs_visited(study, periods, stratum)
