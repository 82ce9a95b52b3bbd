"""A check of one design by simulated trials."""

from masw_dist.api.inputs import Settings, Sizes, read_trial
from masw_dist.api.options import Design
from masw_dist.api.result import Result
from masw_dist.errors import require
from masw_dist.query import evaluation
from masw_dist.report.blocks import Block, Paragraph, grid_of, layout_key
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
    """Empirical power and familywise error with estimated variances, beside the formula's.

    Every scenario of uncertain.* is simulated. Where the two differ, the result's `notes` give the likely cause.
    """
    from masw_dist import simulation
    from masw_dist.report import simulations

    study, rows, choices = read_trial(design, arguments, sizes, df, settings)
    require(
        len(choices) == 1,
        f"space.m has {len(choices)} values, and a simulation needs one: add space.m={choices[0][0]}, say.",
    )
    trials, seed = to_int("trials", trials), to_int("seed", seed)
    scored = evaluation.score(study, rows, choices[0])
    total = trials * len(study.scenarios)
    with progress_display("trials", "trials", progress) as update:
        found = simulation.simulate(study, rows, choices[0], trials, seed, lambda done: update(done, total, done))
    layout: list[Block] = [
        Paragraph("The design as read", f"{scored['observations']:,} observations."),
        grid_of("|".join(rows)),
        *layout_key(study.space, rows),
        *simulations.blocks_of(study, found, seed),
        Paragraph("The formula's model", model_words(study)),
        Paragraph("Tests", testing_words(study, study.test)),
    ]
    return Result(simulations.rows_of(study, found), layout, simulations.notes_of(study, found))
