"""How much a search may still do."""

import time
from dataclasses import dataclass


@dataclass
class WorkLimit:
    """Work is counted in nominal seconds, from the steps taken, so results do not depend on the machine.

    Only the deadline, which comes from search.time_limit, looks at a clock.
    """

    work: float
    deadline: float
    whole: "WorkLimit | None" = None

    @property
    def is_late(self) -> bool:
        return time.monotonic() >= self.deadline

    @property
    def is_spent(self) -> bool:
        return self.work <= 0 or self.is_late

    def spend(self, work: float) -> None:
        self.work -= work
        if self.whole is not None:
            self.whole.spend(work)

    def share(self, fraction: float) -> "WorkLimit":
        """That much of the work and time left. What it spends is taken from this limit too."""
        now = time.monotonic()
        return WorkLimit(self.work * fraction, now + (self.deadline - now) * fraction, self)
