"""The columns of an answer that follow from a design and its covariance."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from masw_dist.query.question import Answer, Row
from masw_dist.results.ends import CRITERION_COLUMNS
from masw_dist.store.shards import covariance_columns
from masw_dist.trial.charges import cluster_costs, cluster_observations, whole_observations
from masw_dist.trial.covariance import M
from masw_dist.trial.criteria import criterion_values
from masw_dist.trial.deals import deals_of, expected_counts
from masw_dist.trial.design import Floats, design_text
from masw_dist.trial.further_outcomes import column_prefix
from masw_dist.trial.power import rejection
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.precision import Designs
from masw_dist.trial.stored_columns import ATTAINED, REACHED, attained
from masw_dist.trial.study import Study

IDENTITY = ("design", "clusters", "periods", "m", "observations", "cost")
SUCCESS_FLOOR = "power_outcomes_floor"  # on the chance that every outcome succeeds


def power_columns(hypotheses: int) -> list[str]:
    return [f"power_{hypothesis}" for hypothesis in range(1, hypotheses + 1)]


def reached_in(test: Hypotheses, row: Row) -> float:
    """`rejection.reached` in the stated model, from a row of an answer."""
    if test.has_several_targets:
        return min(row[f"power_{number}"] for number, target in enumerate(test.targets, 1) if target)
    return row[f"power_{test.power_type}"] or 0.0


def identity(study: Study, rows: Sequence[str], sizes: Sequence[M]) -> Row:
    """The IDENTITY columns of clusters on these sequences with these m."""
    sites = study.space.sites
    if sites and sites.mean_size:
        m: M | None = study.space.own_m or round(math.fsum(np.ravel(sizes)) / len(sizes))
    else:
        m = sizes[0] if len(set(sizes)) == 1 and isinstance(sizes[0], int) else None
    return _identity(study, rows, m, Counter(zip(rows, sizes, strict=True)))


def searched_identity(study: Study, design: str, m: int) -> Row:
    """The same as a search has them: at each group's mean size."""
    return _identity(study, design.split("|"), m, expected_counts(deals_of(study, design, m)))


def given_sizes(answer: Answer, row: Row) -> Sequence[M]:
    """By cluster, in one row of an evaluated design."""
    if row["m"] is None:
        return [m for _, m in answer.clusters]
    return answer.study.space.cluster_sizes(row["clusters"], row["m"])


def _identity(study: Study, rows: Sequence[str], m: M | None, groups: Mapping[tuple[str, Any], float]) -> Row:
    cost = sum(count * cluster_costs(study, [row], own, len(rows))[0] for (row, own), count in groups.items())
    observations = sum(count * cluster_observations(study, [row], own)[0] for (row, own), count in groups.items())
    return {
        "design": "|".join(rows) if study.space.sites else design_text(rows),
        "clusters": len(rows),
        "periods": len(rows[0]),
        "m": m,
        "observations": int(whole_observations(np.array(observations))),
        "cost": float(cost + study.cost.overhead(len(rows[0]))),
    }


def statistics(study: Study, by_block: Sequence[Estimates]) -> list[Row]:
    """By design, from the estimates in each of the study's blocks."""
    covariance = by_block[0].covariance
    columns = {name: covariance[:, i, j] for name, (i, j) in covariance_columns(study.effects).items()}
    columns |= zip(CRITERION_COLUMNS, criterion_values(covariance).T, strict=True)
    failure = np.zeros(len(covariance))
    for name, by_scenario in study.by_outcome(by_block).items():
        outcome = study.each_outcome[name]
        own = _test_columns(outcome, by_scenario)
        columns |= {column_prefix(name) + column: values for column, values in own.items()}
        if study.outcomes:
            failure += _failure(outcome.test, own)
    if study.has_several_targets and study.test.delta is not None:
        columns[ATTAINED] = attained(study, by_block)
    if study.outcomes:
        columns[SUCCESS_FLOOR] = np.maximum(1 - failure, 0)
    return [dict(zip(columns, row, strict=True)) for row in zip(*(c.tolist() for c in columns.values()), strict=True)]


