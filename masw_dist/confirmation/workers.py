"""Tasks run in this process until the work ahead is worth starting Ray for, and from then on Ray."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack

from masw_dist.confirmation.promises import Evidence
from masw_dist.confirmation.trials import Refusal, Simulator, Task
from masw_dist.distributed.pool import Pool, local_workers, open_pool
from masw_dist.distributed.settings import RaySettings

_LEAST_TIMED = 400  # trials: fewer would mostly time the setting up


class Workers:
    def __init__(self, simulator: Simulator, settings: RaySettings, stack: ExitStack, trials: int) -> None:
        """`stack` closes the pool. `trials` is the number that a design must pass."""
        self._simulator = simulator
        self._settings = settings
        self._stack = stack
        self._trials = trials
        self._seconds = 0.0
        self._seconds_a_trial = 0.0
        self._pool = self._open()

    @property
    def count(self) -> int:
        return max(1, self._pool.workers)

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Evidence | Refusal]]:
        """In any order."""
        if self._is_alone and local_workers(self._settings, self._seconds_ahead) != 0:
            self._pool = self._open()
        for task, result, seconds in self._pool.run(tasks, len(tasks)):
            self._seconds += seconds
            if isinstance(result, Evidence) and result.trials >= _LEAST_TIMED:
                self._seconds_a_trial = seconds / result.trials
            yield task, result

    @property
    def _seconds_ahead(self) -> float:
        """On one core: as long again as the search has taken, or else the trials that one design must pass."""
        return max(self._seconds, self._seconds_a_trial * self._trials)

    def _open(self) -> Pool:
        seconds = self._seconds_ahead
        self._is_alone = local_workers(self._settings, seconds) == 0
        return self._stack.enter_context(open_pool(self._settings, seconds, self._simulator, None, _nothing))


def _nothing() -> None:
    """Simulation has no kernels to compile."""
