"""From test.compare to contrasts of the effects, and from test.margin_difference to margins on the link's scale."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np

from masw_dist.errors import InputError, brief, require
from masw_dist.trial import limits
from masw_dist.trial.design import Floats
from masw_dist.trial.links import linked, mean_range, unlinked
from masw_dist.trial.matrices import arm_coding
from masw_dist.trial.model import Model
from masw_dist.trial.power.contrasts import Contrast, Weights, independent
from masw_dist.trial.power.hypotheses import Derived, Hypotheses
from masw_dist.trial.space import Space

Pair = tuple[int, int]  # an arm, and the arm that it is compared with

_BETWEEN_ARMS = re.compile(r"[-\N{MINUS SIGN}\N{EN DASH}]|\svs\.?\s", re.IGNORECASE)


def resolved(test: Hypotheses, model: Model, space: Space) -> Hypotheses:
    """With each contrast's weights, and any margin that is derived. Any delta must be in place."""
    if test.compare is not None:
        test = replace(test, compare=_contrasts(test.compare, model, space))
    count = test.count(model.count_effects(space.arms))
    for key in ("power", "margin_difference" if test.margin_difference else "margin"):
        given = np.size(getattr(test, key))
        require(
            given in (1, count),
            f"test.{key} has {given} values, but there {'is 1 hypothesis' if count == 1 else f'are {count} hypotheses'}"
            ": give one value for each, or one for all.",
        )
    if isinstance(test.power, tuple) and not test.has_several_targets:
        test = replace(test, power=test.target)
    if test.margin_difference is not None:
        test = replace(test, margin=Derived(_margins(test, model, space.arms)))
    if test.compare is not None:
        _require_distinct(test)
    if test.compare is not None or test.has_several_targets or test.power_type == "all":
        require_differences(test)
    return test


def compared_arms(test: Hypotheses, model: Model, arms: int) -> list[Pair | None]:
    """By hypothesis: the two arms whose difference it is about, if it is one."""
    if test.compare is not None:
        return [contrast.arms for contrast in test.compare]
    return [_pair_with(tuple(row), model, arms) for row in np.eye(model.count_effects(arms)).tolist()]


def margin_differences(test: Hypotheses, model: Model, arms: int) -> list[float | None]:
    """By hypothesis: its margin as a difference in risk or rate, where the mean of the arm compared with is known."""
    pairs = compared_arms(test, model, arms)
    if model.control is None or test.margin is None:
        return [None] * len(pairs)
    predictors = arm_predictors(test, model, arms)
    differences: list[float | None] = []
    for pair, margin in zip(pairs, np.broadcast_to(test.margin, len(pairs)), strict=True):
        ends = None if pair is None else unlinked(model.scale, predictors[pair[1]] + np.array([0, margin]))
        differences.append(None if ends is None else float(ends[1] - ends[0]))
    return differences


def require_differences(test: Hypotheses) -> None:
    """Refuse a target that no design could reach."""
    if not test.has_target:
        return
    is_null = test.distances == 0
    if test.power_type == "combined":
        require(
            not is_null.all(),
            f"test.{test.stated_as} puts every hypothesis at its margin, so no design can reach test.power: change it.",
        )
        return
    is_needed = test.procedure.needs(len(is_null))[test.targets > 0].any(axis=0)
    for place in np.flatnonzero(is_null & is_needed).tolist():
        named = f" ({_written(test.compare[place].stated)} in test.compare)" if test.compare else ""
        remedy = "give it 0 in the list test.power" if len(is_null) > 1 else "set test.power=0"
        if test.power_type == "all" or test.targets[place] == 0:
            remedy = "leave it out of test.compare"
        raise InputError(
            f"test.power cannot be reached, since the true difference of hypothesis {place + 1}{named} is "
            f"{'its margin' if test.margin else 0}: change test.{test.stated_as}, or {remedy}."
        )


def _contrasts(entries: tuple[Contrast, ...], model: Model, space: Space) -> tuple[Contrast, ...]:
    stated = [entry.stated for entry in entries]
    if len(stated) == 1 and isinstance(stated[0], str) and stated[0].strip().lower() == "pairwise":
        contrasts = _pairwise(model, space)
    else:
        contrasts = [_contrast(own, model, space) for own in stated[: limits.HYPOTHESES + 1]]
    require(
        len(contrasts) <= limits.HYPOTHESES,
        f"test.compare gives {max(len(stated), len(contrasts))} hypotheses, and the limit is {limits.HYPOTHESES}: "
        "list those that matter, as in [1-0,2-0,2-1].",
    )
    return tuple(contrasts)


def _pairwise(model: Model, space: Space) -> list[Contrast]:
    """A factorial model without interactions gives some pairs the same difference, and that is tested once."""
    distinct: dict[Weights, Contrast] = {}
    for arm in range(space.arms):
        for base in range(arm):
            contrast = _contrast(f"{arm}-{base}", model, space)
            distinct.setdefault(contrast.weights, contrast)
    return list(distinct.values())


