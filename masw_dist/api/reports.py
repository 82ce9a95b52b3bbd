"""Write a run's HTML page and its figures."""

import os
from dataclasses import replace
from pathlib import Path

from masw_dist.api.options import Asked
from masw_dist.api.questions import answer, question_of
from masw_dist.api.targets import checked_target, writing
from masw_dist.errors import InputError, NoDesignError
from masw_dist.query.choices import find_choices
from masw_dist.report.page.frame import is_page
from masw_dist.report.page.searched import render_page
from masw_dist.store.folder import Location
from masw_dist.store.reader import Stored
from masw_dist.values import to_float


def report(stored: Stored, out: Location | None, figures: Location | None, w: float, force: bool, asked: Asked) -> Path:
    usual = stored.folder.path("report.html") if stored.folder.is_local else "report.html"
    renewed = out is None and stored.folder.is_local and is_page(Path(usual))
    page = checked_target(usual if out is None else out, (".html", ".htm"), force or renewed, stored.folder)
    question = question_of(stored.manifest.study, asked)
    w = to_float("w", w)
    try:
        best = answer(stored, w, asked)
    except (NoDesignError, InputError):  # a refusal that is not about the power comes again below
        if figures is not None:
            raise
        best = answer(stored, w, asked | {"power": 0})  # the page says so, and lets the reader lower the target
        best = replace(best, rows=[], question=replace(best.question, test=question.test))
    choices = find_choices(stored, best.question)
    files = {page: render_page(best, choices).encode()}
    if figures is not None:
        from masw_dist.report.figures.answers import answer_files

        for name, content in answer_files(best, answer(stored, None, asked), choices):
            files[checked_target(os.path.join(figures, name), (Path(name).suffix,), force, stored.folder)] = content
    for path, content in files.items():
        with writing(path) as temporary:
            temporary.write_bytes(content)
    return page
