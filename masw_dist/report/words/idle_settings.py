"""Settings that are valid, but that the other settings leave nothing to act on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from masw_dist.trial.cost import Cost
from masw_dist.trial.groups import sequences_of
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.study import Search, Study

Idle = Iterator[tuple[str, str]]  # each setting's key, and the reason


@dataclass(frozen=True)
class _Scope:
    """The designs in question: all that a space allows, or a given one."""

    periods: set[int]
    sequences: Callable[[int], Sequence[str]]  # by number of periods. Listing a space's can be slow
    noun: str

    def is_ever_charged(self, cost: Cost) -> bool:
        allowed = filter(None, map(self.sequences, sorted(self.periods)))
        return any(cost.per_cluster(sequences, 1, 1).any() for sequences in allowed)


def idle_in_search(study: Study) -> list[str]:
    scope = _Scope({size.periods for size in study.space.all_sizes}, partial(sequences_of, study), "allowed sequence")
    return _notes([*_space(study, scope), *_model(study, scope), *_test(study), *_cost(study, scope), *_search(study)])


def idle_in_design(study: Study, design: str) -> list[str]:
    sequences = sorted(set(design.split("|")))
    scope = _Scope({len(sequences[0])}, lambda _: sequences, "cluster")
    return _notes([*_model(study, scope), *_test(study), *_cost(study, scope)])


def _notes(idle: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{key} has no effect, since {reason}." for key, reason in idle]


def _space(study: Study, scope: _Scope) -> Idle:
    space = study.space
    if (capacity := space.max_switches_per_period) is not None:
        clusters = max(size.clusters for size in space.all_sizes)
        if np.min(capacity) >= clusters:
            yield "space.max_switches_per_period", f"no design has more than {clusters} clusters"
    if space.sequences:
        allowed = {sequence for periods in scope.periods for sequence in study.sequences(periods)}
        unused = sorted(set(space.sequences) - allowed)
        if unused and space.observe == "all":  # otherwise the allowed sequences are parts of those listed
            others = f" (and {len(unused) - 1} more)" if len(unused) > 1 else ""
            yield (
                f"{unused[0]}{others} in space.sequences",
                "the periods, start, end, all_arms or min_stay of the space bar it",
            )


def _model(study: Study, scope: _Scope) -> Idle:
    model = study.model
    if model.custom is not None:
        return
    variances = [scenario.model.components(1, 1) for scenario in study.scenarios]
    lasting = {
        "cluster": any(parts.cluster for parts in variances),
        "individual": any(parts.individual for parts in variances),
    }
    decays = [
        ("model.cluster_decay", model.cluster_decay != 1, "cluster"),
        ("model.individual_decay", model.individual_decay != 1, "individual"),
        ("model.churn", model.churn != 0, "individual"),
    ]
    for key, given, component in decays:
        if given and scope.periods == {1}:
            yield key, "there is only one period"
        elif given and not lasting[component]:
            yield key, f"the {component} variance is 0"
    if model.attrition and scope.periods == {1}:
        yield "model.attrition", "there is only one period"
    if model.cac not in (None, 1) and not any(parts.cluster + parts.cluster_period for parts in variances):
        yield "model.cac", "model.icc is 0"


def _test(study: Study) -> Idle:
    """A further outcome takes these from the first, and may have more hypotheses."""
    if any(outcome.hypotheses > 1 for outcome in study.each_outcome.values()):
        return
    for key in ("correction", "power_type"):
        if getattr(study.test, key) != getattr(Hypotheses, key):
            yield f"test.{key}", "there is only one hypothesis"


def _cost(study: Study, scope: _Scope) -> Idle:
    restart = study.cost.restart
    charges_restarts = any(restart) if isinstance(restart, tuple) else restart > 0
    if charges_restarts and not scope.is_ever_charged(Cost(observation=0, restart=1)):
        yield "cost.restart", f"no {scope.noun} has a gap after which measuring resumes on the same arm"
    if study.cost.switch and not scope.is_ever_charged(Cost(observation=0, switch=1)):
        yield "cost.switch", f"no {scope.noun} changes arm"


def _search(study: Study) -> Idle:
    """With a budget, even an enumeration may end by searching for what an adequate design would cost."""
    if study.search.method != "exhaustive" or study.cost.budget is not None:
        return
    for key in ("algorithm", "seed", "time_limit"):
        if getattr(study.search, key) != getattr(Search, key):
            yield f"search.{key}", "search.method=exhaustive visits every design"
