"""Write the HTML page and the figures of a given design."""

import logging
import os
from pathlib import Path

from masw_dist.api.inputs import Settings, Sizes, read_given, size_notes, sized_designs, study_for
from masw_dist.api.options import Design
from masw_dist.api.questions import refuses_unknown_arguments
from masw_dist.api.targets import checked_target, writing
from masw_dist.errors import require
from masw_dist.evaluation import scores
from masw_dist.report.given import Given
from masw_dist.report.page.given import render_given
from masw_dist.store.folder import Location

_MOST_LINES_DRAWN = 200


@refuses_unknown_arguments
def report(
    design: Design | None,
    *arguments: Location,
    sizes: Sizes = None,
    df: float | str | None = None,
    settings: Settings = None,
    out: Location | None = None,
    figures: Location | None = None,
    force: bool = False,
) -> Path:
    """Write the HTML page of one design, given as to `evaluate`. There is no search: `Run.report` is for a run.

    The page is `out`, or else report.html. `figures` is a folder for PNG, SVG and PDF files.
    """
    page = checked_target("report.html" if out is None else out, (".html", ".htm"), force)
    reading = read_given(design, sizes, arguments, settings)
    study = study_for(reading, arguments, settings, df)
    first, *others = sized_designs(reading, study, sizes is not None)
    require(
        not others,
        f"space.m has {len(others) + 1} values, and a report needs one: add space.m={min(study.space.m or [20])}, say.",
    )
    batches = reading.batches if first.batches else None
    given = Given(scores.evaluate(study, [first]), first, reading.labels, batches)
    information = given.information()
    for note in reading.notes:
        logging.getLogger("masw").info("%s", note)
    files = {page: render_given(given, information, size_notes(reading, study)).encode()}
    if figures is not None:
        from masw_dist.report.figures.answers import given_files

        require(
            len(given.lines) <= _MOST_LINES_DRAWN,
            f"--figures draws at most {_MOST_LINES_DRAWN} rows, and the design has {len(given.lines):,}: remove it.",
        )
        for name, content in given_files(given, information):
            files[checked_target(os.path.join(figures, name), (Path(name).suffix,), force)] = content
    for path, content in files.items():
        with writing(path) as temporary:
            temporary.write_bytes(content)
    return page
