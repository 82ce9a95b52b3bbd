"""Feed tasks to a crew of actors. A task that fails is tried again, and one that is late is given to another as well.

The second is the backup task of MapReduce (Dean and Ghemawat, 2004). It covers a silent host, a frozen process and a
host that is cut off from the store alike, and costs a slow but healthy worker nothing: the first result is used.
"""

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from masw_dist.distributed.crew import ATTEMPTS, Actor, Crew, Died
from masw_dist.distributed.timesheet import Done
from masw_dist.errors import MaswError
from masw_dist.store.waiting import OutageError, working_clock

_IN_FLIGHT = 2  # calls to each actor, so that it never waits for the driver
_REVIEW_SECONDS = 1.0
_LATE_SECONDS = 10.0  # at least
_LATE_FACTOR = 4  # times the longest task so far
_MOST_HOLDERS = ATTEMPTS - 1  # a very long task must not take every worker, nor one lost host all of its attempts


@dataclass(eq=False)
class _Ticket:
    task: Any
    holders: list[Actor] = field(default_factory=list)  # in the order that they got it
    failures: int = 0
    suspect: bool = False  # a worker died while holding it
    finished: float = math.inf  # when

    @property
    def done(self) -> bool:
        return self.finished < math.inf

    @property
    def needs_a_worker(self) -> bool:
        return not self.done and len(self.holders) < _MOST_HOLDERS and all(actor.late for actor in self.holders)


class Actors:
    """A `pool.Pool`."""

    def __init__(self, crew: Crew) -> None:
        self._crew = crew
        crew.on_ready = self._feed
        self._fresh: Iterator[Any] = iter(())
        self._unsent = 0
        self._again: deque[_Ticket] = deque()
        self._done: deque[Done] = deque()
        self._longest = 0.0
        self._review_due = 0.0

    @property
    def workers(self) -> int:
        return max(1, sum(actor.ready and not actor.late for actor in self._crew.actors))

    def run(self, tasks: Iterable[Any], count: int) -> Iterator[Done]:
        self._fresh = iter(tasks)
        self._unsent = count
        self._share_out(count)
        while count:
            if time.monotonic() >= self._review_due:
                self._crew.review()
                self._find_late()
                self._share_out(count)
                self._review_due = time.monotonic() + _REVIEW_SECONDS
            self._crew.listen(_REVIEW_SECONDS)
            while self._done:
                count -= 1
                yield self._done.popleft()

    def _find_late(self) -> None:
        allowed = max(_LATE_SECONDS, _LATE_FACTOR * self._longest)
        now = working_clock()
        ready = [actor for actor in self._crew.actors if actor.ready]
        for actor in ready:
            actor.late = bool(actor.tickets) and now - actor.since > allowed
        late = [actor for actor in ready if actor.late]
        self._again = deque(dict.fromkeys([*self._again, *(ticket for actor in late for ticket in actor.tickets)]))
        for actor in late:
            # Others did its tasks a while ago, and a new actor may make better use of its CPU.
            if all(now - ticket.finished > allowed for ticket in actor.tickets):
                self._drop(actor)
        if late and all(now - actor.since > 2 * allowed and actor.late for actor in ready):
            self._crew.add_stand_in()
        elif any(not (actor.late or actor.stand_in) for actor in ready):
            for stand_in in [actor for actor in ready if actor.stand_in]:
                self._drop(stand_in)

    def _share_out(self, unfinished: int) -> None:
        """Give each idle actor a task, starting on the hosts where none is late."""
        self._crew.resize(unfinished)
        doubtful = {actor.host for actor in self._crew.actors if actor.late}
        for actor in sorted(self._crew.actors, key=lambda actor: actor.host in doubtful):
            self._feed(actor, most=1)

    def _feed(self, actor: Actor, most: int = _IN_FLIGHT) -> None:
        while actor.ready and len(actor.tickets) < (most if self._may_queue(actor) else 1):
            if (ticket := self._next_ticket()) is None:
                return
            if not actor.tickets:
                actor.since = working_clock()
            actor.tickets.append(ticket)
            ticket.holders.append(actor)
            self._crew.call(actor, "do", ticket.task, then=partial(self._on_outcome, ticket))

    def _may_queue(self, actor: Actor) -> bool:
        """Near the end nothing waits behind a running call, where it could not move to an idle actor.

        A task that goes again goes alone. A dying worker can lose its last answer too, so only then is the cause known.
        """
        is_near_end = self._unsent <= len(self._crew.actors)
        return not (is_near_end or self._again or any(ticket.suspect for ticket in actor.tickets))

    def _next_ticket(self) -> _Ticket | None:
        while self._again:
            if (ticket := self._again.popleft()).needs_a_worker:
                return ticket
        if not self._unsent:
            return None
        self._unsent -= 1
        return _Ticket(next(self._fresh))

    def _on_outcome(self, ticket: _Ticket, actor: Actor, outcome: Any) -> None:
        if isinstance(outcome, Died):
            self._crew.say_once(("died", actor.host), f"A worker on {actor.host} was lost. Others take its shards.")
            if len(actor.tickets) == 1:
                self._count_failure(ticket, actor, outcome)
            for held in actor.tickets:
                held.suspect = True
            self._drop(actor)
            self._crew.check_again(actor.host)
            return
        actor.tickets.remove(ticket)
        ticket.holders.remove(actor)
        actor.late = False
        actor.since = working_clock()
        if isinstance(outcome, Exception):
            self._count_failure(ticket, actor, outcome)
            self._again.append(ticket)
        elif not ticket.done:
            self._accept(ticket, *outcome)
        self._feed(actor)

    def _accept(self, ticket: _Ticket, result: Any, seconds: float) -> None:
        ticket.finished = working_clock()
        self._longest = max(self._longest, seconds)
        self._done.append(Done(ticket.task, result, seconds))
        for host in {actor.host for actor in ticket.holders if actor.late}:
            self._crew.say_once(("late", host), f"{ticket.task} was late on {host}, so another worker did it.")

    def _count_failure(self, ticket: _Ticket, actor: Actor, cause: Exception | Died) -> None:
        if ticket.done:
            return
        if isinstance(cause, OutageError):  # it has lasted for minutes, in which no other worker got through
            raise OutageError(f"On {actor.host}: {cause}")
        if isinstance(cause, MaswError):
            raise cause
        ticket.failures += 1
        if ticket.failures >= ATTEMPTS:
            raise MaswError(f"{ticket.task} failed {ticket.failures} times. The last time, on {actor.host}: {cause}")

    def _drop(self, actor: Actor) -> None:
        self._crew.release(actor)
        while actor.tickets:
            ticket = actor.tickets.popleft()
            ticket.holders.remove(actor)
            self._again.append(ticket)
