"""Which task a dead worker is counted against. The crew is imitated, since on Ray a race decides these cases."""

from collections import deque

import pytest

from masw_dist.distributed.actors import Actors
from masw_dist.distributed.crew import ATTEMPTS, Actor, Died
from masw_dist.errors import MaswError


class Crew:
    """An actor that holds the fatal task dies before any of its answers has left. A new one takes its place."""

    def __init__(self, size, fatal, deaths):
        self.actors, self.deaths = set(), 0
        self._size, self._fatal, self._most_deaths = size, fatal, deaths
        self._calls = deque()

    def call(self, actor, method, task, then):
        self._calls.append((actor, task, then))

    def listen(self, seconds):
        if len(self.actors) < self._size:
            self.actors.add(actor := Actor(None, host="host", ready=True))
            self.on_ready(actor)
            return
        is_fatal = any(own is self._calls[0][0] and task == self._fatal for own, task, _ in self._calls)
        actor, task, then = self._calls.popleft()
        if actor not in self.actors:
            return
        if is_fatal and self.deaths < self._most_deaths:
            self.deaths += 1
            then(actor, Died(""))
        else:
            then(actor, (task, 0.0))

    def release(self, actor):
        self.actors.discard(actor)

    def ignore(self, *arguments):
        pass

    review = resize = say_once = check_again = ignore


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize("fatal", [0, 1, 2, 17, 39])
def test_the_task_that_kills_its_workers_is_named_and_not_its_neighbour(workers, fatal):
    crew = Crew(workers, fatal, deaths=100)
    with pytest.raises(MaswError, match=f"^{fatal} failed {ATTEMPTS} times"):
        list(Actors(crew).run(range(40), 40))
    assert crew.deaths <= ATTEMPTS + 1


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_after_fewer_deaths_each_task_is_done_once(workers):
    crew = Crew(workers, 17, deaths=ATTEMPTS - 1)
    assert sorted(done.result for done in Actors(crew).run(range(40), 40)) == list(range(40))
    assert crew.deaths == ATTEMPTS - 1
