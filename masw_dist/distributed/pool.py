"""A pool runs one routine over many tasks, in this process or on Ray actors."""

import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from threading import Thread, Timer
from typing import Any, Protocol

from masw_dist.cores import usable_cores
from masw_dist.distributed.launch import callers_ray, connected
from masw_dist.distributed.settings import RaySettings
from masw_dist.distributed.timesheet import Done, Routine, timed
from masw_dist.errors import MaswError, brief
from masw_dist.store.claim import Claim

RAY_START_SECONDS = 4.0  # until its actors have loaded their kernels
CORES_OF_AN_UNKNOWN_CLUSTER = 1_000
_LOADING_SECONDS = 4.0  # kernels that take longer than this were not in the cache


class Pool(Protocol):
    @property
    def workers(self) -> int: ...

    def run(self, tasks: Iterable[Any], count: int) -> Iterator[Done]:
        """Each of the `count` tasks once, in any order. A task may be carried out more than once."""


class _InProcess:
    workers = 1

    def __init__(self, routine: Routine) -> None:
        self._routine = routine

    def run(self, tasks: Iterable[Any], count: int) -> Iterator[Done]:
        for task in tasks:
            try:
                result, seconds = timed(self._routine, task)
            except MaswError:
                raise
            except Exception as error:
                raise MaswError(f"{task} failed with {type(error).__name__}: {brief(error, 300)}") from error
            yield Done(task, result, seconds)


def local_workers(settings: RaySettings, seconds: float) -> int | None:
    """How many actors to start for this much work on one core: 0 for none, None for all that a cluster has."""
    if settings.workers is not None or settings.address != "local":
        return settings.workers
    if ray := callers_ray():
        cores = int(ray.cluster_resources().get("CPU", 0)) or None  # one without any has yet to grow
        return cores if seconds >= RAY_START_SECONDS else 0
    cores = usable_cores()
    saved = seconds - seconds / cores
    return cores if saved > RAY_START_SECONDS else 0


def _announcing(warm_up: Callable[[], None]) -> None:
    message = "Compiling for this processor. That takes up to a minute, and later runs of this kind skip it."
    notice = Timer(_LOADING_SECONDS, logging.getLogger("masw").info, [message])
    notice.daemon = True
    notice.start()
    try:
        warm_up()
    finally:
        notice.cancel()


@contextmanager
def open_pool(
    settings: RaySettings, seconds: float, routine: Routine, claim: Claim | None, warm_up: Callable[[], None]
) -> Iterator[Pool]:
    """`warm_up` compiles the kernels. It runs while Ray starts and ends before any actor does, so none compiles.

    `claim` is None for work that writes no file, whose workers need not see any folder.
    """
    workers = local_workers(settings, seconds)
    if workers == 0:
        _announcing(warm_up)
        yield _InProcess(routine)
        return
    from masw_dist.distributed.actors import Actors
    from masw_dist.distributed.crew import Crew

    warming: Future[None] = Future()

    def warm() -> None:
        try:
            _announcing(warm_up)
            warming.set_result(None)
        except BaseException as error:
            warming.set_exception(error)

    private = settings.address == "local" and not callers_ray()
    # A daemon, so that Ctrl-C need not wait for the compiler.
    with connected(settings.address, workers or 1, meanwhile=Thread(target=warm, daemon=True).start) as ray:
        warming.result()
        limit = workers if private else settings.workers
        with closing(Crew(ray, routine, claim, warm_up, limit)) as crew:
            yield Actors(crew)