def _contrast(stated: str | Weights, model: Model, space: Space) -> Contrast:
    effects = model.count_effects(space.arms)
    holds = f"test.compare holds {_written(stated)}"
    if isinstance(stated, str):
        require(
            model.effects is None,
            f"{holds}, but model.effects does not say which effects act on an arm: give weights, as in [[1,-1]].",
        )
        arm, base = _pair_named(stated, space)
        require(arm != base, f"{holds}, which compares an arm with itself: name two arms, as in 1-0.")
        coding = arm_coding(model, space.arms)
        return Contrast(f"{arm}-{base}", tuple((coding[arm] - coding[base]).tolist()), (arm, base))
    require(len(stated) == effects, f"{holds}, but the model has {effects} effect(s): give a weight for each.")
    require(any(stated), f"{holds}, which compares nothing: give some effect a weight, or remove it.")
    require(
        all(weight == 0 or 1e-6 <= abs(weight) <= 1e6 for weight in stated),
        f"{holds}, which is out of range: give weights of 0, or from 1e-6 to 1e6 in size.",
    )
    return Contrast(stated, stated, _pair_with(stated, model, space.arms))


def _pair_named(text: str, space: Space) -> Pair:
    """A name may itself hold a hyphen, so every place is tried. An arm's number wins over another's name."""
    known = {name.strip().casefold(): arm for arm, name in enumerate(space.arm_names or ())}
    known |= {str(arm): arm for arm in range(space.arms)}
    splits = [
        (text[: mark.start()].strip(), text[mark.end() :].strip()) for mark in _BETWEEN_ARMS.finditer(text[:1000])
    ]
    splits = [sides for sides in splits if all(sides)]
    pairs = {
        (known[first.casefold()], known[second.casefold()])
        for first, second in splits
        if {first.casefold(), second.casefold()} <= set(known)
    }
    holds = f"test.compare holds {_written(text)}"
    require(splits, f"{holds}, which is not a pair of arms: write pairs as in [1-0,2-1], rows of weights, or pairwise.")
    require(len(pairs) < 2, f"{holds}, which can be read in two ways: give the arms by number, as in 2-1.")
    if not pairs:
        unknown = min(([side for side in sides if side.casefold() not in known] for sides in splits), key=len)[0]
        names = f" ({', '.join(space.arm_names)})" if space.arm_names else ", unless space.arm_names names them"
        raise InputError(f"{holds}, but there is no arm {brief(unknown)}: the arms are 0 to {space.arms - 1}{names}.")
    return pairs.pop()


def _pair_with(weights: Weights, model: Model, arms: int) -> Pair | None:
    if model.effects is not None:
        return None
    coding = arm_coding(model, arms)
    bases, others = np.nonzero((coding - coding[:, None] == weights).all(axis=2))
    return (int(others[0]), int(bases[0])) if len(bases) else None


def _require_distinct(test: Hypotheses) -> None:
    """One contrast may have two margins, as when non-inferiority is tested before superiority."""
    contrasts = test.compare or ()
    margins = np.broadcast_to(test.margin or 0.0, len(contrasts))
    for (one, one_margin), (other, other_margin) in combinations(zip(contrasts, margins, strict=True), 2):
        if len(independent((one.weights, other.weights))) == 1:
            ratio = np.dot(one.weights, other.weights) / np.dot(one.weights, one.weights)
            require(
                not np.isclose(other_margin, ratio * one_margin, rtol=1e-9, atol=0),
                f"test.compare has the same hypothesis twice, as {_written(one.stated)} and {_written(other.stated)}: "
                "keep one.",
            )


def _margins(test: Hypotheses, model: Model, arms: int) -> list[float]:
    """Each is added to the mean that is expected, in the first period, on the arm compared with."""
    require(
        model.control is not None,
        "test.margin_difference needs the control arm's risk or rate: set model.control with model.outcome, or give "
        "test.margin.",
    )
    pairs = compared_arms(test, model, arms)
    predictors = arm_predictors(test, model, arms)
    low, high, rule = mean_range(model.outcome)
    margins = []
    for pair, difference in zip(pairs, np.broadcast_to(test.margin_difference or 0.0, len(pairs)), strict=True):
        if difference == 0:
            margins.append(0.0)
            continue
        if pair is None:
            raise InputError(
                f"test.margin_difference has no meaning for hypothesis {len(margins) + 1}, which is not a difference "
                "between two arms: give test.margin."
            )
        mean = unlinked(model.scale, predictors[pair[1]]) + difference
        require(
            low <= mean <= high,
            f"test.margin_difference={difference:g} takes arm {pair[1]}'s mean to {mean:.4g}, and it must be {rule}: "
            "give a smaller difference, as in 0.02 for two percentage points.",
        )
        margins.append(float(linked(model.scale, mean) - predictors[pair[1]]))
    return margins


def arm_predictors(test: Hypotheses, model: Model, arms: int) -> Floats:
    """Each arm's mean in the first period, on the link's scale."""
    return linked(model.scale, np.array(model.control))[0] + arm_coding(model, arms) @ np.array(test.delta)


def _written(stated: str | Weights) -> str:
    return brief(stated if isinstance(stated, str) else f"[{','.join(f'{weight:g}' for weight in stated)}]")
