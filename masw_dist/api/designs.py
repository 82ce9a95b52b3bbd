"""Questions about one given design."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, cast

from masw_dist.api.options import Design
from masw_dist.api.result import Result, result_of
from masw_dist.config import load
from masw_dist.config.layers import KEYS
from masw_dist.errors import InputError, require
from masw_dist.query import evaluation
from masw_dist.report.blocks import Block, Paragraph, Table, grid_of
from masw_dist.report.progress import progress_display
from masw_dist.report.words import model_words, testing_words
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
    return result_of(evaluation.evaluate(*_read(design, arguments, sizes, df, settings)))


def simulate(
    design: Design,
    *arguments: Location,
    sizes: Sizes = None,
    trials: int = 2000,
    seed: int = 0,
    df: float | str | None = None,
    settings: Settings = None,
    progress: bool = False,
) -> Result:
    """Empirical power and familywise error with estimated variances, beside the formula's."""
    from masw_dist import simulation

    study, rows, choices = _read(design, arguments, sizes, df, settings)
    require(
        len(choices) == 1,
        f"space.m has {len(choices)} values, and a simulation needs one: add space.m={choices[0][0]}, say.",
    )
    trials, seed = to_int("trials", trials), to_int("seed", seed)
    scored = evaluation.score(study, rows, choices[0])
    with progress_display("trials", "trials", progress) as update:
        found = simulation.simulate(study, rows, choices[0], trials, seed, lambda done: update(done, trials, done))
    cells = [
        [
            rate.quantity.replace("_", " "),
            f"{rate.formula:.4f}",
            f"{rate.empirical:.4f}",
            f"{rate.low:.4f}-{rate.high:.4f}",
        ]
        for rate in found.rates
    ]
    scenarios = "under the null" + " and under delta" * (found.fits > trials)
    layout: list[Block] = [
        Paragraph("The design as read", f"{scored['observations']:,} observations."),
        grid_of("|".join(rows)),
        Table(["", "formula", "simulated", "95% Monte Carlo interval"], cells),
        Paragraph("Simulation", f"{trials:,} trials {scenarios}, with seed {seed}. {found.method}"),
        Paragraph(
            "Fits",
            f"Of {found.fits:,}, {found.boundary:,} estimated a variance as zero, and {found.failed:,} failed, "
            "which counts as no rejection.",
        ),
        Paragraph("The formula's model", model_words(study)),
        Paragraph("Tests", testing_words(study, study.test)),
    ]
    return Result([asdict(rate) | {"trials": trials} for rate in found.rates], layout)


def _read(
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
