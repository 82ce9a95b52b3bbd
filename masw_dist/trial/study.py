"""Everything that decides a run's results."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal, get_type_hints

from masw_dist.errors import InputError, require
from masw_dist.trial.cost import Cost
from masw_dist.trial.custom import Custom
from masw_dist.trial.model import Model
from masw_dist.trial.outcomes import stated_delta
from masw_dist.trial.power.hypotheses import Derived, Hypotheses
from masw_dist.trial.sequences import allowed_sequences
from masw_dist.trial.space import SizeGrid, Space
from masw_dist.trial.uncertainty import Scenario, Uncertain, model_in

# A key after these is stored only where it is set, so that adding one changes no run's configuration or folder name.
_LAST_ALWAYS_STORED = {"space": "sequences", "model": "effects", "test": "correction", "cost": "custom"}
_LAST_ALWAYS_STORED |= {"search": "shard_size"}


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
    uncertain: Uncertain = field(default_factory=Uncertain)

    def __post_init__(self) -> None:
        arms = self.space.arms
        require(
            not self.model.interaction or arms >= 4,
            f"model.interaction needs an arm with two interventions, and there are {arms} arms: use 4 or more.",
        )
        for key, units in self.cost.by_arm.items():
            require(len(units) == arms, f"cost.{key} has {len(units)} value(s): give {arms}, one an arm.")
        self._resolve_effects()
        if self.test.df == "kenward_roger":
            self._check_kenward_roger()
        if self.space.observe != "all":
            self._check_hidden_switches()
        if self.uncertain.keys:
            require(
                self.test.delta is not None,
                f"uncertain.{self.uncertain.keys[0]} asks for power in each scenario: add the effects, as test.delta.",
            )
            self.scenarios  # noqa: B018 (each is checked as it is made)

    def _resolve_effects(self) -> None:
        test, arms = self.test, self.space.arms
        for key in (test.stated_as, "margin"):
            count = len(getattr(test, key) or ())
            require(
                count in (0, self.effects) or (key, count) == ("margin", 1),
                f"test.{key} has {count} value(s), but {arms} arms with {self.model.coding} coding "
                f"have {self.effects} effect(s): give one for each.",
            )
        if test.stated_as != "delta":
            object.__setattr__(self, "test", replace(test, delta=Derived(stated_delta(self.model, test, arms))))

    def _check_kenward_roger(self) -> None:
        model = self.model
        parts = None if model.custom else model.components(1, 1)
        obstacles = {
            "model.custom": parts is None,
            f"model.outcome={model.outcome}": model.outcome != "normal",
            "no residual variance": parts and parts.residual <= 1e-12 * sum(parts),
        }
        for obstacle, applies in obstacles.items():
            require(not applies, f"test.df=kenward_roger is not defined with {obstacle}: use test.df=clusters-2.")

    def _check_hidden_switches(self) -> None:
        dated = {
            "model.ramp": self.model.ramp,
            "model.exposure_weights": self.model.exposure_weights,
            "space.max_switches_per_period": self.space.max_switches_per_period is not None,
            "cost.switch": self.cost.switch,
        }
        for key, given in dated.items():
            require(
                not given,
                f"{key} cannot be used with space.observe={self.space.observe}, which hides when a cluster switches: "
                "remove one of them, or list the sequences in space.sequences.",
            )

    @property
    def effects(self) -> int:
        return self.model.count_effects(self.space.arms)

    @cached_property
    def scenario_values(self) -> list[Scenario]:
        return self.uncertain.scenarios(self.model)

    @cached_property
    def scenarios(self) -> tuple["Study", ...]:
        """The study under each of `scenario_values`, with nothing uncertain. The stated model comes first."""
        return tuple(map(self._under, self.scenario_values))

    @property
    def blocks(self) -> tuple["Study", ...]:
        """One outcome in one scenario, each as a study of its own. The first gives the criteria."""
        return self.scenarios

    def _under(self, scenario: Scenario) -> "Study":
        try:
            return replace(self, model=model_in(self.model, scenario), uncertain=Uncertain())
        except InputError as error:
            values = ", ".join(f"uncertain.{key}={value:g}" for key, value in scenario.items() if value is not None)
            raise InputError(f"With {values}: {error}") from None

    @property
    def power_needs_layout(self) -> bool:
        """Whether a design's power depends on more than its covariance and its number of clusters."""
        return self.test.df == "kenward_roger" or len(self.scenario_values[0]) > 0

    @property
    def cost_varies(self) -> bool:
        """Whether designs of one size may differ in cost."""
        cost = self.cost
        per_cell = cost.observation or cost.cluster_period or cost.restart or any(cost.arm or ())
        by_arm = any(len(set(units)) > 1 for units in cost.by_arm.values())
        return bool(cost.custom or cost.switch or by_arm or (self.space.has_gaps and per_cell))

    @property
    def power_needs_more(self) -> bool:
        """Whether a design has a power that depends on more than its variances and its number of clusters."""
        return self.test.uses_correlations or (self.power_needs_layout and self.test.delta is not None)

    def sequences(self, periods: int) -> tuple[str, ...]:
        return allowed_sequences(self.space, self.model.coding == "factorial", periods)

    def to_dict(self, whole: bool = False) -> dict[str, dict[str, Any]]:
        """As JSON can hold it. Unless `whole`, later keys at their defaults are left out."""
        stored: dict[str, dict[str, Any]] = {}
        for name in (group.name for group in fields(self)):
            always = name in _LAST_ALWAYS_STORED
            for key in fields(group := getattr(self, name)):
                if (value := getattr(group, key.name)) != key.default or always or whole:
                    stored.setdefault(name, {})[key.name] = _plain(value)
                always &= key.name != _LAST_ALWAYS_STORED.get(name)
        return stored

    @classmethod
    def from_dict(cls, stored: dict[str, dict[str, Any]]) -> "Study":
        return cls(
            **{
                name: group(**{key: _frozen(name, key, value) for key, value in stored.get(name, {}).items()})
                for name, group in get_type_hints(cls).items()
            }
        )


def _plain(value: Any) -> Any:
    if isinstance(value, Derived):
        return None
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
