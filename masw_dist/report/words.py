"""A study's assumptions, and an answer's standing, in a statistician's words."""

import math
from collections.abc import Sequence

from masw_dist.query.question import Answer, Row
from masw_dist.trial.cost import Cost
from masw_dist.trial.matrices import factorial_terms
from masw_dist.trial.model import Model
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.space import SizeGrid, Space
from masw_dist.trial.study import Study

CRITERION_NAMES = {"D": "determinant", "A": "mean variance", "E": "largest variance"}
SCALE_NAMES = {"space": "all identifiable designs", "feasible": "the designs that qualify", "frontier": "the frontier"}


def listing(items: Sequence[object], last: str = "and") -> str:
    words = [f"{item:g}" if isinstance(item, float) else str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def effect_names(study: Study) -> list[str]:
    model, arms = study.model, study.space.arms
    if model.custom is not None:
        return [f"effect {effect}" for effect in range(1, study.effects + 1)]
    if model.coding != "factorial":
        return [f"arm {arm} vs arm {arm - 1 if model.coding == 'nested' else 0}" for arm in range(1, arms)]
    parts = [[letter for bit, letter in enumerate("ABCD") if term >> bit & 1] for term in factorial_terms(model, arms)]
    return [f"intervention {part[0]}" if len(part) == 1 else f"interaction {' x '.join(part)}" for part in parts]


def curve_names(study: Study, test: Hypotheses) -> list[str]:
    return effect_names(study) + ["at least one"] * (test.power_type == "combined" and study.effects > 1)


def root_words(criterion: str, effects: int) -> str:
    """Efficiency is on the scale of a variance, which the determinant of several effects is not."""
    root = {2: "square", 3: "cube"}.get(effects, f"{effects}th")
    return f", in the {root} root of the determinant" * (criterion == "D" and effects > 1)


def standing(row: Row, answer: Answer) -> str:
    """A bound is on the criterion at the design's cost or less; at w = 0, at any cost."""
    if row["proved"]:
        return "proved optimal"
    if row["efficiency_bound"] is None:
        return "best found, with no bound"
    if row["efficiency_bound"] == 1:
        return "proved best at its cost, but not across costs"
    gap = 100 * (1 - row["efficiency_bound"])
    step = 10.0 ** (math.floor(math.log10(gap)) - 1)  # rounded up, so that the claim stays true
    within = f"within {max(0.01, math.ceil(gap / step) * step):.3g}% of the best possible"
    return within + " at its cost" * (answer.w != 0) + root_words(answer.question.criterion, answer.study.effects)


def caveats(answer: Answer) -> tuple[str, ...]:
    """What a reader of the bare rows must still be told."""
    model, test, mean = answer.study.model, answer.question.test, answer.study.model.mean or 0
    room = min(mean, 1 - mean) if model.outcome == "binary" else mean
    notes = (
        (mean, f"Figures for a {model.outcome} outcome are approximations."),
        (
            mean and model.scale == "identity" and max(map(abs, test.delta or [0])) > 2 * room,
            f"Check delta: a {model.effect_measure} this large is hardly possible when the mean is {mean:g}.",
        ),
        (
            test.delta is None and test.power not in (0, Hypotheses.power),
            f"test.power={test.power:g} is not applied, since there is no test.delta to detect.",
        ),
        (
            answer.kind == "evaluate" and answer.study.space.gap and "." not in answer.rows[0]["design"],
            "space.gap is not applied to a given design: write . for each unobserved period.",
        ),
    )
    return answer.notes + tuple(text for applies, text in notes if applies)


def assumptions(answer: Answer) -> dict[str, str]:
    """Paragraphs, by heading."""
    study, question = answer.study, answer.question
    paragraphs = {"Model": model_words(study), "Tests": testing_words(study, question.test)}
    paragraphs["Cost"] = cost_words(study.cost)
    if answer.kind != "evaluate":
        where = f" Only designs with {question.where} are considered." if question.where else ""
        paragraphs["Space"] = space_words(study.space) + where
        paragraphs["Choice"] = (
            f"Criterion {question.criterion} is the {CRITERION_NAMES[question.criterion]} of the effect estimates' "
            f"covariance matrix. Cost has weight w and the criterion 1 - w, each rescaled over "
            f"{SCALE_NAMES[question.scale or 'space']}."
        )
    return paragraphs


def model_words(study: Study) -> str:
    model = study.model
    if model.custom is not None:
        return f"The linear mixed model {model.custom.target} with arguments {model.custom.arguments}; variances known."
    cohort = bool(model.iac or model.var_individual or model.components(1, 1).individual)
    sampling = "Cross-sectional" if not cohort else "Open-cohort" if model.churn else "Closed-cohort"
    time = {"categorical": "a fixed effect for each period", "none": "no time trend"}.get(model.time)
    sentences = [f"{sampling} linear mixed model with {time or f'a {model.time} time trend'}.", _variance_words(model)]
    if model.coding == "factorial":
        bits = [f"{letter} ({1 << bit})" for bit, letter in enumerate("ABCD"[: (study.space.arms - 1).bit_length()])]
        additive = "" if model.interaction else ", whose effects add"
        sentences.append(f"An arm's number is the sum of its interventions, {listing(bits)}{additive}.")
    optional = (
        (model.cluster_decay != 1, f"The cluster covariance decays by {model.cluster_decay:g} a period."),
        (model.individual_decay != 1, f"The individual covariance decays by {model.individual_decay:g} a period."),
        (model.churn, f"A share {model.churn:g} of the cohort is replaced between any two periods."),
        (model.var_treatment, f"Each cluster's own treatment effect has variance {model.var_treatment:g}."),
        (model.ramp, f"In its first exposed periods an effect has {listing(model.ramp or ())} of its full size."),
        (
            model.exposure_weights,
            f"Each exposure time has its own effect, averaged with weights {listing(model.exposure_weights or ())}.",
        ),
        (
            model.mean,
            f"The outcome is {'binary' if model.outcome == 'binary' else 'a count'} with mean {model.mean}, on the "
            f"{model.scale} scale: these figures are normal approximations.",
        ),
    )
    return " ".join([*sentences, *(text for applies, text in optional if applies), "Variances are taken as known."])


def _variance_words(model: Model) -> str:
    parts = model.components(1, 1)
    total = sum(parts)
    if model.cluster_mean_correlation is not None:
        tail = "" if model.mean else f"; total variance {total:g}"
        return f"Cluster mean correlation {model.cluster_mean_correlation:g}, which sets the ICC for each size{tail}."
    between = parts.cluster * model.cluster_decay
    periods = "periods" if model.cluster_decay == model.individual_decay == 1 else "adjacent periods"
    correlations = [
        f"{(parts.cluster + parts.cluster_period) / total:.4g} within a cluster-period (the ICC)",
        f"{between / total:.4g} between {periods}",
    ]
    if parts.individual:
        correlations.append(f"{(between + parts.individual * model.individual_decay) / total:.4g} within an individual")
    return f"Total variance {total:.4g}; correlation {listing(correlations)}."


def testing_words(study: Study, test: Hypotheses) -> str:
    target = f" Target: power {test.power:g}{power_scope(study, test)}." if test.power else " No power is required."
    return hypothesis_words(study, test) + target * (test.delta is not None)


def power_scope(study: Study, test: Hypotheses) -> str:
    scopes = {"individual": " for each hypothesis", "combined": " to reject at least one hypothesis"}
    return scopes[test.power_type] * (study.effects > 1)


def hypothesis_words(study: Study, test: Hypotheses) -> str:
    names, several = effect_names(study), study.effects > 1
    correction = {
        "bonferroni": ", with Bonferroni's correction",
        "dunnett": ", with Dunnett's boundary",
        "none": " each, with no correction for multiplicity",
    }[test.correction]
    reference = "" if test.df is None else f", against t on {listing([test.df])} degrees of freedom"
    opening = f"{('One', 'Two')[test.sides - 1]}-sided Wald test{'s' * several} at level {test.alpha:g}"
    opening += f"{correction * several}{reference}."
    if test.delta is None:
        return f"{opening} Effect{'s' * several}: {listing(names)}. No test.delta is given, so there is no power."
    effects = listing([f"{delta:g} for {name}" for name, delta in zip(names, test.delta, strict=True)])
    measure = f", as a {study.model.effect_measure}" * bool(study.model.mean)
    return f"{opening} Effect{'s' * several} to detect{measure}: {effects}."


def cost_words(cost: Cost) -> str:
    if cost.custom is not None:
        return f"Given by {cost.custom.target} with arguments {cost.custom.arguments}."
    given = {"observation": cost.observation, "cluster": cost.cluster, "period": cost.period}
    given |= {"observed cluster-period": cost.cluster_period, "switch": cost.switch}
    given |= {"cluster-period": cost.arm or 0, "restart after a gap": cost.restart}
    units: dict[str, float] = {}
    for name, unit in given.items():
        units |= {f"{name} on arm {arm}": u for arm, u in enumerate(unit)} if isinstance(unit, tuple) else {name: unit}
    return (listing([f"{unit:,.10g} per {name}" for name, unit in units.items() if unit]) or "Nothing is charged") + "."


def space_words(space: Space) -> str:
    periods = space.periods or tuple(sorted({len(sequence) for sequence in space.sequences or ()}))
    grids = space.sizes or (SizeGrid(periods, space.clusters or (), space.m or ()),)
    sizes = "; or ".join(
        f"{_values(grid.clusters)} clusters, {_values(grid.periods)} periods and m = {_values(grid.m)}"
        for grid in grids
    )
    moves = {"forward": "never go back", "stepwise": "move on one step at a time", "any": "may cross over freely"}
    moves["single"] = "leave control at most once, for one arm"
    rules = (
        (space.sequences, f"follow one of {len(set(space.sequences or ()))} listed sequences"),
        (not space.sequences, moves[space.transitions]),
        (space.start is not None, f"start on arm {space.start}"),
        (space.end is not None, f"end on arm {space.end}"),
        (space.all_arms, "receive every arm"),
        (space.gap, f"are unobserved for {space.gap} period{'s' * (space.gap > 1)} at each switch"),
        (space.equal_allocation, "are spread equally over the sequences used"),
        (space.max_switches_per_period is not None, f"switch at most {space.max_switches_per_period} at a time"),
        (space.max_per_cluster, f"have m x periods at most {space.max_per_cluster}"),
    )
    cap = f" Clusters x periods x m is at most {space.max_observations:,}." if space.max_observations else ""
    restrictions = listing([text for applies, text in rules if applies])
    return f"{space.arms} arms; {sizes} observations a cluster-period. Clusters {restrictions}.{cap}"


def _values(values: Sequence[int]) -> str:
    ordered = sorted(set(values))
    unbroken = len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1
    return f"{ordered[0]} to {ordered[-1]}" if unbroken else listing(ordered, "or")
