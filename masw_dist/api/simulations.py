"""A check of one design by simulated trials."""

from dataclasses import asdict

from masw_dist.api.designs import Settings, Sizes, read_trial
from masw_dist.api.options import Design
from masw_dist.api.result import Result
from masw_dist.errors import require
from masw_dist.query import evaluation
from masw_dist.report.blocks import Block, Paragraph, Table, grid_of
from masw_dist.report.progress import progress_display
from masw_dist.report.words import model_words, testing_words
from masw_dist.store.folder import Location
from masw_dist.values import to_int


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

    study, rows, choices = read_trial(design, arguments, sizes, df, settings)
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
