"""A run's Ray actors: start as many as are of use, check each before it gets work, and release them."""

import logging
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import cache, partial
from queue import Empty, SimpleQueue
from typing import Any

from masw_dist.distributed import worker
from masw_dist.distributed.head import Head
from masw_dist.distributed.timesheet import Routine
from masw_dist.errors import InputError, MaswError, brief
from masw_dist.store import waiting
from masw_dist.store.claim import Claim

ATTEMPTS = 4
_IDLE_SECONDS = 15.0  # an actor without work for this long is released, since it holds its node
_PATIENCE_SECONDS = 30.0

_own_checksums = cache(worker.source_checksums)  # the files may change later, and this process's code does not


@dataclass(eq=False)
class Actor:
    handle: Any
    stand_in: bool = False
    host: str = ""  # once it has introduced itself
    objection: MaswError | None = None  # why it may not work. It is kept, so that no other actor takes its CPU
    ready: bool = False
    late: bool = False
    tickets: deque[Any] = field(default_factory=deque)  # for its calls in flight, oldest first
    since: float = field(default_factory=waiting.working_clock)  # when it last began or ended a task


@dataclass(frozen=True)
class Died:
    """The outcome of each call to an actor that has died."""

    cause: str

    def __str__(self) -> str:
        return f"its worker died. {self.cause}"


Handler = Callable[[Actor, Any], None]


