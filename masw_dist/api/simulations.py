"""A check of one design by simulated trials."""

import logging

from masw_dist.api.inputs import Settings, Sizes, read_given, size_notes, sized_designs, study_for
from masw_dist.api.options import Design
from masw_dist.api.result import Result
from masw_dist.errors import InputError, require
from masw_dist.evaluation import scores
from masw_dist.report.document import Block, Paragraph, layout_key
from masw_dist.report.evaluation import batch_blocks, given_grid
from masw_dist.report.progress import progress_display
from masw_dist.report.words import model_words, testing_words
from masw_dist.report.words.hypotheses import outcome_words
from masw_dist.report.words.sites import ROUNDED_SIZES
from masw_dist.store.folder import Location
from masw_dist.trial.deals import whole_sizes
from masw_dist.trial.truth import TRUTH_KEYS
from masw_dist.values import to_int


def simulate(
    design: Design | None,
    *arguments: Location,
    sizes: Sizes = None,
    trials: int = 2000,
    seed: int = 0,
    df: float | str | None = None,
    settings: Settings = None,
    progress: bool = False,
) -> Result:
    """Empirical power and familywise error with estimated variances, beside the formula's.

    Every outcome is simulated, in every scenario of uncertain.*.
    With truth.* the data follow those keys, and the analysis the model.
    Where the two differ, the result's `notes` give the likely cause.
    """
    from masw_dist import simulation
    from masw_dist.report import simulations

    reading = read_given(design, sizes, arguments, settings)
    try:
        study = study_for(reading, arguments, settings, df, TRUTH_KEYS)
        (rows, exact, batches), *others = sized_designs(reading, study, sizes is not None)
        first = next(iter(study.space.m or ()), 1)
        require(
            not others, f"space.m has {len(others) + 1} values, and a simulation needs one: add space.m={first}, say."
        )
        own = whole_sizes(exact)
        trials = to_int("trials", trials)
        seed = to_int("seed", seed)
        scored = scores.score(study, rows, own, batches)
        total = trials * len(study.blocks)
        with progress_display("trials", "trials", progress) as update:
            found = simulation.simulate(study, rows, own, trials, seed, lambda done: update(done, total, done), batches)
    except InputError:
        for note in reading.notes:  # a misread file may be the cause
            logging.getLogger("masw").info("%s", note)
        raise
    layout: list[Block] = [
        Paragraph("The design as read", f"{scored['observations']:,} observations."),
        given_grid(study.space, list(zip(rows, own, strict=True)), reading.batches if batches else None),
        *layout_key(study.space, rows),
        *simulations.blocks_of(study, found, seed),
        Paragraph("The formula's model", model_words(study)),
        *batch_blocks(batches),
        Paragraph("Tests", testing_words(study, study.test)),
        *(Paragraph(heading, text) for heading, text in outcome_words(study).items()),
    ]
    notes = [*reading.notes, *size_notes(reading, study), *simulations.notes_of(study, found)]
    if own != list(exact):
        notes.append(ROUNDED_SIZES)
    return Result(simulations.rows_of(study, found), layout, notes)
