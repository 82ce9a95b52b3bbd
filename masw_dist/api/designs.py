"""Questions about one given design."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from masw_dist.api.options import Design
from masw_dist.api.result import Result, result_of
from masw_dist.config import load
from masw_dist.config.layers import KEYS
from masw_dist.errors import InputError, require
from masw_dist.query import evaluation
from masw_dist.sheets.designs import read_design
from masw_dist.store.folder import Location
from masw_dist.trial import limits
from masw_dist.trial.design import count_arms
from masw_dist.trial.study import Study
from masw_dist.values import convert, items, to_int

Settings = Mapping[str, Any] | None
Sizes = int | str | Iterable[int] | None


def evaluate(
    design: Design, *arguments: Location, sizes: Sizes = None, df: float | str | None = None, settings: Settings = None
) -> Result:
    """Score one design: text such as "0011|0111", a matrix of arms, or a file. There is one row for each space.m.

    `sizes` gives each cluster its own m, in the design's order. `df` stands for test.df.
    """
    return result_of(evaluation.evaluate(*read_trial(design, arguments, sizes, df, settings)))


def read_trial(
    design: Any, arguments: Sequence[Location], sizes: Any, df: float | str | None, settings: Settings
) -> tuple[Study, tuple[str, ...], list[list[int]]]:
    """The study, the design's rows, and each choice of the clusters' sizes."""
    rows = read_design(design)
    try:
        study = load(arguments, settings, {"space.arms": count_arms(rows)}).study
    except InputError as error:
        hint = " The design has no arm 0: arms are numbered from 0, the control." * ("0" not in "".join(rows))
        raise InputError(f"{error}{hint}") from error
    if df is not None:
        df = convert("--df", df, KEYS["test.df"])
        require(study.test.df in (None, df), "--df and test.df differ: keep one of them.")
        study = replace(study, test=replace(study.test, df=cast(Any, df)))
    if sizes is None:
        require(study.space.m, "The clusters have no size: add space.m=20, say, or give each its own with --sizes.")
        require(
            len(study.space.m or ()) * len(rows) <= 10 * limits.CLUSTERS_EVALUATED,
            "space.m has too many values for a design this large: give fewer.",
        )
        choices = [[m] * len(rows) for m in study.space.m or ()]
    else:
        given = sizes.strip("[] ").split(",") if isinstance(sizes, str) else items(sizes)
        given = [sizes] if given is None else given
        require(
            len(given) == len(rows),
            f"--sizes has {len(given):,} value(s), and the design has {len(rows):,} clusters: give one m for each.",
        )
        choices = [[to_int("--sizes", m) for m in given]]
    for m in {m for choice in choices for m in choice}:
        require(1 <= m <= limits.M, f"m={m} is out of range: give 1 to {limits.M:,} observations a cluster-period.")
    return study, rows, choices
