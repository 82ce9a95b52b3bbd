"""The columns of an answer that follow from a design and its covariance."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from masw_dist.query.question import Row
from masw_dist.store.shards import covariance_columns
from masw_dist.trial.charges import cluster_costs, cluster_observations, whole_observations
from masw_dist.trial.covariance import M
from masw_dist.trial.criteria import criterion_values
from masw_dist.trial.design import Floats, design_text
from masw_dist.trial.figures import REACHED
from masw_dist.trial.power import rates
from masw_dist.trial.power.hypotheses import variances
from masw_dist.trial.power.rates import Estimates
from masw_dist.trial.precision import Designs
from masw_dist.trial.study import Study

IDENTITY = ("design", "clusters", "periods", "m", "observations", "cost")
CRITERION_COLUMNS = ("crit_d", "crit_a", "crit_e")


def power_columns(effects: int) -> list[str]:
    return [f"power_{effect}" for effect in range(1, effects + 1)]


def reached_column(study: Study) -> str:
    """The column of an answer that the power target refers to."""
    return REACHED if study.uncertain.keys else f"power_{study.test.power_type}"


def identity(study: Study, rows: Sequence[str], sizes: Sequence[M]) -> Row:
    """The IDENTITY columns of clusters on these sequences with these m."""
    groups = Counter(zip(rows, sizes, strict=True))
    cost = sum(count * cluster_costs(study, [row], m, len(rows))[0] for (row, m), count in groups.items())
    observations = sum(count * cluster_observations(study, [row], m)[0] for (row, m), count in groups.items())
    return {
        "design": design_text(rows),
        "clusters": len(rows),
        "periods": len(rows[0]),
        "m": sizes[0] if len(set(sizes)) == 1 and isinstance(sizes[0], int) else None,
        "observations": int(whole_observations(np.array(observations))),
        "cost": float(cost + study.cost.overhead(len(rows[0]))),
    }


def statistics(study: Study, by_scenario: Sequence[Estimates]) -> list[Row]:
    """By design, from the estimates under each of the study's scenarios."""
    test = study.test
    effects = study.effects
    stated = by_scenario[0]
    covariance = stated.covariance
    critical = rates.critical_values(test, stated)
    columns = {name: covariance[:, i, j] for name, (i, j) in covariance_columns(effects).items()}
    columns |= zip(CRITERION_COLUMNS, criterion_values(covariance).T, strict=True)
    names = [*power_columns(effects), "power_individual", "power_combined"]
    if test.delta is None:
        columns |= dict.fromkeys(names, np.full(len(covariance), None))
    else:
        powers = rates.powers(test, stated, critical)
        combined = rates.any_rejection(test, stated, critical)
        columns |= zip(names, [*powers.T, powers.min(axis=1), combined], strict=True)
    if study.uncertain.keys:
        columns[REACHED] = scenario_powers(study, by_scenario).min(axis=1)
    columns["critical_value"] = _where(np.isfinite(critical.max(axis=1)), critical.max(axis=1))
    columns["familywise_error"] = rates.any_rejection(test, stated, critical, null=True)
    if stated.df is not None:
        tested = {"df": stated.df}
        if test.df == "kenward_roger":
            tested["adjusted_var"] = variances(stated.adjusted)
        for stem, values in tested.items():
            columns |= {f"{stem}_{effect}": own for effect, own in enumerate(_where(stated.df > 0, values).T, 1)}
    return [dict(zip(columns, row, strict=True)) for row in zip(*(c.tolist() for c in columns.values()), strict=True)]


def _where(known: np.ndarray, values: Floats) -> np.ndarray:
    return np.where(known, values, np.array(None))


def scenario_powers(study: Study, by_scenario: Sequence[Estimates]) -> Floats:
    """By design and scenario: the power that the target refers to."""
    pairs = zip(study.scenarios, by_scenario, strict=True)
    return np.stack([rates.achieved(scenario.test, estimates) for scenario, estimates in pairs], axis=1)


def stored_estimates(study: Study, designs: Sequence[Row]) -> list[Estimates]:
    """By scenario, for stored designs. Only where their covariances are not enough are they scored again."""
    covariance = np.empty((len(designs), study.effects, study.effects))
    for name, (i, j) in covariance_columns(study.effects).items():
        covariance[:, i, j] = covariance[:, j, i] = [row[name] for row in designs]
    if not study.power_needs_layout:
        return [rates.estimates_from(study.test, covariance, np.array([row["clusters"] for row in designs]))]
    places: dict[tuple[int, int], list[int]] = {}
    for place, row in enumerate(designs):
        places.setdefault((row["periods"], row["m"]), []).append(place)
    groups = [(Designs([designs[place]["design"] for place in own]), m) for (_, m), own in places.items()]
    order = np.argsort(np.concatenate(list(places.values())))
    found = [rates.joined([group.estimates(own, m) for group, m in groups]).take(order) for own in study.scenarios]
    return [found[0]._replace(covariance=covariance), *found[1:]]


def changes(row: Row, reference: Row, effects: int) -> Row:
    """Relative to the reference, as in the paper's Table 3: -0.5 is half as much."""
    names = ["cost", *power_columns(effects), "power_individual", "power_combined", *CRITERION_COLUMNS]
    if REACHED in row:
        names.append(REACHED)
    return {f"change_{name}": row[name] / reference[name] - 1 if reference[name] else None for name in names}
