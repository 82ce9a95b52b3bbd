"""Everything that decides a run's results."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from typing import Any, Literal, TypeVar, get_type_hints

from masw_dist.errors import InputError, require
from masw_dist.trial import limits
from masw_dist.trial.comparisons import require_differences, resolved
from masw_dist.trial.cost import Cost
from masw_dist.trial.custom import Custom
from masw_dist.trial.further_outcomes import OUTCOME_GROUPS, Outcomes, naming
from masw_dist.trial.model import Model
from masw_dist.trial.outcomes import stated_delta
from masw_dist.trial.power.contrasts import Contrast
from masw_dist.trial.power.hypotheses import Dependence, Derived, Hypotheses
from masw_dist.trial.sequences import allowed_sequences
from masw_dist.trial.sites import Sites
from masw_dist.trial.space import SizeGrid, Space
from masw_dist.trial.truth import Truth
from masw_dist.trial.uncertainty import Scenario, Uncertain, model_in

_T = TypeVar("_T")

# A run's identity is these keys, and any other that is set. So a new key changes no run's identity or folder name.
_ALWAYS_STORED = {
    "space": "arms periods clusters m sizes max_per_cluster max_observations transitions start end all_arms "
    "equal_allocation max_switches_per_period gap sequences",
    "model": "coding interaction variance icc cac iac rho0 rho1 rho2 cluster_mean_correlation var_cluster "
    "var_cluster_period var_individual var_residual cluster_decay individual_decay churn var_treatment "
    "time ramp exposure_weights outcome mean link custom effects",
    "test": "delta power power_type alpha sides correction",
    "cost": "observation cluster period cluster_period switch arm custom",
    "search": "method keep algorithm seed time_limit mirror shard_size",
}


@dataclass(frozen=True)
class Search:
    method: Literal["auto", "exhaustive", "exact", "stochastic"] = "auto"
    keep: Literal["auto", "all", "frontier"] = "auto"
    algorithm: Literal["annealing", "cross_entropy"] = "annealing"
    seed: int = 0
    time_limit: float = 60.0
    mirror: bool = True
    shard_size: int | None = None
    # It changes no design that a run finds, so it is no part of the run's identity.
    scale: Literal["auto", "space", "frontier"] = field(default="auto", compare=False)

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
    outcomes: Outcomes = field(default_factory=Outcomes)
    truth: Truth = field(default_factory=Truth)  # of the first outcome. No search has one, and no run stores it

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
        if self.outcomes:
            self._check_outcomes()
        if self.truth.keys:
            self._check_truth()
        if self.space.sites and self.space.sites.sizes_differ:
            self._check_known_sizes()

    def _resolve_effects(self) -> None:
        test = self.test
        arms = self.space.arms
        count = len(getattr(test, test.stated_as) or ())
        require(
            count in (0, self.effects),
            f"test.{test.stated_as} has {count} value(s), but {arms} arms with {self.model.coding} coding "
            f"have {self.effects} effect(s): give one for each.",
        )
        if test.stated_as != "delta":
            test = replace(test, delta=Derived(stated_delta(self.model, test, arms)))
        object.__setattr__(self, "test", resolved(test, self.model, self.space))

    def _check_outcomes(self) -> None:
        require(
            self.test.delta is not None,
            f"outcomes.{self.outcomes.names[0]} is a further outcome: give the first outcome's effects, as test.delta.",
        )
        require(
            len(self.blocks) <= limits.SCENARIOS,
            f"outcomes and uncertain make {len(self.blocks)} scenarios in all, and the limit is {limits.SCENARIOS}: "
            "give only the ends of each range.",
        )

    def _check_known_sizes(self) -> None:
        varying = {
            "model.size_cv": self.model.size_cv,
            "model.relative_sizes": self.model.has_varying_sizes,
            "uncertain.size_cv": any(self.uncertain.size_cv or ()),
        }
        for key, given in varying.items():
            require(
                not given,
                f"{key} says how unknown sizes vary, and space.sites gives each site's own: set {key}=null, or "
                "remove the column of sizes.",
            )

    def _check_truth(self) -> None:
        for key in self.truth.keys:
            require(
                key not in self.uncertain.keys,
                f"truth.{key} and uncertain.{key} both say what it really is: keep one of them.",
            )
        self.in_truth  # noqa: B018 (it is checked as it is made)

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
            "model.build_up": self.model.build_up,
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

    @property
    def hypotheses(self) -> int:
        """Their number, for the first outcome."""
        return self.test.count(self.effects)

    @cached_property
    def in_truth(self) -> "Study":
        """The first outcome in the stated scenario, with the model that its data follow."""
        return replace(
            self,
            model=self.truth.applied_to(self.model),
            test=replace(self.test, df=None),
            uncertain=Uncertain(),
            outcomes=Outcomes(),
            truth=Truth(),
        )

    @cached_property
    def scenario_values(self) -> list[Scenario]:
        return self.uncertain.scenarios(self.model)

    @cached_property
    def scenarios(self) -> tuple["Study", ...]:
        """The first outcome under each of `scenario_values`, with nothing uncertain. The stated model comes first."""
        return tuple(map(self._under, self.scenario_values))

    @cached_property
    def each_outcome(self) -> dict[str, "Study"]:
        """By name, each as a study of its own. The first outcome comes first, and its name is empty."""
        first = replace(self, outcomes=Outcomes()) if self.outcomes else self
        return {"": first} | {name: self._further(name) for name in self.outcomes.names}

    @cached_property
    def blocks(self) -> tuple["Study", ...]:
        """One outcome in one scenario, each as a study of its own. The first gives the criteria."""
        return tuple(scenario for outcome in self.each_outcome.values() for scenario in outcome.scenarios)

    def by_outcome(self, by_block: Sequence[_T]) -> dict[str, list[_T]]:
        """Values that are by block, as each outcome's by scenario."""
        values = iter(by_block)
        return {name: [next(values) for _ in outcome.scenarios] for name, outcome in self.each_outcome.items()}

    def _further(self, name: str) -> "Study":
        with naming(name):
            groups = self.outcomes.groups(name, {group: getattr(self, group) for group in OUTCOME_GROUPS})
            outcome = replace(self, outcomes=Outcomes(), truth=Truth(), **groups)
            require(outcome.test.delta is not None, "test.delta is not set: give the effects to detect.")
            require(
                outcome.effects == self.effects,
                f"model.coding={outcome.model.coding} has {outcome.effects} effect(s), and the first outcome has "
                f"{self.effects}: give every outcome the same number.",
            )
            require_differences(outcome.test)
        return outcome

    def _under(self, scenario: Scenario) -> "Study":
        try:
            return replace(self, model=model_in(self.model, scenario), uncertain=Uncertain(), outcomes=Outcomes())
        except InputError as error:
            values = ", ".join(f"uncertain.{key}={value:g}" for key, value in scenario.items() if value is not None)
            raise InputError(f"With {values}: {error}") from None

    @property
    def has_scenarios(self) -> bool:
        return any(outcome.uncertain.keys for outcome in self.each_outcome.values())

    @cached_property
    def target(self) -> float:
        """The highest power that any hypothesis of any outcome must reach."""
        return max(outcome.test.target for outcome in self.each_outcome.values())

    @property
    def has_target(self) -> bool:
        return self.test.delta is not None and self.target > 0

    @property
    def has_several_targets(self) -> bool:
        return bool(self.outcomes) or self.test.has_several_targets

    @property
    def dependence(self) -> Dependence:
        """Of every block's tests, on a design as the first block sees it."""
        return Dependence.LAYOUT if self.outcomes or self.uncertain.keys else self.test.dependence

    @property
    def cost_varies(self) -> bool:
        """Whether designs of one size may differ in cost."""
        cost = self.cost
        per_cell = cost.observation or cost.cluster_period or cost.restart or any(cost.arm or ())
        by_arm = any(len(set(units)) > 1 for units in cost.by_arm.values())
        return bool(cost.custom or cost.switch or by_arm or (self.space.has_gaps and per_cell))

    def sequences(self, periods: int) -> tuple[str, ...]:
        return allowed_sequences(self.space, self.model.coding == "factorial", periods)

    def to_dict(self, whole: bool = False) -> dict[str, dict[str, Any]]:
        """As JSON can hold it. Unless `whole`, it has only the keys of a run's identity."""
        stored: dict[str, dict[str, Any]] = {}
        for name in _groups():
            group = getattr(self, name)
            always = _ALWAYS_STORED.get(name, "").split()
            for key in fields(group):
                value = getattr(group, key.name)
                is_set = value != key.default and not isinstance(value, Derived)
                if whole or key.name in always or (is_set and key.compare):
                    stored.setdefault(name, {})[key.name] = _plain(value)
        if self.outcomes:
            stored["outcomes"] = {key: _plain(value) for key, value in self.outcomes}
        return stored

    @classmethod
    def from_dict(cls, stored: dict[str, dict[str, Any]]) -> "Study":
        def values(name: str) -> dict[str, Any]:
            return {key: _frozen(name, key, value) for key, value in stored.get(name, {}).items()}

        groups = {name: group(**values(name)) for name, group in _groups().items()}
        return cls(**groups, outcomes=Outcomes.of(values("outcomes")))


@cache
def _groups() -> dict[str, Any]:
    """Those that a run stores, and whose keys are known in advance."""
    return {name: kind for name, kind in get_type_hints(Study).items() if kind not in (Outcomes, Truth)}


def _plain(value: Any) -> Any:
    if isinstance(value, Derived):
        return None
    if isinstance(value, Contrast):
        return _plain(value.stated)
    if isinstance(value, Custom):
        return {"_target_": value.target, "arguments": value.arguments, "digest": value.digest}
    if isinstance(value, Sites):
        return value.to_dict()
    if isinstance(value, SizeGrid):
        return {key: list(numbers) for key, numbers in value._asdict().items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _frozen(group: str, key: str, value: Any) -> Any:
    if value is not None and key == "custom":
        return Custom(f"{group}.custom", value["_target_"], value["arguments"], value["digest"])
    if value is not None and key == "sites":
        return Sites.from_dict(value)
    if value is not None and key == "sizes":
        return tuple(SizeGrid(*(tuple(grid[name]) for name in SizeGrid._fields)) for grid in value)
    return tuple(_frozen(group, key, item) for item in value) if isinstance(value, list) else value
