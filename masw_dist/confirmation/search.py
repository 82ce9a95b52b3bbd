"""Try each candidate in turn: a short screen that can only drop it, and then fresh trials that alone can pass it.

Workers run ahead of the turn, but results are read in order and any that one process would not have sought are
ignored. So the verdicts do not depend on the workers.
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from masw_dist.confirmation.candidates import Candidate
from masw_dist.confirmation.promises import Evidence, pooled
from masw_dist.confirmation.trials import SCREEN, Refusal, Task, fresh_batches
from masw_dist.confirmation.workers import Workers
from masw_dist.trial.space import Size

Progress = Callable[[int, Candidate, int], None]  # the candidate's number from 1, itself, and its fresh trials so far

_TASKS_A_WORKER = 3  # at a time, so that few wait for the slowest


class Verdict(NamedTuple):
    candidate: Candidate
    found: Evidence | Refusal  # of the fresh trials alone if it had them all, or else of every trial
    is_confirmed: bool = False

    @property
    def is_far_off(self) -> bool:
        return isinstance(self.found, Refusal) or self.found.weakest.excess > 1


class Search:
    def __init__(self, candidates: Iterator[Candidate], workers: Workers, trials: int, progress: Progress) -> None:
        self._candidates = candidates
        self._workers = workers
        self._trials = trials
        self._progress = progress
        self._queue: deque[Candidate] = deque()
        self._given_up: set[tuple[float, Size]] = set()
        self._results: dict[Task, Evidence | Refusal] = {}

    def verdicts(self) -> Iterator[Verdict]:
        """Up to the first that is confirmed. Once a layout is far off, the weaker ones of its tier are passed over."""
        number = 0
        while self.has_more():
            number += 1
            verdict = self._judge(number, self._queue[0])
            self._queue.popleft()
            if verdict.is_far_off:
                self._given_up.add(verdict.candidate.tier)
            yield verdict
            if verdict.is_confirmed:
                return

    def has_more(self) -> bool:
        return bool(self._upcoming(1))

    def _upcoming(self, count: int) -> list[Candidate]:
        self._queue = deque(own for own in self._queue if own.tier not in self._given_up)
        further = (own for own in self._candidates if own.tier not in self._given_up)
        self._queue.extend(islice(further, max(0, count - len(self._queue))))
        return list(self._queue)

    def _judge(self, number: int, candidate: Candidate) -> Verdict:
        self._progress(number, candidate, 0)
        screened = self._result([Task(own, SCREEN) for own in self._upcoming(self._at_a_time)])
        if isinstance(screened, Refusal) or screened.is_clear_failure:
            return Verdict(candidate, screened)
        tasks = [Task(candidate, (batch,)) for batch in fresh_batches(self._trials)]
        fresh: list[Evidence] = []
        for place in range(len(tasks)):
            if (so_far := pooled([screened, *fresh])).is_clear_failure:
                return Verdict(candidate, so_far)
            found = self._result(tasks[place:])
            if isinstance(found, Refusal):
                return Verdict(candidate, found)
            fresh = [pooled([*fresh, found])]
            self._progress(number, candidate, fresh[0].trials)
        return Verdict(candidate, fresh[0], fresh[0].weakest.is_kept)

    @property
    def _at_a_time(self) -> int:
        count = self._workers.count
        return 1 if count == 1 else count * _TASKS_A_WORKER

    def _result(self, tasks: list[Task]) -> Evidence | Refusal:
        """Of the first task. Those after it are likely to be wanted next."""
        if tasks[0] not in self._results:
            waiting = [task for task in tasks if task not in self._results]
            self._results.update(self._workers.run(waiting[: self._at_a_time]))
        return self._results.pop(tasks[0])