def _test_columns(outcome: Study, by_scenario: Sequence[Estimates]) -> dict[str, np.ndarray]:
    test = outcome.test
    stated = by_scenario[0]
    critical = rejection.critical_values(test, stated)
    names = [*power_columns(outcome.hypotheses), "power_individual", "power_combined", "power_all"]
    columns: dict[str, np.ndarray] = dict.fromkeys(names, np.full(len(critical), None))
    if test.delta is not None:
        powers = rejection.powers(test, stated, critical)
        joint = [rejection.any_rejection(test, stated, critical), rejection.every_rejection(test, stated, critical)]
        columns |= zip(names, [*powers.T, powers.min(axis=1), *joint], strict=True)
    if outcome.uncertain.keys:
        columns[REACHED] = block_powers(outcome, by_scenario).min(axis=1)
    columns["critical_value"] = _where(np.isfinite(critical.max(axis=1)), critical.max(axis=1))
    columns["familywise_error"] = rejection.any_rejection(test, stated, critical, null=True)
    by_hypothesis = {}
    if stated.df is not None:
        by_hypothesis["df"] = _where(stated.df > 0, stated.df)
        if test.df == "kenward_roger":
            by_hypothesis["adjusted_var"] = _where(stated.df > 0, test.variances(stated.adjusted))
    by_hypothesis["se"] = np.sqrt(test.variances(stated.covariance))
    for stem, values in by_hypothesis.items():
        columns |= {f"{stem}_{hypothesis}": own for hypothesis, own in enumerate(values.T, 1)}
    return columns


def _failure(test: Hypotheses, columns: dict[str, np.ndarray]) -> Floats:
    """At most this is the chance that an outcome fails to reject all that its targets are about."""
    if test.power_type == "combined":
        return 1 - columns["power_combined"]
    each = np.array([columns[name] for name in power_columns(len(test.targets))])
    misses = (1 - each[test.targets > 0]).sum(axis=0) if test.has_target else np.inf
    return np.minimum(misses, 1 - columns["power_all"])


def _where(known: np.ndarray, values: Floats) -> np.ndarray:
    return np.where(known, values, np.array(None))


def block_powers(study: Study, by_block: Sequence[Estimates]) -> Floats:
    """By design and block: the power that the target refers to."""
    pairs = zip(study.blocks, by_block, strict=True)
    return np.stack([rejection.reached(block.test, estimates) for block, estimates in pairs], axis=1)


def stored_estimates(study: Study, designs: Sequence[Row]) -> list[Estimates]:
    """By block, for stored designs. Only where their covariances are not enough are they scored again."""
    covariance = np.empty((len(designs), study.effects, study.effects))
    for name, (i, j) in covariance_columns(study.effects).items():
        covariance[:, i, j] = covariance[:, j, i] = [row[name] for row in designs]
    if study.test.df == "kenward_roger":
        first, *others = _scored_again(study.blocks, designs)
        return [first._replace(covariance=covariance), *others]
    first = rejection.estimates_from(study.test, covariance, np.array([row["clusters"] for row in designs]))
    return [first, *_scored_again(study.blocks[1:], designs)]


def _scored_again(blocks: Sequence[Study], designs: Sequence[Row]) -> list[Estimates]:
    if not blocks:
        return []
    places: dict[tuple[int, int], list[int]] = {}
    for place, row in enumerate(designs):
        places.setdefault((row["periods"], row["m"]), []).append(place)
    groups = [Designs(blocks[0], [designs[place]["design"] for place in own], m) for (_, m), own in places.items()]
    order = np.argsort(np.concatenate(list(places.values())))
    return [rejection.joined([group.estimates(block) for group in groups]).take(order) for block in blocks]


def changes(row: Row, reference: Row) -> Row:
    """Relative to the reference, as in the paper's Table 3: -0.5 is half as much."""
    powers = [name for name in reference if re.fullmatch(r"(outcome_\w+_)?power_(\d+|[a-z]+)", name)]
    names = ["cost", *powers, *CRITERION_COLUMNS]
    return {f"change_{name}": row[name] / reference[name] - 1 if reference[name] else None for name in names}
