"""Feed tasks to Ray actors, replace those that die, and follow a cluster as it grows."""

import gc
import logging
import socket
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from masw_dist.errors import InputError, MaswError, brief
from masw_dist.store.claim import Claim

_IN_FLIGHT = 2  # calls to each actor, so that it never waits for the driver
_ATTEMPTS = 4
_REVIEW_SECONDS = 1.0
_IDLE_SECONDS = 15.0  # an actor without work for this long is released, since it holds its node
_PATIENCE_SECONDS = 30.0

_log = logging.getLogger("masw")


class _Worker:
    """Errors come back as values, without Ray's wrapping."""

    def __init__(self, routine: Callable[[Any], Any]) -> None:
        import pyarrow

        pyarrow.set_cpu_count(1)
        gc.set_threshold(100_000)  # loading the kernels makes many objects, and no garbage
        self._routine = routine

    def prepare(self, claim: Claim, warm_up: Callable[[], None]) -> Exception | None:
        return _look_for_folder(claim) or _attempt(warm_up)

    def do(self, task: Any) -> Any:
        return _attempt(self._routine, task)


def _attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except MaswError as error:
        return error
    except Exception as error:
        return RuntimeError(f"{type(error).__name__}: {brief(error, 300)}")


def _look_for_folder(claim: Claim) -> Exception | None:
    seen = _attempt(claim.is_current)
    if seen is True:
        return None
    return InputError(
        f"A worker on {socket.gethostname()} cannot see {claim.folder}{f' ({seen})' if seen else ''}. "
        "Give --out a folder that every node mounts at the same path, or an s3:// URI that every node can reach."
    )


@dataclass(eq=False)
class _Actor:
    handle: Any
    ready: bool = False
    calls: deque[Any] = field(default_factory=deque)  # its tasks, oldest first
    last_used: float = 0.0


class Actors:
    def __init__(
        self, ray: Any, routine: Callable[[Any], Any], claim: Claim, warm_up: Callable[[], None], limit: int | None
    ) -> None:
        self._ray, self._claim, self._limit = ray, claim, limit
        self._routine, self._warm_up = ray.put(routine), ray.put(warm_up)
        self._kind = ray.remote(num_cpus=1)(_Worker)
        self._actors: set[_Actor] = set()
        # Completions arrive through callbacks: ray.wait would cost time in proportion to the calls in flight.
        self._events: SimpleQueue[tuple[_Actor, Any, Future[Any]]] = SimpleQueue()
        self._retries: deque[Any] = deque()
        self._failures: Counter[str] = Counter()
        self._fresh: Iterator[Any] = iter(())
        self._unsent = 0

    @property
    def workers(self) -> int:
        return max(1, sum(actor.ready for actor in self._actors))

    def check_nodes(self) -> None:
        """Before any work: every node that could get an actor sees the folder."""
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy as OnNode

        look = self._ray.remote(num_cpus=0)(_look_for_folder)
        nodes = [node["NodeID"] for node in self._ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
        for answer in [look.options(scheduling_strategy=OnNode(node, soft=True)).remote(self._claim) for node in nodes]:
            if error := _attempt(self._ray.get, answer):
                raise error if isinstance(error, MaswError) else MaswError(f"A node cannot run masw: {error}")

    def run(self, tasks: Iterable[Any], count: int) -> Iterator[tuple[Any, Any]]:
        self._fresh, self._unsent = iter(tasks), count
        started, reviewed, warned = time.monotonic(), -_REVIEW_SECONDS, False
        while count:
            if (now := time.monotonic()) - reviewed >= _REVIEW_SECONDS:
                self._review(count, reviewed := now)
                if not warned and now - started > _PATIENCE_SECONDS and not any(a.ready for a in self._actors):
                    _log.warning("Waiting for a free CPU on the Ray cluster.")
                    warned = True
            try:
                actor, task, future = self._events.get(timeout=_REVIEW_SECONDS)
            except Empty:
                continue
            if actor not in self._actors:
                continue
            if (death := future.exception()) is not None:
                self._replace(actor, death)
                continue
            outcome = future.result()
            if isinstance(outcome, MaswError):
                raise outcome
            if not actor.ready:
                if outcome is not None:
                    raise MaswError(f"A worker failed to start with {outcome}")
                actor.ready, actor.last_used = True, now
                del self._failures["Starting a worker"]
                self._feed(actor)
                continue
            actor.calls.remove(task)
            actor.last_used = now
            if isinstance(outcome, Exception):
                self._count_failure(str(task), outcome)
                self._retries.append(task)
            self._feed(actor)
            if not isinstance(outcome, Exception):
                count -= 1
                yield task, outcome

    def _review(self, unfinished: int, now: float) -> None:
        """A few actors beyond the cluster's CPUs stay pending: that is what makes it grow."""
        cpus = 0 if self._limit else int(self._ray.cluster_resources().get("CPU", 0))
        wanted = min(self._limit or cpus + max(1, cpus // 4), unfinished)
        for actor in list(self._actors):
            self._feed(actor, most=1)
            spare = len(self._actors) > wanted and not actor.calls
            if spare and now - actor.last_used > _IDLE_SECONDS:
                self._release(actor)
        while len(self._actors) < wanted:
            actor = _Actor(self._kind.remote(self._routine), last_used=now)
            self._actors.add(actor)
            self._watch(actor, None, actor.handle.prepare.remote(self._claim, self._warm_up))

    def _feed(self, actor: _Actor, most: int = _IN_FLIGHT) -> None:
        # Near the end nothing is queued behind a running call, where it could not move to an idle actor.
        while actor.ready and len(actor.calls) < (most if self._unsent > len(self._actors) else 1):
            if self._retries:
                task = self._retries.popleft()
            elif self._unsent:
                task, self._unsent = next(self._fresh), self._unsent - 1
            else:
                return
            actor.calls.append(task)
            self._watch(actor, task, actor.handle.do.remote(task))

    def _watch(self, actor: _Actor, task: Any, reference: Any) -> None:
        reference.future().add_done_callback(lambda future, _=reference: self._events.put((actor, task, future)))

    def _replace(self, actor: _Actor, death: BaseException) -> None:
        self._release(actor)
        self._retries.extend(actor.calls)
        cause = f"its worker died. {brief(' '.join(str(death).split()), 500)}"
        if actor.calls:
            self._count_failure(str(actor.calls[0]), cause)
        elif not actor.ready:  # a lost node takes several starting actors with it
            self._count_failure("Starting a worker", cause, _ATTEMPTS * (len(self._actors) + 1))

    def _count_failure(self, what: str, cause: object, attempts: int = _ATTEMPTS) -> None:
        self._failures[what] += 1
        if self._failures[what] >= attempts:
            raise MaswError(f"{what} failed {self._failures[what]} times. The last time: {cause}")

    def _release(self, actor: _Actor) -> None:
        self._actors.remove(actor)
        self._ray.kill(actor.handle)

    def close(self) -> None:
        for actor in list(self._actors):
            self._release(actor)
