"""Wait for a store that has stopped answering, and keep that time apart from the time spent working."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from masw_dist.errors import MaswError
from masw_dist.quantities import duration

Value = TypeVar("Value")

PATIENCE_SECONDS = 300.0
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 4.0
_USUAL_SECONDS = 1.0  # whatever a call to a store takes beyond this is waiting


class OutageError(MaswError):
    """A store does not answer, for a reason that may pass."""


class _ThisThread(threading.local):
    waited = 0.0
    patient = True


_thread = _ThisThread()


def working_clock() -> float:
    """Seconds, on a clock that stands still while this thread waits for a store."""
    return time.monotonic() - _thread.waited


@contextmanager
def off_the_clock() -> Iterator[None]:
    """For one call to a store."""
    started = working_clock()
    try:
        yield
    finally:
        _thread.waited += max(0.0, working_clock() - started - _USUAL_SECONDS)


def outlasting_outages(action: Callable[[], Value], store: str) -> Value:
    """Repeat an action until the store answers, or patience runs out."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    pause = _FIRST_PAUSE
    while True:
        try:
            return action()
        except OutageError:
            if not _thread.patient or time.monotonic() > deadline:
                raise
        if pause == _FIRST_PAUSE:
            message = f"{store} does not answer. Trying again for up to {duration(PATIENCE_SECONDS)}."
            logging.getLogger("masw").warning(message)
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE)


@contextmanager
def without_retries() -> Iterator[None]:
    before = _thread.patient
    _thread.patient = False
    try:
        yield
    finally:
        _thread.patient = before
