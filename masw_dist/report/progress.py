"""Progress on stderr, with the rate and the time left: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Protocol

from rich.console import Console
from rich.progress import BarColumn, Progress, ProgressColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

from masw_dist.quantities import duration, quantity

_LOG_SECONDS = 10.0


class Update(Protocol):
    def __call__(self, done: int, planned: int, count: int, remark: str = "", /) -> None:
        """Steps done, steps planned, items done, and any words of the work's own."""


class _Pace:
    """Measured from the first update, so that work resumed from an earlier run does not count."""

    def __init__(self, steps: str, items: str) -> None:
        self._steps = steps
        self._items = items
        self._first: tuple[float, int, int] | None = None

    def words(self, done: int, planned: int, items: int) -> str:
        self._first = started, done_before, items_before = self._first or (time.monotonic(), done, items)
        text = f"{done:,} of {planned:,} {self._steps}"
        seconds = time.monotonic() - started
        if done == done_before or not seconds:
            return text
        if items > items_before:
            text += f", {quantity((items - items_before) / seconds)} {self._items}/s"
        return text + f", {duration((planned - done) * seconds / (done - done_before))} left" * (done < planned)


@contextmanager
def progress_display(steps: str, items: str, shown: bool = True) -> Iterator[Update]:
    pace = _Pace(steps, items)
    with _display(shown, BarColumn(20), TaskProgressColumn()) as show:

        def update(done: int, planned: int, count: int, remark: str = "") -> None:
            words = pace.words(done, planned, count)
            show(f"{words}; {remark}" if remark else words, done, planned)

        yield update


@contextmanager
def status_display(shown: bool = True) -> Iterator[Callable[[str], None]]:
    """For work whose length is not known."""
    with _display(shown, TimeElapsedColumn()) as show:
        yield lambda words: show(words, 0, None)


@contextmanager
def _display(shown: bool, *columns: ProgressColumn) -> Iterator[Callable[[str, int, int | None], None]]:
    """What it yields takes the words, and the steps done and planned."""
    console = Console(stderr=True)
    if shown and (find_spec("ipywidgets") if console.is_jupyter else console.is_terminal):
        columns = (*columns, TextColumn("{task.description}", markup=False))
        with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as bar:
            task = bar.add_task("starting", total=None)
            yield lambda words, done, planned: bar.update(task, completed=done, total=planned, description=words)
        return
    due = time.monotonic() + _LOG_SECONDS / 2

    def log(words: str, done: int, planned: int | None) -> None:
        nonlocal due
        if shown and time.monotonic() > due:
            print(words, file=sys.stderr, flush=True)
            due = time.monotonic() + _LOG_SECONDS

    yield log
