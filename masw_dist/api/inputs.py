"""From a caller's arguments to a given design, and the study under which to score it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, cast

import numpy as np

from masw_dist.config import load
from masw_dist.config.layers import KEYS
from masw_dist.config.loader import stated_arm_names, stated_sites
from masw_dist.errors import InputError, require
from masw_dist.sheets.designs import read_whole_design
from masw_dist.sheets.reading import Reading
from masw_dist.sheets.site_designs import in_site_order, settled_design
from masw_dist.sheets.sizes import with_sizes
from masw_dist.store.folder import Location
from masw_dist.trial import limits
from masw_dist.trial.design import count_arms
from masw_dist.trial.given import GivenDesign, as_observed
from masw_dist.trial.space import Space
from masw_dist.trial.study import Study
from masw_dist.trial.truth import TRUTH_KEYS
from masw_dist.values import convert

Settings = Mapping[str, Any] | None
Sizes = int | str | PathLike[str] | Iterable[Any] | None  # by cluster or by cell: text, a file, a list or a matrix


def read_given(design: Any, sizes: Sizes, arguments: Sequence[Location], settings: Settings) -> Reading:
    def stated_periods() -> Sequence[int]:
        return load(arguments, settings, {"space.arms": 2}, TRUTH_KEYS).study.space.periods or ()

    arm_names = stated_arm_names(arguments, settings)
    sites = stated_sites(arguments, settings)
    if design is not None:
        reading = read_whole_design(design, arm_names, stated_periods)
    elif sites is not None:
        reading = replace(settled_design(sites), arm_names=arm_names or ())
    else:
        raise InputError('There is no design: give one, as in --design "0011|0111", or settled sites as space.sites.')
    if sizes is not None:
        require(
            not (sites and sites.mean_size),
            "--sizes and space.sites both give the sizes: remove --sizes, or the file's column of sizes.",
        )
        reading = with_sizes(reading, sizes)
    return in_site_order(reading, sites) if sites else reading


def study_for(
    reading: Reading,
    arguments: Sequence[Location],
    settings: Settings,
    df: float | str | None,
    truth_keys: Collection[str] = (),
) -> Study:
    """`truth_keys` are the keys of truth.* that the caller can use."""
    arms = max(2, len(reading.arm_names) or count_arms(reading.rows))
    try:
        study = load(arguments, settings, {"space.arms": arms}, truth_keys).study
    except InputError as error:
        if "0" in "".join(reading.rows):
            raise
        raise InputError(f"{error} The design has no arm 0: arms are numbered from 0, the control.") from error
    if df is None:
        return study
    df = convert("--df", df, KEYS["test.df"])
    require(study.test.df in (None, df), "--df and test.df differ: keep one of them.")
    return replace(study, test=replace(study.test, df=cast(Any, df)))


def sized_designs(reading: Reading, study: Study, overrides: bool) -> list[GivenDesign]:
    """The design with its own sizes, or with each of space.m. --sizes `overrides` space.m, and a column does not."""
    rows = reading.rows
    batches = _batches(reading)
    common = study.space.m or ()
    if study.space.sites and study.space.sites.mean_size:
        return [GivenDesign(rows, sizes, batches) for sizes in _site_sizes(reading, study.space)]
    if reading.sizes is None:
        require(common, "The clusters have no size: add space.m=20, say, or give each its own with --sizes.")
        require(
            len(common) * len(rows) <= 10 * limits.CLUSTERS_EVALUATED,
            "space.m has too many values for a design this large: give fewer.",
        )
        _check_range(common)
        return [GivenDesign(rows, [m] * len(rows), batches) for m in common]
    _check_person_time(reading, study)
    _check_range(_distinct_sizes(reading))
    rows, sizes = as_observed(study, rows, reading.sizes)
    require(
        overrides or not common or all(set(sizes) == {m} for m in common),
        f"{reading.name} has a column of sizes, and space.m gives others: remove the column, or set space.m=null.",
    )
    varying = {"model.size_cv": study.model.size_cv, "model.relative_sizes": study.model.has_varying_sizes}
    for key, given in (varying | {"uncertain.size_cv": any(study.uncertain.size_cv or ())}).items():
        require(
            not given or len(set(sizes)) == 1,
            f"{key} says how unknown sizes vary, and each cluster's own is given: set {key}=null, or give space.m "
            "in place of the sizes.",
        )
    return [GivenDesign(rows, sizes, batches)]


def _site_sizes(reading: Reading, space: Space) -> list[list[float]]:
    """At each m. A column of sizes in the design may only repeat the sites' own."""
    assert space.sites is not None
    for number, (site, size) in enumerate(zip(space.sites.each, reading.sizes or (), strict=False)):
        require(
            np.all(np.equal(size, site.size or 0)),
            f"{space.sites.place(number, 'size')} has another size in {reading.name}: remove one column of sizes.",
        )
    means = [space.own_m] if space.own_m else space.m or sorted({m for grid in space.grids for m in grid.m})
    _check_range(means)
    return [space.cluster_sizes(len(reading.rows), m) for m in means]


