"""The time that a run has spent working, which is what its time limit counts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from masw_dist.store.record import Record
from masw_dist.store.waiting import working_clock

Routine = Callable[[Any], Any]


class Done(NamedTuple):
    task: Any
    result: Any
    seconds: float  # that the attempt which gave this result spent working


def timed(routine: Routine, task: Any) -> tuple[Any, float]:
    started = working_clock()
    result = routine(task)
    return result, working_clock() - started


class Timesheet:
    """Adds to a record's seconds each moment in which the driver, or a shard whose result was used, was at work.

    Work done side by side counts once. Waiting for a host, a store or a free CPU is in nobody's span, so it is free.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._opened = working_clock()
        self._spans: list[tuple[float, float]] = []  # disjoint, and in order

    def add(self, seconds: float) -> None:
        """Work of this length has just ended."""
        end = working_clock()
        start = max(end - seconds, self._opened)
        counted = 0.0
        while self._spans and self._spans[-1][1] >= start:
            earlier_start, earlier_end = self._spans.pop()
            counted += earlier_end - earlier_start
            start = min(start, earlier_start)
        self._spans.append((start, end))
        self._record.seconds += end - start - counted

    @contextmanager
    def working(self) -> Iterator[None]:
        started = working_clock()
        yield
        self.add(working_clock() - started)