class Crew:
    def __init__(
        self, ray: Any, routine: Routine, claim: Claim | None, warm_up: Callable[[], None], limit: int | None
    ) -> None:
        ray.cloudpickle.register_pickle_by_value(worker)
        self.actors: set[Actor] = set()
        self.on_ready: Callable[[Actor], None] = lambda actor: None
        self._ray = ray
        self._claim = claim
        self._limit = limit
        self._kind = ray.remote(num_cpus=1)(worker.Worker)
        self._checksums = ray.put(_own_checksums())
        self._preparation = [ray.put(routine), ray.put(warm_up)]
        self._head = Head(ray)
        # Answers arrive through callbacks: ray.wait would cost time in proportion to the calls in flight.
        self._answers: SimpleQueue[tuple[Actor, Handler, Future[Any]]] = SimpleQueue()
        self._unwanted: list[Actor] = []  # released, and not yet killed
        self._cut_off: list[Actor] = []  # from the store, and to be asked again
        self._failed_starts = 0
        self._most_actors = 0
        self._last_staffed = time.monotonic()
        self._said: set[object] = set()

    def call(self, actor: Actor, method: str, *arguments: Any, then: Handler) -> None:
        """`then` gets the outcome during a later `listen`, unless the actor has been released."""
        reference = getattr(actor.handle, method).remote(*arguments)
        reference.future().add_done_callback(lambda future, _=reference: self._answers.put((actor, then, future)))

    def listen(self, seconds: float) -> None:
        """Handle the next answer, if one comes in this time."""
        try:
            actor, then, future = self._answers.get(timeout=seconds)
        except Empty:
            return
        if actor not in self.actors:
            return
        if (error := future.exception()) is None:
            then(actor, future.result())
        else:
            self.release(actor)
            then(actor, Died(brief(" ".join(str(error).split()), 500)))

    def say_once(self, topic: object, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            logging.getLogger("masw").warning(message)

    def review(self) -> None:
        """To be called about once a second."""
        self._head.ask()
        self._head.require_not_lost()
        if not self._head.answers:
            return
        self._kill_unwanted()
        while self._cut_off:
            self._look_for_folder(self._cut_off.pop())
        self._require_workers()

    def resize(self, unfinished: int) -> None:
        """A few actors beyond the cluster's CPUs stay pending: that is what makes it grow."""
        regular = [actor for actor in self.actors if not actor.stand_in]
        cpus = self._head.cpus
        useful = min(self._limit or cpus + max(1, cpus // 4), unfinished)
        useless = sum(actor.late or actor.objection is not None for actor in regular)
        wanted = max(useful, min(useful + useless, cpus))
        long_ago = waiting.working_clock() - _IDLE_SECONDS
        idle = [actor for actor in regular if not (actor.tickets or actor.objection) and actor.since < long_ago]
        idle.sort(key=lambda actor: actor.ready)
        for actor in idle[: max(0, len(regular) - wanted)]:
            self.release(actor)
        if self._head.answers:
            for _ in range(wanted - len(regular)):
                self._introduce(Actor(self._kind.remote()))

    def add_stand_in(self) -> None:
        """An actor on the driver's own node. It asks for no CPU, since actors that do not answer may hold them all."""
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        if self._head.answers and not any(actor.stand_in for actor in self.actors):
            here = NodeAffinitySchedulingStrategy(self._ray.get_runtime_context().get_node_id(), soft=True)
            handle = self._kind.options(num_cpus=0, scheduling_strategy=here).remote()
            self._introduce(Actor(handle, stand_in=True))

    def check_again(self, host: str) -> None:
        """Its idle actors may be dead too, and must not be handed one task in turn until that has failed too often."""
        for actor in self.actors:
            if actor.host == host and actor.ready and not actor.tickets:
                actor.ready = False
                self._look_for_folder(actor)

    def release(self, actor: Actor) -> None:
        if actor in self.actors:
            self.actors.remove(actor)
            self._unwanted.append(actor)

    def close(self) -> None:
        self._unwanted += self.actors
        self.actors.clear()
        if self._head.answers:
            self._head.ask()
        if self._head.answers:
            self._kill_unwanted()

    def _kill_unwanted(self) -> None:
        while self._unwanted:
            self._ray.kill(self._unwanted.pop().handle)

    # An actor starts in three steps: its code is compared, it looks for the folder, and it loads the kernels.

    def _introduce(self, actor: Actor) -> None:
        self.actors.add(actor)
        self._most_actors = max(self._most_actors, len(self.actors))
        self._start_step(actor, "introduce", self._checksums, then=self._on_introduction)

    def _on_introduction(self, actor: Actor, answer: tuple[str, list[str]]) -> None:
        actor.host, differences = answer
        if not differences:
            self._look_for_folder(actor)
            return
        more = f" and {len(differences) - 1} more" if len(differences) > 1 else ""
        actor.objection = InputError(
            f"The masw on {actor.host} is not the one that this run started with (it differs in {differences[0]}"
            f"{more}), so it gets no work. Install the same version on every node."
        )
        self.say_once(("code", actor.host), str(actor.objection))

    def _look_for_folder(self, actor: Actor) -> None:
        if self._claim is None:
            self._prepare(actor)
        else:
            self._start_step(actor, "sees", self._claim, then=self._on_sight)

    def _prepare(self, actor: Actor) -> None:
        actor.objection = None
        self._start_step(actor, "prepare", *self._preparation, then=self._on_preparation)

    def _on_sight(self, actor: Actor, seen: bool | Exception) -> None:
        assert self._claim is not None
        folder = self._claim.folder
        if seen is True:
            self._prepare(actor)
        elif isinstance(seen, waiting.OutageError):
            actor.objection = waiting.OutageError(f"On {actor.host}: {seen}")
            self._cut_off.append(actor)
            self.say_once(("store", actor.host), f"{actor.host} cannot reach {folder}, and gets no work until it can.")
        else:
            self._claim.require_current()  # or it is this run that is out of place
            cause = f" ({seen})" if seen else ""
            raise InputError(
                f"A worker on {actor.host} cannot see {folder}{cause}. Give --out a folder that every node mounts "
                "at the same path, or an s3:// URI that every node can reach."
            )

    def _on_preparation(self, actor: Actor, error: Exception | None) -> None:
        if isinstance(error, MaswError):
            raise error
        if error is not None:
            raise MaswError(f"A worker on {actor.host} failed to start with {error}")
        actor.ready = True
        actor.since = waiting.working_clock()
        self._failed_starts = 0
        self.on_ready(actor)

    def _start_step(self, actor: Actor, method: str, *arguments: Any, then: Handler) -> None:
        self.call(actor, method, *arguments, then=partial(self._unless_dead, then))

    def _unless_dead(self, then: Handler, actor: Actor, outcome: Any) -> None:
        if not isinstance(outcome, Died):
            then(actor, outcome)
            return
        self._failed_starts += 1
        if self._failed_starts >= ATTEMPTS * self._most_actors:  # a lost node takes several with it
            where = f" on {actor.host}" if actor.host else ""
            raise MaswError(f"Starting a worker failed {self._failed_starts} times, last{where}: {outcome.cause}")

    def _require_workers(self) -> None:
        """End a run that only has workers that may not work. One that has none at all waits for the cluster."""
        if any(actor.host and not actor.objection for actor in self.actors):
            self._last_staffed = time.monotonic()
            return
        waited = time.monotonic() - self._last_staffed
        objections = [actor.objection for actor in self.actors if actor.objection]
        outages = [objection for objection in objections if isinstance(objection, waiting.OutageError)]
        if outages:
            if waited > waiting.PATIENCE_SECONDS:
                raise outages[0]
        elif objections:
            if len(objections) >= self._head.cpus or waited > _PATIENCE_SECONDS:
                raise objections[0]
        elif waited > _PATIENCE_SECONDS:
            self.say_once("no CPU", "Waiting for a free CPU on the Ray cluster.")
