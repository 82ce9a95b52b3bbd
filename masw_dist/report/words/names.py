"""What arms, effects, criteria and scenarios are called."""

from collections.abc import Iterable, Sequence

import numpy as np

from masw_dist.trial.matrices import factorial_terms
from masw_dist.trial.power.contrasts import Contrast
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.space import Space
from masw_dist.trial.study import Study

CRITERION_NAMES = {"D": "determinant", "A": "mean variance", "E": "largest variance"}
SCALE_NAMES = {"space": "all identifiable designs", "feasible": "the designs that qualify", "frontier": "the frontier"}
JOINT_NAMES = {"power_combined": "at least one", "power_all": "all"}  # the hypotheses that are rejected
UNOBSERVED_NAME = "not observed"


def listing(items: Sequence[object], last: str = "and") -> str:
    words = [f"{item:g}" if isinstance(item, float) else str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def those_that_apply(*options: tuple[object, str]) -> list[str]:
    return [text for applies, text in options if applies]


def arm_name(space: Space, arm: int) -> str:
    return space.arm_names[arm] if space.arm_names else f"arm {arm}"


def cell_names(space: Space, designs: Iterable[str]) -> dict[str, str]:
    """The key to these designs' layouts. A digit is in it only if its arm has a name."""
    names = {str(arm): name for arm, name in enumerate(space.arm_names or ())}
    return names | ({".": UNOBSERVED_NAME} if any("." in design for design in designs) else {})


def effect_names(study: Study) -> list[str]:
    model = study.model
    space = study.space
    if model.custom is not None:
        return [f"effect {effect}" for effect in range(1, study.effects + 1)]
    if model.coding != "factorial":
        pairs = ((arm, arm - 1 if model.coding == "nested" else 0) for arm in range(1, space.arms))
        return [f"{arm_name(space, arm)} vs {arm_name(space, base)}" for arm, base in pairs]

    def named(term: int) -> str:
        parts = [
            arm_name(space, 1 << bit) if space.arm_names else letter
            for bit, letter in enumerate("ABCD")
            if term >> bit & 1
        ]
        return (
            f"interaction {' x '.join(parts)}" if len(parts) > 1 else "intervention " * (not space.arm_names) + parts[0]
        )

    return [named(term) for term in factorial_terms(model, space.arms)]


def hypothesis_names(study: Study) -> list[str]:
    """By its arms, where a hypothesis compares two. One that differs only in its margin is told apart by that."""
    test = study.test
    if test.compare is None:
        return effect_names(study)
    names = [_contrast_name(study, contrast) for contrast in test.compare]
    margins = np.broadcast_to(test.margin_difference or test.margin or 0.0, len(names))
    return [
        f"{name} at margin {margin:g}" if names.count(name) > 1 else name
        for name, margin in zip(names, margins, strict=True)
    ]


def _contrast_name(study: Study, contrast: Contrast) -> str:
    if contrast.arms is not None:
        return " vs ".join(arm_name(study.space, arm) for arm in contrast.arms)
    terms = []
    for weight, effect in zip(contrast.weights, effect_names(study), strict=True):
        if weight:
            size = "" if abs(weight) == 1 else f"{abs(weight):g} "
            terms.append(f"{'+' if weight > 0 else '-'} {size}({effect})")
    return " ".join(terms).removeprefix("+ ")


def joint_column(study: Study) -> str | None:
    """That of the power that the target refers to, where it is about several hypotheses at once."""
    power_type = study.test.power_type
    return f"power_{power_type}" if power_type != "individual" and study.hypotheses > 1 else None


def curve_names(study: Study) -> list[str]:
    names = hypothesis_names(study)
    return [*names, JOINT_NAMES[column]] if (column := joint_column(study)) else names


def power_name(study: Study, test: Hypotheses) -> str:
    """Of the power that the target refers to."""
    if test.has_several_targets:
        return "least power with a target"
    if study.hypotheses == 1:
        return "power"
    return "power to reject all" if test.power_type == "all" else f"{test.power_type} power"


def target_name(study: Study) -> str:
    """To follow "reaches" or "with"."""
    return "every power target" if study.has_several_targets else f"power {study.target:g}"


def scenario_table(study: Study) -> tuple[list[str], list[list[str]]]:
    """A header, and each scenario's values. The stated model comes first."""
    rows = [["default" if value is None else f"{value:g}" for value in own.values()] for own in study.scenario_values]
    return [f"model.{key}" for key in study.uncertain.keys], rows
