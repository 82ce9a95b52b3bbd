"""A run's plan, as stages. Each is some shards that share a description, and is stored as JSON."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

from masw_dist.trial.space import Size

SearchMethod = Literal["exact", "stochastic"]
Aim = Literal["D", "A", "E", "cost"]


class Objective(NamedTuple):
    """Minimise the aim plus `price` times the cost, within a budget."""

    aim: Aim
    price: float = 0.0
    budget: float | None = None


class GoalId(NamedTuple):
    size: Size
    objective: Objective


class Attempt(NamedTuple):
    """Some work on one objective in one size. None stands for no limit. It is stored as a list, in this order."""

    size: Size
    aim: Aim
    price: float = 0.0
    budget: float | None = None
    to_beat: float | None = None  # a design at or above it changes no frontier
    scale: float | None = None  # with a price: the criterion's size there
    level: int = 0  # how many attempts on this goal came before
    restart: int = 0  # tells apart the attempts of one level and task: a slice's part, or an annealing's seed
    work: float = 0.0  # nominal seconds
    known: float = 0.0  # a bound for the designs that reach the power
    targeted: bool = True  # if not, any design will do
    task: Literal["start", "anneal", "prove", "climb"] = "start"  # from the root; heuristics alone; or a tree's slice
    parts: int = 1  # the slices among which the tree is dealt

    @property
    def objective(self) -> Objective:
        return Objective(self.aim, self.price, self.budget)

    @property
    def is_about_cost(self) -> bool:
        """Whether it seeks a design that is cheaper than any known, and not one that is more precise."""
        return self.aim == "cost" or self.to_beat is None

    @property
    def goal(self) -> GoalId:
        return GoalId(self.size, self.objective)


@dataclass(frozen=True)
class Enumeration:
    """Each shard takes a part of every size."""

    method: ClassVar[str] = "exhaustive"
    sizes: tuple[Size, ...]
    parts: int = 1
    work: float | None = None  # nominal seconds of each shard, where a search handed these sizes over


@dataclass(frozen=True)
class Survey:
    """A first bound for each size."""

    method: SearchMethod
    sizes: tuple[Size, ...]
    parts: int
    seconds: float  # that each shard may take


class Errand(NamedTuple):
    """One shard of a round."""

    attempts: tuple[Attempt, ...]
    seconds: float  # that it may take
    work: float  # that it is expected to need


@dataclass(frozen=True)
class Round:
    method: SearchMethod
    errands: tuple[Errand, ...]
    open_sizes: tuple[Size, ...] | None = None  # the only ones that later rounds need look at, if they are few
    least_ratio: float | None = None  # of any bound to the frontier, when it was planned. It is not stored

    @cached_property
    def sizes(self) -> tuple[Size, ...]:
        return tuple(sorted({attempt.size for errand in self.errands for attempt in errand.attempts}))

    @property
    def parts(self) -> int:
        return len(self.errands)


@dataclass(frozen=True)
class Costing:
    """Where nothing within the budget reaches the power: a search for the cheapest design that would."""

    method: ClassVar[str] = "exact"
    sizes: ClassVar[tuple[Size, ...]] = ()
    parts: ClassVar[int] = 1
    seconds: float


Stage = Enumeration | Survey | Round | Costing


def stage_to_json(stage: Stage) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if isinstance(stage, Survey | Costing):
        options["seconds"] = stage.seconds
    elif isinstance(stage, Round):
        options["attempts"] = [errand.attempts for errand in stage.errands]
        options["seconds"] = [errand.seconds for errand in stage.errands]
        options["work"] = [errand.work for errand in stage.errands]
        if stage.open_sizes is not None:
            options["open"] = stage.open_sizes
    elif stage.work is not None:
        options["work"] = [stage.work] * stage.parts
    return {"method": stage.method, "sizes": stage.sizes, "parts": stage.parts, "options": options}


def stage_from_json(stored: dict[str, Any]) -> Stage:
    method = stored["method"]
    options = stored["options"]
    sizes = _sizes(stored["sizes"])
    if method == "exhaustive":
        return Enumeration(sizes, stored["parts"], options.get("work", [None])[0])
    if not sizes:
        return Costing(options["seconds"])
    if "jobs" in options:
        by_shard = [tuple(map(_from_job, jobs)) for jobs in options["jobs"]]
    elif "attempts" in options:
        by_shard = [tuple(Attempt(Size(*size), *rest) for size, *rest in own) for own in options["attempts"]]
    else:
        return Survey(method, sizes, stored["parts"], options["seconds"])
    if method == "stochastic":  # the releases stored no task
        by_shard = [tuple(attempt._replace(task="anneal") for attempt in own) for own in by_shard]
    seconds = options["seconds"] if isinstance(options["seconds"], list) else [options["seconds"]] * len(by_shard)
    errands = tuple(map(Errand, by_shard, seconds, options.get("work", seconds)))
    return Round(method, errands, _sizes(options["open"]) if "open" in options else None)


def _sizes(stored: list[list[int]]) -> tuple[Size, ...]:
    return tuple(map(Size._make, stored))


def _from_job(job: list[Any]) -> Attempt:
    """Release e08a8e0 stored these, each for the most precise design of a size."""
    size, criterion, level, restart, work, _, targeted = job
    return Attempt(Size(*size), criterion, level=level, restart=restart, work=work, targeted=targeted)
