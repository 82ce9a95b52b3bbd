"""A study's tests, effects and power target, in a statistician's words."""

import math

from masw_dist.report.words.effects import effect_forms, mean_name, ratio_name
from masw_dist.report.words.names import arm_name, effect_names, listing
from masw_dist.trial.matrices import factorial_terms
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.study import Study


def testing_words(study: Study, test: Hypotheses) -> str:
    target = f" Target: power {test.power:g}{power_scope(study, test)}." if test.power else " No power is required."
    return hypothesis_words(study, test) + target * (test.delta is not None)


def power_scope(study: Study, test: Hypotheses) -> str:
    scopes = {"individual": " for each hypothesis", "combined": " to reject at least one hypothesis"}
    return scopes[test.power_type] * (study.effects > 1) + " in every scenario" * bool(study.uncertain.keys)


def reference_words(df: float | str) -> str:
    """What the test statistics are compared with."""
    if df == "kenward_roger":
        return "t with Kenward and Roger's standard errors and degrees of freedom"
    if df == "clusters-2":
        return "t with 2 fewer degrees of freedom than clusters"
    return f"t on {df:g} degrees of freedom"


def hypothesis_words(study: Study, test: Hypotheses) -> str:
    several = study.effects > 1
    correction = {
        "bonferroni": ", with Bonferroni's correction",
        "dunnett": ", with Dunnett's boundary",
        "none": " each, with no correction for multiplicity",
    }[test.correction]
    reference = "" if test.df is None else f", against {reference_words(test.df)}"
    opening = f"{('One', 'Two')[test.sides - 1]}-sided Wald test{'s' * several} at level {test.alpha:g}"
    opening += f"{correction * several}{reference}."
    if test.delta is None:
        names = listing(effect_names(study))
        return f"{opening} Effect{'s' * several}: {names}. No test.delta is given, so there is no power."
    return f"{opening} {_effect_words(study, test)}{_margin_words(study, test)}"


def margins(study: Study, test: Hypotheses) -> tuple[float, ...]:
    """One for each effect, or none."""
    return test.margin * (study.effects // len(test.margin)) if test.margin else ()


def stated_effects(study: Study, test: Hypotheses) -> list[str]:
    """Each effect in a few words: as its risks or rates and their ratio, where it has them."""
    if test.delta is None:
        return []
    forms = effect_forms(study, test)
    if study.model.scale != "identity":
        del forms[study.model.effect_measure]
    names = ["\N{GREEK SMALL LETTER DELTA} =" if name == "delta" else name for name in forms]
    return [
        ", ".join(f"{name} {text}" for name, text in zip(names, texts, strict=True) if text)
        for texts in zip(*forms.values(), strict=True)
    ]


def _effect_words(study: Study, test: Hypotheses) -> str:
    """As the user stated them, and then on the link's scale."""
    model = study.model
    space = study.space
    delta = test.delta or ()
    lead = f"Effect{'s' * (study.effects > 1)} to detect"
    if test.stated_as == "delta":
        scale = "" if model.outcome == "normal" else f", as a {model.effect_measure}"
        return f"{lead}{scale}: {_by_effect(study, [f'{own:g}' for own in delta])}."
    derived = [f"{own:.4g}" for own in delta]
    name = ratio_name(study)
    measure = f"{'an' if name[0] == 'o' else 'a'} {name}"
    if test.ratio is not None:
        ratios = _by_effect(study, [f"{ratio:g}" for ratio in test.ratio])
        return f"{lead}, as {measure}: {ratios} (delta = {listing(derived)})."
    arms = factorial_terms(model, space.arms) if model.coding == "factorial" else range(1, space.arms)
    means = listing([f"{mean:g} on {arm_name(space, arm)}" for arm, mean in zip(arms, test.treated or (), strict=True)])
    control = model.control or (0.0,)
    period = " in the first period" if len(control) > 1 else ""
    stated = f"{lead}: a {mean_name(study)} of {means}, against {control[0]:g} on {arm_name(space, 0)}{period}."
    if model.scale == "identity":
        return f"{stated} As {measure} that is {_by_effect(study, derived)}."
    ratios = _by_effect(study, [f"{math.exp(min(own, 700)):.4g}" for own in delta])
    return f"{stated} As {measure} that is {ratios}; as a {model.effect_measure} that is {listing(derived)}."


def _margin_words(study: Study, test: Hypotheses) -> str:
    if test.margin is None:
        return ""
    as_ratio = study.model.scale != "identity"
    values = [
        f"{margin:g}" + f" ({ratio_name(study)} {math.exp(min(margin, 700)):.4g})" * as_ratio for margin in test.margin
    ]
    each = _by_effect(study, values) if len(values) > 1 else values[0]
    return f" Under the null hypothesis delta is not 0 but the margin, {each}."


def _by_effect(study: Study, values: list[str]) -> str:
    return listing([f"{value} for {name}" for name, value in zip(effect_names(study), values, strict=True)])
