"""Progress on stderr, with the rate and the time left: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from masw_dist.quantities import duration, quantity

Update = Callable[[int, int, int], None]  # steps done, steps planned, items done

_LOG_SECONDS = 10.0


class _Pace:
    """Measured from the first update, so that work resumed from an earlier run does not count."""

    def __init__(self, steps: str, items: str) -> None:
        self._steps, self._items = steps, items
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
    console = Console(stderr=True)
    pace = _Pace(steps, items)
    if shown and (find_spec("ipywidgets") if console.is_jupyter else console.is_terminal):
        columns = (BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}"))
        with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as bar:
            task = bar.add_task("starting", total=None)
            yield lambda *at: bar.update(task, completed=at[0], total=at[1], description=pace.words(*at))
        return
    due = time.monotonic() + _LOG_SECONDS / 2

    def log(done: int, planned: int, count: int) -> None:
        nonlocal due
        words = pace.words(done, planned, count)
        if shown and time.monotonic() > due:
            print(words, file=sys.stderr, flush=True)
            due = time.monotonic() + _LOG_SECONDS

    yield log
