"""Which path enumerates a size, and roughly how long one core takes over it.

The figures are rounded from scripts/benchmark. They size shards and estimates, and never change a design's values.
"""

from functools import lru_cache

from masw_dist.search.exhaustive.ranking import Stratum, strata, tail_length
from masw_dist.trial.figures import figure_names
from masw_dist.trial.study import Study
from masw_dist.trial.table import has_pair_terms, is_mirror_invariant

MOST_SCREENED_PARAMETERS = 32  # without pair terms: the code that eliminates them grows as their cube
_WORTH_SCREENING = 200_000  # designs of a stratum: fewer are scored sooner than the screen is built
_WORTH_COMPILING = 20  # times as many in a whole study: fewer are scored sooner than its own screen is compiled
_SECONDS_PER_STRATUM, _SECONDS_PER_SCENARIO = 0.002, 0.0015  # the second where power needs more than variances
# Nanoseconds for each design visited, by the number of effects.
_SCREENED = {1: 0.4, 2: 0.6, 3: 1.1, 4: 3.0, 5: 50.0}
_PER_PREFIX = 15.0
_JOINT_POWER = {2: 300.0, 3: 5e3, 4: 1e5, 5: 1e6}
_JOINT_POWER_ABOVE = 5e6
_T_NODES = 50  # joint powers in one against t
_CEILING = 200.0
_IN_DOUBT = {"scenario": 30.0, "kenward_roger": 150.0}  # spread over all designs, of which few need it
_FIGURES = {None: 200.0, "clusters-2": 5e3, "kenward_roger": 8e3}  # in one scenario


def is_screened(study: Study, periods: int, stratum: Stratum) -> bool:
    if (
        stratum.designs < _WORTH_SCREENING
        or stratum.depth < 2
        or study.effects not in _SCREENED
        or _lacks_ceiling(study)
    ):
        return False
    paired = has_pair_terms(study, study.sequences(periods))
    if not paired and _parameters(study, periods) > MOST_SCREENED_PARAMETERS:
        return False
    return (paired and not study.power_needs_more) or _has_designs(study, _WORTH_COMPILING * _WORTH_SCREENING)


def _lacks_ceiling(study: Study) -> bool:
    """Whether the only ceiling on power is the sum of the tests' powers."""
    return study.test.df == "kenward_roger" and study.test.uses_correlations and study.test.power_type == "combined"


@lru_cache(maxsize=4)
def _has_designs(study: Study, least: int) -> bool:
    for size in study.space.all_sizes:
        least -= sum(own.designs for own in strata(study.space, len(study.sequences(size.periods)), size.clusters))
        if least <= 0:
            return True
    return False


def _parameters(study: Study, periods: int) -> int:
    """A guess, for a custom model."""
    model = study.model
    degree = {"categorical": periods, "none": 0, "linear": 1, "quadratic": 2}.get(model.time, model.degree or 0)
    return min(degree + 1, periods) + study.effects * (periods if model.exposure_weights else 1)


def designs_visited(study: Study, periods: int, stratum: Stratum) -> float:
    """At most: a roll-out capacity cuts off part of the tree."""
    mirrored = study.search.mirror and is_mirror_invariant(study, periods)
    return float(min(stratum.designs, 10**200)) / (2 if mirrored else 1)


def scoring_seconds(study: Study, periods: int, stratum: Stratum) -> float:
    """For one design, in strict arithmetic."""
    if has_pair_terms(study, study.sequences(periods)):
        return (100 + study.effects**2 * (10 + stratum.depth)) * 1e-9
    return (150 + _parameters(study, periods) ** 3 / 6) * 1e-9


def unscreened_seconds(study: Study, periods: int, stratum: Stratum) -> float:
    return _SECONDS_PER_STRATUM + scoring_seconds(study, periods, stratum) * designs_visited(study, periods, stratum)


def seconds(study: Study, periods: int, stratum: Stratum, keep_all: bool) -> float:
    test, visited, scenarios = study.test, designs_visited(study, periods, stratum), len(study.scenario_values)
    if not keep_all and is_screened(study, periods, stratum):
        each = _screened_nanoseconds(study, periods, stratum)
    else:
        each = scoring_seconds(study, periods, stratum) * 1e9 + _CEILING * study.power_needs_more
    boundary, rejection = _joint_nanoseconds(study)
    true_power = (boundary + rejection) * scenarios
    if figure_names(study):
        true_power += _FIGURES[test.df if isinstance(test.df, str) or test.df is None else "clusters-2"] * scenarios
    if keep_all:
        each += (
            200 + 7 * stratum.depth * stratum.copies * periods + (2 * true_power if figure_names(study) else boundary)
        )
    elif study.power_needs_layout:
        each += _IN_DOUBT["scenario"] * (scenarios - 1) + _IN_DOUBT["kenward_roger"] * (test.df == "kenward_roger")
    fixed = _SECONDS_PER_STRATUM
    if study.power_needs_more:  # few designs near the front need their true power, unless nothing bounds it
        near = visited if _lacks_ceiling(study) else min(visited, (10 if test.uses_correlations else 1) * visited**0.5)
        fixed += _SECONDS_PER_SCENARIO * scenarios + near * true_power * 1e-9
    return fixed + each * 1e-9 * visited


def _screened_nanoseconds(study: Study, periods: int, stratum: Stratum) -> float:
    each, paired = _SCREENED[study.effects], has_pair_terms(study, study.sequences(periods))
    size = study.effects if paired else _parameters(study, periods)
    each += 0 if paired else size**3 / (25 if study.space.has_gaps else 100)  # gaps leave fewer designs settled early
    if study.test.uses_correlations:
        each *= 2 + (study.test.power_type == "combined")
    tail = tail_length(study.space, stratum, size * (size + 1) // 2, paired)
    prefixes = min(stratum._replace(depth=stratum.depth - tail).designs, stratum.designs)
    return each + _PER_PREFIX * (prefixes / stratum.designs) + _CEILING / 2 * study.power_needs_layout


def _joint_nanoseconds(study: Study) -> tuple[float, float]:
    """For one design: Dunnett's boundary, and combined power, where they are asked for."""
    effects, test = study.effects, study.test
    joint = _JOINT_POWER.get(effects, _JOINT_POWER_ABOVE) * (1 if test.df is None else _T_NODES) * (effects > 1)
    return (
        joint * (1 if effects == 2 else 4) * (test.correction == "dunnett"),
        joint * test.sides ** (effects - 1) * (test.uses_correlations and test.power_type == "combined"),
    )


def stored_bytes(study: Study, periods: int, stratum: Stratum) -> float:
    """With search.keep=all."""
    numbers = study.effects * (study.effects + 1) // 2 + (study.effects > 2) + (study.test.correction == "dunnett")
    if figures := len(figure_names(study)):  # mirror images are then written out
        return (8 * (numbers + figures) + 4 + stratum.depth) * float(min(stratum.designs, 10**200))
    return (8 * numbers + 8 + stratum.depth) * designs_visited(study, periods, stratum)