def size_notes(reading: Reading, study: Study) -> list[str]:
    if (sites := study.space.sites) and sites.mean_size:
        scaling = "" if study.space.own_m else ", scaled to a mean of space.m"
        return [f"The figures are for this one allocation, at the sites' own sizes{scaling}."] * sites.sizes_differ
    if reading.sizes is None:
        return []
    by_cell = [(row, m) for row, m in zip(reading.rows, reading.sizes, strict=True) if isinstance(m, tuple)]
    cells = [(arm != ".", size > 0) for row, m in by_cell for arm, size in zip(row, m, strict=True)]
    notes = {
        f"{cells.count((True, False)):,} cell(s) have size 0 or none, and are unobserved.": (True, False) in cells,
        f"{cells.count((False, True)):,} size(s) are not used, as their cells are unobserved.": (False, True) in cells,
        "space.m is not used, as the sizes are given.": study.space.m is not None,
    }
    found = [note for note, applies in notes.items() if applies]
    if _fractional_size(reading) is not None:
        found.append(
            "The sizes are read as person-time in each period, so the outcome's mean is its rate in one unit of that."
        )
    return found


def _distinct_sizes(reading: Reading) -> list[float]:
    """Without the zeros of unobserved cells."""
    distinct = dict.fromkeys(reading.sizes or ())
    return [m for own in distinct for m in (filter(None, own) if isinstance(own, tuple) else [own])]


def _fractional_size(reading: Reading) -> float | None:
    return next((m for m in _distinct_sizes(reading) if not isinstance(m, int)), None)


def _check_range(sizes: Iterable[float]) -> None:
    for m in sizes:
        require(1 <= m <= limits.M, f"m={m} is out of range: give 1 to {limits.M:,} observations a cluster-period.")


def _check_person_time(reading: Reading, study: Study) -> None:
    """Only a count's size can be person-time, and only where it need not count people too."""
    if (size := _fractional_size(reading)) is None:
        return
    model = study.model
    found = f"A size of {size:g} is not a whole number"
    require(
        model.outcome == "count",
        f"{found}: round it, or set model.outcome=count if the sizes are person-time.",
    )
    require(
        not any(0 < m < 1 for m in _distinct_sizes(reading)),
        "A person-time is below 1: give the sizes in a smaller unit, such as person-months, and the rate in that unit.",
    )
    obstacles = {
        "a cohort (model.iac, model.rho2 or model.var_individual)": model.components(1, 1).individual,
        "model.cluster_mean_correlation": model.cluster_mean_correlation is not None,
        "cost.custom": study.cost.custom is not None,
    }
    for obstacle, applies in obstacles.items():
        require(not applies, f"{found}, and {obstacle} needs a number of people: give that, or remove the setting.")


def _batches(reading: Reading) -> list[int] | None:
    numbers = {label: number for number, label in enumerate(sorted(set(reading.batches or ())))}
    periods = len(reading.rows[0])
    require(
        len(numbers) * periods <= limits.BATCH_PERIODS,
        f"{reading.name} has {len(numbers):,} batches of {periods} periods, and batches x periods is limited to "
        f"{limits.BATCH_PERIODS}: count each batch's periods from its own start, or use fewer batches.",
    )
    return [numbers[label] for label in reading.batches or ()] if len(numbers) > 1 else None
