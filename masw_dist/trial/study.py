"""Everything that decides a run's results."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

from masw_dist.errors import require
from masw_dist.trial.cost import Cost
from masw_dist.trial.custom import Custom
from masw_dist.trial.model import Model
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.sequences import allowed_sequences
from masw_dist.trial.space import SizeGrid, Space


@dataclass(frozen=True)
class Search:
    method: Literal["auto", "exhaustive", "exact", "stochastic"] = "auto"
    keep: Literal["auto", "all", "frontier"] = "auto"
    algorithm: Literal["annealing", "cross_entropy"] = "annealing"
    seed: int = 0
    time_limit: float = 60.0
    mirror: bool = True
    shard_size: int | None = None

    def __post_init__(self) -> None:
        require(0 <= self.seed < 2**63, f"search.seed={self.seed} is out of range: give a whole number from 0.")
        require(self.time_limit > 0, f"search.time_limit={self.time_limit:g} leaves no time: give seconds above 0.")
        require(self.shard_size is None or self.shard_size > 0, f"search.shard_size={self.shard_size}: give 1 or more.")
        require(
            self.keep != "all" or self.method in ("auto", "exhaustive"),
            f"search.keep=all has no meaning with search.method={self.method}, which does not visit every design: "
            "remove one of them.",
        )


@dataclass(frozen=True)
class Study:
    space: Space
    model: Model
    test: Hypotheses = field(default_factory=Hypotheses)
    cost: Cost = field(default_factory=Cost)
    search: Search = field(default_factory=Search)

    def __post_init__(self) -> None:
        arms = self.space.arms
        require(
            not self.model.interaction or arms >= 4,
            f"model.interaction needs an arm with two interventions, and there are {arms} arms: use 4 or more.",
        )
        if self.test.delta is not None:
            require(
                len(self.test.delta) == self.effects,
                f"test.delta has {len(self.test.delta)} value(s), but {arms} arms with {self.model.coding} coding "
                f"have {self.effects} effect(s): give one for each.",
            )
        if self.cost.arm is not None:
            require(len(self.cost.arm) == arms, f"cost.arm has {len(self.cost.arm)} value(s): give {arms}, one an arm.")

    @property
    def effects(self) -> int:
        return self.model.count_effects(self.space.arms)

    def sequences(self, periods: int) -> tuple[str, ...]:
        return allowed_sequences(self.space, self.model.coding == "factorial", periods)

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """As JSON can hold it."""
        groups = {group.name: getattr(self, group.name) for group in fields(self)}
        return {name: {key.name: _plain(getattr(g, key.name)) for key in fields(g)} for name, g in groups.items()}

    @classmethod
    def from_dict(cls, stored: dict[str, dict[str, Any]]) -> "Study":
        groups = {"space": Space, "model": Model, "test": Hypotheses, "cost": Cost, "search": Search}
        return cls(
            **{
                name: group(**{key: _frozen(name, key, value) for key, value in stored[name].items()})
                for name, group in groups.items()
            }
        )


def _plain(value: Any) -> Any:
    if isinstance(value, Custom):
        return {"_target_": value.target, "arguments": value.arguments, "digest": value.digest}
    if isinstance(value, SizeGrid):
        return {key: list(numbers) for key, numbers in value._asdict().items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _frozen(group: str, key: str, value: Any) -> Any:
    if value is not None and key == "custom":
        return Custom(f"{group}.custom", value["_target_"], value["arguments"], value["digest"])
    if value is not None and key == "sizes":
        return tuple(SizeGrid(*(tuple(grid[name]) for name in SizeGrid._fields)) for grid in value)
    return tuple(value) if isinstance(value, list) else value
