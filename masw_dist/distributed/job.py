"""What `distributed` needs to know of a job. A search is one, and a sensitivity analysis another."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol

from masw_dist.store.record import AHEAD, File, Record, Shard


class Task(NamedTuple):
    number: int
    description: Any  # the job's own
    ahead: bool = False  # of the saved plan

    @property
    def stem(self) -> str:
        """How the name of its file must start."""
        return f"shards/{self.number:06d}{AHEAD if self.ahead else ''}"

    def __str__(self) -> str:
        return f"Shard {self.number}"


class WorkLeft(NamedTuple):
    """Estimates, in seconds of one core."""

    planned: float  # in the shards that are planned and not done
    later: float = 0.0  # that further rounds may take, if they use all the time allowed


class Job(Protocol):
    """Numbered shards, planned in rounds. It stays on the driver: only `routine()` and `warm_up()` go to workers."""

    @property
    def record(self) -> Record:
        """The job may set its `remark` at any time."""

    @property
    def planned(self) -> int:
        """The shards of every round so far."""

    def descriptions(self) -> Iterable[Any]:
        """One for each planned shard. Their order numbers them, so it must be the same on resuming."""

    def work_left(self) -> WorkLeft:
        """As of the record. It may be asked at any time, and takes time in proportion to the plan."""

    def warm_up(self) -> Callable[[], None]:
        """What each process calls before its first task."""

    def routine(self) -> Callable[[Task], tuple[Shard, Any]]:
        """What carries out a task, perhaps more than once: it writes the shard's file, and returns the findings too."""

    def absorb(self, findings: Any) -> None:
        """Absorbing the same findings twice must change nothing."""

    def read(self, file: File, content: bytes) -> tuple[Shard, Any] | None:
        """What an intact shard or summary holds. None if another run wrote it."""

    def plan_round(self, workers: int) -> bool:
        """Once every planned shard is done: plan more, or return False to end the job.

        The plan is saved at the next checkpoint. After a crash before that, the round is planned again.
        """

    def save(self) -> None:
        """Write the plan and the record. A job that sets no summary there resumes by reading every shard."""
